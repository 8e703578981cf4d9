//! What the columns of a table are. A plain header has no keywords, so names and cells tell.

use std::collections::BTreeSet;

use triskel_ir::TemporalKind;

use super::heading::{Heading, Kind};
use super::{Role, TableOptions};
use crate::export::{ARRAY_DELIMITER, EXACT};
use crate::import::Options;
use crate::import::elements::{EDGE_IDS, iri_of};
use crate::import::error::Fault;
use crate::import::iri::is_usual;
use crate::import::naming::{are_names, distinct, is_direction};
use crate::import::values::{self, CellType, ORDERS, Scalar, entry};

/// Plain names for the ends of an edge, without spaces, `_`, `-` and a final `id`.
const ENDS: &str = "source target, source destination, src dst, src dest, src tgt, from to, \
    fromnode tonode, sourcenode targetnode, startnode endnode, node1 node2, id1 id2, head tail, \
    subject object, start end";
/// The names of sources that as often start a span of time, or mean something else.
const DOUBTFUL_ENDS: &[&str] = &["from", "start", "head", "subject"];
/// So many rows, most with a `label` of their own, show that those are captions.
const TELLING_ROWS: usize = 10;
const IDS: &[&str] = &["id", "nodeid", "node", "vertexid", "key"];
const TYPES: &[&str] = &["type", "relationship", "relation", "predicate", "label"];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::import) enum Style {
    #[default]
    Plain,
    Neo4j,
    Gremlin,
}

/// Where a node's id is, or an end of an edge.
#[derive(Clone, Default)]
pub(in crate::import) struct IdColumns {
    pub space: Option<String>,
    /// Each column, and whether it holds integers.
    pub parts: Vec<(usize, bool)>,
}

#[derive(Clone)]
pub(in crate::import) struct Property {
    pub column: usize,
    pub name: String,
    pub key: String,
    /// Missing if the cells are to tell.
    pub cell_type: Option<CellType>,
    /// Whether it takes no second value from another row.
    pub is_single: bool,
    /// The column in which an export has the values that this one cannot hold.
    pub exact: Option<usize>,
}

#[derive(Clone, Default)]
pub(in crate::import) struct Header {
    pub cells: Vec<String>,
    pub style: Style,
    /// Whether it is neo4j-admin's with a type for every property, as a program writes it.
    pub is_exported: bool,
    /// A node's id and nothing, or an edge's ends.
    pub ids: [IdColumns; 2],
    /// The column whose id may be in several rows, which are then one element.
    pub repeatable: Option<usize>,
    /// The columns with a node's labels or an edge's type.
    pub names: Vec<usize>,
    /// The labels that every node gets, or the type of an edge that has none.
    pub given: Vec<String>,
    pub properties: Vec<Property>,
    pub array_delimiter: char,
    /// The values of the flags that have chosen a column.
    pub chosen: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

fn find(headings: &[Heading], words: &[&str]) -> Option<usize> {
    words.iter().find_map(|word| headings.iter().position(|heading| heading.word() == *word))
}

/// The columns of the ends in a plain header.
fn plain_ends(headings: &[Heading]) -> Option<[usize; 2]> {
    let end = |word: &str| find(headings, &[word, &format!("{word}id")]);
    let mut pairs = ENDS.split(", ").filter_map(|pair| pair.split_once(' '));
    pairs.find_map(|(source, target)| Some([end(source)?, end(target)?]))
}

/// The column that a flag's value gives by its number.
pub(super) fn numbered(value: &str) -> Option<usize> {
    value.parse::<usize>().ok()?.checked_sub(1)
}

/// The column that a flag's value gives, by its number or its heading.
fn column(headings: &[Heading], value: &str) -> Option<usize> {
    let named = || headings.iter().position(|heading| heading.name.eq_ignore_ascii_case(value));
    numbered(value).or_else(named).filter(|at| *at < headings.len())
}

/// Whether a row names the ends of an edge.
pub(super) fn names_ends(cells: &[String]) -> bool {
    plain_ends(&Heading::all(cells)).is_some()
}

/// Whether a row is a header by its words.
pub(super) fn is_header(cells: &[String], options: &TableOptions) -> bool {
    let headings = Heading::all(cells);
    let mut flags = options.id.iter().chain(&options.ends[0]).filter(|v| numbered(v).is_none());
    headings.iter().any(Heading::is_mark)
        || plain_ends(&headings).is_some()
        || find(&headings, IDS).is_some()
        || flags.any(|value| column(&headings, value).is_some())
}

/// A plain header whose columns are getting their kinds, with the first rows below it.
struct Plain<'a, 'h> {
    header: &'a mut Header,
    headings: &'a mut [Heading<'h>],
    rows: &'a [Vec<String>],
    options: &'a TableOptions,
}

