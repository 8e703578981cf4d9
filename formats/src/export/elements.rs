//! A node or a relationship as the property graph formats have it, and what they cannot have.

use std::collections::BTreeMap;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Point, Temporal, TemporalKind, TermRef, Value};

use crate::import::is_anonymous;

/// How many there were of each kind of thing that an export drops or changes.
#[derive(Debug, Default)]
pub struct Losses(BTreeMap<&'static str, u64>);

impl Losses {
    /// Counts some more. `what` says what happened to them.
    pub fn add(&mut self, what: &'static str, count: u64) {
        if count > 0 {
            *self.0.entry(what).or_default() += count;
        }
    }

    /// A sentence for each kind.
    pub fn sentences(&self) -> Vec<String> {
        self.0.iter().map(|(what, count)| format!("{what}: {count}")).collect()
    }
}

/// Which node an element is, or which nodes it links.
pub enum Place {
    /// A node.
    Node(Value),
    /// A relationship's source and target.
    Between(Value, Value),
}

/// A node or a relationship.
pub struct Element {
    /// Where it is.
    pub place: Place,
    /// A node's labels, or a relationship's one type.
    pub names: Vec<Value>,
    /// Its keys and their values, which are literals or lists of them.
    pub properties: Vec<(Value, Value)>,
}

/// A property as text, with neo4j-admin's name for its type.
pub(super) struct Cell {
    pub key: String,
    pub kind: &'static str,
    pub is_list: bool,
    pub texts: Vec<String>,
}

/// The plain name for an IRI, if it means the same in any file and needs no care there.
pub(super) fn simple_name(iri: &str, names: &Names) -> Option<String> {
    let name = iri.strip_prefix(names.namespace())?.replace("%20", " ");
    let is_simple = name.chars().all(|c| c.is_alphanumeric() || "_-./ ".contains(c));
    (is_simple
        && !name.is_empty()
        && name.trim() == name
        && !is_anonymous(&name)
        && names.plain(&name) == iri)
        .then_some(name)
}

/// The text that an importer takes for a node, a label, a type or a key.
pub(super) fn name(term: &Value, names: &Names) -> String {
    match term {
        Value::Iri(iri) => simple_name(iri, names).unwrap_or_else(|| format!("<{iri}>")),
        Value::Anonymous(number) => format!("_a{number}"),
        _ => String::new(),
    }
}

fn typed(value: &Value) -> Option<(&'static str, String)> {
    if let Some(point) = Point::of(value).filter(|point| Value::from(*point) == *value) {
        let axes = ["x", "y", "z"]
            .iter()
            .zip(point.coordinates())
            .map(|(axis, at)| format!("{axis}: {at:?}, "));
        return Some(("point", format!("{{{}srid: {}}}", axes.collect::<String>(), point.srid())));
    }
    let time = Temporal::of(value).filter(|time| Value::from(time.clone()) == *value)?;
    let kind = match time.kind() {
        TemporalKind::DateTime => "datetime",
        TemporalKind::LocalDateTime => "localdatetime",
        TemporalKind::Date => "date",
        TemporalKind::Time => "time",
        TemporalKind::LocalTime => "localtime",
        TemporalKind::Duration => "duration",
    };
    Some((kind, time.to_string()))
}

fn double(float: f64) -> String {
    format!("{float:?}").replace("inf", "Infinity")
}

fn scalar(value: &Value, names: &Names, losses: &mut Losses) -> (&'static str, String) {
    let mut nearest = |what, kind, text: &str| {
        losses.add(what, 1);
        (kind, text.to_owned())
    };
    match (value, value.as_term(&mut String::new())) {
        (Value::Boolean(truth), _) => ("boolean", truth.to_string()),
        (Value::Integer(integer), _) => ("long", integer.to_string()),
        (Value::Float(float), _) => ("double", double(*float)),
        (Value::String(text), _) => ("string", text.clone()),
        (_, Some(TermRef::Tagged { text, .. })) => {
            nearest("language tags left out", "string", text)
        }
        (_, Some(TermRef::Typed { lexical, datatype })) => typed(value).unwrap_or_else(|| {
            let local = datatype.strip_prefix(xsd::NAMESPACE).unwrap_or_default().to_lowercase();
            let is_integer =
                ["int", "long", "short", "byte"].iter().any(|part| local.contains(part));
            // JSON takes no `+1` and no `.5`, and Java no `INF`.
            let (kind, text) = match (lexical.parse::<i64>(), lexical.parse::<f64>()) {
                (Ok(integer), _) if is_integer => ("long", integer.to_string()),
                (_, Ok(float)) if ["decimal", "float", "double"].contains(&local.as_str()) => {
                    ("double", double(float))
                }
                _ => ("string", lexical.to_owned()),
            };
            nearest("literals written as the nearest number or string", kind, &text)
        }),
        _ => nearest(
            "property values that are names, written as strings",
            "string",
            &name(value, names),
        ),
    }
}

impl Element {
    /// Its properties as text. The elements of a list must have one type.
    pub(super) fn cells(&self, names: &Names, losses: &mut Losses) -> Vec<Cell> {
        let mut cells = Vec::new();
        for (key, value) in &self.properties {
            let items =
                if let Value::List(items) = value { items } else { std::slice::from_ref(value) };
            let (kinds, texts): (Vec<_>, Vec<_>) =
                items.iter().map(|item| scalar(item, names, losses)).unzip();
            let is_mixed = kinds.iter().any(|kind| *kind != kinds[0]);
            losses.add("lists of mixed types, written as lists of strings", is_mixed.into());
            let kind = kinds.first().copied().filter(|_| !is_mixed).unwrap_or("string");
            cells.push(Cell {
                key: name(key, names),
                kind,
                is_list: matches!(value, Value::List(_)),
                texts,
            });
        }
        cells
    }
}
