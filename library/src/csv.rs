//! LOAD CSV: the records of a file as values.
//!
//! As in Neo4j, a field that is empty is null unless it is in quotes, and inside quotes `\"` is a quote
//! and `\\` a backslash.

use std::io::{BufReader, Read};

use triskel_engine::kernel::{Context, rows};
use triskel_engine::{Definition, Error, Result};
use triskel_ir::csv::{self, Dialect, Flaw, Quoting};
use triskel_ir::{ErrorCode, Value, size_of_value};

use crate::{meaningless, signature};

/// The most bytes of a record, whatever the memory limit is.
const LONGEST: usize = 256 << 20;

pub(crate) fn procedure() -> Definition {
    let signature = signature(
        "load.csv(url: STRING, headers?: BOOLEAN, delimiter?: STRING) -> (row: ANY)",
        "The records of a file as LOAD CSV reads them: lists, or with headers maps.",
    );
    let open = |args: Vec<Value>, cx: &mut Context| {
        let has_headers = args.get(1).map_or(Some(false), Value::as_bool);
        let delimiter = args.get(2).map_or(Some(","), Value::as_str).map(str::as_bytes);
        let (Value::String(url), Some(has_headers), Some(delimiter)) =
            (&args[0], has_headers, delimiter)
        else {
            return Ok(None);
        };
        let [delimiter] = delimiter else {
            return Err(meaningless("the delimiter of load.csv() must be one ASCII character"));
        };
        let mut records = Records::open(url, has_headers, *delimiter, cx)?;
        Ok(Some(rows(move |cx| Ok(records.next(cx)?.map(|record| vec![record])))))
    };
    Definition::table(signature, open).with(|declared| declared.rows = 4.0)
}

/// The records of a file, as lists or as maps by its headers.
struct Records {
    url: String,
    input: csv::Records<'static, BufReader<Box<dyn Read + Send>>>,
    headers: Option<Vec<Value>>,
}

fn failure(message: String) -> Error {
    Error::Classified(ErrorCode::new("ExternalResourceFailed", "UnreadableFile"), message)
}

impl Records {
    fn open(url: &str, has_headers: bool, delimiter: u8, cx: &mut Context) -> Result<Self> {
        let (remote, limits) = cx.remote("LOAD CSV")?;
        let opened = remote.open(url, limits);
        let input =
            BufReader::new(opened.map_err(|why| failure(format!("cannot load {url}: {why}")))?);
        let (quote, quoting) = (b'"', Quoting::Backslash);
        let dialect = Dialect { delimiter, quote, quoting, is_trimmed: false, has_dicts: false };
        // A record is held as bytes, as text, and as its fields.
        let input = csv::Records::new(input, dialect, LONGEST.min(limits.memory / 3));
        let mut records = Self { url: url.to_owned(), input, headers: None };
        if has_headers {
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
            cx.deadline.tick()?;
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
    fn next(&mut self, cx: &mut Context) -> Result<Option<Value>> {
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
