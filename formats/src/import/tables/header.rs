//! What the columns of a table mean, in each of the three styles of header.

use foldhash::HashSet;
use triskel_ir::{Names, TemporalKind};

use super::column::{Column, Kind};
use super::{CsvOptions, Role};
use crate::export::{ARRAY_DELIMITER, EXACT};
use crate::import::Options;
use crate::import::elements::{DEFAULT_TYPE, EDGE_ID, iri_of};
use crate::import::iri::is_usual;
use crate::import::report::error::Fault;
use crate::import::values::{CellType, Scalar};

const APOC: &str = "APOC's CSV, with nodes and relationships in one table, is not supported; export \
    it with `bulkImport: true`, or as JSON or GraphML";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Style {
    #[default]
    Plain,
    Neo4j,
    Gremlin,
}

#[derive(Clone, Default)]
pub(crate) struct Header {
    pub(super) columns: Vec<Column>,
    pub(super) style: Style,
    pub is_of_edges: bool,
    /// Whether it is neo4j-admin's with a type for every property, as a program writes it.
    pub is_exported: bool,
    /// The id spaces of a node and nothing, or of an edge's ends.
    pub spaces: [Option<String>; 2],
    /// The column whose id may be in several rows, which are then one element.
    pub repeatable: Option<usize>,
    /// The labels that every node gets.
    pub labels: Vec<String>,
    /// The label or the type of an element that has none.
    pub fallback: Option<String>,
    pub array_delimiter: char,
    /// The values of the flags that have chosen a column.
    pub chosen: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Header {
    /// `rows` are the first ones below it.
    pub fn new(
        cells: &[String],
        rows: &[Vec<String>],
        role: Option<&Role>,
        options: &Options,
    ) -> Result<Self, Fault> {
        if ["_id", "_labels", "_start", "_end"].iter().all(|name| cells.iter().any(|c| c == name)) {
            return Err(Fault::Unsupported(APOC.to_owned()));
        }
        let columns = Column::all(cells);
        let style = match columns.iter().find(|column| column.is_keyword()) {
            Some(keyword) if keyword.heading.starts_with('~') => Style::Gremlin,
            Some(_) => Style::Neo4j,
            None => Style::Plain,
        };
        let own = columns.iter().find_map(|column| column.name.strip_prefix(ARRAY_DELIMITER));
        let own = own.and_then(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?));
        let array_delimiter = own.or(options.csv.array_delimiter).unwrap_or(';');
        let is_exported = style == Style::Neo4j && columns.iter().all(Column::is_explicit);
        let mut header = Self { columns, style, is_exported, array_delimiter, ..Self::default() };
        if style == Style::Plain {
            header.guess_kinds(rows, role, &options.csv);
        }
        header.is_of_edges = header.find(Kind::Source).is_some();
        header.check(role)?;
        header.set_types(&options.csv)?;
        header.set_keys(rows, &options.names)?;
        header.set_labels(role, &options.names)?;
        Ok(header)
    }

    fn find(&self, kind: Kind) -> Option<&Column> {
        self.columns.iter().find(|column| column.kind == kind)
    }

    fn check(&self, role: Option<&Role>) -> Result<(), Fault> {
        let types = self.columns.iter().filter(|it| matches!(it.kind, Kind::Label | Kind::Type));
        Err(Fault::invalid(match (self.is_of_edges, role) {
            (has_source, _) if has_source != self.find(Kind::Target).is_some() => {
                "the header names only one end of the edges"
            }
            (true, Some(Role::Nodes(_))) => "the header is one of edges; use --relationships",
            (false, Some(Role::Edges(_))) => "the header names no ends of edges; use --nodes",
            (true, _) if types.count() > 1 => "the header has two columns for the edges' type",
            _ => return Ok(()),
        }))
    }

