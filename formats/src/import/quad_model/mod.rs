//! The quad model: a node or an edge on each line, with edges on edges.
//!
//! `@` is the edge of the last line without `@`, `@@` that of the last `@` line, and so on. A sink's
//! edge handles last for one part, so a part never starts inside a run of such lines.

mod dump;
mod statement;
mod terms;

use triskel_ir::{Detail, Handle, Names, Prefix, Sink, TermRef};

use super::input::lines::LineParser;
use super::report::error::Fault;
pub(super) use dump::{names_of_dump, restore};
pub(super) use statement::value;
use statement::{End, Subject};

pub(super) fn is_statement(line: &str, names: &Names) -> bool {
    statement::parse(line, names, false).is_ok()
}

/// The line without what is ignored at its start.
fn content(line: &[u8]) -> &[u8] {
    line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line).trim_ascii_start()
}

/// Whether a line that starts like this is surely a statement that refers to no earlier one.
pub(super) fn may_start_part(line: &[u8]) -> bool {
    let may_be_a_cut_mark = "\u{FEFF}".as_bytes().starts_with(line);
    !may_be_a_cut_mark && !matches!(content(line), [] | [b'@' | b'#', ..])
}

pub(super) struct QuadModel<'s, S> {
    sink: &'s mut S,
    scope: u32,
    names: &'s Names,
    /// The edges that `@`, `@@` and so on stand for.
    edges: Vec<Handle>,
    dump: Option<Dump>,
    line: u32,
}

/// What the reading of a dump has seen.
#[derive(Default)]
struct Dump {
    edges: u32,
    /// The highest number of an edge that has been used, and its line.
    highest: Option<(u32, u32)>,
    prefixes: Vec<Prefix>,
    has_ended: bool,
}

impl<'s, S: Sink> QuadModel<'s, S> {
    pub fn new(sink: &'s mut S, scope: u32, names: &'s Names) -> Self {
        Self { sink, scope, names, edges: Vec::new(), dump: None, line: 0 }
    }

    fn end(&mut self, end: &End<'_>) -> Result<Handle, Fault> {
        let node = match end {
            End::Named(iri) => self.sink.term(TermRef::Iri(iri)),
            End::Anonymous(label) => self.sink.anonymous(self.scope, label),
            End::Value(value) => return Ok(self.sink.value(value)?),
            End::Edge(depth) => return self.earlier_edge(*depth),
            End::Numbered(number) => {
                self.dump
                    .iter_mut()
                    .for_each(|dump| dump.highest = dump.highest.max(Some((*number, self.line))));
                return Ok(self.sink.restore(Detail::Edge(*number))?);
            }
            End::Triple(parts) => {
                let parts =
                    parts.iter().map(|part| self.end(part)).collect::<Result<Vec<_>, _>>()?;
                return Ok(self.sink.restore(Detail::TripleTerm(&parts))?);
            }
        };
        // In a dump, only its own line declares a node.
        if self.dump.is_none() {
            self.sink.node(node);
        }
        Ok(node)
    }

    fn earlier_edge(&self, depth: usize) -> Result<Handle, Fault> {
        self.edges.get(depth - 1).copied().ok_or_else(|| {
            let above = match depth {
                1 => "no `@`".to_owned(),
                _ => format!("`{}`", "@".repeat(depth - 1)),
            };
            let marks = "@".repeat(depth);
            Fault::Invalid(format!("`{marks}` must follow an edge whose line starts with {above}"))
        })
    }
}

impl<S: Sink> LineParser<'_> for QuadModel<'_, S> {
    fn parse(&mut self, line: &str, number: u32) -> Result<(), Fault> {
        self.line = number;
        if self.dump.is_some() && line.starts_with("#!") && number > 1 {
            return self.directive(line);
        }
        let Some(statement) = statement::parse(line, self.names, self.dump.is_some())? else {
            return Ok(());
        };
        // Only a line's first end can be an edge, so a bad one is found before anything is added.
        let first = self.end(&statement.first)?;
        self.edges.truncate(if let End::Edge(depth) = statement.first { depth } else { 0 });
        let object = match &statement.subject {
            Subject::Node => {
                if self.dump.is_some() && statement.is_declared {
                    self.sink.node(first);
                }
                first
            }
            Subject::Edge { forward, second, edge_type } => {
                let second = self.end(second)?;
                let (source, target) = if *forward { (first, second) } else { (second, first) };
                let edge_type = self.sink.term(TermRef::Iri(edge_type));
                let edge = match &statement.graph {
                    Some(graph) => {
                        let graph = self.end(graph)?;
                        self.sink
                            .restore(Detail::EdgeInGraph([source, edge_type, target, graph]))?
                    }
                    None => self.sink.edge(source, edge_type, target),
                };
                if let Some(reifier) = &statement.reifier {
                    let node = self.end(reifier)?;
                    self.sink.restore(Detail::Reifier { edge, node })?;
                }
                self.dump.iter_mut().for_each(|dump| dump.edges = dump.edges.saturating_add(1));
                self.edges.push(edge);
                edge
            }
        };
        for label in &statement.labels {
            let label = self.sink.term(TermRef::Iri(label));
            self.sink.label(object, label);
        }
        for (key, value) in &statement.properties {
            let (key, value) = (self.sink.term(TermRef::Iri(key)), self.sink.value(value)?);
            self.sink.property(object, key, value, number);
        }
        Ok(self.sink.end_record()?)
    }

    /// What is said of a skipped edge must not land on an earlier one.
    fn skip(&mut self, line: &[u8]) {
        let line = content(line);
        if !line.starts_with(b"#") {
            self.edges.truncate(line.iter().take_while(|&&byte| byte == b'@').count());
        }
    }
}
