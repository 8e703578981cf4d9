//! Values as people read them: short names, and the syntax of the query language.
//!
//! A cell of CSV holds a term's bare [`Notation::text`]. Inside a list, a map or a path, and in a
//! table, a value is written as in a query, so that `"3"` and `3` look different.

use std::collections::BTreeMap;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Path, Point, Relationship, Temporal, TermRef, Value};

use super::escape::{self, concat, separated};
use super::{Format, numbers, sparql};

pub(super) struct Notation {
    /// Absent for the formats that give IRIs in full, which saves them the copy.
    names: Option<Names>,
    syntax: Syntax,
    pub is_for_neo4j: bool,
    name: String,
    digits: String,
    compound: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
    Sparql,
    PropertyGraph,
}

impl Notation {
    pub fn new(format: Format, names: &Names) -> Self {
        use Format::{SparqlCsv, SparqlJson, SparqlTable, SparqlTsv, SparqlXml};
        let in_full = matches!(format, SparqlCsv | SparqlJson | SparqlTsv | SparqlXml);
        Self {
            names: (!in_full).then(|| names.clone()),
            syntax: if format == SparqlTable { Syntax::Sparql } else { Syntax::PropertyGraph },
            is_for_neo4j: format == Format::QueryApi,
            name: String::new(),
            digits: String::new(),
            compound: Vec::new(),
        }
    }

    /// A name in its shortest form, an id such as `_a7`, or a literal's lexical form.
    #[inline]
    pub fn text<'a>(&'a mut self, term: TermRef<'a>) -> &'a str {
        self.name.clear();
        match (term, &self.names) {
            (TermRef::Iri(iri), Some(names)) => names.write_shortest(iri, &mut self.name),
            (TermRef::Anonymous(n), _) => self.name.extend(["_a", itoa::Buffer::new().format(n)]),
            (TermRef::Edge(n), _) => self.name.extend(["_e", itoa::Buffer::new().format(n)]),
            (TermRef::Iri(text) | TermRef::String(text) | TermRef::Tagged { text, .. }, _)
            | (TermRef::Typed { lexical: text, .. }, _) => return text,
        }
        &self.name
    }

    /// What [`Notation::value`] writes.
    pub fn compound(&mut self, value: &Value) -> &str {
        let mut text = std::mem::take(&mut self.compound);
        text.clear();
        self.value(value, &mut text);
        self.compound = text;
        // Only whole strings were appended.
        str::from_utf8(&self.compound).unwrap_or_default()
    }

