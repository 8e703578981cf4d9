//! neo4j-admin's CSV.
//!
//! A column has one type, so elements that give a key different types go to different files.

use std::collections::BTreeMap;

use triskel_ir::{Names, Value};

use super::dump::spelled;
use super::elements::{Cell, Element, Losses, NEAREST, Place, name};

/// After a key, the name of the ignored column that has the values which the key's own cannot hold.
pub(crate) const EXACT: &str = "~exact";
/// Before a code point, the name of `:LABEL` or `:TYPE` in a table whose lists are not joined by `;`.
/// That name means nothing to neo4j-admin.
pub(crate) const ARRAY_DELIMITER: &str = "array-delimiter=U+";

/// What may stand between the elements of a list, the usual one first.
const SEPARATORS: [char; 4] = [';', '|', '\u{1F}', '\u{10FFFD}'];

struct Table {
    is_of_nodes: bool,
    columns: BTreeMap<String, Column>,
}

struct Column {
    kind: &'static str,
    is_list: bool,
    has_exact: bool,
}

/// The text of a value's cell.
pub(crate) fn csv_text(value: &Value, separator: char, names: &Names) -> String {
    Cell::of(value, names).texts.join(&separator.to_string())
}

/// An element's cells and values by their keys. An empty cell is no list, and some lists hold any separator.
fn cells<'e>(element: &'e Element, names: &Names) -> BTreeMap<String, (Cell, &'e Value)> {
    let cell = |(key, value): &'e (Value, Value)| {
        let mut cell = Cell::of(value, names);
        let is_lost = cell.texts.concat().is_empty()
            || cell.texts.iter().any(|text| text.contains(SEPARATORS[SEPARATORS.len() - 1]));
        cell.is_exact &= !(cell.is_list && is_lost);
        (name(key, names), (cell, value))
    };
    element.properties.iter().map(cell).collect()
}

/// Writes elements as the rows of the tables that they need. Show it every element first.
pub struct Tables<'a> {
    names: &'a Names,
    tables: Vec<Table>,
    /// Which of the separators occur in a list or a label.
    is_taken: [bool; SEPARATORS.len()],
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn bare(text: String) -> String {
    if text.contains([',', '"']) { quoted(&text) } else { text }
}

impl Table {
    fn admits(&self, element: &Element, cells: &BTreeMap<String, (Cell, &Value)>) -> bool {
        let fits = |(key, (cell, _)): (&String, &(Cell, &Value))| {
            self.columns
                .get(key)
                .is_none_or(|own| (own.kind, own.is_list) == (cell.kind, cell.is_list))
        };
        self.is_of_nodes == matches!(element.place, Place::Node(_)) && cells.iter().all(fits)
    }
}

impl<'a> Tables<'a> {
    /// No tables yet.
    pub fn new(names: &'a Names) -> Self {
        Self { names, tables: Vec::new(), is_taken: Default::default() }
    }

    /// Makes room for an element.
    pub fn see(&mut self, element: &Element) {
        let cells = cells(element, self.names);
        let labels: Vec<String> =
            element.names.iter().map(|label| name(label, self.names)).collect();
        let lists = cells.values().filter(|(cell, _)| cell.is_list);
        for text in lists.flat_map(|(cell, _)| &cell.texts).chain(&labels) {
            for (is_taken, separator) in self.is_taken.iter_mut().zip(SEPARATORS) {
                *is_taken |= text.contains(separator);
            }
        }
        let at = self.tables.iter().take_while(|table| !table.admits(element, &cells)).count();
        if at == self.tables.len() {
            let is_of_nodes = matches!(element.place, Place::Node(_));
            self.tables.push(Table { is_of_nodes, columns: BTreeMap::new() });
        }
        for (key, (Cell { kind, is_list, is_exact, .. }, _)) in cells {
            let column = Column { kind, is_list, has_exact: false };
            self.tables[at].columns.entry(key).or_insert(column).has_exact |= !is_exact;
        }
    }

    /// What stands between the elements of a list.
    pub fn separator(&self) -> char {
        let free = self.is_taken.iter().position(|is_taken| !is_taken);
        SEPARATORS[free.unwrap_or(SEPARATORS.len() - 1)]
    }

    /// The name and the header of each table's file.
    pub fn files(&self) -> Vec<(String, String)> {
        let tables = &self.tables;
        let file = |(at, table): (usize, &Table)| {
            let named = match self.separator() {
                ';' => String::new(),
                other => format!("{ARRAY_DELIMITER}{:04X}", u32::from(other)),
            };
            let (stem, start) = match table.is_of_nodes {
                true => ("nodes", format!(":ID,{named}:LABEL")),
                false => ("relationships", format!(":START_ID,:END_ID,{named}:TYPE")),
            };
            let column = |(key, Column { kind, is_list, has_exact }): (&String, &Column)| {
                let own = format!("{key}:{kind}{}", if *is_list { "[]" } else { "" });
                let headings =
                    [own].into_iter().chain(has_exact.then(|| format!("{key}{EXACT}:IGNORE")));
                headings.map(|heading| format!(",{}", bare(heading))).collect::<String>()
            };
            let header =
                format!("{start}{}\n", table.columns.iter().map(column).collect::<String>());
            match tables[..at].iter().filter(|other| other.is_of_nodes == table.is_of_nodes).count()
            {
                0 => (format!("{stem}.csv"), header),
                earlier => (format!("{stem}-{}.csv", earlier + 1), header),
            }
        };
        tables.iter().enumerate().map(file).collect()
    }

    /// An element's row, with the position of its file.
    pub fn row(&self, element: &Element, losses: &mut Losses) -> Option<(usize, String)> {
        let (names, separator) = (self.names, self.separator().to_string());
        let cells = cells(element, names);
        let at = self.tables.iter().position(|table| table.admits(element, &cells))?;
        let ids = match &element.place {
            Place::Node(node) => vec![node],
            Place::Between(source, target) => vec![source, target],
        };
        let labels: Vec<String> = element.names.iter().map(|label| name(label, names)).collect();
        let ids = ids.into_iter().map(|id| name(id, names));
        let mut row = Vec::from_iter(ids.chain([labels.join(&separator)]).map(bare));
        for (key, column) in &self.tables[at].columns {
            let (mut text, mut exact) = Default::default();
            if let Some((cell, value)) = cells.get(key) {
                let own = cell.texts.join(&separator);
                text = if cell.kind == "string" { quoted(&own) } else { bare(own) };
                exact = (!cell.is_exact).then(|| quoted(&spelled(value, names)));
                losses.add(NEAREST, exact.is_some().into());
            }
            row.push(text);
            row.extend(column.has_exact.then(|| Option::unwrap_or_default(exact)));
        }
        Some((at, row.join(",") + "\n"))
    }
}
