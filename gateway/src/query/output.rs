//! An answer as text, in chunks: the loop between the engine and the result writers.
//!
//! Joins give runs of rows that share a value, so a cell whose key equals that of the cell above is
//! copied, and its term is never fetched.

use std::io;

use triskel_formats::graphs;
use triskel_formats::results::{self, Format, Writer};

use crate::{Answer, Error, ErrorKind, Language, PlanRequest, Result, Value};

/// About how many bytes make a chunk. Each one wakes a thread, so smaller ones are slower.
pub(crate) const CHUNK: usize = 256 << 10;

/// A text format for an answer. For SPARQL, CSV, TSV, JSON and XML are the W3C's result formats. The
/// RDF syntaxes are for graphs: the answers of CONSTRUCT and DESCRIBE, and exports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ResultFormat {
    /// An aligned table for people to read.
    Table,
    /// Comma-separated values, with one header line.
    Csv,
    /// Tab-separated values, with one header line.
    Tsv,
    /// JSON.
    Json,
    /// XML, for SPARQL only.
    Xml,
    /// N-Triples.
    NTriples,
    /// N-Quads.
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

/// Which writer takes an answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Rows(Format),
    Graph(graphs::Format),
}

impl ResultFormat {
    pub(crate) fn rdf(self) -> Option<graphs::Format> {
        Some(match self {
            Self::NTriples => graphs::Format::NTriples,
            Self::NQuads => graphs::Format::NQuads,
            Self::Turtle => graphs::Format::Turtle,
            Self::TriG => graphs::Format::TriG,
            Self::RdfXml => graphs::Format::RdfXml,
            Self::JsonLd => graphs::Format::JsonLd,
            Self::Table | Self::Csv | Self::Tsv | Self::Json | Self::Xml => return None,
        })
    }

    fn for_answer(self, answer: &Answer) -> Result<Encoding> {
        if let Some(format) = self.rdf().filter(|_| answer.is_graph()) {
            return Ok(Encoding::Graph(format));
        }
        Ok(Encoding::Rows(match (self, answer.language) {
            (Self::Table, Language::Sparql) => Format::SparqlTable,
            (Self::Csv, Language::Sparql) => Format::SparqlCsv,
            (Self::Tsv, Language::Sparql) => Format::SparqlTsv,
            (Self::Json, Language::Sparql) => Format::SparqlJson,
            (Self::Xml, Language::Sparql) => Format::SparqlXml,
            (Self::Table, _) => Format::Table,
            (Self::Csv, _) => Format::Csv,
            (Self::Tsv, _) => Format::Tsv,
            (Self::Json, _) => Format::Json,
            (Self::Xml, _) => {
                return Err(Error::option(
                    "XML is a format for SPARQL only; ask for a table, CSV, TSV or JSON",
                ));
            }
            _ => {
                let message = "an RDF syntax holds only the answers of CONSTRUCT and DESCRIBE; \
                               ask for a table, CSV, TSV or JSON";
                return Err(Error::option(message));
            }
        }))
    }
}

pub(crate) fn unwritable(why: results::Unwritable) -> Error {
    Error::new(ErrorKind::Unwritable, why.to_string())
}

/// How an encoding ended.
pub(crate) struct Ending {
    /// The last chunk, which closes the format after the last whole row.
    pub rest: Vec<u8>,
    /// What stopped the answer early, if anything did.
    pub error: Option<Error>,
}

impl Ending {
    /// The last chunk of an answer that is whole.
    pub fn into_last(self) -> Result<Vec<u8>> {
        self.error.map_or(Ok(self.rest), Err)
    }
}

