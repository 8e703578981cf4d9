//! SPARQL results in XML.

use std::io::BufRead;

use triskel_ir::Value;

use super::{DEEPEST, Table, iri, literal, too_deep};
use crate::import::Fault;
use crate::import::xml::{self, Tag, Vocabulary};

const RESULTS: Vocabulary = Vocabulary {
    root: "sparql",
    is_record: |parent, name| parent == "results" || (parent, name) == ("sparql", "results"),
};

pub(super) fn read(text: &mut dyn BufRead, table: &mut Table) -> Result<(), String> {
    let mut has_results = false;
    let read = xml::records(text, &RESULTS, |tag, _| {
        match tag.local_name() {
            "results" => has_results = true,
            _ => row(&tag, table).map_err(Fault::Invalid)?,
        }
        Ok(true)
    });
    read.map_err(|(_, fault)| fault.to_string())?;
    if has_results { Ok(()) } else { Err("it holds no table".to_owned()) }
}

fn unexpected(tag: &Tag) -> String {
    format!("<{}> is out of place", tag.name)
}

fn row(result: &Tag, table: &mut Table) -> Result<(), String> {
    if result.local_name() != "result" {
        return Err(unexpected(result));
    }
    for binding in &result.children {
        if binding.local_name() != "binding" {
            return Err(unexpected(binding));
        }
        let value = term(binding, 0, table)?;
        table.bind(binding.attribute("name").ok_or("a variable has no name")?, value);
    }
    table.end_row()
}

/// The one term in an element.
fn term(parent: &Tag, depth: usize, table: &mut Table) -> Result<Value, String> {
    let tag = match &parent.children[..] {
        [] => return Err("a binding has no value".to_owned()),
        [tag] => tag,
        [_, other, ..] => return Err(unexpected(other)),
    };
    match (tag.local_name(), tag.children.first()) {
        ("triple", _) if depth == DEEPEST => Err(too_deep()),
        ("triple", _) => {
            let mut part = |name| {
                term(tag.named(name).next().ok_or("a triple term lacks a part")?, depth + 1, table)
            };
            Ok(Value::Triple(Box::new([part("subject")?, part("predicate")?, part("object")?])))
        }
        ("uri", None) => Ok(Value::Iri(iri(tag.text.trim_ascii()))),
        ("bnode", None) => Ok(table.blank(tag.text.trim_ascii().to_owned())),
        ("literal", None) => {
            literal(&tag.text, ["xml:lang", "its:dir", "datatype"].map(|name| tag.attribute(name)))
        }
        (_, inner) => Err(unexpected(inner.unwrap_or(tag))),
    }
}