impl<'a> Plain<'a, '_> {
    fn cells(&self, column: usize) -> Vec<&'a str> {
        let cells = self.rows.iter().filter_map(|row| row.get(column)).map(String::as_str);
        cells.filter(|cell| !cell.is_empty() && !self.options.is_null(cell)).collect()
    }

    fn chosen(&mut self, values: &[String]) -> Option<usize> {
        let (value, at) = values.iter().find_map(|v| Some((v, column(self.headings, v)?)))?;
        self.header.chosen.push(value.clone());
        Some(at)
    }

    /// The ends of a table that was given no role, unless it is one of nodes.
    fn guess_ends(&mut self) -> Option<[usize; 2]> {
        let ends = plain_ends(self.headings)?;
        let (word, has_id) = (self.headings[ends[0]].word(), find(self.headings, IDS).is_some());
        let is_doubtful = DOUBTFUL_ENDS.contains(&word.as_str());
        if is_doubtful && self.chosen(&self.options.id).is_some() {
            return None;
        }
        let is_date = |cell| ORDERS.iter().any(|order| values::moment(cell, *order).is_some());
        let cells = ends.map(|end| self.cells(end)).concat();
        let are_times = is_doubtful && !cells.is_empty() && cells.into_iter().all(is_date);
        let has_name = find(self.headings, &["name", "title"]).is_some();
        let is_of_nodes = has_id && (are_times || word == "start");
        let [source, target] = ends.map(|end| &self.headings[end].name);
        let said = match is_of_nodes {
            true => format!("nodes, with `{source}` and `{target}` as properties"),
            false => format!("edges from `{source}` to `{target}`"),
        };
        let said = format!("it was read as {said}; --nodes or --relationships settles that");
        if if is_of_nodes { !are_times } else { are_times || is_doubtful && has_name } {
            self.header.warnings.push(said);
        } else if has_id {
            self.header.notes.push(said);
        }
        (!is_of_nodes).then_some(ends)
    }

    /// The column with labels or types. An empty one is neither, and nor are prose and captions.
    fn names(&mut self, is_of_edges: bool, has_type: bool) -> Option<usize> {
        let flags = &self.options.names[usize::from(is_of_edges)];
        let has_own = self.headings.iter().any(|heading| heading.kind == Kind::Type);
        if let chosen = self.chosen(flags)
            && (chosen.is_some() || has_own || flags.iter().any(|value| value == "none"))
        {
            return chosen;
        }
        let (words, what, flag) = match is_of_edges {
            true => (TYPES, "types", "--type-column"),
            false => (&["labels", "label"][..], "labels", "--label-column"),
        };
        let has_name = find(self.headings, &["name", "title"]).is_some();
        let has_gephi_id = self.headings.iter().any(|heading| heading.name == "Id");
        for at in words.iter().filter_map(|word| find(self.headings, &[word])) {
            let (heading @ Heading { name, .. }, cells) = (&self.headings[at], self.cells(at));
            if cells.is_empty() || heading.cell_type.is_some() || heading.kind != Kind::Property {
                continue;
            }
            let are_directions = is_of_edges && cells.iter().all(|cell| is_direction(cell));
            let are_captions = !is_of_edges
                && heading.word() == "label"
                && !has_name
                && 2 * distinct(&cells) > cells.len()
                && (name == "Label" && has_gephi_id || cells.len() >= TELLING_ROWS);
            let gives_names = are_names(&cells) && !are_directions && !are_captions;
            self.header.notes.push(match gives_names {
                true => format!("`{name}` gives the {what}; {flag} none makes it a property"),
                false => format!("`{name}` is a property; with {flag} {name} it gives the {what}"),
            });
            if gives_names || are_directions && has_type {
                return gives_names.then_some(at);
            }
        }
        None
    }

    /// Gives the columns the kinds that neo4j-admin would have.
    fn assign(&mut self, role: Option<&Role>) {
        let has_index = self.headings.first().is_some_and(|heading| heading.name.is_empty());
        let first = usize::from(has_index && self.headings.len() > 2);
        let ends = match role {
            Some(Role::Nodes(_)) => None,
            _ if let [Some(source), Some(target)] =
                self.options.ends.each_ref().map(|values| self.chosen(values)) =>
            {
                Some([source, target])
            }
            Some(_) if self.headings.len() > 1 => {
                plain_ends(self.headings).or(Some([first, first + 1]))
            }
            _ => self.guess_ends(),
        };
        if let Some([source, target]) = ends {
            self.headings[source].kind = Kind::Source;
            self.headings[target].kind = Kind::Target;
        } else {
            // The column stays a property too.
            let column = self.chosen(&self.options.id).or(find(self.headings, IDS)).unwrap_or(0);
            self.header.ids[0].parts.push((column, self.options.integer_ids));
        }
        if let Some(at) = self.names(ends.is_some(), matches!(role, Some(Role::Edges(Some(_))))) {
            self.headings[at].kind = Kind::Label;
        }
    }
}

