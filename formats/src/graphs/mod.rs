//! Writes RDF graphs and datasets, a statement at a time.
//!
//! An anonymous node is the blank node `a7` and an edge `e7`, as in SPARQL results.

mod tree;
mod turtle;

use triskel_ir::{Names, Value};

use crate::results::Unwritable;
use tree::TreeWriter;
use turtle::TurtleWriter;

/// A syntax for RDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// N-Triples, in its canonical form.
    NTriples,
    /// N-Quads, in its canonical form.
    NQuads,
    /// Turtle.
    Turtle,
    /// TriG.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD.
    JsonLd,
}

impl Format {
    /// Whether it can hold named graphs.
    pub fn has_graphs(self) -> bool {
        matches!(self, Self::NQuads | Self::TriG | Self::JsonLd)
    }
}

fn is_resource(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_))
}

/// Whether RDF allows each of a triple's terms where it stands.
pub fn is_rdf([subject, predicate, object]: &[Value; 3]) -> bool {
    let fits = match object {
        Value::Triple(inner) => is_rdf(inner),
        Value::Boolean(_)
        | Value::Integer(_)
        | Value::Float(_)
        | Value::String(_)
        | Value::Literal(_) => true,
        other => is_resource(other),
    };
    fits && is_resource(subject) && matches!(predicate, Value::Iri(_))
}

enum Syntax {
    Turtle(Box<TurtleWriter>),
    Tree(TreeWriter),
}

/// Writes statements into a buffer, which the caller takes from between them.
pub struct Writer {
    syntax: Syntax,
    out: Vec<u8>,
}

impl Writer {
    /// Starts a document after what `out` holds. Turtle, TriG and RDF/XML use the prefixes.
    pub fn new(format: Format, names: &Names, out: Vec<u8>) -> Self {
        let syntax = match format {
            Format::NTriples | Format::NQuads => Syntax::Turtle(Box::default()),
            Format::Turtle | Format::TriG => Syntax::Turtle(TurtleWriter::terse(names).into()),
            Format::RdfXml => Syntax::Tree(TreeWriter::xml(names)),
            Format::JsonLd => Syntax::Tree(TreeWriter::json()),
        };
        Self { syntax, out }
    }

    /// Writes a triple for which [`is_rdf`] holds. The graph is null for the default graph, and must
    /// be that unless the format [has graphs](Format::has_graphs).
    pub fn write(&mut self, triple: &[Value; 3], graph: &Value) -> Result<(), Unwritable> {
        match &mut self.syntax {
            Syntax::Turtle(writer) => writer.write(triple, graph, &mut self.out),
            Syntax::Tree(writer) => writer.write(triple, graph, &mut self.out)?,
        }
        Ok(())
    }

    /// How many bytes there are to take.
    pub fn buffered(&self) -> usize {
        self.out.len()
    }

    /// Takes what has been written, and goes on in `next`.
    pub fn take(&mut self, next: Vec<u8>) -> Vec<u8> {
        std::mem::replace(&mut self.out, next)
    }

    /// Ends the document, and gives what has not been taken.
    pub fn finish(mut self) -> Result<Vec<u8>, Unwritable> {
        match self.syntax {
            Syntax::Turtle(mut writer) => writer.close(&mut self.out),
            Syntax::Tree(writer) => writer.finish(&mut self.out)?,
        }
        Ok(self.out)
    }
}
