//! Tells what some rows without a known heading are: data, a header with data below it, or a matrix.

use crate::import::report::error::Fault;

const MATRIX: &str = "it looks like an adjacency matrix, which is not supported; write one edge on \
    each line, or if it is such a list, give --source and --target";
pub(super) const ADJACENCY_LIST: &str = "its lines differ in length, as in an adjacency list, which is \
    not supported; write one edge on each line, or if it is such a list, give --no-header";

pub(super) fn is_number(cell: &str) -> bool {
    cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok()
}

/// Whether a row is two ends and NetworkX's attributes.
pub(super) fn has_dict(cells: &[String]) -> bool {
    matches!(cells, [_, _, last] if last.starts_with('{') && last.ends_with('}'))
}

/// Whether a row is two ends, and perhaps a weight or such attributes.
fn is_edge(cells: &[String]) -> bool {
    cells.len() == 2 || cells.len() == 3 && (is_number(&cells[2]) || has_dict(cells))
}

/// Fails if a table is a matrix: `all` of its rows, or those below its title.
pub(super) fn refuse_matrix(
    all: &[Vec<String>],
    rows: &[Vec<String>],
    is_named: bool,
    is_whole: bool,
) -> Result<(), Fault> {
    // pandas writes the numbers or the names of the columns above them.
    let counts_up = |(it, n): (&String, usize)| it.parse() == Ok(n) || !is_number(it);
    let is_names =
        |row: &Vec<String>| row.len() + 1 == rows.len() && row.iter().zip(0..).all(counts_up);
    let below = &rows[usize::from(!is_named && rows.first().is_some_and(is_names))..];
    match is_matrix(all, is_whole) || is_matrix(below, is_whole) {
        true => Err(Fault::Unsupported(MATRIX.to_owned())),
        false => Ok(()),
    }
}

/// Whether some rows are a square of numbers, with or without the nodes' names above and beside it.
fn is_matrix(rows: &[Vec<String>], is_whole: bool) -> bool {
    let Some((first, below)) = rows.split_first() else { return false };
    let width = below.first().map_or(first.len(), Vec::len);
    let is_square = |side: usize, count: usize| count == side || !is_whole && count < side;
    let names = &first[(first.len() + 1).saturating_sub(width).min(first.len())..];
    let is_named = |(row, name): (&Vec<String>, &String)| {
        row[0] == *name && row[1..].iter().all(|cell| cell.is_empty() || is_number(cell))
    };
    let has_names = below.len() > 1 && is_square(names.len(), below.len());
    let is = |cell: &String, number: f64| cell.parse() == Ok(number);
    let mirrors = |i: usize| (0..i).all(|j| rows[i][j] == rows[j][i]);
    let are_numbers = rows.iter().all(|row| row.len() == width && row.iter().all(|c| is_number(c)));
    let are_bits = rows.len() > 2 && rows.iter().flatten().all(|c| is(c, 0.0) || is(c, 1.0));
    match are_numbers {
        _ if width <= 2 => false,
        true if are_bits => true,
        true if is_square(width, rows.len()) => {
            let has_no_loops = (0..rows.len()).all(|i| is(&rows[i][i], 0.0));
            width > 4 || has_no_loops || (0..rows.len()).all(mirrors)
        }
        _ => has_names && below.iter().zip(names).all(is_named),
    }
}

/// Whether the first row is data, unless the rows do not tell. `ids` are the columns of a node's id or
/// of an edge's ends, and with `is_told` a flag has said which of those the table has.
pub(super) fn starts_with_data(rows: &[Vec<String>], ids: &[usize], is_told: bool) -> Option<bool> {
    let (first, below) = rows.split_first()?;
    let of = |row: &[String]| Vec::from_iter(ids.iter().flat_map(|at| row.get(*at)).cloned());
    let is_numeric =
        |row: &Vec<String>| of(row).iter().filter(|id| is_number(id)).count() == ids.len();
    let recurs =
        |row: &Vec<String>| row != first && of(row).iter().any(|id| of(first).contains(id));
    if is_numeric(first) || ids.len() == 1 || !is_told && !rows.iter().all(|row| is_edge(row)) {
        return Some(is_numeric(first));
    }
    if first.len() == 3 && is_edge(first) && (is_told || has_dict(first))
        || below.iter().any(recurs) && !of(first).contains(&String::new())
    {
        return Some(true);
    }
    (is_told || !below.is_empty() && below.iter().all(is_numeric)).then_some(false)
}

/// Headings for a table that has none, by its first row.
pub(super) fn headings(cells: &[String], ids: &[usize]) -> Vec<String> {
    let names = if ids.len() == 1 { &["id"][..] } else { &["source", "target"] };
    let heading = |(at, cell): (usize, &String)| match ids.iter().position(|id| *id == at) {
        Some(part) => names[part].to_owned(),
        None if ids.len() == 2 && has_dict(cells) => ":IGNORE".to_owned(),
        None if ids.len() == 2 && at == 2 && cell.parse::<f64>().is_ok() => "weight".to_owned(),
        None => format!("column{}", at + 1),
    };
    cells.iter().enumerate().map(heading).collect()
}
