//! The seam through which a query reads CSV files, and the reader of their records.
//!
//! A field that is empty is null, unless it is in quotes. General CSV readers do not tell the two
//! apart, so the few rules of RFC 4180 are here.

use std::fmt;
use std::io::{BufRead, BufReader, Read};

use triskel_ir::{ErrorCode, PlainFunction, Value};

use crate::error::{Error, Result};
use crate::remote::RemoteLimits;
use crate::runtime::Context;

/// Opens files for LOAD CSV, or refuses to. The engine itself opens nothing.
pub trait Tables: fmt::Debug + Send + Sync {
    /// The bytes at a URL, decompressed. An error is a message for the user.
    fn open(&self, url: &str, limits: RemoteLimits) -> Result<Box<dyn Read + Send>, String>;
}

/// The records of a file, as lists or as maps by its headers.
pub(crate) struct Records {
    url: String,
    input: BufReader<Box<dyn Read + Send>>,
    delimiter: u8,
    headers: Option<Vec<Value>>,
    /// The line on which the last record began, and the present one.
    lines: (u64, u64),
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
        let mut records = Self { url: url.clone(), input, delimiter, headers: None, lines: (1, 1) };
        if records.buffered()?.starts_with("\u{FEFF}".as_bytes()) {
            records.input.consume(3);
        }
        if *has_headers {
            records.headers = Some(records.fields(cx)?.unwrap_or_default());
        }
        Ok(records)
    }

    fn malformed(&self, what: &str) -> Error {
        failure(format!("cannot load {}: the record on line {} {what}", self.url, self.lines.0))
    }

    fn buffered(&mut self) -> Result<&[u8]> {
        self.input.fill_buf().map_err(|error| failure(format!("cannot load {}: {error}", self.url)))
    }

    /// Takes the next byte if it passes a test.
    fn take_if(&mut self, test: impl FnOnce(u8) -> bool) -> Result<Option<u8>> {
        let byte = self.buffered()?.first().copied().filter(|byte| test(*byte));
        self.input.consume(usize::from(byte.is_some()));
        self.lines.1 += u64::from(byte == Some(b'\n'));
        Ok(byte)
    }

    fn field(&mut self, cx: &mut Context) -> Result<Value> {
        let (mut bytes, delimiter) = (Vec::new(), self.delimiter);
        let is_inside = |byte| byte != delimiter && byte != b'\n' && byte != b'\r';
        let is_quoted = self.take_if(|byte| byte == b'"')?.is_some();
        loop {
            match self.take_if(|byte| is_quoted || is_inside(byte))? {
                None if is_quoted => return Err(self.malformed("has a quote that is not closed")),
                None => break,
                Some(b'"') if is_quoted && self.take_if(|byte| byte == b'"')?.is_none() => break,
                Some(byte) => bytes.push(byte),
            }
            if bytes.len() % 4096 == 0 {
                cx.watch.check()?;
                cx.budget.admit(2 * bytes.len())?;
            }
        }
        if self.take_if(is_inside)?.is_some() {
            return Err(self.malformed("has text after a closing quote"));
        }
        if bytes.is_empty() && !is_quoted {
            return Ok(Value::Null);
        }
        String::from_utf8(bytes).map(Value::String).map_err(|_| self.malformed("is not UTF-8"))
    }

    /// The fields of the next record that is not an empty line.
    fn fields(&mut self, cx: &mut Context) -> Result<Option<Vec<Value>>> {
        while self.take_if(|byte| byte == b'\n' || byte == b'\r')?.is_some() {
            cx.watch.tick()?;
        }
        if self.buffered()?.is_empty() {
            return Ok(None);
        }
        let (mut fields, delimiter, mut size) = (Vec::new(), self.delimiter, 0);
        self.lines.0 = self.lines.1;
        while fields.is_empty() || self.take_if(|byte| byte == delimiter)?.is_some() {
            size += crate::runtime::size_of_value(fields.push_mut(self.field(cx)?));
            cx.watch.tick()?;
            cx.budget.admit(size)?;
        }
        Ok(Some(fields))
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
