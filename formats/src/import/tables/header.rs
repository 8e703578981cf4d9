//! What the columns of a table are, in neo4j-admin's, Gremlin's or plain words.

use triskel_ir::{Names, TemporalKind};

use super::cells::{self, CellType, Scalar};
use super::dates::DateOrder;
use super::{Role, TableOptions};
use crate::import::elements::{EDGE_IDS, iri_of};
use crate::import::error::Fault;

/// Plain names for the ends of an edge, without spaces, `_`, `-` and a final `id`.
const ENDS: &[[&str; 2]] = &[
    ["source", "target"],
    ["source", "destination"],
    ["src", "dst"],
    ["src", "dest"],
    ["src", "tgt"],
    ["from", "to"],
    ["fromnode", "tonode"],
    ["sourcenode", "targetnode"],
    ["startnode", "endnode"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["head", "tail"],
    ["subject", "object"],
    ["start", "end"],
];
/// The names of sources that as often start a span of time, or mean something else.
const DOUBTFUL_ENDS: &[&str] = &["from", "start", "head", "subject"];
/// What Gephi has in its column `Type`.
const DIRECTIONS: &[&str] = &["directed", "undirected", "mixed"];
/// So many rows, each with a `label` of its own, show that those are names.
const TELLING_ROWS: usize = 10;
const IDS: &[&str] = &["id", "nodeid", "node", "vertexid", "key"];
const TYPES: &[&str] = &["type", "relationship", "relation", "predicate", "label"];

/// One part of a node's id, or of an end of an edge.
#[derive(Clone, Default)]
pub(super) struct IdPart {
    pub column: usize,
    pub space: Option<String>,
    pub is_integer: bool,
}

#[derive(Clone)]
pub(super) struct Property {
    pub column: usize,
    pub name: String,
    pub key: String,
    /// Missing if the cells are to tell.
    pub cell_type: Option<CellType>,
}

#[derive(Clone, Default)]
pub(super) struct Header {
    pub cells: Vec<String>,
    pub is_plain: bool,
    pub id: Vec<IdPart>,
    pub ends: [Vec<IdPart>; 2],
    /// The columns with a node's labels or an edge's type.
    pub names: Vec<usize>,
    /// The labels that every node gets.
    pub labels: Vec<String>,
    pub properties: Vec<Property>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// A column's heading, as `name:kind(space){options}`, with the kind in lower case.
struct Heading<'a> {
    name: &'a str,
    kind: String,
    space: Option<&'a str>,
    options: &'a str,
}

/// The kinds of column that are no property.
const STRUCTURE: [&str; 5] = ["start_id", "end_id", "label", "type", "ignore"];

fn is_kind(word: &str) -> bool {
    let mut own = STRUCTURE.iter().chain(&["id"]);
    CellType::named(word).is_some() || own.any(|kind| kind.eq_ignore_ascii_case(word))
}

/// Whether a heading names its kind last, so that options may follow.
pub(super) fn ends_in_kind(heading: &str) -> bool {
    is_kind(&Heading::of(heading).kind)
}

impl<'a> Heading<'a> {
    fn of(cell: &'a str) -> Self {
        let enclosed = |text: &'a str, open, close| {
            let parts = text.strip_suffix(close).and_then(|text| text.rsplit_once(open));
            parts.map_or((text, None), |(rest, inner): (&str, &str)| {
                (rest.trim(), Some(inner.trim()))
            })
        };
        let (start, is_array) = cell.strip_suffix("[]").map_or((cell, ""), |start| (start, "[]"));
        let (start, options) = enclosed(start, '{', '}');
        let (start, space) = enclosed(start, '(', ')');
        match start.rsplit_once(':') {
            _ if cell.starts_with('~') => {
                Self { name: "", kind: cell.to_lowercase(), space, options: "" }
            }
            // `Note: see below` is prose.
            Some((name, kind))
                if !name.is_empty() && kind.starts_with(' ') && !is_kind(kind.trim()) =>
            {
                Self { name: cell, kind: String::new(), space: None, options: "" }
            }
            Some((name, kind)) if !name.ends_with(':') && !kind.ends_with('>') => Self {
                name: name.trim(),
                kind: kind.trim().to_lowercase() + is_array,
                space: space.filter(|space| !space.is_empty()),
                options: options.unwrap_or_default(),
            },
            _ => Self { name: cell, kind: String::new(), space: None, options: "" },
        }
    }

    fn is_mark(&self) -> bool {
        let marks = ["id", "start_id", "end_id", "label", "~id", "~from", "~to"];
        marks.contains(&self.kind.as_str())
    }

    fn option(&self, wanted: &str) -> Option<&'a str> {
        let pairs = self.options.split(',').filter_map(|pair| pair.split_once(':'));
        let mut found = pairs.filter(|(name, _)| name.trim().eq_ignore_ascii_case(wanted));
        Some(found.next()?.1.trim().trim_matches(['\'', '"']))
    }

    /// The name as the lists of plain names have it.
    fn word(&self) -> String {
        self.name.to_lowercase().replace([' ', '_', '-'], "")
    }
}

