//! The database as files. RDF is what SPARQL sees, so that is read with a query.

mod dump;
mod property_graph;
mod reading;

use std::io;

use triskel_formats::graphs;
use triskel_formats::import::check_iri;
use triskel_storage::Index;

use crate::query::output::Encoding;
use crate::{
    Answer, Database, Error, ErrorKind, Language, QueryOptions, Result, ResultFormat, Snapshot,
    Value,
};

const TRIPLES: &str = "SELECT ?s ?p ?o { ?s ?p ?o }";
const QUADS: &str = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

/// A part of the database as SPARQL sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Dataset,
    Default,
    Named(String),
}

fn send(text: &str, out: &mut impl io::Write) -> Result<()> {
    let sent = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    sent.map_err(|error| Error::io("cannot write the export", error))
}

/// Sends a buffer and empties it, once it is large.
fn drain(buffer: &mut String, out: &mut impl io::Write) -> Result<()> {
    if buffer.len() >= 1 << 16 {
        send(buffer, out)?;
        buffer.clear();
    }
    Ok(())
}

impl Database {
    /// Writes every graph in an RDF syntax, and returns how many statements RDF cannot hold and were
    /// left out, such as an edge from a value. If the database has named graphs, the syntax must be
    /// N-Quads, TriG or JSON-LD.
    pub fn export(&self, format: ResultFormat, out: impl io::Write) -> Result<u64> {
        self.export_part(&Part::Dataset, format, out)
    }

    /// The same for the triples of one named graph, or of the default graph.
    pub fn export_graph(
        &self,
        graph: Option<&str>,
        format: ResultFormat,
        out: impl io::Write,
    ) -> Result<u64> {
        self.export_part(&graph.map_or(Part::Default, |iri| Part::Named(iri.into())), format, out)
    }

    fn export_part(&self, part: &Part, format: ResultFormat, out: impl io::Write) -> Result<u64> {
        let syntax = format
            .rdf()
            .ok_or_else(|| Error::option("an export needs an RDF syntax, such as N-Quads"))?;
        let snapshot = self.snapshot();
        if let Part::Named(iri) = part
            && !snapshot.has_graph(iri)?
        {
            let message = format!("the database has no graph <{iri}>");
            return Err(Error::new(ErrorKind::Semantic, message));
        }
        let mut answer = snapshot.statements(part, syntax, QueryOptions::default())?;
        answer.write_as(Encoding::Graph(syntax), out)?;
        Ok(answer.left_out)
    }
}

impl Snapshot {
    /// Whether any edge is in a named graph.
    pub fn has_named_graphs(&self) -> bool {
        self.inner.rows(Index::GraphTypeSource) > 0
    }

    pub(crate) fn has_graph(&self, iri: &str) -> Result<bool> {
        check_iri(iri).map_err(|why| Error::option(format!("the graph {why}")))?;
        let mut reader = self.reader();
        reader.id(&Value::Iri(iri.to_owned()))?.map_or(Ok(false), |id| reader.has_graph(id))
    }

    /// The statements of a part as rows of three or four columns, if a format can hold them.
    pub(crate) fn statements(
        &self,
        part: &Part,
        syntax: graphs::Format,
        mut options: QueryOptions,
    ) -> Result<Answer> {
        options.union_default_graph = false;
        let text = match part {
            Part::Dataset if self.has_named_graphs() => {
                if !syntax.has_graphs() {
                    let message = "the database has named graphs, which this syntax cannot hold; \
                                   ask for N-Quads, TriG or JSON-LD, or for one graph";
                    return Err(Error::new(ErrorKind::Unwritable, message));
                }
                QUADS
            }
            Part::Named(iri) => {
                options.default_graphs = vec![iri.clone()];
                TRIPLES
            }
            _ => TRIPLES,
        };
        self.query(Language::Sparql, text, &options)
    }
}
