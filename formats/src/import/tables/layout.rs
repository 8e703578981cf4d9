//! Finds a table's delimiter and its header, below any title and comments, or that it has none.

use super::header::Header;
use super::headless::{self, ADJACENCY_LIST, has_dict, is_number};
use super::market::Market;
use super::{CsvOptions, Role, column, plain};
use crate::import::Options;
use crate::import::input::HEAD;
use crate::import::input::lines::lines;
use crate::import::report::error::Fault;
use triskel_ir::csv::{BLANKS, Dialect, Quoting, Records};

/// How many lines that are no comments may stand above the header.
const MOST_TITLE_LINES: usize = 20;
/// How many CRs and LFs a header may have.
const MOST_LINE_ENDS: usize = 20;
/// How many rows are looked at.
const SAMPLE: usize = 1000;

const NO_ROLE: &str = "cannot tell nodes from edges: the header needs `id`, or `source` and `target`; \
    --id, or --source and --target, choose other columns, and --no-header says that there is no header";

/// How to read a table.
#[derive(Clone)]
pub(crate) struct Layout {
    /// Its quoting is the farthest from the standard that the file may have.
    pub(super) dialect: Dialect,
    pub header: Header,
    /// How many lines stand before the first record.
    pub(super) skipped_lines: u64,
    /// Whether lines that start with `#` or `%` are comments.
    pub(super) has_comments: bool,
    /// Whether it has no row for a header, as an edge list has none.
    pub is_bare: bool,
    /// Whether it has more rows for the file before it.
    pub(super) is_continued: bool,
    pub(super) market: Option<Market>,
}

fn dialect(delimiter: u8, options: &CsvOptions) -> Dialect {
    let quoting = match (options.quote, options.backslash_escapes) {
        (Some(None), _) => Quoting::None,
        (_, Some(false)) => Quoting::Standard,
        _ => Quoting::Backslash,
    };
    let quote = options.quote.flatten().unwrap_or('"') as u8;
    Dialect { delimiter, quote, quoting, is_trimmed: true, has_dicts: false }
}

/// A line at the start of a table.
#[derive(Clone, Copy)]
struct Line<'a> {
    /// Counted from 1.
    number: u64,
    text: &'a [u8],
    /// It and the next few, since a spreadsheet may wrap a heading.
    rest: &'a [u8],
}

/// The record that starts on a line.
struct Row {
    /// Its first and its last line.
    lines: [u64; 2],
    delimiter: u8,
    cells: Vec<String>,
}

impl Row {
    /// Splits a line by a delimiter. Quotes that make no sound record are text.
    fn split(line: Line, delimiter: u8, options: &CsvOptions) -> Self {
        let own = line.text.trim_ascii_end();
        let has_dicts = own.ends_with(b"{}") || own.ends_with(b"}") && own.contains(&b':');
        let dialect = Dialect { has_dicts, ..dialect(delimiter, options) };
        let text = if delimiter == BLANKS { own } else { line.rest };
        let mut records = Records::new(text, dialect, usize::MAX);
        let is_sound = records.next_line().and_then(|_| records.split()).is_ok();
        // A stray quote takes in lines that are rows by themselves.
        let hides_rows = records.hides_rows(memchr::memchr_iter(delimiter, line.text).count() + 1);
        if !is_sound || records.flaw.is_some() || hides_rows {
            records = Records::new(text, Dialect { quoting: Quoting::None, ..dialect }, usize::MAX);
            _ = records.next_line().and_then(|_| records.split());
        }
        let cells = column::rejoined(records.texts().map(str::trim), delimiter.into());
        Self { lines: [line.number, line.number + records.lines - 1], delimiter, cells }
    }

