//! Terms in the four W3C formats for SPARQL results.
//!
//! An anonymous node is the blank node `a7` and an edge `e7`. Stored IRIs are valid, so they hold
//! nothing that Turtle or JSON would have to escape.

use triskel_ir::{TermRef, Value};

use super::escape::{self, concat};
use super::{Format, Unwritable, numbers};

fn blank(start: &str, number: u64, end: &str, out: &mut Vec<u8>) {
    concat([start, itoa::Buffer::new().format(number), end], out);
}

/// A tag's language, and its direction if it has one.
fn split_tag(tag: &str) -> (&str, Option<&str>) {
    match tag.strip_suffix("--ltr").or_else(|| tag.strip_suffix("--rtl")) {
        Some(language) => (language, Some(&tag[language.len() + 2..])),
        None => (tag, None),
    }
}

/// A term as Turtle writes it, which is also its form in TSV.
#[inline(always)]
pub(crate) fn turtle(term: TermRef<'_>, out: &mut Vec<u8>) {
    match term {
        TermRef::Iri(iri) => concat(["<", iri, ">"], out),
        TermRef::Anonymous(number) => blank("_:a", number, "", out),
        TermRef::Edge(number) => blank("_:e", number, "", out),
        TermRef::String(text) => escape::json_string(text, out),
        TermRef::Tagged { text, tag } => {
            escape::json_string(text, out);
            concat(["@", tag], out);
        }
        TermRef::Typed { lexical, datatype } if numbers::is_bare_in_turtle(lexical, datatype) => {
            concat([lexical], out);
        }
        TermRef::Typed { lexical, datatype } => {
            escape::json_string(lexical, out);
            concat(["^^<", datatype, ">"], out);
        }
    }
}

pub(super) fn csv(term: TermRef<'_>, out: &mut Vec<u8>) {
    match term {
        TermRef::Anonymous(_) | TermRef::Edge(_) => turtle(term, out),
        TermRef::Iri(text)
        | TermRef::String(text)
        | TermRef::Tagged { text, .. }
        | TermRef::Typed { lexical: text, .. } => escape::csv_field(text, out),
    }
}

#[inline(always)]
pub(super) fn json(term: TermRef<'_>, out: &mut Vec<u8>) {
    let literal = |text, out: &mut Vec<u8>| {
        concat([r#"{"type":"literal","value":"#], out);
        escape::json_string(text, out);
    };
    match term {
        TermRef::Iri(iri) => concat([r#"{"type":"uri","value":""#, iri, "\""], out),
        TermRef::Anonymous(number) => blank(r#"{"type":"bnode","value":"a"#, number, "\"", out),
        TermRef::Edge(number) => blank(r#"{"type":"bnode","value":"e"#, number, "\"", out),
        TermRef::String(text) => literal(text, out),
        TermRef::Tagged { text, tag } => {
            literal(text, out);
            let (language, direction) = split_tag(tag);
            concat([r#","xml:lang":""#, language, "\""], out);
            if let Some(direction) = direction {
                concat([r#","its:dir":""#, direction, "\""], out);
            }
        }
        TermRef::Typed { lexical, datatype } => {
            literal(lexical, out);
            concat([r#","datatype":""#, datatype, "\""], out);
        }
    }
    out.push(b'}');
}

pub(super) fn xml(term: TermRef<'_>, out: &mut Vec<u8>) -> Result<(), Unwritable> {
    match term {
        TermRef::Iri(iri) => {
            concat(["<uri>"], out);
            escape::xml(iri, out);
            concat(["</uri>"], out);
        }
        TermRef::Anonymous(number) => blank("<bnode>a", number, "</bnode>", out),
        TermRef::Edge(number) => blank("<bnode>e", number, "</bnode>", out),
        TermRef::String(text) => {
            concat(["<literal>"], out);
            end_xml_literal(text, out)?;
        }
        TermRef::Tagged { text, tag } => {
            let (language, direction) = split_tag(tag);
            concat(["<literal xml:lang=\"", language, "\""], out);
            if let Some(direction) = direction {
                let its = r#" xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0""#;
                concat([its, " its:dir=\"", direction, "\""], out);
            }
            out.push(b'>');
            end_xml_literal(text, out)?;
        }
        TermRef::Typed { lexical, datatype } => {
            concat(["<literal datatype=\""], out);
            escape::xml(datatype, out);
            concat(["\">"], out);
            end_xml_literal(lexical, out)?;
        }
    }
    Ok(())
}

fn end_xml_literal(text: &str, out: &mut Vec<u8>) -> Result<(), Unwritable> {
    if escape::has(text, |byte| (byte < 0x20) | (byte == 0xEF))
        && let Some(c) = text.chars().find(|c| escape::is_beyond_xml(*c))
    {
        let code = u32::from(c);
        return Err(Unwritable(format!(
            "a literal has the character U+{code:04X}, which XML cannot hold; ask for JSON or TSV"
        )));
    }
    // Some readers trim the white space that they see around an element's text.
    let spaces = |text: &str, out: &mut Vec<u8>| {
        text.bytes().for_each(|byte| blank("&#", byte.into(), ";", out));
    };
    let rest = text.trim_ascii_start();
    let middle = rest.trim_ascii_end();
    spaces(&text[..text.len() - rest.len()], out);
    escape::xml(middle, out);
    spaces(&rest[middle.len()..], out);
    concat(["</literal>"], out);
    Ok(())
}

/// Writes a triple term. RDF has no other compound value.
pub(super) fn triple_term(
    format: Format,
    value: &Value,
    out: &mut Vec<u8>,
) -> Result<(), Unwritable> {
    let Value::Triple(parts) = value else {
        return Err(Unwritable("SPARQL results can hold RDF terms only".to_owned()));
    };
    let (before, end) = match format {
        Format::SparqlCsv => {
            let mut text = Vec::new();
            triple_term(Format::SparqlTsv, value, &mut text)?;
            escape::csv_field(&String::from_utf8_lossy(&text), out);
            return Ok(());
        }
        Format::SparqlJson => {
            ([r#"{"type":"triple","value":{"subject":"#, r#","predicate":"#, r#","object":"#], "}}")
        }
        Format::SparqlXml => (
            ["<triple><subject>", "</subject><predicate>", "</predicate><object>"],
            "</object></triple>",
        ),
        _ => (["<<( ", " ", " "], " )>>"),
    };
    for (before, part) in before.into_iter().zip(parts.iter()) {
        concat([before], out);
        match (part.as_term(&mut String::new()), format) {
            (None, _) => triple_term(format, part, out)?,
            (Some(term), Format::SparqlJson) => json(term, out),
            (Some(term), Format::SparqlXml) => xml(term, out)?,
            (Some(term), _) => turtle(term, out),
        }
    }
    concat([end], out);
    Ok(())
}
