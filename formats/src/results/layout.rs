//! The fixed text around the cells of each format.

use super::{Format, escape};

pub(super) const XML_START: &str =
    "<?xml version=\"1.0\"?>\n<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">";

type WriteName = fn(&str, &mut Vec<u8>);

pub(super) struct Layout {
    /// What starts the first row, and each later one.
    pub row_start: Option<[&'static str; 2]>,
    /// What names each column within a row. A format that has these leaves nulls out.
    pub keys: Option<Vec<Vec<u8>>>,
    pub separator: Option<u8>,
    pub null: &'static str,
    pub row_end: &'static str,
    pub tail: &'static str,
}

impl Layout {
    pub fn new(format: Format, columns: &[String]) -> Self {
        let lines = |separator, row_end| Self {
            row_start: None,
            keys: None,
            separator,
            null: "",
            row_end,
            tail: "",
        };
        let arrays = |tail| Self {
            row_start: Some(["[", ",["]),
            null: "null",
            tail,
            ..lines(Some(b','), "]")
        };
        let keys = |write: WriteName| {
            let key = |name: &String| {
                let mut key = Vec::new();
                write(name, &mut key);
                key
            };
            Some(columns.iter().map(key).collect())
        };
        match format {
            Format::SparqlTsv | Format::Tsv => lines(Some(b'\t'), "\n"),
            Format::SparqlCsv => lines(Some(b','), "\r\n"),
            Format::Csv => lines(Some(b','), "\n"),
            Format::SparqlTable => lines(None, ""),
            Format::Table => Self { null: "null", ..lines(None, "") },
            Format::Json => arrays("]}\n"),
            Format::QueryApi => arrays("]}"),
            Format::SparqlJson => Self {
                row_start: Some(["\n{", ",\n{"]),
                keys: keys(|name, out| {
                    escape::json_string(name, out);
                    out.push(b':');
                }),
                tail: "]}}\n",
                ..lines(Some(b','), "}")
            },
            Format::SparqlXml => Self {
                row_start: Some(["<result>"; 2]),
                keys: keys(|name, out| xml_named("binding", name, ">", out)),
                tail: "</results></sparql>\n",
                ..lines(None, "</result>\n")
            },
        }
    }
}

/// Writes all that comes before the first row. A table has its head written with its first rows.
pub(super) fn head(format: Format, columns: &[String], out: &mut Vec<u8>) {
    let (start, separator, name, end): (&str, &str, WriteName, &str) = match format {
        Format::Table | Format::SparqlTable => return,
        Format::SparqlTsv => ("", "\t", |name, out| escape::concat(["?", name], out), "\n"),
        Format::SparqlCsv => ("", ",", escape::csv_field, "\r\n"),
        Format::Csv => ("", ",", escape::csv_field, "\n"),
        Format::Tsv => ("", "\t", escape::tsv_field, "\n"),
        Format::Json => (r#"{"columns":["#, ",", escape::json_string, r#"],"rows":["#),
        Format::QueryApi => (r#"{"fields":["#, ",", escape::json_string, r#"],"values":["#),
        Format::SparqlJson => {
            (r#"{"head":{"vars":["#, ",", escape::json_string, r#"]},"results":{"bindings":["#)
        }
        Format::SparqlXml => {
            out.extend_from_slice(XML_START.as_bytes());
            ("<head>", "", |name, out| xml_named("variable", name, "/>", out), "</head><results>\n")
        }
    };
    out.extend_from_slice(start.as_bytes());
    escape::separated(columns, separator, out, |column, out| name(column, out));
    out.extend_from_slice(end.as_bytes());
}

fn xml_named(element: &str, name: &str, end: &str, out: &mut Vec<u8>) {
    escape::concat(["<", element, " name=\""], out);
    escape::xml(name, out);
    escape::concat(["\"", end], out);
}
