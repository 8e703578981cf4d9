//! GEXF 1.1 to 1.3, which is Gephi's format.

use std::collections::BTreeMap;

use triskel_ir::{Sink, Value};

use super::xml::{self, Tag, Vocabulary};
use super::{CREATOR, Document, Element, GRAPH_DATA, add_beside, take_ids};
use crate::import::check_values;
use crate::import::elements::EDGE_ID;
use crate::import::input::encoding::Reader;
use crate::import::json::{self, Map};
use crate::import::report::error::Fault;
use crate::import::values::CellType;

const GEXF: Vocabulary = Vocabulary {
    root: "gexf",
    is_record: |parent, name| {
        matches!(
            (parent, name),
            ("nodes", "node") | ("edges", "edge") | ("graph", "attributes") | ("gexf", "meta")
        )
    },
};

struct Attribute {
    title: String,
    kind: String,
    default: Option<String>,
}

/// The declarations for nodes and for edges, by their ids.
type Attributes = [BTreeMap<String, Attribute>; 2];

impl Attribute {
    fn value(&self, text: &str) -> Result<Value, Fault> {
        let Some(kind) = self.kind.strip_prefix("list") else {
            return self.scalar(&self.kind, text);
        };
        // A list is `[a, b]` since version 1.3, and before that `a|b`, `a;b` or `a,b`.
        let inner = text.trim().strip_prefix('[').and_then(|text| text.strip_suffix(']'));
        let separator = ['|', ';'].into_iter().find(|c| inner.is_none() && text.contains(*c));
        let items = inner.unwrap_or(text).split(separator.unwrap_or(',')).map(str::trim);
        check_values(items.clone().count())?;
        match json::value(text) {
            Ok(list @ Value::List(_)) if text.contains(['"', '\'']) => Ok(list),
            _ => {
                let items = items.filter(|item| !item.is_empty());
                items.map(|item| self.scalar(kind, item)).collect::<Result<_, _>>().map(Value::List)
            }
        }
    }

    fn scalar(&self, kind: &str, text: &str) -> Result<Value, Fault> {
        match CellType::named(kind) {
            Some(own) => own.of_xml(&self.title, text),
            None if kind.starts_with("big") => Ok(number_or_text(text)),
            None => Ok(text.into()),
        }
    }
}

fn number_or_text(text: &str) -> Value {
    json::number(text.trim()).unwrap_or_else(|| text.into())
}

/// The XML attributes of a tag. Those that name or caption something are text, even if they are digits.
fn entries(tag: &Tag) -> Map {
    let texts = ["id", "source", "target", "pid", "for", "label", "kind", "hex"];
    let own = tag.attributes.iter().filter(|(key, _)| !key.starts_with("xmlns"));
    let entry = |(key, text): (&String, &String)| {
        (
            key.clone(),
            if texts.contains(&&**key) { text.as_str().into() } else { number_or_text(text) },
        )
    };
    own.map(entry).collect()
}

/// One value by itself, and several as a list.
fn one_or_all(mut values: Vec<Value>) -> Value {
    if values.len() == 1 { values.remove(0) } else { values.into() }
}

fn element(tag: &Tag, parent: Option<&str>, declared: &Attributes) -> Result<Element, Fault> {
    let (is_edge, mut data) = (tag.local_name() == "edge", entries(tag));
    let ids = take_ids(&mut data, if is_edge { &["source", "target"] } else { &["id"] })?;
    let own_id = data.remove("id");
    let (declared, mut values) = (&declared[usize::from(is_edge)], BTreeMap::<_, Vec<_>>::new());
    for value in tag.named("attvalues").flat_map(|all| all.named("attvalue")) {
        let (id, text) = (value.needed("for").or(value.needed("id"))?, value.needed("value")?);
        let own = declared.get(id).map_or_else(|| Ok(text.into()), |key| key.value(text))?;
        // A value that holds for a span of time has that beside it.
        let mut span = entries(value);
        span.retain(|key, _| !["for", "id", "value"].contains(&&**key));
        let timed = |mut span: Map, own| {
            span.insert("value".to_owned(), own);
            Value::Map(span)
        };
        values.entry(id).or_default().push(if span.is_empty() { own } else { timed(span, own) });
    }
    for (id, attribute) in declared {
        if let Some(text) = attribute.default.as_ref().filter(|_| !values.contains_key(&**id)) {
            values.insert(id, vec![attribute.value(text)?]);
        }
    }
    for (id, values) in values {
        add_beside(&mut data, declared.get(id).map_or(id, |key| &key.title), one_or_all(values));
    }
    // The rest is how it is drawn, when it exists, and what it is a part of.
    let simplified = |tag: &Tag| match entries(tag) {
        ref all
            if all.len() == 1
                && let Some(one) = all.get("value").or(all.get("for")) =>
        {
            one.clone()
        }
        all => Value::Map(all),
    };
    for child in
        tag.children.iter().filter(|c| !["attvalues", "nodes", "edges"].contains(&c.local_name()))
    {
        let value = match &child.children[..] {
            [] => simplified(child),
            several => several.iter().map(simplified).collect::<Vec<_>>().into(),
        };
        add_beside(&mut data, child.local_name(), value);
    }
    if let Some(parent) = data.remove("pid").or(parent.filter(|_| !is_edge).map(Value::from)) {
        add_beside(&mut data, "parent", parent);
    }
    own_id.into_iter().for_each(|id| add_beside(&mut data, EDGE_ID, id));
    Ok(Element::of(ids, data))
}

pub(super) fn parse(text: Reader<'_>, to: &mut Document<impl Sink>) -> Result<(), (u64, Fault)> {
    let (mut declared, mut has_name) = (Attributes::default(), false);
    xml::records(text, &GEXF, |tag, above| {
        has_name |=
            above.get(1).and_then(|it| it.attribute("name")).is_some_and(|it| !it.is_empty());
        if tag.local_name() == "meta" {
            for entry in tag.children.iter().filter(|entry| !entry.text.trim().is_empty()) {
                if entry.local_name() == "creator" {
                    to.reporter.note(CREATOR)
                } else {
                    to.reporter.warn(GRAPH_DATA)
                }
            }
        } else if tag.local_name() != "attributes" {
            let record = to.elements.options.rejects.as_ref().map(|_| xml::text_of(&tag));
            let element = element(&tag, xml::parent(above), &declared);
            return Ok(to.add(element, tag.line, &record.unwrap_or_default()));
        }
        for attribute in tag.named("attribute") {
            let id = attribute.needed("id")?;
            let own = Attribute {
                title: attribute.attribute("title").unwrap_or(id).to_owned(),
                kind: attribute.attribute("type").unwrap_or("string").to_lowercase(),
                default: attribute.named("default").next().map(|default| default.text.clone()),
            };
            declared[usize::from(tag.attribute("class") == Some("edge"))]
                .insert(id.to_owned(), own);
        }
        Ok(true)
    })?;
    if has_name {
        to.reporter.warn(GRAPH_DATA);
    }
    Ok(())
}