    /// Calls `write` if the value is a term, and says whether it is.
    pub fn with_term(&mut self, value: &Value, write: impl FnOnce(TermRef<'_>, &mut Self)) -> bool {
        let mut digits = std::mem::take(&mut self.digits);
        let is_term = value.as_term(&mut digits).map(|term| write(term, self)).is_some();
        self.digits = digits;
        is_term
    }

    pub fn term(&mut self, term: TermRef<'_>, out: &mut Vec<u8>) {
        match (term, self.syntax) {
            (TermRef::Typed { lexical, datatype }, _) => self.typed(lexical, datatype, out),
            (TermRef::Iri(iri), Syntax::Sparql) => self.prefixed_name(iri, out),
            (TermRef::String(_) | TermRef::Tagged { .. }, _) | (_, Syntax::Sparql) => {
                sparql::turtle(term, out);
            }
            _ => concat([self.text(term)], out),
        }
    }

    fn typed(&mut self, lexical: &str, datatype: &str, out: &mut Vec<u8>) {
        if numbers::is_bare_in_turtle(lexical, datatype) {
            return concat([lexical], out);
        }
        if self.syntax == Syntax::PropertyGraph {
            if let Some(name) = numbers::special_float(lexical, datatype) {
                return concat([name], out);
            }
            if numbers::write_bare(lexical, datatype, out) {
                return;
            }
            if matches!(datatype, xsd::DATE | xsd::TIME | xsd::DATE_TIME | xsd::DATE_TIME_STAMP) {
                concat([&datatype[xsd::NAMESPACE.len()..], "("], out);
                escape::json_string(lexical, out);
                return out.push(b')');
            }
            let value = Value::typed(lexical, datatype);
            if let Some(point) = Point::of(&value) {
                return concat([&point.to_string()], out);
            }
            if let Some(temporal) = Temporal::of(&value) {
                let function = match temporal {
                    Temporal::Duration(_) => "duration(",
                    Temporal::Date { .. } => "date(",
                    Temporal::Time { .. } | Temporal::LocalTime { .. } => "time(",
                    _ => "dateTime(",
                };
                concat([function], out);
                escape::json_string(lexical, out);
                return out.push(b')');
            }
        }
        escape::json_string(lexical, out);
        concat(["^^"], out);
        self.term(TermRef::Iri(datatype), out);
    }

    /// `prefix:local` where SPARQL would read that without escapes, and else the IRI in full.
    fn prefixed_name(&self, iri: &str, out: &mut Vec<u8>) {
        let is_word = |local: &str| {
            !local.starts_with('-')
                && local.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
        };
        let candidates = self.names.iter().flat_map(|names| {
            let prefixes = names.prefixes().iter().map(|prefix| (&*prefix.name, &*prefix.iri));
            prefixes.chain([("", names.namespace())])
        });
        let shortest = candidates
            .filter_map(|(prefix, start)| Some((prefix, iri.strip_prefix(start)?)))
            .filter(|(_, local)| is_word(local))
            .min_by_key(|(prefix, local)| prefix.len() + local.len());
        match shortest {
            Some((prefix, local)) => concat([prefix, ":", local], out),
            None => sparql::turtle(TermRef::Iri(iri), out),
        }
    }

    pub fn value(&mut self, value: &Value, out: &mut Vec<u8>) {
        if self.with_term(value, |term, this| this.term(term, out)) {
            return;
        }
        match value {
            Value::Triple(parts) => self.sequence(["<<( ", " ", " )>>"], &parts[..], out),
            Value::List(items) => self.sequence(["[", ", ", "]"], items, out),
            Value::Map(entries) => self.map(entries, out),
            Value::Path(path) => self.path(path, out),
            Value::Relationship(relationship) => self.relationship(relationship, out),
            Value::Node(node) => {
                concat(["(", &node.id], out);
                for (index, label) in node.labels.iter().enumerate() {
                    concat([if index == 0 { " :" } else { ":" }], out);
                    quoted_name(label, out);
                }
                self.properties(&node.properties, out);
                out.push(b')');
            }
            _ => concat(["null"], out),
        }
    }

    fn sequence(&mut self, [start, between, end]: [&str; 3], items: &[Value], out: &mut Vec<u8>) {
        concat([start], out);
        separated(items, between, out, |item, out| self.value(item, out));
        concat([end], out);
    }

    fn map(&mut self, entries: &BTreeMap<String, Value>, out: &mut Vec<u8>) {
        out.push(b'{');
        separated(entries, ", ", out, |(key, value), out| {
            quoted_name(key, out);
            concat([": "], out);
            self.value(value, out);
        });
        out.push(b'}');
    }

    fn properties(&mut self, properties: &BTreeMap<String, Value>, out: &mut Vec<u8>) {
        if !properties.is_empty() {
            out.push(b' ');
            self.map(properties, out);
        }
    }

    fn relationship(&mut self, relationship: &Relationship, out: &mut Vec<u8>) {
        concat(["[:"], out);
        quoted_name(&relationship.edge_type, out);
        self.properties(&relationship.properties, out);
        out.push(b']');
    }

    fn path(&mut self, path: &Path, out: &mut Vec<u8>) {
        self.path_object(&path.start, out);
        for step in &path.steps {
            concat([if step.forward { "-" } else { "<-" }], out);
            match &step.edge {
                Value::Relationship(relationship) => self.relationship(relationship, out),
                _ => self.sequence(["[:", "", "]"], std::slice::from_ref(&step.edge_type), out),
            }
            concat([if step.forward { "->" } else { "-" }], out);
            self.path_object(&step.end, out);
        }
    }

    fn path_object(&mut self, object: &Value, out: &mut Vec<u8>) {
        match object {
            Value::Node(_) => self.value(object, out),
            _ => self.sequence(["(", "", ")"], std::slice::from_ref(object), out),
        }
    }
}

/// A label, type or key, in backticks unless it is a word or a prefixed word.
fn quoted_name(name: &str, out: &mut Vec<u8>) {
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_');
    if name.splitn(2, "::").all(is_word) {
        return concat([name], out);
    }
    out.push(b'`');
    separated(name.split('`'), "``", out, |piece, out| concat([piece], out));
    out.push(b'`');
}
