//! Finds a table's delimiter and its header, below any title and comments, or that it has none.

use super::header::{self, Header};
use super::heading::{Heading, Kind};
use super::headless::{self, ADJACENCY_LIST, has_dict, is_number};
use super::{Role, TableOptions};
use crate::import::Options;
use crate::import::error::Fault;
use crate::import::input::HEAD;
use crate::import::iri::is_usual;
use crate::import::lines::lines;
use triskel_ir::csv::{BLANKS, Dialect, Quoting, Records};

/// How many lines that are no comments may stand above the header.
const MOST_TITLE_LINES: usize = 20;
/// How many rows are looked at.
const SAMPLE: usize = 1000;

const NO_ROLE: &str = "cannot tell nodes from edges: the header needs `id`, or `source` and `target`; \
    --id, or --source and --target, choose other columns, and --no-header says that there is no header";

/// How to read a table.
#[derive(Clone)]
pub(in crate::import) struct Layout {
    /// Its quoting is the farthest from the standard that the file may have.
    pub(super) dialect: Dialect,
    pub(super) header: Header,
    /// How many lines stand before the first record.
    pub(super) skipped_lines: u64,
    /// Whether lines that start with `#` or `%` are comments.
    pub(super) has_comments: bool,
    /// Whether it has no row for a header, as an edge list has none.
    pub(super) is_bare: bool,
}

fn dialect(delimiter: u8, options: &TableOptions) -> Dialect {
    let quoting = match (options.quote, options.backslash_escapes) {
        (Some(None), _) => Quoting::None,
        (_, Some(false)) => Quoting::Standard,
        _ => Quoting::Backslash,
    };
    let quote = options.quote.flatten().unwrap_or(b'"');
    Dialect { delimiter, quote, quoting, is_trimmed: true, has_dicts: true }
}

/// The cells of one line, or none if it is broken.
fn split(line: &[u8], delimiter: u8, options: &TableOptions) -> Vec<String> {
    let line = if delimiter == BLANKS { line.trim_ascii_end() } else { line };
    let mut records = Records::new(line, dialect(delimiter, options), usize::MAX);
    let is_sound = records.next_line().and_then(|_| records.split()).is_ok();
    let mut cells: Vec<String> = Vec::new();
    let mut is_open = false;
    for text in records.texts().filter(|_| is_sound).map(str::trim) {
        match cells.last_mut() {
            // The delimiter has cut a heading between its options, as in `v:vector{a:1,b:2}`.
            Some(last) if is_open => *last += &format!("{}{text}", char::from(delimiter)),
            _ => cells.push(text.to_owned()),
        }
        let opens = text.split_once('{').map(|(start, _)| Heading::of(start));
        let opens = opens.is_some_and(|h| h.kind != Kind::Property || h.cell_type.is_some());
        is_open = (is_open || opens) && !text.contains('}');
    }
    cells
}

/// One of a table's first lines.
struct Row {
    /// Its line, counted from 0.
    number: usize,
    delimiter: u8,
    cells: Vec<String>,
}

