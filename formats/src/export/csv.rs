//! neo4j-admin's CSV.
//!
//! A column has one type, so elements that give a key different types go to different files.

use std::collections::BTreeMap;

use triskel_ir::Names;

use super::elements::{Cell, Element, Losses, Place, name};

/// What may stand between the elements of a list, the usual one first.
const SEPARATORS: [char; 4] = [';', '|', '\u{1F}', '\u{10FFFD}'];

struct Table {
    is_of_nodes: bool,
    /// Each key's type, and whether it is a list.
    columns: BTreeMap<String, (&'static str, bool)>,
}

/// The tables that some elements need. Show it every element first.
pub struct Tables<'a> {
    names: &'a Names,
    tables: Vec<Table>,
    /// Which of the separators occur in a list or a label.
    is_taken: [bool; SEPARATORS.len()],
}

/// Writes elements as rows of their tables.
pub struct TablesWriter<'a> {
    tables: Tables<'a>,
    /// What stands between the elements of a list.
    pub separator: char,
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn bare(text: String) -> String {
    if text.contains([',', '"']) { quoted(&text) } else { text }
}

impl Table {
    fn admits(&self, element: &Element, cells: &[Cell]) -> bool {
        let fits = |cell: &Cell| {
            self.columns.get(&cell.key).is_none_or(|own| *own == (cell.kind, cell.is_list))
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
        let cells = element.cells(self.names, &mut Losses::default());
        let labels: Vec<String> =
            element.names.iter().map(|label| name(label, self.names)).collect();
        for text in
            cells.iter().filter(|cell| cell.is_list).flat_map(|cell| &cell.texts).chain(&labels)
        {
            self.is_taken
                .iter_mut()
                .zip(SEPARATORS)
                .for_each(|(is, separator)| *is |= text.contains(separator));
        }
        let at = self.tables.iter().position(|table| table.admits(element, &cells)).unwrap_or_else(
            || {
                self.tables.push(Table {
                    is_of_nodes: matches!(element.place, Place::Node(_)),
                    columns: BTreeMap::new(),
                });
                self.tables.len() - 1
            },
        );
        self.tables[at]
            .columns
            .extend(cells.into_iter().map(|cell| (cell.key, (cell.kind, cell.is_list))));
    }

    /// A writer for the elements that it has seen.
    pub fn writer(self) -> TablesWriter<'a> {
        let free = self.is_taken.iter().position(|is_taken| !is_taken);
        TablesWriter { separator: SEPARATORS[free.unwrap_or(0)], tables: self }
    }
}

impl TablesWriter<'_> {
    /// The name and the header of each table's file.
    pub fn files(&self) -> Vec<(String, String)> {
        let tables = &self.tables.tables;
        let file = |(at, table): (usize, &Table)| {
            let (stem, start) = if table.is_of_nodes {
                ("nodes", ":ID,:LABEL")
            } else {
                ("relationships", ":START_ID,:END_ID,:TYPE")
            };
            let column = |(key, (kind, is_list)): (&String, &(&str, bool))| {
                format!(",{}", bare(format!("{key}:{kind}{}", if *is_list { "[]" } else { "" })))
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
        let (names, separator) = (self.tables.names, self.separator.to_string());
        let cells = element.cells(names, losses);
        let at = self.tables.tables.iter().position(|table| table.admits(element, &cells))?;
        let ids = match &element.place {
            Place::Node(node) => vec![node],
            Place::Between(source, target) => vec![source, target],
        };
        let labels: Vec<String> = element.names.iter().map(|label| name(label, names)).collect();
        let mut row: Vec<String> = ids
            .into_iter()
            .map(|id| name(id, names))
            .chain([labels.join(&separator)])
            .map(bare)
            .collect();
        for key in self.tables.tables[at].columns.keys() {
            let Some(cell) = cells.iter().find(|cell| cell.key == *key) else {
                row.push(String::new());
                continue;
            };
            let text = cell.texts.join(&separator);
            let has_separator =
                cell.is_list && cell.texts.iter().any(|text| text.contains(&separator));
            losses.add(
                "lists whose elements hold the array delimiter, and so split",
                has_separator.into(),
            );
            losses.add("empty lists left out", (cell.is_list && text.is_empty()).into());
            row.push(if cell.kind == "string" { quoted(&text) } else { bare(text) });
        }
        // In a row that is all in quotes, a reader takes "" for no value.
        let is_misread =
            row.iter().all(|cell| cell.starts_with('"')) && row.iter().any(|cell| cell == "\"\"");
        Some((at, row.join(",") + if is_misread { ",\n" } else { "\n" }))
    }
}