fn find(headings: &[Heading], words: &[&str]) -> Option<usize> {
    words.iter().find_map(|word| headings.iter().position(|heading| heading.word() == *word))
}

/// The columns of the ends in a plain header.
fn plain_ends(headings: &[Heading]) -> Option<[usize; 2]> {
    let end = |word: &str| find(headings, &[word, &format!("{word}id")]);
    ENDS.iter().find_map(|[source, target]| Some([end(source)?, end(target)?]))
}

/// The cells that some rows have in a column.
fn column_of(rows: &[Vec<String>], column: usize) -> Vec<&str> {
    let cells = rows.iter().filter_map(|row| row.get(column));
    cells.map(String::as_str).filter(|cell| !cell.is_empty()).collect()
}

fn are_dates(cells: &[&str]) -> bool {
    let is_date = |cell: &&str| {
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
        orders.into_iter().any(|order| cells::temporal(cell, None, order, None).is_some())
    };
    !cells.is_empty() && cells.iter().all(is_date)
}

/// Whether a row names the ends of an edge.
pub(super) fn names_ends(cells: &[String]) -> bool {
    plain_ends(&Vec::from_iter(cells.iter().map(|cell| Heading::of(cell)))).is_some()
}

/// Whether a row is a header that needs no flag to be understood.
pub(super) fn is_header(cells: &[String]) -> bool {
    let headings: Vec<_> = cells.iter().map(|cell| Heading::of(cell)).collect();
    headings.iter().any(Heading::is_mark) || names_ends(cells) || find(&headings, IDS).is_some()
}

