//! Finding a table's delimiter and its header, below any title and comments.

use super::Role;
use super::header::{self, Header};
use super::records::{BLANKS, Records};
use crate::import::Options;
use crate::import::error::Fault;
use crate::import::lines::lines;

const DELIMITERS: [u8; 4] = *b",\t;|";
/// How many lines that are no comments may stand above the header.
const MOST_TITLE_LINES: usize = 20;

/// How to read a table.
#[derive(Clone)]
pub(in crate::import) struct Layout {
    pub(super) delimiter: u8,
    pub(super) header: Header,
    /// How many lines stand before the first record.
    pub(super) skipped_lines: usize,
    /// Whether lines that start with `#` or `%` are comments.
    pub(super) has_comments: bool,
    pub(super) role: Option<Role>,
}

/// The cells of a line by the delimiter that gives the most, or by the one that was asked for.
fn split(line: &[u8], asked: Option<u8>, options: &Options) -> (u8, Vec<String>) {
    let cells = |delimiter: u8| {
        let mut records = Records::new(line, delimiter, options.tables.encoding);
        let is_sound = matches!(records.next(false), Ok(true)) && records.fault.is_none();
        let mut cells: Vec<String> =
            records.texts().filter(|_| is_sound).map(|c| c.trim().to_owned()).collect();
        while cells.len() > 1
            && delimiter == BLANKS
            && cells.pop_if(|last| last.is_empty()).is_some()
        {}
        (delimiter, cells)
    };
    if let Some(delimiter) = asked {
        return cells(delimiter);
    }
    // A comma between a column's options cuts it into cells whose braces do not match.
    let is_whole = |cell: &&String| cell.contains('{') == cell.contains('}');
    let best = DELIMITERS
        .map(cells)
        .into_iter()
        .rev()
        .max_by_key(|(_, all)| all.iter().filter(is_whole).count());
    let (best, by_blanks) = (best.unwrap_or_default(), cells(BLANKS));
    let are_ends = header::names_ends(&by_blanks.1) || is_edge_of_numbers(&by_blanks.1);
    if best.1.len() == 1 && are_ends { by_blanks } else { best }
}

fn is_edge_of_numbers(cells: &[String]) -> bool {
    cells.len() >= 2 && cells[..2].iter().all(|cell| cell.parse::<u64>().is_ok())
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

impl Layout {
    /// The layout of a table that starts with `head`. A fault comes with its line.
    pub fn of(head: &[u8], role: Option<&Role>, options: &Options) -> Result<Self, (u64, Fault)> {
        let (mut asked, mut comment, mut rows) = (options.tables.delimiter, None, Vec::new());
        for (number, line) in lines(head).enumerate() {
            match line.trim_ascii() {
                _ if rows.len() > MOST_TITLE_LINES => break,
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', rest @ ..] if rest.len() < 2 => {
                    asked = asked.or(line.get(4).copied());
                }
                [b'#' | b'%', rest @ ..] if !matches!(rest, [b',' | b';' | b'|', ..]) => {
                    comment =
                        if rows.is_empty() { Some(split(rest, None, options).1) } else { comment };
                }
                _ => rows.extend(
                    Some((number, split(line, asked, options))).filter(|row| filled(&row.1.1) > 0),
                ),
            }
        }
        let widest = rows.iter().map(|(_, (_, cells))| filled(cells)).max().unwrap_or(0);
        let is_title = |cells: &[String]| cells.len() == 1 && widest > 1 && role.is_some();
        let named =
            rows.iter().position(|(_, (_, cells))| header::is_header(cells) && !is_title(cells));
        let at = named.or_else(|| rows.iter().position(|(_, (_, cells))| filled(cells) == widest));
        let commented = comment.as_ref().filter(|cells| header::is_header(cells));
        let (number, (mut delimiter, mut cells)) = match at {
            Some(at) => rows.swap_remove(at),
            None if comment.is_some() => (0, (BLANKS, vec!["0".to_owned(); 2])),
            None => return Err((1, Fault::invalid("the table has no header"))),
        };
        let is_bare = named.is_none()
            && !matches!(role, Some(Role::Nodes(_)))
            && (commented.is_some() || is_edge_of_numbers(&cells));
        if is_bare {
            if delimiter == b'\t'
                && cells.iter().all(|cell| cell.parse::<f64>().is_ok())
                && asked.is_none()
            {
                delimiter = BLANKS;
            }
            // SNAP's edge lists have their header in a comment, if anywhere.
            let own = |at: usize| {
                ["source", "target", "weight"]
                    .get(at)
                    .map_or(format!("column{}", at + 1), |n| (*n).to_owned())
            };
            cells = commented.cloned().unwrap_or_else(|| (0..cells.len()).map(own).collect());
        } else if named.is_none() && role.is_none() {
            let cause = "cannot tell nodes from edges: the header needs `id`, or `source` and `target`; \
                         or give the file with --nodes or --relationships, and its first columns are those";
            return Err((number as u64 + 1, Fault::invalid(cause)));
        }
        let mut header = Header::new(cells, role, &options.tables, &options.names)
            .map_err(|fault| (number as u64 + 1, fault))?;
        if at.is_some_and(|at| at > 0) && !is_bare {
            header.warnings.push(format!(
                "the header is on line {}, and what is above it is left out",
                number + 1
            ));
        }
        let skipped_lines = if is_bare { 0 } else { number + 1 };
        Ok(Self {
            delimiter,
            header,
            skipped_lines,
            has_comments: comment.is_some(),
            role: role.cloned(),
        })
    }

    /// The layout of a further file of the same table, which has no header.
    pub fn continued(&self) -> Self {
        Self { skipped_lines: 0, ..self.clone() }
    }

    pub fn is_of_edges(&self) -> bool {
        self.header.is_of_edges()
    }
}
