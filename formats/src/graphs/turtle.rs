//! The Turtle family: N-Triples and N-Quads a line at a time, and Turtle and TriG with prefixes.
//!
//! A prefix is declared just before the first statement that uses it, so a document that streams
//! has only those that it needs.

use std::io::Write;

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Names, Prefix, TermRef, Value};

use crate::results::escape::{concat, has};
use crate::results::numbers::is_bare_in_turtle;
use crate::results::sparql;

/// By default it writes lines.
#[derive(Default)]
pub(super) struct TurtleWriter {
    /// Each prefix and whether it has been declared, unless this writes lines.
    prefixes: Option<Vec<(Prefix, bool)>>,
    /// The declarations that the statement being written needs.
    declarations: Vec<u8>,
    /// The graph, subject and predicate of the open statement as they were written, and of the next.
    open: Option<[Vec<u8>; 3]>,
    next: [Vec<u8>; 4],
    digits: String,
}

/// A string as canonical N-Triples writes it.
fn quoted(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    if has(text, |byte| {
        (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7F) | (byte == 0xEF)
    }) {
        for c in text.chars() {
            match "\u{8}\t\n\u{C}\r\"\\".find(c) {
                Some(at) => out.extend([b'\\', b"btnfr\"\\"[at]]),
                // Writing to a vector cannot fail.
                None if matches!(c, '\0'..='\u{1F}' | '\u{7F}' | '\u{FFFE}' | '\u{FFFF}') => {
                    _ = write!(out, "\\u{:04X}", u32::from(c))
                }
                None => concat([c.encode_utf8(&mut [0; 4])], out),
            }
        }
    } else {
        concat([text], out);
    }
    out.push(b'"');
}

/// Whether every Turtle parser reads this after a prefix without escapes.
fn is_plain_name(name: &str) -> bool {
    !name.starts_with('-')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-')
}

impl TurtleWriter {
    pub fn terse(names: &Names) -> Self {
        let is_usable = |prefix: &&Prefix| {
            is_plain_name(&prefix.name)
                && prefix.name.starts_with(|c: char| c.is_ascii_alphabetic())
        };
        let namespace = Prefix { name: String::new(), iri: names.namespace().to_owned() };
        let prefixes = names.prefixes().iter().filter(is_usable).cloned().chain([namespace]);
        Self { prefixes: Some(prefixes.map(|prefix| (prefix, false)).collect()), ..Self::default() }
    }

    fn iri(&mut self, iri: &str, out: &mut Vec<u8>) {
        for (prefix, declared) in self.prefixes.iter_mut().flatten() {
            if let Some(local) = iri.strip_prefix(&prefix.iri).filter(|local| is_plain_name(local))
            {
                if !std::mem::replace(declared, true) {
                    concat(
                        ["@prefix ", &prefix.name, ": <", &prefix.iri, "> .\n"],
                        &mut self.declarations,
                    );
                }
                return concat([&prefix.name, ":", local], out);
            }
        }
        concat(["<", iri, ">"], out);
    }

    fn term(&mut self, value: &Value, out: &mut Vec<u8>) {
        let mut digits = std::mem::take(&mut self.digits);
        match (value.as_term(&mut digits), value) {
            (Some(TermRef::Iri(iri)), _) => self.iri(iri, out),
            (Some(blank @ (TermRef::Anonymous(_) | TermRef::Edge(_))), _) => {
                sparql::turtle(blank, out)
            }
            (Some(TermRef::String(text)), _) => quoted(text, out),
            (Some(TermRef::Tagged { text, tag }), _) => {
                quoted(text, out);
                concat(["@", tag], out);
            }
            (Some(TermRef::Typed { lexical, datatype }), _) => {
                if self.prefixes.is_some() && is_bare_in_turtle(lexical, datatype) {
                    concat([lexical], out);
                } else {
                    quoted(lexical, out);
                    concat(["^^"], out);
                    self.iri(datatype, out);
                }
            }
            (None, Value::Triple(parts)) => {
                concat(["<<("], out);
                for part in parts.iter() {
                    out.push(b' ');
                    self.term(part, out);
                }
                concat([" )>>"], out);
            }
            (None, _) => {}
        }
        self.digits = digits;
    }

    pub fn write(
        &mut self,
        [subject, predicate, object]: &[Value; 3],
        graph: &Value,
        out: &mut Vec<u8>,
    ) {
        if self.prefixes.is_none() {
            for term in
                [subject, predicate, object, graph].into_iter().filter(|term| !term.is_null())
            {
                self.term(term, out);
                out.push(b' ');
            }
            return concat([".\n"], out);
        }
        let mut next = std::mem::take(&mut self.next);
        for (at, term) in [graph, subject, predicate, object].into_iter().enumerate() {
            next[at].clear();
            match term {
                Value::Iri(iri) if at == 2 && iri == rdf::TYPE => next[at].push(b'a'),
                _ => self.term(term, &mut next[at]),
            }
        }
        if !self.declarations.is_empty()
            || self.open.as_ref().is_some_and(|open| open[0] != next[0])
        {
            self.close(out);
            out.append(&mut self.declarations);
        }
        let [graph, subject, predicate, object] = &next;
        let pieces: &[&[u8]] = match &self.open {
            Some([_, s, p]) if s == subject && p == predicate => &[b", "],
            Some([_, s, _]) if s == subject => &[b" ;\n    ", predicate, b" "],
            Some(_) => &[b" .\n", subject, b" ", predicate, b" "],
            None if graph.is_empty() => &[subject, b" ", predicate, b" "],
            None => &[graph, b" {\n", subject, b" ", predicate, b" "],
        };
        pieces.iter().chain([&&object[..]]).for_each(|piece| out.extend_from_slice(piece));
        self.open.get_or_insert_default().swap_with_slice(&mut next[..3]);
        self.next = next;
    }

    /// Ends the open statement, and its graph.
    pub fn close(&mut self, out: &mut Vec<u8>) {
        if let Some([graph, ..]) = self.open.take() {
            concat([if graph.is_empty() { " .\n" } else { " .\n}\n" }], out);
        }
    }
}
