//! An answer as text, in chunks: the loop between the engine and the result writers.
//!
//! Joins give runs of rows that share a value, so a cell whose key equals that of the cell above is
//! copied, and its term is never fetched.

use std::io;

use triskel_formats::results::{self, Format, Writer};

use crate::{Answer, Error, ErrorKind, Language, Result};

/// About how many bytes make a chunk. Each one wakes a thread, so smaller ones are slower.
const CHUNK: usize = 256 << 10;

/// A text format for an answer. For SPARQL, all but the table are the W3C's result formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

impl ResultFormat {
    pub(crate) fn for_language(self, language: Language) -> Result<Format> {
        Ok(match (self, language) {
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
                let message = "XML is a format for SPARQL only; ask for a table, CSV, TSV or JSON";
                return Err(Error::new(ErrorKind::InvalidOption, message));
            }
        })
    }
}

/// How an encoding ended.
pub(crate) struct Ending {
    /// The last chunk, which closes the format after the last whole row.
    pub rest: Vec<u8>,
    /// What stopped the answer early, if anything did.
    pub error: Option<Error>,
}

impl Answer {
    /// Writes the rows that have not been read. If that fails midway, the text is left unfinished.
    pub fn write(&mut self, format: ResultFormat, mut out: impl io::Write) -> Result<()> {
        let format = format.for_language(self.language)?;
        let failed = |error| Error::io("cannot write the answer", error);
        let ending = self.encode(format, Vec::new(), |chunk| out.write_all(&chunk).map_err(failed));
        ending.error.map_or(Ok(()), Err)?;
        out.write_all(&ending.rest).and_then(|()| out.flush()).map_err(failed)
    }

    /// Encodes the unread rows after `start`, and hands each full chunk to `emit`.
    pub(crate) fn encode(
        &mut self,
        format: Format,
        mut start: Vec<u8>,
        emit: impl FnMut(Vec<u8>) -> Result<()>,
    ) -> Ending {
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
                    let cell =
                        match self.execution.cell(&rows, row, column).map_err(Error::engine)? {
                            triskel_engine::Cell::Null => results::Cell::Null,
                            triskel_engine::Cell::Term(term) => results::Cell::Term(term),
                            triskel_engine::Cell::Value(value) => results::Cell::Value(value),
                        };
                    writer
                        .cell(cell)
                        .map_err(|why| Error::new(ErrorKind::Unwritable, why.to_string()))?;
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