impl Answer {
    /// Writes the rows that have not been read. If that fails midway, the text is left unfinished.
    /// An [update](Answer::is_update) writes nothing.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// let mut csv = Vec::new();
    /// db.cypher("UNWIND [1, 2] AS n RETURN n")?.write(triskel::ResultFormat::Csv, &mut csv)?;
    /// assert_eq!(csv, b"n\n1\n2\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write(&mut self, format: ResultFormat, out: impl io::Write) -> Result<()> {
        if self.is_update() {
            return Ok(());
        }
        let written = format.for_answer(self).and_then(|format| self.write_as(format, out));
        written.map_err(|error| self.qualify(error))
    }

    /// Writes what `triskel query` prints: the algebra and the plan of a query that is explained, or else the
    /// rows. Without a format, those are a table, or Turtle if they are a graph.
    pub fn print(&mut self, format: Option<ResultFormat>, mut out: impl io::Write) -> Result<()> {
        if self.plan_request() == Some(PlanRequest::Explain) {
            let text = format!("{}\n\n{}\n", self.algebra().trim_end(), self.plan().trim_end());
            return out
                .write_all(text.as_bytes())
                .map_err(|why| Error::io("cannot write the plan", why));
        }
        let usual = if self.is_graph() { ResultFormat::Turtle } else { ResultFormat::Table };
        self.write(format.unwrap_or(usual), out)
    }

    pub(crate) fn write_as(&mut self, format: Encoding, mut out: impl io::Write) -> Result<()> {
        let failed = |error| Error::io("cannot write the answer", error);
        let ending = self.encode(format, Vec::new(), |chunk| out.write_all(&chunk).map_err(failed));
        out.write_all(&ending.into_last()?).and_then(|()| out.flush()).map_err(failed)
    }

    /// Encodes the unread rows after `start`, and hands each full chunk to `emit`.
    pub(crate) fn encode(
        &mut self,
        encoding: Encoding,
        mut start: Vec<u8>,
        emit: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Ending {
        let format = match encoding {
            Encoding::Rows(format) => format,
            Encoding::Graph(format) => {
                let writer = graphs::Writer::new(format, self.snapshot.names(), start);
                return match self.encode_statements(writer, emit) {
                    Ok(rest) => Ending { rest, error: None },
                    Err(error) => Ending { rest: Vec::new(), error: Some(error) },
                };
            }
        };
        if self.is_boolean() {
            let answer = self.next_boolean();
            if let Ok(Some(answer)) = answer {
                start.extend_from_slice(results::boolean(format, answer).as_bytes());
            }
            return Ending { rest: start, error: answer.err() };
        }
        let mut writer = Writer::new(format, self.columns(), self.snapshot.names(), start);
        let error = self.encode_rows(&mut writer, emit).err();
        Ending { rest: writer.finish(), error }
    }

    /// Encodes rows that are triples, or triples and their graphs, and returns the last chunk.
    fn encode_statements(
        &mut self,
        mut writer: graphs::Writer,
        mut emit: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let (mut triple, mut graph) = (<[Value; 3]>::default(), Value::Null);
        while let Some((rows, first)) = self.next_batch()? {
            for row in first..rows.len() {
                let parts = triple.iter_mut().chain([&mut graph]).take(self.columns().len());
                for (column, part) in parts.enumerate() {
                    if row == first || rows.key(row, column) != rows.key(row - 1, column) {
                        *part = self.value(&rows, row, column)?;
                    }
                }
                if graphs::is_rdf(&triple) {
                    writer.write(&triple, &graph).map_err(unwritable)?;
                } else {
                    self.left_out += 1;
                }
                if writer.buffered() >= CHUNK {
                    emit(writer.take(Vec::with_capacity(CHUNK + CHUNK / 16)))?;
                }
            }
        }
        writer.finish().map_err(unwritable)
    }

    #[inline(never)]
    fn encode_rows(
        &mut self,
        writer: &mut Writer,
        mut emit: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let columns = self.columns().len();
        while let Some((rows, first)) = self.next_batch()? {
            for row in first..rows.len() {
                writer.start_row();
                for column in 0..columns {
                    let repeats = row > first && rows.key(row, column) == rows.key(row - 1, column);
                    if repeats && writer.repeat() {
                        continue;
                    }
                    if let Some(term) = self.execution.quick_term(&rows, row, column) {
                        writer.term(term).map_err(unwritable)?;
                        continue;
                    }
                    let cell = self.execution.cell(&rows, row, column).map_err(Error::engine)?;
                    writer.cell(cell).map_err(unwritable)?;
                }
                writer.end_row();
                if writer.buffered() >= CHUNK {
                    // The row that fills a chunk overshoots it.
                    emit(writer.take(Vec::with_capacity(CHUNK + CHUNK / 16)))?;
                }
            }
        }
        Ok(())
    }
}