impl Row {
    /// Splits a line by the delimiter that was asked for, or else by the one that gives most cells.
    fn of(number: usize, line: &[u8], asked: Option<u8>, options: &TableOptions) -> Self {
        let by = |delimiter| Self { number, delimiter, cells: split(line, delimiter, options) };
        if let Some(delimiter) = asked {
            return by(delimiter);
        }
        let blanks = by(BLANKS);
        let best = b"|;\t,".map(by).into_iter().max_by_key(|row| row.cells.len());
        let is_list = blanks.cells.len() > 1 && blanks.cells[..2].iter().all(|c| is_number(c))
            || blanks.cells.len() > 1 && header::names_ends(&blanks.cells);
        match best {
            Some(best) if has_dict(&best.cells) || !has_dict(&blanks.cells) => {
                if best.cells.len() == 1 && is_list { blanks } else { best }
            }
            _ => blanks,
        }
    }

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
fn named_header(rows: &[Row], has_role: bool, options: &TableOptions) -> Option<usize> {
    let is_wide = rows.iter().any(|row| row.named() > 1);
    let candidates = if options.no_header { 1 } else { rows.len() };
    rows.iter().enumerate().take(candidates).position(|(at, row)| {
        let is_title = |above: &Row| {
            above.named() < row.named() || above.delimiter != row.delimiter && row.named() > 1
        };
        header::is_header(&row.cells, options)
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

/// A line of a text, and the next few if it leaves a cell open, as a spreadsheet's wrapped heading does.
fn with_wrapped<'a>(text: &'a [u8], line: &'a [u8]) -> &'a [u8] {
    let rest = &text[line.as_ptr().addr() - text.as_ptr().addr()..];
    let record = |delimiter| {
        let mut records = Records::new(rest, dialect(delimiter, &TableOptions::default()), HEAD);
        let is_sound = records.next_line().and_then(|_| records.split()).is_ok();
        let is_wrapped = is_sound && records.flaw.is_none() && (2..10).contains(&records.lines);
        is_wrapped.then(|| rest[..rest.len() - records.text.len()].trim_ascii_end())
    };
    b",;\t".iter().copied().find_map(record).unwrap_or(line)
}

/// The lines at the start of a table.
#[derive(Default)]
struct Start<'a> {
    /// The first ones that are neither blank nor comments, with their numbers.
    lines: Vec<(usize, &'a [u8])>,
    /// The delimiter that a flag or a line `sep=;` gives.
    delimiter: Option<u8>,
    /// How many lines are no rows, even in a table without a header.
    preamble: usize,
    has_comments: bool,
    /// The header in a comment, where SNAP's edge lists have it.
    commented: Option<Vec<String>>,
    is_whole: bool,
}

impl<'a> Start<'a> {
    fn of(head: &'a [u8], mut awaits_size: bool, options: &TableOptions) -> Self {
        let is_whole = head.len() < HEAD;
        let mut start = Self { delimiter: options.delimiter, is_whole, ..Self::default() };
        for (number, line) in lines(head).enumerate() {
            match line.trim_ascii() {
                [] => {}
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', rest @ ..]
                    if rest.len() < 2 && start.lines.is_empty() =>
                {
                    start.delimiter = start.delimiter.or(line.get(4).copied().filter(u8::is_ascii));
                    start.preamble = number + 1;
                }
                [b'#' | b'%', rest @ ..] if !matches!(rest, [b',' | b';' | b'|', ..]) => {
                    if start.lines.is_empty() {
                        let cells = Row::of(number, rest, None, options).cells;
                        if header::is_header(&cells, options) {
                            start.commented = Some(cells);
                        }
                        start.has_comments = true;
                    }
                }
                _ if awaits_size => (awaits_size, start.preamble) = (false, number + 1),
                _ if start.lines.is_empty() => start.lines.push((number, with_wrapped(head, line))),
                _ => start.lines.push((number, line)),
            }
        }
        // The head may end inside a line.
        let whole_lines = start.lines.len().saturating_sub(usize::from(!is_whole));
        start.lines.truncate(whole_lines.clamp(1, SAMPLE));
        start.is_whole &= whole_lines <= SAMPLE;
        start
    }

    /// The cells of the lines from one on, without the rows that have none.
    fn rows(&self, from: usize, delimiter: u8, options: &TableOptions) -> Vec<Vec<String>> {
        let lines = self.lines.iter().filter(|(number, _)| *number >= from);
        let rows = lines.map(|(_, line)| split(line, delimiter, options));
        rows.filter(|row| row.iter().any(|cell| !cell.is_empty())).collect()
    }
}

impl Layout {
    /// The layout of a table that starts with `head`. A fault comes with its line.
    pub fn of(head: &[u8], role: Option<&Role>, options: &Options) -> Result<Self, (u64, Fault)> {
        let tables = &options.tables;
        let banner = lines(head).next().unwrap_or_default().trim_ascii().to_ascii_lowercase();
        let is_market = banner.starts_with(b"%%matrixmarket");
        if is_market && memchr::memmem::find(&banner, b"coordinate").is_none() {
            return Err((1, Fault::unsupported("a dense Matrix Market file")));
        }
        let mut start = Start::of(head, is_market, tables);
        if start.lines.is_empty() && start.has_comments {
            start.lines.push((0, b"1 2"));
        }
        let first =
            start.lines.iter().map(|(at, line)| Row::of(*at, line, start.delimiter, tables));
        let first = Vec::from_iter(first.filter(|row| row.extent() > 0).take(MOST_TITLE_LINES + 1));

        // The columns that have the ids, unless a header says otherwise.
        let number = |values: &[String]| values.iter().find_map(|value| header::numbered(value));
        let (id, ends) = (number(&tables.id), number(&tables.ends[0]).zip(number(&tables.ends[1])));
        let ids = match (role, id, ends) {
            (Some(Role::Nodes(_)), ..) | (None, Some(_), None) => vec![id.unwrap_or(0)],
            _ => <[usize; 2]>::from(ends.unwrap_or((0, 1))).into(),
        };
        let (is_told, may_be_edges) =
            (role.is_some() || id.is_some() || ends.is_some(), ids.len() == 2);
        let named = named_header(&first, is_told, tables);
        let at = named
            .or(first_full_row(&first))
            .ok_or((1, Fault::invalid("the table has no header")))?;
        let Row { number: above, mut delimiter, ref cells } = first[at];
        let is_list =
            cells.len() == 1 || delimiter == b'\t' && cells.iter().all(|it| is_number(it));
        if is_list && may_be_edges && named.is_none() && start.delimiter.is_none() {
            delimiter = BLANKS;
        }
        let (line, all) = (above as u64 + 1, start.rows(0, delimiter, tables));
        let rows = start.rows(above, delimiter, tables);
        // pandas writes the numbers or the names of a matrix's columns above it.
        let counts_up = |row: &[String]| {
            row.iter().zip(0..).all(|(it, n)| it.parse() == Ok(n) || !is_number(it))
        };
        let has_names = named.is_none()
            && rows.first().is_some_and(|row| counts_up(row) && row.len() + 1 == rows.len());
        for rows in [&all[..], &rows[usize::from(has_names)..]]
            .into_iter()
            .filter(|_| may_be_edges && !is_market && tables.ends[0].is_empty())
        {
            headless::refuse_matrix(rows, start.is_whole)
                .map_err(|fault| (first[0].number as u64 + 1, fault))?;
        }
        // The words of an edge list's first lines may have looked like a title.
        let is_one_list =
            || tables.no_header || headless::starts_with_data(&all, &ids, false) == Some(true);
        let has_title = at > 0 && (named.is_some() || !is_one_list());
        let rows = if has_title { rows } else { all };
        let cells = rows.first().ok_or((line, Fault::invalid(NO_ROLE)))?;

        let commented = start.commented.take().filter(|own| {
            !has_dict(cells) && (own.len() == cells.len() || header::names_ends(own))
        });
        let is_sure = named.is_some() || tables.no_header || commented.is_some();
        let found = if is_sure {
            Some(named.is_none())
        } else {
            headless::starts_with_data(&rows, &ids, is_told)
        };
        let is_bare = found.unwrap_or(delimiter == BLANKS);
        if !is_sure && !is_bare && !is_told {
            return Err((line, Fault::invalid(NO_ROLE)));
        }
        let has_dicts = is_bare && may_be_edges && has_dict(cells);
        let is_ragged = delimiter == BLANKS && rows.iter().any(|row| row.len() != cells.len());
        if is_bare && is_ragged && !is_sure && cells.len() > 2 && !has_dicts {
            return Err((line, Fault::Unsupported(ADJACENCY_LIST.to_owned())));
        }
        let own = || commented.unwrap_or_else(|| headless::headings(cells, &ids));
        let (headings, below) =
            if is_bare { (own(), &rows[..]) } else { (cells.clone(), &rows[1..]) };
        let mut header = Header::new(headings, below, role, options).map_err(|it| (line, it))?;

        let start_name = if is_bare { "first row" } else { "header" };
        let title = format!("the {start_name} is on line {line}, and what is above it is left out");
        header.warnings.extend(has_title.then_some(title));
        let said = match is_bare {
            true => "a row; --id, or --source and --target, with its words make it the header",
            false => "the header; --no-header makes it a row",
        };
        if found.is_none() { &mut header.warnings } else { &mut header.notes }
            .extend((!is_sure).then(|| format!("line {line} was taken for {said}")));
        if is_market && !banner.ends_with(b"general") {
            header.notes.push("the matrix lists each pair once, and each became one edge".into());
        }
        let is_trimmed = !tables.keep_spaces || delimiter == BLANKS;
        let mut dialect = Dialect { is_trimmed, has_dicts, ..dialect(delimiter, tables) };
        // Much TSV has no quoting, and so has titles that start with a quote.
        let is_quoted = !is_bare && lines(head).nth(above).is_some_and(|it| it.contains(&b'"'));
        if delimiter == b'\t'
            && !is_quoted
            && tables.quote.is_none()
            && tables.backslash_escapes.is_none()
        {
            dialect.quoting = Quoting::None;
        }
        let skipped_lines = match is_bare {
            true => (if has_title { above } else { start.preamble }) as u64,
            false if at == 0 => above as u64 + lines(start.lines[0].1).count() as u64,
            false => line,
        };
        let has_comments = start.has_comments || is_bare && delimiter == BLANKS;
        Ok(Self { dialect, header, skipped_lines, has_comments, is_bare })
    }

    /// The layout of a further file of the same table, which has no header.
    pub fn continued(&self) -> Self {
        let header = Header { warnings: Vec::new(), notes: Vec::new(), ..self.header.clone() };
        Self { skipped_lines: 0, header, ..self.clone() }
    }

    pub fn is_of_edges(&self) -> bool {
        self.header.is_of_edges()
    }

    /// Whether it is an edge list without a header.
    pub fn is_bare(&self) -> bool {
        self.is_bare
    }

    /// Whether a value of `--id` or the like has chosen one of its columns.
    pub fn has_chosen(&self, value: &String) -> bool {
        self.header.chosen.contains(value)
    }

    /// The labels that all of its nodes get.
    pub fn labels(&self) -> &[String] {
        &self.header.given
    }

    /// Whether several of its rows may be one element.
    pub fn has_repeats(&self) -> bool {
        self.header.repeatable.is_some()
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
