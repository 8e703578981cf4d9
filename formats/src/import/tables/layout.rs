//! Finding a table's delimiter and its header, below any title and comments.

use super::Role;
use super::header::{self, Header};
use super::records::{BLANKS, Records};
use crate::import::Options;
use crate::import::error::Fault;
use crate::import::iri::is_usual;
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
    /// Whether it has no row for a header, as an edge list has none.
    pub(super) is_bare: bool,
    pub(super) role: Option<Role>,
}

/// Mends the headings that the delimiter has cut between their options, as in `v:vector{a:1,b:2}`.
fn join_options(cells: &mut Vec<String>, delimiter: u8) {
    let is_open = |cell: &str| {
        cell.split_once('{')
            .is_some_and(|(start, rest)| header::ends_in_kind(start) && !rest.contains('}'))
    };
    let mut at = 0;
    while at < cells.len() {
        if is_open(&cells[at]) {
            let Some(more) = cells[at..].iter().position(|cell| cell.contains('}')) else { return };
            let whole = cells[at..=at + more].join(&char::from(delimiter).to_string());
            cells.splice(at..=at + more, [whole]);
        }
        at += 1;
    }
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
        join_options(&mut cells, delimiter);
        (delimiter, cells)
    };
    if let Some(delimiter) = asked {
        return cells(delimiter);
    }
    let best = DELIMITERS.map(cells).into_iter().rev().max_by_key(|(_, all)| all.len());
    let (best, by_blanks) = (best.unwrap_or_default(), cells(BLANKS));
    let are_ends = header::names_ends(&by_blanks.1) || is_edge_of_numbers(&by_blanks.1);
    if best.1.len() == 1 && are_ends { by_blanks } else { best }
}

fn is_edge_of_numbers(cells: &[String]) -> bool {
    cells.len() >= 2 && cells[..2].iter().all(|cell| cell.parse::<u64>().is_ok())
}

/// One of a table's first lines.
struct Row {
    /// Its line, counted from 0.
    number: usize,
    delimiter: u8,
    cells: Vec<String>,
}

impl Row {
    /// How many columns it would name as a header. The first may go without a name.
    fn named(&self) -> usize {
        1 + self.cells.iter().skip(1).filter(|cell| !cell.is_empty()).count()
    }

