//! Reading the result formats back.

use serde_json::Value as Json;
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use triskel::{Language, ResultFormat};

use super::Rows;

/// A language's formats for programs, each with its media type.
pub fn formats(language: Language) -> &'static [(ResultFormat, &'static str)] {
    const CSV: (ResultFormat, &str) = (ResultFormat::Csv, "text/csv");
    const TSV: (ResultFormat, &str) = (ResultFormat::Tsv, "text/tab-separated-values");
    match language {
        Language::Sparql => &[
            CSV,
            TSV,
            (ResultFormat::Json, "application/sparql-results+json"),
            (ResultFormat::Xml, "application/sparql-results+xml"),
        ],
        _ => &[CSV, TSV, (ResultFormat::Json, "application/json")],
    }
}

pub fn rows(language: Language, format: ResultFormat, text: &str) -> Rows {
    match (format, language) {
        (ResultFormat::Csv, _) => delimited(text, Some('"'), ','),
        (ResultFormat::Tsv, _) => delimited(text, None, '\t'),
        (ResultFormat::Xml, _) => solutions(QueryResultsFormat::Xml, text),
        (_, Language::Sparql) => solutions(QueryResultsFormat::Json, text),
        _ => arrays(&json(text)["rows"]),
    }
}

#[track_caller]
pub fn json(text: &str) -> Json {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

/// A cell of JSON, or of the Query API's typed JSON.
pub fn cell(json: &Json) -> Option<String> {
    (!json.is_null() && json["$type"] != "Null").then(|| json.to_string())
}

pub fn array(row: &Json) -> Vec<Option<String>> {
    row.as_array().unwrap().iter().map(cell).collect()
}

#[track_caller]
pub fn arrays(rows: &Json) -> Rows {
    rows.as_array().unwrap().iter().map(array).collect()
}

fn solutions(format: QueryResultsFormat, text: &str) -> Rows {
    let parsed = QueryResultsParser::from_format(format).for_slice(text).unwrap();
    let SliceQueryResultsParserOutput::Solutions(rows) = parsed else { panic!("{text}") };
    let show = |term: &Option<oxrdf::Term>| term.as_ref().map(ToString::to_string);
    rows.map(|row| row.unwrap().values().iter().map(show).collect()).collect()
}

/// The rows below the header. No cell of these tests has a line break.
fn delimited(text: &str, quote: Option<char>, delimiter: char) -> Rows {
    let row = |line: &str| {
        let mut is_quoted = false;
        let is_end = |c| {
            is_quoted ^= Some(c) == quote;
            c == delimiter && !is_quoted
        };
        line.split(is_end).map(|cell| (!cell.is_empty()).then(|| cell.to_owned())).collect()
    };
    text.lines().skip(1).map(row).collect()
}

/// The first run of digits in a text.
pub fn first_number(text: &str) -> usize {
    text.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok()).unwrap()
}