    /// Splits it by the delimiter that was asked for, or else by the one that gives most cells.
    fn of(line: Line, asked: Option<u8>, options: &CsvOptions) -> Self {
        let by = |delimiter| Self::split(line, delimiter, options);
        if let Some(delimiter) = asked {
            return by(delimiter);
        }
        let blanks = by(BLANKS);
        let best = b"|;\t,".map(by).into_iter().max_by_key(|row| row.cells.len());
        let is_list = matches!(&blanks.cells[..], [a, b, ..] if is_number(a) && is_number(b))
            || plain::names_ends(&blanks.cells);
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
fn named_header(rows: &[Row], has_role: bool, options: &CsvOptions) -> Option<usize> {
    let is_wide = rows.iter().any(|row| row.named() > 1);
    let candidates = if options.no_header { 1 } else { rows.len() };
    rows.iter().enumerate().take(candidates).position(|(at, row)| {
        let is_title = |above: &Row| {
            above.named() < row.named() || above.delimiter != row.delimiter && row.named() > 1
        };
        plain::is_header(&row.cells, options)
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

/// The lines at the start of a table.
#[derive(Default)]
struct Start<'a> {
    /// The first ones that are neither blank nor comments.
    lines: Vec<Line<'a>>,
    /// The delimiter that a flag or a line `sep=;` gives.
    delimiter: Option<u8>,
    /// How many lines are no rows, even in a table without a header.
    preamble: u64,
    has_comments: bool,
    /// The header in a comment, where SNAP's edge lists have it.
    commented: Option<Vec<String>>,
    is_whole: bool,
}

impl<'a> Start<'a> {
    fn of(head: &'a [u8], preamble: u64, options: &CsvOptions) -> Self {
        let is_whole = head.len() < HEAD;
        let (delimiter, has_comments) = (options.delimiter.map(|c| c as u8), preamble > 0);
        let mut start = Self { delimiter, preamble, is_whole, has_comments, ..Self::default() };
        for (number, text) in (1..).zip(lines(head)).skip(preamble as usize) {
            match text.trim_ascii() {
                [] => {}
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', rest @ ..]
                    if rest.len() < 2 && start.lines.is_empty() =>
                {
                    start.delimiter = start.delimiter.or(text.get(4).copied().filter(u8::is_ascii));
                    start.preamble = number;
                }
                [b'#' | b'%', rest @ ..] if !matches!(rest, [b',' | b';' | b'|', ..]) => {
                    if start.lines.is_empty() {
                        let cells = Row::of(Line { number, text: rest, rest }, None, options).cells;
                        if plain::is_header(&cells, options) {
                            start.commented = Some(cells);
                        }
                        start.has_comments = true;
                    }
                }
                _ => {
                    let rest = &head[text.as_ptr().addr() - head.as_ptr().addr()..];
                    let end = memchr::memchr2_iter(b'\r', b'\n', rest).nth(MOST_LINE_ENDS);
                    let rest = &rest[..end.unwrap_or(rest.len())];
                    start.lines.push(Line { number, text, rest });
                }
            }
        }
        // The head may end inside a line.
        let whole_lines = start.lines.len().saturating_sub(usize::from(!is_whole));
        start.lines.truncate(whole_lines.clamp(1, SAMPLE));
        start.is_whole &= whole_lines <= SAMPLE;
        if start.lines.is_empty() && start.has_comments {
            // An edge list may have no edges.
            start.lines.push(Line { number: 1, text: b"1 2", rest: b"1 2" });
        }
        start
    }

    /// The cells of the lines from one on, without the rows that have none.
    fn rows(&self, from: u64, delimiter: u8, options: &CsvOptions) -> Vec<Vec<String>> {
        let lines = self.lines.iter().filter(|line| line.number >= from);
        let rows = lines.map(|line| Row::split(*line, delimiter, options));
        rows.filter(|row| row.extent() > 0).map(|row| row.cells).collect()
    }
}

/// The columns with a node's id or an edge's ends unless a header says otherwise, and whether a flag
/// has said which of those the table has.
fn id_columns(role: Option<&Role>, options: &CsvOptions) -> (Vec<usize>, bool) {
    let number = |values: &[String]| values.iter().find_map(|value| plain::numbered(value));
    let (id, ends) = (number(&options.id), number(&options.source).zip(number(&options.target)));
    let ids = match (role, id, ends) {
        (Some(Role::Nodes(_)), ..) | (None, Some(_), None) => vec![id.unwrap_or(0)],
        _ => <[usize; 2]>::from(ends.unwrap_or((0, 1))).into(),
    };
    (ids, role.is_some() || id.is_some() || ends.is_some())
}

impl Layout {
    /// The layout of a table that starts with `head`. A fault comes with its line.
    pub fn of(head: &[u8], role: Option<&Role>, options: &Options) -> Result<Self, (u64, Fault)> {
        let (csv, market) = (&options.csv, Market::of(head)?);
        let mut start = Start::of(head, market.map_or(0, |market| market.line), csv);
        let first = start.lines.iter().map(|line| Row::of(*line, start.delimiter, csv));
        let first = Vec::from_iter(first.filter(|row| row.extent() > 0).take(MOST_TITLE_LINES + 1));
        let (ids, is_told) = id_columns(role, csv);
        let named = named_header(&first, is_told, csv);
        let at = named.or(first_full_row(&first));
        let at = at.ok_or((1, Fault::invalid("the table has no header")))?;
        let Row { lines: [line, last_line], mut delimiter, ref cells } = first[at];
        let may_be_list = ids.len() == 2 && named.is_none();
        let is_list =
            cells.len() == 1 || delimiter == b'\t' && cells.iter().all(|it| is_number(it));
        if is_list && may_be_list && start.delimiter.is_none() {
            delimiter = BLANKS;
        }
        let [all, rows] = [0, line].map(|from| start.rows(from, delimiter, csv));
        let has_no_header = csv.no_header || market.is_some();
        if ids.len() == 2 && market.is_none() && csv.source.is_empty() {
            headless::refuse_matrix(&all, &rows, named.is_some(), start.is_whole)
                .map_err(|fault| (first[0].lines[0], fault))?;
        }
        // The words of an edge list's first lines may have looked like a title.
        let is_one_list =
            || has_no_header || headless::starts_with_data(&all, &ids, false) == Some(true);
        let has_title = at > 0 && (named.is_some() || !is_one_list());
        let rows = if has_title { rows } else { all };
        let cells = rows.first().ok_or((line, Fault::invalid(NO_ROLE)))?;

        let commented = start
            .commented
            .take()
            .filter(|own| !has_dict(cells) && (own.len() == cells.len() || plain::names_ends(own)));
        let is_sure = named.is_some() || has_no_header || commented.is_some();
        let found = match is_sure {
            true => Some(named.is_none()),
            false => headless::starts_with_data(&rows, &ids, is_told),
        };
        let is_bare = found.unwrap_or(delimiter == BLANKS);
        if !is_sure && !is_bare && !is_told {
            return Err((line, Fault::invalid(NO_ROLE)));
        }
        let has_dicts = is_bare && may_be_list && has_dict(cells);
        let is_ragged = delimiter == BLANKS && rows.iter().any(|row| row.len() != cells.len());
        if is_bare && is_ragged && !is_sure && cells.len() > 2 && !has_dicts {
            return Err((line, Fault::Unsupported(ADJACENCY_LIST.to_owned())));
        }
        let own = || commented.unwrap_or_else(|| headless::headings(cells, &ids));
        let (headings, below) =
            if is_bare { (own(), &rows[..]) } else { (cells.clone(), &rows[1..]) };
        let mut header = Header::new(&headings, below, role, options).map_err(|it| (line, it))?;

        let start_name = if is_bare { "first row" } else { "header" };
        let title = format!("the {start_name} is on line {line}, and what is above it is left out");
        header.warnings.extend(has_title.then_some(title));
        let said = match is_bare {
            true => "a row; --id, or --source and --target, with its words make it the header",
            false => "the header; --no-header makes it a row",
        };
        if found.is_none() { &mut header.warnings } else { &mut header.notes }
            .extend((!is_sure).then(|| format!("line {line} was taken for {said}")));
        if market.is_some_and(|market| !market.is_general) {
            header.notes.push("the matrix lists each pair once, and each became one edge".into());
        }
        let is_trimmed = !csv.keep_spaces || delimiter == BLANKS;
        let mut dialect = Dialect { is_trimmed, has_dicts, ..dialect(delimiter, csv) };
        // Much TSV has no quoting, and so has titles that start with a quote.
        let has_quote = |it: &Line| it.number == line && it.text.contains(&b'"');
        let is_open = csv.quote.is_none() && csv.backslash_escapes.is_none();
        if delimiter == b'\t' && is_open && (is_bare || !start.lines.iter().any(has_quote)) {
            dialect.quoting = Quoting::None;
        }
        let skipped_lines = match is_bare {
            true if has_title => line - 1,
            true => start.preamble,
            false => last_line,
        };
        let has_comments = start.has_comments || is_bare && delimiter == BLANKS;
        Ok(Self {
            dialect,
            header,
            skipped_lines,
            has_comments,
            is_bare,
            is_continued: false,
            market,
        })
    }

    /// The layout of a further file of the same table, which has no header.
    pub fn continued(&self) -> Self {
        let header = Header { warnings: Vec::new(), notes: Vec::new(), ..self.header.clone() };
        Self { skipped_lines: 0, header, is_continued: true, market: None, ..self.clone() }
    }
}