    /// How many columns it needs as data.
    fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The row that is a header by its words. A row as wide as that is no title, so none is above it.
fn named_header(rows: &[Row], has_role: bool) -> Option<usize> {
    let is_wide = rows.iter().any(|row| row.named() > 1);
    rows.iter().enumerate().position(|(at, row)| {
        let is_title = |above: &Row| {
            above.named() < row.named() || above.delimiter != row.delimiter && row.named() > 1
        };
        header::is_header(&row.cells)
            && !(row.cells.len() == 1 && is_wide && has_role)
            && rows[..at].iter().all(is_title)
    })
}

/// The first row that has room for most of those below it.
fn first_full_row(rows: &[Row]) -> Option<usize> {
    rows.iter().enumerate().position(|(at, row)| {
        let below = &rows[at + 1..];
        2 * below.iter().filter(|other| other.extent() <= row.extent()).count() >= below.len()
    })
}

/// Headings for a table that has none, by its first row.
fn own_headings(cells: &[String], is_of_nodes: bool) -> Vec<String> {
    let heading = |(at, cell): (usize, &String)| match (at, is_of_nodes) {
        (0, true) => "id".to_owned(),
        (0, false) => "source".to_owned(),
        (1, false) => "target".to_owned(),
        (2, false) if cell.parse::<f64>().is_ok() => "weight".to_owned(),
        _ => format!("column{}", at + 1),
    };
    cells.iter().enumerate().map(heading).collect()
}

/// Whether a header that has no known word is more like one of the rows below it.
fn is_like_data(header: &Header, rows: &[Vec<String>]) -> bool {
    let parts = header.id.iter().chain(header.ends.iter().flatten());
    let columns: Vec<usize> = parts.map(|part| part.column).collect();
    let recurs =
        |id: &String| rows.iter().any(|row| columns.iter().any(|at| row.get(*at) == Some(id)));
    let mut ids = columns.iter().filter_map(|at| header.cells.get(*at));
    ids.any(|id| id.parse::<f64>().is_ok() || !id.is_empty() && recurs(id))
}

impl Layout {
    /// The layout of a table that starts with `head`. A fault comes with its line.
    pub fn of(head: &[u8], role: Option<&Role>, options: &Options) -> Result<Self, (u64, Fault)> {
        let (mut asked, mut has_comments) = (options.tables.delimiter, false);
        let (mut commented, mut rows, mut preamble) = (None, Vec::new(), 0);
        let banner = lines(head).next().unwrap_or_default().to_ascii_lowercase();
        let mut awaits_size = banner.starts_with(b"%%matrixmarket");
        if awaits_size && memchr::memmem::find(&banner, b"coordinate").is_none() {
            return Err((1, Fault::unsupported("a dense Matrix Market file")));
        }
        for (number, line) in lines(head).enumerate() {
            match line.trim_ascii() {
                _ if rows.len() > MOST_TITLE_LINES => break,
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', rest @ ..] if rest.len() < 2 => {
                    asked = asked.or(line.get(4).copied());
                    preamble = if rows.is_empty() { number + 1 } else { preamble };
                }
                [b'#' | b'%', rest @ ..] if !matches!(rest, [b',' | b';' | b'|', ..]) => {
                    if rows.is_empty() {
                        let cells = split(rest, None, options).1;
                        commented = Some(cells).filter(|c| header::is_header(c)).or(commented);
                        has_comments = true;
                    }
                }
                [_, ..] if awaits_size => (awaits_size, preamble) = (false, number + 1),
                _ => {
                    let (delimiter, cells) = split(line, asked, options);
                    rows.extend(Some(Row { number, delimiter, cells }).filter(|r| r.extent() > 0));
                }
            }
        }
        let (no_header, is_of_nodes) =
            (options.tables.no_header, matches!(role, Some(Role::Nodes(_))));
        let named = named_header(&rows, role.is_some()).filter(|at| *at == 0 || !no_header);
        if rows.is_empty() && has_comments {
            let width = commented.as_ref().map_or(2, Vec::len);
            rows.push(Row { number: 0, delimiter: BLANKS, cells: vec!["0".to_owned(); width] });
        }
        let Some(at) = named.or(first_full_row(&rows)) else {
            return Err((1, Fault::invalid("the table has no header")));
        };
        let (line, mut delimiter) = (rows[at].number + 1, rows[at].delimiter);
        let mut cells = rows[at].cells.clone();
        let commented = commented.filter(|own| own.len() == cells.len() || header::names_ends(own));
        let is_bare = named.is_none()
            && (no_header || commented.is_some() || !is_of_nodes && is_edge_of_numbers(&cells));
        if is_bare {
            if delimiter == b'\t'
                && cells.iter().all(|cell| cell.parse::<f64>().is_ok())
                && asked.is_none()
                && !is_of_nodes
            {
                delimiter = BLANKS;
            }
            // SNAP's edge lists have their header in a comment, if anywhere.
            cells = commented.unwrap_or_else(|| own_headings(&cells, is_of_nodes));
        } else if named.is_none() && role.is_none() {
            let cause = "cannot tell nodes from edges: the header needs `id`, or `source` and `target`; \
                         or give the file with --nodes or --relationships, and its first columns are those";
            return Err((line as u64, Fault::invalid(cause)));
        }
        let below = rows.into_iter().skip(at + usize::from(!is_bare));
        let below: Vec<_> = below.map(|row| row.cells).collect();
        let mut header = Header::new(cells, &below, role, &options.tables, &options.names)
            .map_err(|fault| (line as u64, fault))?;
        if at > 0 && !is_bare {
            let said = format!("the header is on line {line}, and what is above it is left out");
            header.warnings.push(said);
        }
        if named.is_none() && !is_bare {
            let said = format!("line {line} was taken for the header; --no-header makes it a row");
            if is_like_data(&header, &below) { &mut header.warnings } else { &mut header.notes }
                .push(said);
        }
        if banner.starts_with(b"%%matrixmarket") && !banner.trim_ascii_end().ends_with(b"general") {
            header
                .notes
                .push("the matrix lists each pair once, and each became one edge".to_owned());
        }
        let skipped_lines = if is_bare { preamble } else { line };
        Ok(Self { delimiter, header, skipped_lines, has_comments, is_bare, role: role.cloned() })
    }

    /// The layout of a further file of the same table, which has no header.
    pub fn continued(&self) -> Self {
        let header = Header { warnings: Vec::new(), notes: Vec::new(), ..self.header.clone() };
        Self { skipped_lines: 0, header, ..self.clone() }
    }

    pub fn is_of_edges(&self) -> bool {
        self.header.is_of_edges()
    }

    /// The id spaces of its edges' ends, or twice that of its nodes, if those keep its ids apart from
    /// all of other spaces. `A/b/1` could be in `A` or in `A/b`. Nodes without ids are in the empty one.
    pub fn spaces(&self) -> Option<[&str; 2]> {
        let Header { id, ends, .. } = &self.header;
        let [source, target] =
            if self.is_of_edges() { ends.each_ref() } else { [id; 2] }.map(|parts| {
                let Some(first) = parts.first() else { return Some("") };
                first.space.as_deref().filter(|space| is_usual(space) && !space.contains('/'))
            });
        Some([source?, target?])
    }
}