    /// Says what the ids are, and gives a type to every column whose style has a default one.
    fn set_types(&mut self, csv: &CsvOptions) -> Result<(), Fault> {
        let first = if self.is_of_edges { Kind::Source } else { Kind::Id };
        self.spaces = [first, Kind::Target].map(|kind| self.find(kind)?.space.clone());
        let style = self.style;
        for (at, column) in self.columns.iter_mut().enumerate() {
            let own = column.cell_type.as_ref().filter(|_| style != Style::Plain);
            column.has_integer_ids =
                own.map_or(csv.integer_ids, |own| matches!(own.scalar, Scalar::Integer(_)));
            match (column.kind, &column.unknown) {
                _ if style == Style::Plain => {}
                (Kind::Id, _) => {
                    self.repeatable = (style == Style::Gremlin).then_some(at);
                    // `--id-type` is about nodes.
                    let is_long = column.has_integer_ids && (own.is_some() || !self.is_of_edges);
                    column.cell_type = CellType::named(if is_long { "long" } else { "string" });
                }
                (_, Some(word)) => {
                    return Err(Fault::Invalid(format!(
                        "the column `{0}` has the unknown type `{word}`; if all of that is its name, write `{0}:string`",
                        column.name
                    )));
                }
                _ => _ = column.cell_type.get_or_insert_default(),
            }
            if let Some(own) = &mut column.cell_type {
                (own.locale, own.has_escapes) = (csv.locale(own.scalar), style == Style::Gremlin);
                // Neptune has one type of time, which is the instant.
                if style == Style::Gremlin && own.scalar == Scalar::Temporal(TemporalKind::Date) {
                    own.scalar = Scalar::Temporal(TemporalKind::DateTime);
                }
            }
        }
        Ok(())
    }

    /// Gives a key to each column that is a property, and a name first if it has none.
    fn set_keys(&mut self, rows: &[Vec<String>], names: &Names) -> Result<(), Fault> {
        // pandas and R number their rows, from 0 and from 1.
        let counts = |from| rows.iter().zip(from..).all(|(row, n)| row[0].parse::<u64>() == Ok(n));
        let taken = HashSet::from_iter(self.columns.iter().map(|column| column.name.clone()));
        let mut keys = HashSet::default();
        for (at, column) in self.columns.iter_mut().enumerate() {
            match column.kind {
                Kind::Id | Kind::Property if !column.name.is_empty() => {}
                Kind::Id if self.is_of_edges => {
                    let mut names = (2..).map(|number| format!("{EDGE_ID}{number}"));
                    let other = names.find(|it| !taken.contains(it));
                    column.name =
                        other.filter(|_| taken.contains(EDGE_ID)).unwrap_or(EDGE_ID.into());
                }
                Kind::Property if at == 0 && !rows.is_empty() && (counts(0) || counts(1)) => {
                    self.notes.push("the rows' numbers are left out".to_owned());
                    continue;
                }
                Kind::Property if at == 0 || !column.heading.is_empty() => {
                    column.name = format!("column{}", at + 1);
                }
                _ => continue,
            }
            let Column { name, key, .. } = column;
            if !keys.insert(key.insert(iri_of(name, names)?).clone()) {
                return Err(Fault::Invalid(format!("the header has the column `{name}` twice")));
            }
        }
        for at in 1..self.columns.len() {
            let [column, next] = &mut self.columns[at - 1..=at] else { continue };
            column.has_exact =
                next.kind == Kind::Ignore && next.name.strip_suffix(EXACT) == Some(&column.name);
        }
        Ok(())
    }

    fn set_labels(&mut self, role: Option<&Role>, names: &Names) -> Result<(), Fault> {
        let given = if let Some(Role::Nodes(labels)) = role { &labels[..] } else { &[] };
        let ids = self.columns.iter().filter(|it| it.kind == Kind::Id && !self.is_of_edges);
        let labels = given.iter().chain(ids.flat_map(|column| &column.label));
        self.labels = labels.map(|name| iri_of(name, names)).collect::<Result<_, _>>()?;
        let fallback = match (role, self.style, self.is_of_edges) {
            (Some(Role::Edges(Some(given))), ..) => Some(given.as_str()),
            (_, Style::Plain | Style::Gremlin, true) => Some(DEFAULT_TYPE),
            (_, Style::Gremlin, false) => Some("vertex"),
            _ => None,
        };
        self.fallback = fallback.map(|name| iri_of(name, names)).transpose()?;
        Ok(())
    }

    pub(super) fn lacks_types(&self) -> bool {
        self.columns.iter().any(|column| column.key.is_some() && column.cell_type.is_none())
    }

    /// Whether some texts are its headings.
    pub(super) fn is<'t>(&self, texts: impl Iterator<Item = &'t str>) -> bool {
        texts.eq(self.columns.iter().map(|column| &column.heading))
    }

    /// The id spaces of its edges' ends, or twice that of its nodes, if those keep its ids apart from
    /// all of other spaces. `A/b/1` could be in `A` or in `A/b`. Nodes without ids are in the empty one.
    pub fn own_spaces(&self) -> Option<[&str; 2]> {
        if !self.is_of_edges && self.find(Kind::Id).is_none() {
            return Some([""; 2]);
        }
        let own =
            |at: usize| self.spaces[at].as_deref().filter(|it| is_usual(it) && !it.contains('/'));
        Some([own(0)?, own(usize::from(self.is_of_edges))?])
    }
}
