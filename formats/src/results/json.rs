//! Values as plain JSON, in the shapes of Neo4j's Query API.
//!
//! What JSON lacks becomes a string: names, dates, floats without digits, and DGQL's paths.

use std::collections::BTreeMap;

use triskel_ir::vocabulary::geo;
use triskel_ir::{Point, TermRef, Value};

use super::escape::{concat, json_string, separated};
use super::notation::Notation;
use super::numbers;

/// A point as Neo4j's Query API has it, such as `SRID=7203;POINT (1.0 2.0)`.
pub fn extended_wkt(point: &Point) -> String {
    let numbers: Vec<_> = point.coordinates().iter().map(|number| format!("{number:?}")).collect();
    let shape = if numbers.len() == 3 { "POINT Z" } else { "POINT" };
    format!("SRID={};{shape} ({})", point.srid(), numbers.join(" "))
}

pub(super) fn term(term: TermRef<'_>, notation: &mut Notation, out: &mut Vec<u8>) {
    match term {
        TermRef::Typed { lexical, datatype: datatype @ geo::WKT_LITERAL }
            if notation.is_for_neo4j
                && let Some(point) = Point::of(&Value::typed(lexical, datatype)) =>
        {
            json_string(&extended_wkt(&point), out);
        }
        TermRef::Typed { lexical, datatype } => {
            if !numbers::write_bare(lexical, datatype, out) {
                json_string(numbers::special_float(lexical, datatype).unwrap_or(lexical), out);
            }
        }
        _ => json_string(notation.text(term), out),
    }
}

pub(super) fn value(value: &Value, notation: &mut Notation, out: &mut Vec<u8>) {
    if notation.with_term(value, |flat, notation| term(flat, notation, out)) {
        return;
    }
    let member = |key: &str, text: &str, out: &mut Vec<u8>| {
        concat([key], out);
        json_string(text, out);
    };
    match value {
        Value::Null => concat(["null"], out),
        Value::List(items) => array(items, notation, out),
        Value::Map(entries) => object(entries, notation, out),
        Value::Node(node) => {
            member(r#"{"elementId":"#, &node.id, out);
            concat([r#","labels":["#], out);
            separated(&node.labels, ",", out, |label, out| json_string(label, out));
            concat([r#"],"properties":"#], out);
            object(&node.properties, notation, out);
            out.push(b'}');
        }
        Value::Relationship(relationship) => {
            member(r#"{"elementId":"#, &relationship.id, out);
            member(r#","startNodeElementId":"#, &relationship.source, out);
            member(r#","endNodeElementId":"#, &relationship.target, out);
            member(r#","type":"#, &relationship.edge_type, out);
            concat([r#","properties":"#], out);
            object(&relationship.properties, notation, out);
            out.push(b'}');
        }
        Value::Path(path) if matches!(path.start, Value::Node(_)) => {
            array(path.elements(), notation, out)
        }
        _ => json_string(notation.compound(value), out),
    }
}

fn array<'a>(
    items: impl IntoIterator<Item = &'a Value>,
    notation: &mut Notation,
    out: &mut Vec<u8>,
) {
    out.push(b'[');
    separated(items, ",", out, |item, out| value(item, notation, out));
    out.push(b']');
}

fn object(entries: &BTreeMap<String, Value>, notation: &mut Notation, out: &mut Vec<u8>) {
    out.push(b'{');
    separated(entries, ",", out, |(key, item), out| {
        json_string(key, out);
        out.push(b':');
        value(item, notation, out);
    });
    out.push(b'}');
}
