//! What the columns of a table are, in neo4j-admin's, Gremlin's or plain words.

use triskel_ir::Names;

use super::cells::{CellType, Scalar};
use super::{Role, TableOptions};
use crate::import::elements::iri_of;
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
}

/// A column's heading, as `name:kind(space){options}`, with the kind in lower case.
struct Heading<'a> {
    name: &'a str,
    kind: String,
    space: Option<&'a str>,
    options: &'a str,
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

/// The columns of the ends in a plain header. Beside an id, `start` and `end` are more likely times.
fn plain_ends(headings: &[Heading]) -> Option<[usize; 2]> {
    let end = |word: &str| find(headings, &[word, &format!("{word}id")]);
    let has_id = find(headings, IDS).is_some();
    let mut pairs = ENDS.iter().filter(|pair| !(has_id && pair[0] == "start"));
    pairs.find_map(|[source, target]| Some([end(source)?, end(target)?]))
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
    pub fn new(
        cells: Vec<String>,
        role: Option<&Role>,
        options: &TableOptions,
        names: &Names,
    ) -> Result<Self, Fault> {
        let mut headings: Vec<_> = cells.iter().map(|cell| Heading::of(cell)).collect();
        let mut header =
            Self { is_plain: !headings.iter().any(Heading::is_mark), ..Self::default() };
        if header.is_plain {
            header.assign(&mut headings, role, options)?;
        }
        let has_ends = headings.iter().any(|h| ["start_id", "~from"].contains(&h.kind.as_str()));
        for (column, heading) in headings.iter().enumerate() {
            let is_integer = heading.option("id-type").map_or(options.integer_ids, |name| {
                CellType::named(name).is_some_and(|own| matches!(own.scalar, Scalar::Integer(_)))
            });
            let part = IdPart { column, space: heading.space.map(str::to_owned), is_integer };
            let mut cell_type = Some(CellType::of(Scalar::String));
            match heading.kind.as_str() {
                "id" | "~id" if has_ends && heading.name.is_empty() => {
                    header.warnings.push("the ids of edges are not kept".to_owned());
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
                            "the column `{}` has the unknown type `{kind}`",
                            cells[column]
                        ))
                    };
                    let named = CellType::named(kind).ok_or_else(unknown)?;
                    let setting = heading.option("timezone").or(heading.option("crs"));
                    cell_type = Some(CellType { setting: setting.map(str::to_owned), ..named });
                }
            }
            let is_structure =
                ["start_id", "end_id", "label", "type", "ignore"].contains(&heading.kind.as_str());
            if !is_structure && !heading.name.is_empty() {
                header.add_property(column, heading.name, cell_type, names)?;
            }
        }
        header.check(role)?;
        drop(headings);
        Ok(Self { cells, ..header })
    }

    /// Gives the columns of a plain header the kinds that neo4j-admin would have.
    fn assign(
        &mut self,
        headings: &mut [Heading],
        role: Option<&Role>,
        options: &TableOptions,
    ) -> Result<(), Fault> {
        let ends = match role {
            Some(Role::Nodes(_)) => None,
            Some(_) if headings.len() > 1 => plain_ends(headings).or(Some([0, 1])),
            _ => plain_ends(headings),
        };
        let mut mark = |column: usize, kind: &str| headings[column].kind = kind.to_owned();
        if let Some([source, target]) = ends {
            mark(source, "start_id");
            mark(target, "end_id");
        }
        let words = if ends.is_some() { TYPES } else { &["labels", "label"] };
        if let Some(column) =
            find(headings, words).filter(|&column| headings[column].kind.is_empty())
        {
            headings[column].kind = "label".to_owned();
        }
        if ends.is_none() {
            // The column stays a property too.
            let column = find(headings, IDS).unwrap_or(0);
            self.id.push(IdPart { column, space: None, is_integer: options.integer_ids });
        }
        if headings.first().is_some_and(|first| first.name.is_empty() && first.kind.is_empty()) {
            headings[0].kind = "ignore".to_owned();
            self.warnings.push("the first column has no heading, and is left out".to_owned());
        }
        Ok(())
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