impl Header {
    /// `rows` are the first few below it.
    pub fn new(
        cells: Vec<String>,
        rows: &[Vec<String>],
        role: Option<&Role>,
        options: &TableOptions,
        names: &Names,
    ) -> Result<Self, Fault> {
        let mut headings: Vec<_> = cells.iter().map(|cell| Heading::of(cell)).collect();
        let mut header =
            Self { is_plain: !headings.iter().any(Heading::is_mark), ..Self::default() };
        if ["_id", "_labels", "_start", "_end"].iter().all(|name| cells.iter().any(|c| c == name)) {
            return Err(Fault::Unsupported(
                "APOC's CSV, with nodes and relationships in one table, is not supported; export \
                 it with `bulkImport: true`, or as JSON or GraphML"
                    .to_owned(),
            ));
        }
        if header.is_plain {
            header.assign(&mut headings, rows, role, options);
        }
        let is_gremlin = headings.iter().any(|heading| heading.kind.starts_with('~'));
        let has_ends = headings.iter().any(|h| ["start_id", "~from"].contains(&h.kind.as_str()));
        for (column, heading) in headings.iter().enumerate() {
            let is_integer = heading.option("id-type").map_or(options.integer_ids, |name| {
                CellType::named(name).is_some_and(|own| matches!(own.scalar, Scalar::Integer(_)))
            });
            let part = IdPart { column, space: heading.space.map(str::to_owned), is_integer };
            let mut cell_type = Some(CellType::of(Scalar::String));
            match heading.kind.as_str() {
                "id" | "~id" if has_ends && heading.name.is_empty() => {
                    header.notes.push(EDGE_IDS.to_owned());
                }
                "id" | "~id" => {
                    header.labels.extend(
                        heading.option("label").map(|label| iri_of(label, names)).transpose()?,
                    );
                    header.id.extend((!has_ends).then_some(part));
                    cell_type = cell_type.filter(|_| !is_integer).or(CellType::named("long"));
                }
                "start_id" | "~from" => header.ends[0].push(part),
                "end_id" | "~to" => header.ends[1].push(part),
                "label" | "type" | "~label" => header.names.push(column),
                "ignore" => {}
                "" => cell_type = cell_type.filter(|_| !header.is_plain),
                kind => {
                    let unknown = || {
                        Fault::Invalid(format!(
                            "the column `{0}` has the unknown type `{kind}`; if all of that is its name, write `{0}:string`",
                            cells[column]
                        ))
                    };
                    let mut named = CellType::named(kind).ok_or_else(unknown)?;
                    named.has_escapes = is_gremlin;
                    // Neptune's dates may have a time.
                    if is_gremlin && named.scalar == Scalar::Temporal(TemporalKind::Date) {
                        named.scalar = Scalar::Moment;
                    }
                    if let Some(own) = heading.option("coordinateType").and_then(CellType::named) {
                        named.scalar = own.scalar;
                    }
                    let setting = heading.option("timezone").or(heading.option("crs"));
                    cell_type = Some(CellType { setting: setting.map(str::to_owned), ..named });
                }
            }
            if !STRUCTURE.contains(&heading.kind.as_str()) && !heading.name.is_empty() {
                header.add_property(column, heading.name, cell_type, names)?;
            }
        }
        header.check(role)?;
        drop(headings);
        Ok(Self { cells, ..header })
    }

    /// The ends of a plain table that was given no role, unless it is one of nodes. Says which
    /// reading it takes where there are two.
    fn guess_ends(&mut self, headings: &[Heading], rows: &[Vec<String>]) -> Option<[usize; 2]> {
        let ends = plain_ends(headings)?;
        let (word, has_id) = (headings[ends[0]].word(), find(headings, IDS).is_some());
        let is_doubtful = DOUBTFUL_ENDS.contains(&word.as_str());
        let are_times = is_doubtful && ends.iter().all(|end| are_dates(&column_of(rows, *end)));
        let has_name = find(headings, &["name", "title"]).is_some();
        let is_of_nodes = has_id && (are_times || word == "start");
        let [source, target] = ends.map(|end| headings[end].name);
        let said = match is_of_nodes {
            true => format!("nodes, with `{source}` and `{target}` as properties"),
            false => format!("edges from `{source}` to `{target}`"),
        };
        let said = format!("it was read as {said}; --nodes or --relationships settles that");
        let is_guess = if is_of_nodes { !are_times } else { are_times || is_doubtful && has_name };
        if is_guess {
            self.warnings.push(said);
        } else if has_id {
            self.notes.push(said);
        }
        (!is_of_nodes).then_some(ends)
    }

    /// The column with the types of a plain table's edges.
    fn type_column(
        headings: &[Heading],
        rows: &[Vec<String>],
        role: Option<&Role>,
    ) -> Option<usize> {
        let is_direction = |cell: &&str| DIRECTIONS.iter().any(|d| d.eq_ignore_ascii_case(cell));
        let is_gephi = find(headings, &["type"]).is_some_and(|column| {
            let cells = column_of(rows, column);
            !cells.is_empty() && cells.iter().all(is_direction)
        });
        match role {
            Some(Role::Edges(Some(_))) if is_gephi => None,
            _ => find(headings, &TYPES[usize::from(is_gephi)..]),
        }
    }

