//! The options of an import that concern tables, and the file of its rejects.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use triskel_formats::import::{DateOrder, DecimalMark, Rejects, Role, TableOptions};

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
    /// The files of the tables, each with its role.
    pub(super) fn files(&self) -> impl Iterator<Item = (&Path, Role)> {
        let nodes = self.nodes.iter().map(|(labels, files)| (Role::Nodes(labels.clone()), files));
        let edges =
            self.relationships.iter().map(|(name, files)| (Role::Edges(name.clone()), files));
        nodes.chain(edges).flat_map(|(role, files)| {
            files
                .iter()
                .map(PathBuf::as_path)
                .zip([role].into_iter().chain(std::iter::repeat(Role::MoreRows)))
        })
    }

    pub(super) fn for_reading(&self) -> Result<TableOptions, String> {
        let byte = |c: char, what: &str, other: Option<char>| match c {
            _ if c.is_ascii() && !"\r\n".contains(c) && Some(c) != other => Ok(c as u8),
            _ => Err(format!("the {what} cannot be {c:?}")),
        };
        let quote = self.quote.unwrap_or(Some('"'));
        let own_quote = quote.map(|c| byte(c, "quote", Some('\\'))).transpose()?;
        if self.source.is_empty() != self.target.is_empty() {
            return Err("the columns of the source and of the target go together".to_owned());
        }
        let mut options = TableOptions {
            delimiter: self.delimiter.map(|c| byte(c, "delimiter", quote)).transpose()?,
            quote: self.quote.map(|_| own_quote),
            backslash_escapes: self.backslash_escapes,
            array_delimiter: self.array_delimiter,
            integer_ids: self.integer_ids,
            decimal: self
                .decimal_comma
                .map(|is| if is { DecimalMark::Comma } else { DecimalMark::Point }),
            date_order: self
                .day_first
                .map(|is| if is { DateOrder::DayFirst } else { DateOrder::MonthFirst }),
            encoding: None,
            no_header: self.no_header,
            ignore_extra_columns: self.ignore_extra_columns,
            ignore_empty_strings: self.ignore_empty_strings,
            keep_spaces: self.keep_spaces,
            nulls: self.nulls.clone(),
            id: self.id.clone(),
            ends: [self.source.clone(), self.target.clone()],
            names: [self.label_column.clone(), self.type_column.clone()],
        };
        self.encoding.iter().try_for_each(|name| options.set_encoding(name))?;
        Ok(options)
    }
}

/// Writes rejects to a file, which is made when the first one comes.
pub(super) fn rejects(path: PathBuf) -> Rejects {
    let file = Mutex::new(None);
    Arc::new(move |entry| {
        let write = || {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            match &mut *file {
                Some(file) => file,
                none => none.insert(File::create(&path)?),
            }
            .write_all(format!("{entry}\n").as_bytes())
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()).into())
    })
}
