//! Tables of nodes and of edges: neo4j-admin's CSV, Gremlin's and Neptune's, plain CSV, and SNAP's
//! edge lists.
//!
//! A table is read twice if a column has no type, or a cell has two readings. Otherwise once.

pub(super) mod cells;
mod dates;
mod header;
mod layout;
mod numbers;
mod oddities;
mod records;
mod rows;
mod survey;

pub use dates::DateOrder;
pub(super) use layout::Layout;
pub use numbers::DecimalMark;
pub(super) use rows::{Nodes, Table};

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
#[derive(Clone, Debug)]
pub struct TableOptions {
    /// What stands between cells. A space is any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// What stands between the elements of a list, and between labels.
    pub array_delimiter: char,
    /// Whether ids are integers.
    pub integer_ids: bool,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// The encoding of a file without a byte-order mark. It must agree with ASCII.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Whether a first row that names neither an id nor ends is data.
    pub no_header: bool,
    /// Whether cells that have no column are left out.
    pub ignore_extra_columns: bool,
}

impl Default for TableOptions {
    fn default() -> Self {
        Self {
            delimiter: None,
            array_delimiter: ';',
            integer_ids: false,
            decimal: None,
            date_order: None,
            encoding: None,
            no_header: false,
            ignore_extra_columns: false,
        }
    }
}

impl TableOptions {
    /// Sets the encoding by any of its usual names.
    pub fn set_encoding(&mut self, name: &str) -> Result<(), String> {
        let Some(encoding) = encoding_rs::Encoding::for_label(name.as_bytes()) else {
            return Err(format!(
                "unknown encoding `{name}`; try windows-1252, windows-1251 or shift_jis"
            ));
        };
        // UTF-16 is told from its mark, and is UTF-8 by the time that cells are read.
        self.encoding =
            Some(if encoding.is_ascii_compatible() { encoding } else { encoding_rs::UTF_8 });
        Ok(())
    }
}
