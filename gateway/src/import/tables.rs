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
    /// The character between the elements of a list, and between labels. By default it is `;`.
    pub array_delimiter: Option<char>,
    /// Whether ids are integers and not strings.
    pub integer_ids: bool,
    /// Whether `1,234` is a little over one, and `1.234` over a thousand.
    pub decimal_comma: Option<bool>,
    /// Whether `03/04/2020` is in April.
    pub day_first: Option<bool>,
    /// The encoding of files that are neither UTF-8 nor UTF-16. By default it is Windows-1252.
    pub encoding: Option<String>,
    /// Whether a first row that names neither an id nor ends is data.
    pub no_header: bool,
    /// Whether cells that have no column in the header are left out, and not an error.
    pub ignore_extra_columns: bool,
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
        let delimiter = self.delimiter.map(|c| match c {
            '"' | '\r' | '\n' | '\u{80}'.. => Err(format!("the delimiter cannot be {c:?}")),
            _ => Ok(c as u8),
        });
        let mut options = TableOptions {
            delimiter: delimiter.transpose()?,
            array_delimiter: self.array_delimiter.unwrap_or(';'),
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
