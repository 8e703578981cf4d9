//! A column of a table, and its heading: `name:kind(space){options}`, Gremlin's `~id`, or a plain name.

use foldhash::HashSet;

use crate::import::elements::naming::is_prefix;
use crate::import::values::{CellType, Scalar, entry};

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

/// The keywords of neo4j-admin and of Gremlin.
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

#[derive(Clone, Default)]
pub(super) struct Column {
    /// As it was written.
    pub heading: String,
    pub name: String,
    pub kind: Kind,
    /// Missing until the cells have told it, if the heading does not.
    pub cell_type: Option<CellType>,
    /// An id space, or in Gremlin's style a cardinality.
    pub space: Option<String>,
    /// The option `label`, which every node gets.
    pub label: Option<String>,
    /// What follows its colon, if that is no kind, and so a part of the name.
    pub unknown: Option<String>,
    /// Whether it holds ids that are integers.
    pub has_integer_ids: bool,
    /// The IRI of its key, if it is a property.
    pub key: Option<String>,
    /// Whether the next column has the values that this one cannot hold, as in an export.
    pub has_exact: bool,
}

/// A text without the brackets that end it, and what they hold.
fn enclosed(text: &str, open: char, close: char) -> (&str, &str) {
    let parts = text.strip_suffix(close).and_then(|text| text.rsplit_once(open));
    parts.map_or((text, ""), |(rest, inner)| (rest.trim(), inner.trim()))
}

/// A row's cells, made whole where the delimiter has cut a heading's options, as in `v:vector{a:1,b:2}`.
pub(super) fn rejoined<'a>(texts: impl Iterator<Item = &'a str>, delimiter: char) -> Vec<String> {
    let (mut cells, mut is_open) = (Vec::<String>::new(), false);
    for text in texts {
        match cells.last_mut() {
            Some(last) if is_open => *last += &format!("{delimiter}{text}"),
            _ => cells.push(text.to_owned()),
        }
        let opens = text.split_once('{').is_some_and(|(start, _)| Column::of(start).is_explicit());
        is_open = (is_open || opens) && !text.contains('}');
    }
    cells
}

impl Column {
    fn plain(heading: &str) -> Self {
        Self { heading: heading.to_owned(), name: heading.replace("\\:", ":"), ..Self::default() }
    }

    fn of(heading: &str) -> Self {
        let plain = Self::plain(heading);
        if let Some((.., kind)) = KINDS.iter().find(|kind| kind.1.eq_ignore_ascii_case(heading)) {
            return Self { kind: *kind, name: String::new(), ..plain };
        }
        let (start, brackets) = heading.strip_suffix("[]").map_or((heading, ""), |it| (it, "[]"));
        let (start, options) = enclosed(start, '{', '}');
        let (start, space) = enclosed(start, '(', ')');
        let parts = start.rsplit_once(':').filter(|(name, _)| !name.ends_with([':', '\\']));
        let Some((name, word)) = parts else { return plain };
        let kind = KINDS.iter().find(|kind| kind.0.eq_ignore_ascii_case(word.trim()));
        let option = |key| entry(options, key).and_then(CellType::named);
        let cell_type = CellType::named(&[word.trim(), brackets].concat()).map(|own| {
            let scalar = option("coordinateType").map_or(own.scalar, |it| it.scalar);
            CellType { scalar, options: options.to_owned(), ..own }
        });
        // `:START_ID:int` is an id and its type.
        if cell_type.is_some()
            && name.matches(':').count() == 1
            && (name.starts_with(':') || name.contains(":ID"))
            && let inner @ Self { kind: Kind::Id | Kind::Source | Kind::Target, .. } =
                Self::of(name)
        {
            return Self { cell_type, heading: plain.heading, ..inner };
        }
        if kind.is_none() && cell_type.is_none() {
            let is_word = word.chars().all(char::is_alphanumeric) && !word.is_empty();
            return Self { unknown: (is_word && !is_prefix(name)).then(|| word.into()), ..plain };
        }
        Self {
            name: name.trim().replace("\\:", ":"),
            kind: kind.map_or(Kind::Property, |kind| kind.2),
            cell_type: cell_type.or(option("id-type")),
            space: (!space.is_empty()).then(|| space.to_owned()),
            label: entry(options, "label").map(str::to_owned),
            ..plain
        }
    }

    /// The columns that a row names. In a plain one `dc:date` is a name, and so is `x:date` beside `x:title`.
    pub fn all(cells: &[String]) -> Vec<Self> {
        let mut all = Vec::from_iter(cells.iter().map(|cell| Self::of(cell)));
        let parts = Vec::from_iter(cells.iter().map(|it| it.rsplit_once(':').unwrap_or_default()));
        let unknown = parts.iter().zip(&all).filter(|(_, column)| column.unknown.is_some());
        let own = HashSet::from_iter(unknown.map(|((prefix, _), _)| *prefix));
        let is_name = |at: &usize| {
            let (prefix, word) = parts[*at];
            (is_prefix(prefix) || own.contains(prefix)) && LOCAL_NAMES.contains(&word)
        };
        if (0..all.len()).all(|at| is_name(&at) || !all[at].is_keyword()) {
            (0..all.len()).filter(is_name).for_each(|at| all[at] = Self::plain(&cells[at]));
        }
        all
    }

    /// Whether it shows the header to be neo4j-admin's or Gremlin's.
    pub fn is_keyword(&self) -> bool {
        matches!(self.kind, Kind::Id | Kind::Source | Kind::Target | Kind::Label)
    }

    pub fn declared(&self) -> Option<Scalar> {
        self.cell_type.as_ref().map(|own| own.scalar)
    }

    /// Whether its heading gives a kind or a type.
    pub fn is_explicit(&self) -> bool {
        self.kind != Kind::Property || self.cell_type.is_some()
    }
}
