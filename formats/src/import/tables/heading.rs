//! One heading of a table: `name:kind(space){options}`, Gremlin's `~id`, or a plain name.

use crate::import::naming::is_prefix;
use crate::import::values::{CellType, entry};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Property,
    Id,
    Source,
    Target,
    Label,
    Type,
    Ignore,
}

const KINDS: [(&str, &str, Kind); 6] = [
    ("id", "~id", Kind::Id),
    ("start_id", "~from", Kind::Source),
    ("end_id", "~to", Kind::Target),
    ("label", "~label", Kind::Label),
    ("type", "~type", Kind::Type),
    ("ignore", "~ignore", Kind::Ignore),
];

/// The words after a colon that are kinds, and as often the local names of `dc:date` or `rdfs:label`.
const LOCAL_NAMES: [&str; 6] = ["date", "duration", "id", "label", "text", "type"];

#[derive(Default)]
pub(super) struct Heading<'a> {
    pub name: String,
    pub kind: Kind,
    pub cell_type: Option<CellType>,
    /// An id space, or in Gremlin's style a cardinality.
    pub space: Option<&'a str>,
    pub options: &'a str,
    /// What follows its colon, if that is no kind, and so a part of the name.
    pub unknown: Option<&'a str>,
}

/// A text without the brackets that end it, and what they hold.
fn enclosed(text: &str, open: char, close: char) -> (&str, Option<&str>) {
    let parts = text.strip_suffix(close).and_then(|text| text.rsplit_once(open));
    parts.map_or((text, None), |(rest, inner)| (rest.trim(), Some(inner.trim())))
}

/// A row's cells, made whole where the delimiter has cut a heading's options, as in `v:vector{a:1,b:2}`.
pub(super) fn rejoined<'a>(texts: impl Iterator<Item = &'a str>, delimiter: char) -> Vec<String> {
    let (mut cells, mut is_open) = (Vec::<String>::new(), false);
    for text in texts {
        match cells.last_mut() {
            Some(last) if is_open => *last += &format!("{delimiter}{text}"),
            _ => cells.push(text.to_owned()),
        }
        let opens = text.split_once('{').map(|(start, _)| Heading::of(start));
        let opens = opens.is_some_and(|h| h.kind != Kind::Property || h.cell_type.is_some());
        is_open = (is_open || opens) && !text.contains('}');
    }
    cells
}

impl<'a> Heading<'a> {
    pub fn of(cell: &'a str) -> Self {
        let plain = Self { name: cell.replace("\\:", ":"), ..Self::default() };
        if let Some((.., kind)) = KINDS.iter().find(|kind| kind.1.eq_ignore_ascii_case(cell)) {
            return Self { kind: *kind, ..Self::default() };
        }
        let (start, brackets) = cell.strip_suffix("[]").map_or((cell, ""), |start| (start, "[]"));
        let (start, options) = enclosed(start, '{', '}');
        let (start, space) = enclosed(start, '(', ')');
        let Some((name, word)) = start.rsplit_once(':') else { return plain };
        if name.ends_with([':', '\\']) {
            return plain;
        }
        let kind = KINDS.iter().find(|kind| kind.0.eq_ignore_ascii_case(word.trim()));
        let options = options.unwrap_or_default();
        let cell_type = CellType::named(&[word.trim(), brackets].concat());
        // `:START_ID:int` is an id and its type.
        if cell_type.is_some()
            && name.matches(':').count() == 1
            && (name.starts_with(':') || name.contains(":ID"))
            && let inner @ Self { kind: Kind::Id | Kind::Source | Kind::Target, .. } =
                Self::of(name)
        {
            return Self { cell_type, ..inner };
        }
        if kind.is_none() && cell_type.is_none() {
            let is_word = word.chars().all(char::is_alphanumeric) && !word.is_empty();
            return Self { unknown: Some(word).filter(|_| is_word && !is_prefix(name)), ..plain };
        }
        let id_type = entry(options, "id-type").and_then(CellType::named);
        Self {
            name: name.trim().replace("\\:", ":"),
            kind: kind.map_or(Kind::Property, |kind| kind.2),
            cell_type: cell_type.map(|own| own.with_options(options)).or(id_type),
            space: space.filter(|space| !space.is_empty()),
            options,
            unknown: None,
        }
    }

    /// The headings of a row. In a plain one `dc:date` is a name, and so is `x:date` beside `x:title`.
    pub fn all(cells: &'a [String]) -> Vec<Self> {
        let unknown = cells.iter().filter(|cell| Self::of(cell).unknown.is_some());
        let own =
            foldhash::HashSet::from_iter(unknown.filter_map(|cell| Some(cell.rsplit_once(':')?.0)));
        let is_name = |cell: &str| {
            let (prefix, word) = cell.rsplit_once(':').unwrap_or_default();
            (is_prefix(prefix) || own.contains(prefix)) && LOCAL_NAMES.contains(&word)
        };
        let is_plain = !cells.iter().any(|cell| !is_name(cell) && Self::of(cell).is_mark());
        let heading = |cell: &'a String| match is_plain && is_name(cell) {
            true => Self { name: cell.clone(), ..Self::default() },
            false => Self::of(cell),
        };
        cells.iter().map(heading).collect()
    }

    /// Whether it shows the header to be neo4j-admin's or Gremlin's.
    pub fn is_mark(&self) -> bool {
        matches!(self.kind, Kind::Id | Kind::Source | Kind::Target | Kind::Label)
    }

    /// The name as the lists of plain names have it.
    pub fn word(&self) -> String {
        self.name.to_lowercase().replace([' ', '_', '-'], "")
    }
}
