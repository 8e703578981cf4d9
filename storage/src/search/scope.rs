//! Which objects an index is about, and their values, in the property graph view.
//!
//! There a node has a label if it has an `rdf:type` edge, and an edge to a value is a property.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Entity, Rule, TermRef};

use crate::error::{Error, Result};
use crate::ids::{Class, Id, IdRange};
use crate::index::Index::{self, *};
use crate::snapshot::cursor::Cursor;
use crate::snapshot::difference::Difference;
use crate::snapshot::{Snapshot, State};
use crate::tree::KeyRange;

/// The indexes that documents are made from.
pub(super) const SOURCES: [Index; 4] =
    [KeyObjectValue, TypeSourceTarget, LabelObject, TypeTargetSource];

/// The rows of an index that start with some ids, and the column in which they name an object.
#[derive(Clone, PartialEq)]
pub(super) struct Mentions(Index, Vec<Id>, usize);

/// A rule's names as the ids that they have in one state. A key that it lacks is null.
pub(super) struct Scope {
    entity: Entity,
    /// The labels or the types, if the rule has any.
    names: Option<Vec<Id>>,
    pub keys: Vec<Id>,
    rdf_type: Id,
}

impl Snapshot {
    /// The nodes and edges within a range that have a key, in order.
    pub fn holders(&self, key: Id, objects: IdRange) -> Result<Vec<Id>> {
        let mut all = Vec::new();
        for index in [KeyObjectValue, TypeSourceTarget] {
            let mut rows = self.cursor(index);
            rows.select_range(&[key], objects)?;
            rows.read(&[1], std::slice::from_mut(&mut all), usize::MAX)?;
        }
        all.retain(|object| object.is_node() || object.is_edge());
        Ok(sorted(all))
    }
}

pub(super) fn sorted(mut objects: Vec<Id>) -> Vec<Id> {
    objects.sort();
    objects.dedup();
    objects
}

impl Scope {
    pub fn of(rule: &Rule, snapshot: &Snapshot) -> Result<Self> {
        let mut terms = snapshot.terms();
        let mut id = |iri: &str| Ok(terms.find_term(TermRef::Iri(iri))?.unwrap_or_default());
        let names: Vec<Id> = rule.names.iter().map(|iri| id(iri)).collect::<Result<_>>()?;
        let has_labels = rule.entity == Entity::Node && !names.is_empty();
        Ok(Self {
            entity: rule.entity,
            names: (!names.is_empty()).then_some(names),
            keys: rule.keys.iter().map(|iri| id(iri)).collect::<Result<_>>()?,
            rdf_type: if has_labels { id(rdf::TYPE)? } else { Id::NULL },
        })
    }

    pub fn objects(&self) -> IdRange {
        if self.entity == Entity::Node { IdRange::NODES } else { Class::Edge.range() }
    }

    /// The rows that make objects have its labels or types.
    fn memberships(&self) -> Vec<Mentions> {
        match (self.entity, &self.names) {
            (Entity::Node, None) => Vec::new(),
            (Entity::Node, Some(labels)) => Vec::from_iter(labels.iter().flat_map(|label| {
                let typed = Mentions(TypeTargetSource, vec![self.rdf_type, *label], 2);
                [Mentions(LabelObject, vec![*label], 1), typed]
            })),
            (Entity::Relationship, None) => vec![Mentions(TypeSourceTarget, Vec::new(), 4)],
            (Entity::Relationship, Some(types)) => {
                types.iter().map(|name| Mentions(TypeSourceTarget, vec![*name], 4)).collect()
            }
        }
    }

    fn properties(&self) -> Vec<Mentions> {
        let of_key =
            |key: &Id| [KeyObjectValue, TypeSourceTarget].map(|i| Mentions(i, vec![*key], 1));
        self.keys.iter().flat_map(of_key).collect()
    }

    /// All rows that its documents depend on.
    pub fn mentions(&self) -> Vec<Mentions> {
        [self.properties(), self.memberships()].concat()
    }

    /// Tells a concurrent transaction that it has read those.
    pub fn record(&self, snapshot: &Snapshot) {
        self.mentions().iter().for_each(|Mentions(index, ids, _)| snapshot.record(*index, ids));
    }