    /// The column with the labels of a plain table's nodes. Gephi's `Label` is a name to display.
    fn label_column(&mut self, headings: &[Heading], rows: &[Vec<String>]) -> Option<usize> {
        let column = find(headings, &["labels", "label"])?;
        let (Heading { name, kind, .. }, cells) = (&headings[column], column_of(rows, column));
        let has_repeats = (1..cells.len()).any(|at| cells[..at].contains(&cells[at]));
        let has_name = find(headings, &["name", "title"]).is_some();
        if has_repeats || has_name || !kind.is_empty() || headings[column].word() == "labels" {
            return Some(column);
        }
        let is_gephi = *name == "Label" && headings.iter().any(|heading| heading.name == "Id");
        let are_names = is_gephi || cells.len() >= TELLING_ROWS;
        self.notes.push(match are_names {
            true => format!("`{name}` was read as a property; the heading `labels` gives labels"),
            false => {
                format!("`{name}` was read as labels; the heading `{name}:string` gives a property")
            }
        });
        (!are_names).then_some(column)
    }

    /// Gives the columns of a plain header the kinds that neo4j-admin would have.
    fn assign(
        &mut self,
        headings: &mut [Heading],
        rows: &[Vec<String>],
        role: Option<&Role>,
        options: &TableOptions,
    ) {
        let has_index = headings.first().is_some_and(|h| h.name.is_empty() && h.kind.is_empty());
        let first = usize::from(has_index && headings.len() > 2);
        let ends = match role {
            Some(Role::Nodes(_)) => None,
            Some(_) if headings.len() > 1 => plain_ends(headings).or(Some([first, first + 1])),
            _ => self.guess_ends(headings, rows),
        };
        let mut id = None;
        let names = if let Some([source, target]) = ends {
            headings[source].kind = "start_id".to_owned();
            headings[target].kind = "end_id".to_owned();
            Self::type_column(headings, rows, role)
        } else {
            // The column stays a property too.
            let column = *id.insert(find(headings, IDS).unwrap_or(0));
            self.id.push(IdPart { column, space: None, is_integer: options.integer_ids });
            self.label_column(headings, rows)
        };
        if let Some(column) = names.filter(|&column| headings[column].kind.is_empty()) {
            headings[column].kind = "label".to_owned();
        }
        if has_index && headings[0].kind.is_empty() && id != Some(0) {
            self.warnings.push("the first column has no heading, and is left out".to_owned());
        }
    }

    fn add_property(
        &mut self,
        column: usize,
        name: &str,
        cell_type: Option<CellType>,
        names: &Names,
    ) -> Result<(), Fault> {
        let key = iri_of(name, names)?;
        if self.properties.iter().any(|other| other.key == key) {
            return Err(Fault::Invalid(format!("the header has the column `{name}` twice")));
        }
        self.properties.push(Property { column, name: name.to_owned(), key, cell_type });
        Ok(())
    }

    pub fn is_of_edges(&self) -> bool {
        !self.ends[0].is_empty()
    }

    fn check(&self, role: Option<&Role>) -> Result<(), Fault> {
        let cause = match (self.is_of_edges(), self.ends[1].is_empty(), role) {
            (true, true, _) | (false, false, _) => "the header names only one end of the edges",
            (true, _, Some(Role::Nodes(_))) => "the header is one of edges; use --relationships",
            (false, _, Some(Role::Edges(_))) => "the header names no ends of edges; use --nodes",
            (true, ..) if self.names.len() > 1 => "the header has two columns for the edges' type",
            _ => return Ok(()),
        };
        Err(Fault::invalid(cause))
    }
}
