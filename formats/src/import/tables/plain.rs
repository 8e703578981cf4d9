//! A plain header has no keywords, so flags, names and cells tell which columns have ids and labels.

use super::column::{Column, Kind};
use super::header::Header;
use super::{CsvOptions, Role};
use crate::import::elements::naming::{are_names, distinct, is_direction};
use crate::import::values::{self, LOCALES};

/// Names for the ends of an edge, without spaces, `_`, `-` and a final `id`.
const ENDS: &str = "source target, source destination, src dst, src dest, src tgt, from to, \
    fromnode tonode, sourcenode targetnode, startnode endnode, node1 node2, id1 id2, head tail, \
    subject object, start end";
/// The names of sources that as often start a span of time, or mean something else.
const DOUBTFUL_ENDS: &[&str] = &["from", "start", "head", "subject"];
/// So many rows, most with a `label` of their own, show that those are captions.
const TELLING_ROWS: usize = 10;
const IDS: &[&str] = &["id", "nodeid", "node", "vertexid", "key"];
const TYPES: &[&str] = &["type", "relationship", "relation", "predicate", "label"];

/// The names of the columns, spelled as the lists above are.
fn words(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.to_lowercase().replace([' ', '_', '-'], "")).collect()
}

fn find(words: &[String], wanted: &[&str]) -> Option<usize> {
    wanted.iter().find_map(|wanted| words.iter().position(|word| word == wanted))
}

fn find_ends(words: &[String]) -> Option<[usize; 2]> {
    let end = |word: &str| find(words, &[word, &format!("{word}id")]);
    let mut pairs = ENDS.split(", ").filter_map(|pair| pair.split_once(' '));
    pairs.find_map(|(source, target)| Some([end(source)?, end(target)?]))
}

/// The column that a flag's value gives by its number.
pub(super) fn numbered(value: &str) -> Option<usize> {
    value.parse::<usize>().ok()?.checked_sub(1)
}

fn named(columns: &[Column], value: &str) -> Option<usize> {
    columns.iter().position(|column| column.name.eq_ignore_ascii_case(value))
}

/// Whether a row names the ends of an edge.
pub(super) fn names_ends(cells: &[String]) -> bool {
    find_ends(&words(&Column::all(cells))).is_some()
}

/// Whether a row is a header by its words.
pub(super) fn is_header(cells: &[String], options: &CsvOptions) -> bool {
    let columns = Column::all(cells);
    let words = words(&columns);
    let mut flags = options.id.iter().chain(&options.source).filter(|it| numbered(it).is_none());
    columns.iter().any(Column::is_keyword)
        || find_ends(&words).is_some()
        || find(&words, IDS).is_some()
        || flags.any(|value| named(&columns, value).is_some())
}

impl Header {
    /// The column of the first of a flag's values that this table has, by number or by name.
    fn choose(&mut self, values: &[String]) -> Option<usize> {
        values.iter().find_map(|value| {
            let at = numbered(value).or_else(|| named(&self.columns, value));
            at.filter(|at| *at < self.columns.len()).inspect(|_| self.chosen.push(value.clone()))
        })
    }

    /// Gives the columns the kinds that neo4j-admin's keywords would. `rows` are the first ones.
    pub(super) fn guess_kinds(
        &mut self,
        rows: &[Vec<String>],
        role: Option<&Role>,
        csv: &CsvOptions,
    ) {
        let words = words(&self.columns);
        let (id, has_name) = (find(&words, IDS), find(&words, &["name", "title"]).is_some());
        let cells = |at: usize| {
            let cells = rows.iter().filter_map(|row| row.get(at)).map(String::as_str);
            Vec::from_iter(cells.filter(|cell| !cell.is_empty() && !csv.is_null(cell)))
        };
        let first = usize::from(words.len() > 2 && self.columns[0].name.is_empty());
        let is_doubtful = |at: usize| DOUBTFUL_ENDS.contains(&&*words[at]);
        let ends = match (role, find_ends(&words)) {
            (Some(Role::Nodes(_)), _) => None,
            _ if let [Some(a), Some(b)] = [&csv.source, &csv.target].map(|it| self.choose(it)) => {
                Some([a, b])
            }
            (Some(_), ends) if words.len() > 1 => ends.or(Some([first, first + 1])),
            (_, None) => None,
            (_, Some([source, _])) if is_doubtful(source) && self.choose(&csv.id).is_some() => None,
            (_, Some(ends)) => {
                let is_date = |cell| LOCALES.iter().any(|it| values::moment(cell, *it).is_some());
                let (cells, is_doubtful) = (ends.map(cells).concat(), is_doubtful(ends[0]));
                let are_times = is_doubtful && !cells.is_empty() && cells.into_iter().all(is_date);
                let is_of_nodes = id.is_some() && (are_times || words[ends[0]] == "start");
                let [source, target] = ends.map(|end| &self.columns[end].name);
                let said = match is_of_nodes {
                    true => format!("nodes, with `{source}` and `{target}` as properties"),
                    false => format!("edges from `{source}` to `{target}`"),
                };
                let said =
                    format!("it was read as {said}; --nodes or --relationships settles that");
                if is_of_nodes != are_times || !is_of_nodes && is_doubtful && has_name {
                    self.warnings.push(said);
                } else if id.is_some() {
                    self.notes.push(said);
                }
                (!is_of_nodes).then_some(ends)
            }
        };
        let (flags, candidates, what, flag) = if let Some([source, target]) = ends {
            (self.columns[source].kind, self.columns[target].kind) = (Kind::Source, Kind::Target);
            (&csv.type_column, TYPES, "types", "--type-column")
        } else {
            let at = self.choose(&csv.id).or(id).unwrap_or(0);
            self.columns[at].kind = Kind::Id;
            (&csv.label_column, &["labels", "label"][..], "labels", "--label-column")
        };
        if let Some(at) = self.choose(flags) {
            return self.columns[at].kind = Kind::Label;
        }
        let has_own = self.columns.iter().any(|column| column.kind == Kind::Type);
        if has_own || flags.iter().any(|value| value == "none") {
            return;
        }
        // An empty column has neither labels nor types, and nor has one of prose or of captions.
        let is_gephi = ["Id", "Label"].iter().all(|it| self.columns.iter().any(|c| c.name == *it));
        for at in candidates.iter().filter_map(|word| find(&words, &[word])) {
            let (column @ Column { name, .. }, cells) = (&self.columns[at], cells(at));
            if cells.is_empty() || column.is_explicit() {
                continue;
            }
            let are_directions = ends.is_some() && cells.iter().all(|cell| is_direction(cell));
            let may_be_captions = ends.is_none() && words[at] == "label" && !has_name;
            let is_telling = is_gephi || cells.len() >= TELLING_ROWS;
            let are_captions = may_be_captions && is_telling && 2 * distinct(&cells) > cells.len();
            if are_names(&cells) && !are_directions && !are_captions {
                self.notes
                    .push(format!("`{name}` gives the {what}; {flag} none makes it a property"));
                return self.columns[at].kind = Kind::Label;
            }
            self.notes
                .push(format!("`{name}` is a property; with {flag} {name} it gives the {what}"));
            if are_directions && matches!(role, Some(Role::Edges(Some(_)))) {
                return;
            }
        }
    }
}
