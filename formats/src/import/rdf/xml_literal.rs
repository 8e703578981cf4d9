//! The literal of `rdf:parseType="Literal"`, in exclusive canonical XML as the standard has it.
//!
//! oxrdfxml copies every namespace in scope to the literal's top elements. So the document's root is
//! given one more, [`MARK`], which tells such a literal from one that was written as text and must
//! stay as it is. Canonical form drops it along with every other namespace that is not used.

use std::collections::{BTreeMap, BTreeSet};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

pub(crate) const MARK: &str = " xmlns:xml-triskel=\"urn:triskel:parsed\"";

/// Each prefix's namespace. The default namespace has the empty prefix.
type Namespaces = BTreeMap<String, String>;

/// The canonical form of a literal that has the mark.
pub(crate) fn canonical(literal: &str) -> Result<Option<String>, quick_xml::Error> {
    if !literal.contains(MARK) {
        return Ok(None);
    }
    let (mut reader, mut out) = (Reader::from_str(literal), String::new());
    // For each open element, the namespaces that the input and the output declare on it.
    let mut open: Vec<[Namespaces; 2]> = Vec::new();
    loop {
        match reader.read_event()? {
            Event::Start(tag) => start(&tag, &mut open, &mut out)?,
            Event::End(tag) => {
                out.extend(["</", &String::from_utf8_lossy(&tag), ">"]);
                open.pop();
            }
            Event::Text(text) => escape(&text.unescape()?, "&<>\r", &mut out),
            Event::Eof => return Ok(Some(out)),
            _ => {}
        }
    }
}

fn start(
    tag: &BytesStart<'_>,
    open: &mut Vec<[Namespaces; 2]>,
    out: &mut String,
) -> Result<(), quick_xml::Error> {
    let (mut declared, mut attributes) = (Namespaces::new(), Vec::new());
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute?;
        let name = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
        // oxrdfxml leaves the document's own entities in attributes, and they stay as they are.
        let value = attribute
            .unescape_value()
            .unwrap_or_else(|_| String::from_utf8_lossy(&attribute.value));
        match name.strip_prefix("xmlns:").or((name == "xmlns").then_some("")) {
            Some(prefix) => _ = declared.insert(prefix.to_owned(), value.into_owned()),
            None => attributes.push((name, value.into_owned())),
        }
    }
    open.push([declared, Namespaces::new()]);
    let namespace = |side: usize, prefix: &str| {
        open.iter().rev().find_map(|scopes| scopes[side].get(prefix)).cloned().unwrap_or_default()
    };
    let name = String::from_utf8_lossy(tag.name().into_inner());
    let own = name.split_once(':').map_or("", |(prefix, _)| prefix);
    let others = attributes.iter().filter_map(|(name, _)| Some(name.split_once(':')?.0));
    let used: BTreeSet<_> = others.chain([own]).collect();
    let lacking = used.into_iter().filter(|prefix| namespace(0, prefix) != namespace(1, prefix));
    let written: Namespaces = lacking.map(|p| (p.to_owned(), namespace(0, p))).collect();
    attributes.sort_by_cached_key(|(name, _)| match name.split_once(':') {
        Some(("xml", local)) => {
            ("http://www.w3.org/XML/1998/namespace".to_owned(), local.to_owned())
        }
        Some((prefix, local)) => (namespace(0, prefix), local.to_owned()),
        None => (String::new(), name.clone()),
    });

    out.extend(["<", &name]);
    let declarations = written.iter().map(|(prefix, iri)| {
        (
            if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") },
            iri.clone(),
        )
    });
    for (name, value) in declarations.chain(attributes) {
        out.extend([" ", &name, "=\""]);
        escape(&value, "&<\"\t\n\r", out);
        out.push('"');
    }
    out.push('>');
    if let Some([_, in_output]) = open.last_mut() {
        *in_output = written;
    }
    Ok(())
}

fn escape(text: &str, special: &str, out: &mut String) {
    for c in text.chars() {
        match c {
            _ if !special.contains(c) => out.push(c),
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            _ => out.push_str(&format!("&#x{:X};", u32::from(c))),
        }
    }
}
