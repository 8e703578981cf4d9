//! What the user says of tables.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use crate::import::values::{Locale, Scalar};

/// What a file of a table is said to hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nodes, which all get these labels.
    Nodes(Vec<String>),
    /// Edges, which have this type unless their row gives one.
    Edges(Option<String>),
    /// More rows for the file before it, with no header.
    MoreRows,
}

/// How to read CSV. What is not set is told from each file. Start from [`CsvOptions::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CsvOptions {
    /// Tables of nodes: the labels that all of them get, and the files. Only the first has a header.
    pub nodes: Vec<(Vec<String>, Vec<PathBuf>)>,
    /// Tables of relationships: the type of those that have none, and the files.
    pub relationships: Vec<(Option<String>, Vec<PathBuf>)>,
    /// The ASCII character between cells.
    pub delimiter: Option<char>,
    /// The ASCII character that encloses cells, or `Some(None)` if quotes are only text.
    pub quote: Option<Option<char>>,
    /// Whether `\"` inside quotes is a quote, and `\\` a backslash.
    pub backslash_escapes: Option<bool>,
    /// The character between the elements of a list, and between labels. By default it is `;`.
    pub array_delimiter: Option<char>,
    /// Whether ids are integers and not strings.
    pub integer_ids: bool,
    /// Whether `1,234` is a little over one, and `1.234` over a thousand.
    pub decimal_comma: Option<bool>,
    /// Whether `03/04/2020` is in April.
    pub day_first: Option<bool>,
    /// The encoding of files that have no byte-order mark.
    pub encoding: Option<String>,
    /// Whether a first row that names neither an id nor ends is data.
    pub no_header: bool,
    /// Whether cells that have no column in the header are left out, and not an error.
    pub ignore_extra_columns: bool,
    /// Whether `""` is no value, and not the empty string.
    pub ignore_empty_strings: bool,
    /// Whether the spaces round a cell are a part of it.
    pub keep_spaces: bool,
    /// The texts that stand for no value, besides `\N`.
    pub nulls: Vec<String>,
    /// The column with the ids of a plain table's nodes, by its heading or its number from 1. Of
    /// several, each table takes the first that it has.
    pub id: Vec<String>,
    /// The same for the sources of its edges.
    pub source: Vec<String>,
    /// The same for their targets.
    pub target: Vec<String>,
    /// The same for its nodes' labels. With `none`, no other column gives labels.
    pub label_column: Vec<String>,
    /// The same for its edges' types.
    pub type_column: Vec<String>,
}

impl CsvOptions {
    /// The files of `nodes` and `relationships`, each with its role.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = (&Path, Role)> {
        let nodes = self.nodes.iter().map(|(labels, files)| (Role::Nodes(labels.clone()), files));
        let edges = self.relationships.iter().map(|(it, files)| (Role::Edges(it.clone()), files));
        nodes.chain(edges).flat_map(|(role, files)| {
            let roles = [role].into_iter().chain(std::iter::repeat(Role::MoreRows));
            files.iter().map(PathBuf::as_path).zip(roles)
        })
    }

    /// Says what is wrong with the options, if anything is.
    pub fn check(&self) -> Result<(), String> {
        let quote = self.quote.unwrap_or(Some('"'));
        let is_bad = |c: char, other| !c.is_ascii() || "\r\n".contains(c) || Some(c) == other;
        Err(match (quote, self.delimiter, &self.encoding) {
            (Some(c), ..) if is_bad(c, Some('\\')) => format!("the quote cannot be {c:?}"),
            (_, Some(c), _) if is_bad(c, quote) => format!("the delimiter cannot be {c:?}"),
            (.., Some(name)) if self.encoding().is_none() => {
                format!("unknown encoding `{name}`; try windows-1252 or shift_jis")
            }
            _ if self.source.is_empty() == self.target.is_empty() => return Ok(()),
            _ => "the columns of the source and of the target go together".to_owned(),
        })
    }

    pub(crate) fn encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }

    /// The locale that the flags give the values of a type.
    pub(super) fn locale(&self, scalar: Scalar) -> Option<Locale> {
        let is_european = if scalar.is_number() { self.decimal_comma } else { self.day_first };
        is_european.map(|is| if is { Locale::Europe } else { Locale::Us })
    }

    #[inline]
    pub(super) fn is_null(&self, text: &str) -> bool {
        text == "\\N" || self.nulls.iter().any(|null| null == text)
    }
}