impl Header {
    /// `rows` are the first ones below it.
    pub fn new(
        cells: Vec<String>,
        rows: &[Vec<String>],
        role: Option<&Role>,
        options: &Options,
    ) -> Result<Self, Fault> {
        if ["_id", "_labels", "_start", "_end"].iter().all(|name| cells.iter().any(|c| c == name)) {
            return Err(Fault::Unsupported(
                "APOC's CSV, with nodes and relationships in one table, is not supported; export \
                 it with `bulkImport: true`, or as JSON or GraphML"
                    .to_owned(),
            ));
        }
        let (mut headings, tables) = (Heading::all(&cells), &options.tables);
        let style = match headings.iter().position(Heading::is_mark) {
            Some(at) if cells[at].starts_with('~') => Style::Gremlin,
            Some(_) => Style::Neo4j,
            None => Style::Plain,
        };
        let own = headings.iter().find_map(|heading| heading.name.strip_prefix(ARRAY_DELIMITER));
        let own = own.and_then(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?));
        let array_delimiter = own.or(tables.array_delimiter).unwrap_or(';');
        let is_typed = |it: &Heading| it.kind != Kind::Property || it.cell_type.is_some();
        let is_exported = style == Style::Neo4j && headings.iter().all(is_typed);
        let mut header = Self { style, is_exported, array_delimiter, ..Self::default() };
        if style == Style::Plain {
            Plain { header: &mut header, headings: &mut headings, rows, options: tables }
                .assign(role);
        }
        // pandas and R number their rows, from 0 and from 1.
        let counts = |from| rows.iter().zip(from..).all(|(row, n)| row[0].parse::<u64>() == Ok(n));
        for (at, heading) in headings.iter_mut().enumerate() {
            let is_id = header.ids[0].parts.iter().any(|part| part.0 == at);
            let is_nameless = heading.kind == Kind::Property && heading.name.is_empty() && !is_id;
            if is_nameless && at == 0 && !rows.is_empty() && (counts(0) || counts(1)) {
                header.notes.push("the rows' numbers are left out".to_owned());
            } else if is_nameless && (at == 0 || !cells[at].is_empty()) {
                heading.name = format!("column{}", at + 1);
            }
        }
        let mut given: Vec<&str> = match role {
            Some(Role::Nodes(labels)) => labels.iter().map(String::as_str).collect(),
            Some(Role::Edges(Some(edge_type))) => vec![edge_type],
            _ => Vec::new(),
        };
        let has_ends = headings.iter().any(|heading| heading.kind == Kind::Source);
        let mut keys = BTreeSet::new();
        for (column, heading) in headings.iter().enumerate() {
            let Heading { name, kind, space, .. } = heading;
            let mut cell_type = heading.cell_type.clone();
            let id_type = cell_type.as_ref().filter(|_| style != Style::Plain).map(|t| t.scalar);
            let is_integer =
                id_type.map_or(tables.integer_ids, |t| matches!(t, Scalar::Integer(_)));
            if matches!(kind, Kind::Source | Kind::Target) || *kind == Kind::Id && !has_ends {
                let id = &mut header.ids[usize::from(*kind == Kind::Target)];
                id.space =
                    if id.parts.is_empty() { space.map(str::to_owned) } else { id.space.take() };
                id.parts.push((column, is_integer));
            }
            match kind {
                Kind::Id => {
                    header.notes.extend((has_ends && name.is_empty()).then(|| EDGE_IDS.to_owned()));
                    header.repeatable = (style == Style::Gremlin).then_some(column);
                    given.extend(entry(heading.options, "label"));
                    cell_type = CellType::named(if is_integer { "long" } else { "string" });
                }
                Kind::Source | Kind::Target => {}
                Kind::Label | Kind::Type => header.names.push(column),
                Kind::Ignore => {
                    let of = name.strip_suffix(EXACT);
                    let last = header.properties.last_mut().filter(|last| Some(&*last.name) == of);
                    last.into_iter().for_each(|last| last.exact = Some(column));
                }
                Kind::Property if style == Style::Plain => {}
                Kind::Property if let Some(word) = heading.unknown => {
                    return Err(Fault::Invalid(format!(
                        "the column `{name}` has the unknown type `{word}`; if all of that is its name, write `{name}:string`"
                    )));
                }
                Kind::Property => {
                    let own = cell_type.get_or_insert(CellType::of(Scalar::String));
                    own.has_escapes = style == Style::Gremlin;
                    // Neptune has one type of time, which is the instant.
                    if own.has_escapes && own.scalar == Scalar::Temporal(TemporalKind::Date) {
                        own.scalar = Scalar::Temporal(TemporalKind::DateTime);
                    }
                }
            }
            if matches!(kind, Kind::Id | Kind::Property) && !name.is_empty() {
                let key = iri_of(name, &options.names)?;
                if !keys.insert(key.clone()) {
                    return Err(Fault::Invalid(format!(
                        "the header has the column `{name}` twice"
                    )));
                }
                let is_single = has_ends || space.is_some_and(|s| s.eq_ignore_ascii_case("single"));
                let (name, exact) = (name.clone(), None);
                header.properties.push(Property { column, name, key, cell_type, is_single, exact });
            }
        }
        let given = given.into_iter().map(|name| iri_of(name, &options.names));
        header.given = given.collect::<Result<_, _>>()?;
        let cause = match (has_ends, role) {
            _ if has_ends != header.is_of_edges() => "the header names only one end of the edges",
            (true, Some(Role::Nodes(_))) => "the header is one of edges; use --relationships",
            (false, Some(Role::Edges(_))) => "the header names no ends of edges; use --nodes",
            (true, _) if header.names.len() > 1 => "the header has two columns for the edges' type",
            _ => return Ok(Self { cells: cells.clone(), ..header }),
        };
        Err(Fault::invalid(cause))
    }

    pub fn is_of_edges(&self) -> bool {
        !self.ids[1].parts.is_empty()
    }

    /// The id spaces of its edges' ends, or twice that of its nodes, if those keep its ids apart from
    /// all of other spaces. `A/b/1` could be in `A` or in `A/b`. Nodes without ids are in the empty one.
    pub fn spaces(&self) -> Option<[&str; 2]> {
        let [source, target] = [0, usize::from(self.is_of_edges())].map(|at| match &self.ids[at] {
            IdColumns { parts, .. } if parts.is_empty() => Some(""),
            id => id.space.as_deref().filter(|space| is_usual(space) && !space.contains('/')),
        });
        Some([source?, target?])
    }
}