    /// The objects that may have a document, in order.
    pub fn candidates(&self, snapshot: &Snapshot) -> Result<Vec<Id>> {
        let rows = |all: &[Mentions]| -> Result<u64> {
            all.iter()
                .map(|Mentions(index, ids, _)| snapshot.count(*index, ids, IdRange::ALL))
                .sum()
        };
        let (members, holders) = (self.memberships(), self.properties());
        let has_fewer_members = !members.is_empty() && rows(&members)? < rows(&holders)?;
        let mut objects = Vec::new();
        for Mentions(index, prefix, column) in if has_fewer_members { members } else { holders } {
            let mut rows = snapshot.cursor(index);
            rows.select(&prefix)?;
            rows.read(&[column], std::slice::from_mut(&mut objects), usize::MAX)?;
        }
        objects.retain(|object| self.objects().contains(*object));
        Ok(sorted(objects))
    }

    /// The objects whose documents may differ in an earlier state, in order. Its names may have had other ids there.
    pub fn changed(&self, known: &[Mentions], earlier: &State, later: &State) -> Result<Vec<Id>> {
        let mut all = self.mentions();
        all.extend(Vec::from_iter(known.iter().filter(|known| !all.contains(known)).cloned()));
        let mut objects = Vec::new();
        for index in SOURCES {
            let of_index = || all.iter().filter(|mentions| mentions.0 == index);
            if of_index().next().is_some() && earlier.shares_files(later) {
                let [a, b] = [earlier, later].map(|state| &state.deltas[index as usize]);
                for row in a.differences(b) {
                    objects.extend(of_index().filter(|m| row.starts_with(&m.1)).map(|m| row[m.2]));
                }
            } else if let Some(mut difference) = Difference::of(earlier, later, index) {
                for Mentions(_, prefix, column) in of_index() {
                    difference.select(KeyRange::with_prefix(prefix))?;
                    while let Some((row, change)) = difference.next_row()? {
                        objects.extend((change != 0).then_some(row[*column]));
                    }
                }
            }
        }
        objects.retain(|object| self.objects().contains(*object));
        Ok(sorted(objects))
    }
}

/// Reads the values of objects, fastest if they ascend.
pub(super) struct ValueReader<'a> {
    scope: &'a Scope,
    /// For each key, a cursor on its column, and one on its edges if it has any.
    keys: Vec<(Cursor, Option<Cursor>)>,
    /// On the labels, the `rdf:type` edges and the edge table.
    members: [Cursor; 3],
    values: Vec<Vec<Id>>,
}

impl<'a> ValueReader<'a> {
    pub fn new(scope: &'a Scope, snapshot: &Snapshot) -> Result<Self> {
        let cursors = |key: &Id| {
            let mut edges = snapshot.cursor(TypeSourceTarget);
            Ok((snapshot.cursor(KeyObjectValue), edges.contains(&[*key])?.then_some(edges)))
        };
        Ok(Self {
            scope,
            keys: scope.keys.iter().map(cursors).collect::<Result<_>>()?,
            members: [ObjectLabel, TypeSourceTarget, EdgeTable].map(|index| snapshot.cursor(index)),
            values: vec![Vec::new(); scope.keys.len()],
        })
    }

    /// Whether an object has one of the labels or types.
    pub fn is_member(&mut self, object: Id) -> Result<bool> {
        let ([labels, edges, table], names) = (&mut self.members, self.scope.names.as_ref());
        if self.scope.entity == Entity::Relationship {
            return Ok(table.first(&[object])?.is_some_and(|[_, name, source, target, _]| {
                source.is_node() && target.is_node() && names.is_none_or(|all| all.contains(&name))
            }));
        }
        for label in names.into_iter().flatten() {
            if labels.contains(&[object, *label])?
                || edges.contains(&[self.scope.rdf_type, object, *label])?
            {
                return Ok(true);
            }
        }
        Ok(names.is_none())
    }

    /// An object's distinct values for each key.
    pub fn values(&mut self, object: Id) -> Result<&[Vec<Id>]> {
        let keys = self.scope.keys.iter().zip(&mut self.keys);
        for ((key, (column, edges)), values) in keys.zip(&mut self.values) {
            values.clear();
            values.extend(column.seek(&[*key, object], Id::NULL)?);
            if let Some(edges) = edges {
                edges.select_range(&[*key, object], IdRange::VALUES)?;
                edges.for_each(|row| {
                    values.push(row[2]);
                    Ok::<_, Error>(())
                })?;
                values.sort_unstable();
                values.dedup();
            }
        }
        Ok(&self.values)
    }
}
