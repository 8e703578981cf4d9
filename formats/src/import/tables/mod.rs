//! Tables of nodes and of edges: neo4j-admin's CSV, Gremlin's and Neptune's, plain CSV, and edge lists.
//!
//! `layout` and `header` look at the start of a file. `table` goes through its records, once more for
//! each thing that only the whole file tells, and `rows` turns them into nodes and edges.

mod header;
mod heading;
mod headless;
mod layout;
mod market;
mod repeats;
mod rows;
mod survey;
mod table;

pub(super) use layout::Layout;
pub(super) use repeats::Repeats;
pub(super) use rows::{Nodes, read};
pub(super) use table::Table;

use super::values::{DateOrder, DecimalMark};

/// What the files of a table are said to hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nodes, which all get these labels.
    Nodes(Vec<String>),
    /// Edges, which have this type unless their row gives one.
    Edges(Option<String>),
    /// More rows for the file before it, with no header.
    MoreRows,
}

/// How tables are written. What is `None` is told from each table.
#[derive(Clone, Debug, Default)]
pub struct TableOptions {
    /// What stands between cells. A space is any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// What encloses a cell, if anything does.
    pub quote: Option<Option<u8>>,
    /// Whether `\"` inside quotes is a quote.
    pub backslash_escapes: Option<bool>,
    /// What stands between the elements of a list, and between labels.
    pub array_delimiter: Option<char>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// The encoding of a file without a byte-order mark.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// What stands for no value, besides `\N`.
    pub nulls: Vec<String>,
    /// The headings, or numbers from 1, of the columns that may hold the ids of a plain table's nodes.
    pub id: Vec<String>,
    /// The same for the sources and the targets of its edges.
    pub ends: [Vec<String>; 2],
    /// The same for labels and for types. With `none`, a table has no other such column.
    pub names: [Vec<String>; 2],
    /// Whether ids are integers.
    pub integer_ids: bool,
    /// Whether a first row that names neither an id nor ends is data.
    pub no_header: bool,
    /// Whether cells that have no column are left out.
    pub ignore_extra_columns: bool,
    /// Whether `""` is no value.
    pub ignore_empty_strings: bool,
    /// Whether the spaces round a cell are a part of it.
    pub keep_spaces: bool,
}

impl TableOptions {
    /// Sets the encoding by any of its usual names.
    pub fn set_encoding(&mut self, name: &str) -> Result<(), String> {
        let unknown = || format!("unknown encoding `{name}`; try windows-1252 or shift_jis");
        let encoding = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        encoding.map(|encoding| self.encoding = Some(encoding)).ok_or_else(unknown)
    }

    #[inline]
    fn is_null(&self, text: &str) -> bool {
        text == "\\N" || self.nulls.iter().any(|null| null == text)
    }
}
