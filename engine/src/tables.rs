//! The seam through which a query reads CSV files, and their records as values.
//!
//! As in Neo4j, a field that is empty is null unless it is in quotes, and inside quotes `\"` is a quote
//! and `\\` a backslash.

use std::fmt;
use std::io::{BufReader, Read};

use triskel_ir::csv::{self, Dialect, Flaw, Quoting};
use triskel_ir::{ErrorCode, PlainFunction, Value};

use crate::error::{Error, Result};
use crate::remote::RemoteLimits;
use crate::runtime::{Context, size_of_value};

/// The most bytes of a record, whatever the memory limit is.
const LONGEST: usize = 256 << 20;

/// Opens files for LOAD CSV, or refuses to. The engine itself opens nothing.
pub trait Tables: fmt::Debug + Send + Sync {
    /// The bytes at a URL, decompressed. An error is a message for the user.
    fn open(&self, url: &str, limits: RemoteLimits) -> Result<Box<dyn Read + Send>, String>;
}

/// The records of a file, as lists or as maps by its headers.
pub(crate) struct Records {
    url: String,
    input: csv::Records<'static, BufReader<Box<dyn Read + Send>>>,
    headers: Option<Vec<Value>>,
}

fn failure(message: String) -> Error {
    Error::Classified(ErrorCode::new("ExternalResourceFailed", "UnreadableFile"), message)
}

impl Records {
    /// Takes the arguments of [`PlainFunction::Csv`].
    pub fn open(args: &[Value], cx: &mut Context) -> Result<Self> {
        let [Value::String(url), Value::String(delimiter), Value::Boolean(has_headers)] = args
        else {
            return Err(crate::plain::unfit(PlainFunction::Csv, &args[..args.len().min(1)]));
        };
        let limits = RemoteLimits { time: cx.watch.time_left(), memory: cx.budget.left() };
        let opened = cx
            .tables
            .as_ref()
            .map_or(Err("no file may be read".to_owned()), |tables| tables.open(url, limits));
        let input =
            BufReader::new(opened.map_err(|why| failure(format!("cannot load {url}: {why}")))?);
        let delimiter = delimiter.bytes().next().unwrap_or(b',');
        let (quote, quoting) = (b'"', Quoting::Backslash);
        let dialect = Dialect { delimiter, quote, quoting, is_trimmed: false, has_dicts: false };
        // A record is held as bytes, as text, and as its fields.
        let input = csv::Records::new(input, dialect, LONGEST.min(limits.memory / 3));
        let mut records = Self { url: url.clone(), input, headers: None };
        if *has_headers {
            records.headers = Some(records.fields(cx)?.unwrap_or_default());
        }
        Ok(records)
    }

    fn malformed(&self, flaw: Flaw, cx: &mut Context) -> Error {
        let what = match flaw {
            Flaw::Io(error) => return failure(format!("cannot load {}: {error}", self.url)),
            Flaw::TooLong(most) if let Err(error) = cx.budget.admit(3 * (most + 1)) => {
                return error;
            }
            Flaw::TooLong(_) => "is too long; is a quote left open?",
            Flaw::TooWide => "has too many fields",
            Flaw::NotUtf8 => "is not UTF-8",
            Flaw::AfterQuote => "has text after a closing quote",
            Flaw::OpenQuote => "has a quote that is not closed",
        };
        let advice = match self.input.raw.contains("\\\"") {
            true => r#"; inside quotes `\"` is a quote, and a backslash is `\\`"#,
            false => "",
        };
        let (url, line) = (&self.url, self.input.line);
        failure(format!("cannot load {url}: the record on line {line} {what}{advice}"))
    }

    /// The fields of the next record that is not an empty line.
    fn fields(&mut self, cx: &mut Context) -> Result<Option<Vec<Value>>> {
        loop {
            cx.watch.tick()?;
            let input = &mut self.input;
            let read = input.next_line().and_then(|is_there| input.split().map(|()| is_there));
            match input.flaw.take().map_or(read, Err) {
                Err(flaw) => return Err(self.malformed(flaw, cx)),
                Ok(false) => return Ok(None),
                Ok(true) if input.width() == 1 && input.cell(0).is_none() => {}
                // Many writers of TSV never quote, so there a quote may be only text.
                Ok(true) if input.dialect.delimiter == b'\t' && input.hides_rows(input.width()) => {
                    return Err(failure(format!(
                        "cannot load {}: a quote on line {} takes in the lines up to {}, which look \
                         like rows; put its field in quotes and double it, or use `triskel import`, \
                         whose --quote says what quotes mean",
                        self.url, input.line, input.lines
                    )));
                }
                Ok(true) => {
                    let field = |at| input.cell(at).map_or(Value::Null, Value::from);
                    let fields = Vec::from_iter((0..input.width()).map(field));
                    cx.budget.admit(fields.iter().map(size_of_value).sum())?;
                    return Ok(Some(fields));
                }
            }
        }
    }

    /// The next record. A map has null for a field that is missing, and lacks one without a header.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Value>> {
        let Some(fields) = self.fields(cx)? else { return Ok(None) };
        let Some(headers) = &self.headers else { return Ok(Some(Value::List(fields))) };
        let entries = headers.iter().zip(fields.into_iter().chain(std::iter::repeat(Value::Null)));
        let named = entries.filter_map(|(header, field)| match header {
            Value::String(header) => Some((header.clone(), field)),
            _ => None,
        });
        Ok(Some(Value::Map(named.collect())))
    }
}
