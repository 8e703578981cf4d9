//! A scan: one stored relation, with a constant or a variable for each column.

use triskel_ir::{Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Measure, Snapshot};

use super::Estimate;
use crate::error::Result;
use crate::runtime::{Ranges, Slot};

/// A stored relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    /// (object)
    Objects,
    /// (type, source, target), once however many edges there are.
    Triples,
    /// (type, one end, the other end), for each edge once in each direction. The type is a constant,
    /// and has neither loops nor parallel edges.
    Links,
    /// (type, source, target, graph), once however many edges there are.
    Quads,
    /// (type, source, target, graph, id). The graph is a constant only if there is no other.
    Edges,
    /// (graph)
    Graphs,
    /// (object, label)
    Labels,
    /// (object, key, value)
    Properties,
}

/// A scan.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scan {
    pub relation: Relation,
    pub slots: Vec<Slot>,
}

impl Scan {
    pub fn triples(edge_type: Slot, source: Slot, target: Slot) -> Self {
        Self { relation: Relation::Triples, slots: vec![edge_type, source, target] }
    }

    pub fn labels(object: Slot, label: Slot) -> Self {
        Self { relation: Relation::Labels, slots: vec![object, label] }
    }

    pub fn properties(object: Slot, key: Slot, value: Slot) -> Self {
        Self { relation: Relation::Properties, slots: vec![object, key, value] }
    }

    /// The indexes that hold all of its rows, with all of its columns, or all but an edge's id or a
    /// property's value.
    pub fn indexes(&self) -> &'static [Index] {
        use Index::*;
        const QUADS: [Index; 5] = [
            TypeSourceTarget,
            TypeTargetSource,
            SourceTargetType,
            TargetTypeSource,
            GraphTypeSource,
        ];
        match self.relation {
            Relation::Objects => &[Objects],
            Relation::Quads if self.slots[3] != Slot::Const(Id::NULL) => &QUADS,
            Relation::Triples | Relation::Quads => &QUADS[..4],
            Relation::Links => &QUADS[..2],
            Relation::Edges => {
                &[TypeSourceTarget, TypeTargetSource, SourceTargetType, TargetTypeSource, EdgeTable]
            }
            Relation::Graphs => &[Graphs],
            Relation::Labels => &[ObjectLabel, LabelObject],
            Relation::Properties if self.slots[1].var().is_none() => {
                &[KeyObjectValue, KeyValueObject]
            }
            Relation::Properties => &[KeyObjectValue, KeyValueObject, ObjectKey],
        }
    }

    /// If it binds a variable to the values of one key or type: which of [`Index::BY_VALUE`] has those, that
    /// key, and the slot of their object.
    pub fn values_in(&self, var: Var) -> Option<(Index, Id, Slot)> {
        let (index, key, object) = match self.relation {
            Relation::Properties => (Index::KeyValueObject, 1, 0),
            Relation::Triples | Relation::Quads | Relation::Edges => {
                (Index::TypeTargetSource, 0, 1)
            }
            _ => return None,
        };
        let key = self.slots[key].constant().filter(|_| self.slots[2] == Slot::Var(var))?;
        Some((index, key, self.slots[object]))
    }

    pub fn vars(&self) -> VarSet {
        self.slots.iter().filter_map(|slot| slot.var()).collect()
    }

    /// The slots in the order of an index's columns, as far as the relation has them.
    pub fn slots_in(&self, index: Index) -> impl Iterator<Item = Slot> + Clone {
        index.columns().iter().map_while(|column| self.slots.get(*column).copied())
    }

    /// The constants that an index starts with.
    pub fn constants_in(&self, index: Index) -> Vec<Id> {
        self.slots_in(index).map_while(Slot::constant).collect()
    }

    /// Whether some edges that the scan may meet are parallel within one graph.
    pub fn has_parallel_edges(&self, snapshot: &Snapshot) -> Result<bool> {
        let (edges, triples) = (Index::TypeSourceTarget, Index::TypeTargetSource);
        Ok(snapshot.rows(edges) != snapshot.rows(triples)
            && match self.slots[0] {
                Slot::Const(id) => {
                    count(snapshot, edges, &[id])? != count(snapshot, triples, &[id])?
                }
                Slot::Var(_) => true,
            })
    }

    /// Whether the indexes show that a variable has only ids in a range.
    pub fn keeps_within(&self, var: Var, range: IdRange, snapshot: &Snapshot) -> Result<bool> {
        for index in self.indexes() {
            let prefix = self.constants_in(*index);
            if self.slots_in(*index).nth(prefix.len()) != Some(Slot::Var(var)) {
                continue;
            }
            let mut within = true;
            for index in if self.relation == Relation::Links {
                self.indexes()
            } else {
                std::slice::from_ref(index)
            } {
                within &=
                    snapshot.count(*index, &prefix, range)? == count(snapshot, *index, &prefix)?;
            }
            if within {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Counts the rows that match the constants, and the ranges where an index allows it.
    pub fn estimate<'a>(
        &self,
        snapshot: &Snapshot,
        ranges: &dyn Fn(Var) -> Option<&'a Ranges>,
    ) -> Result<Estimate> {
        if let (Relation::Links, &[edge_type, a, b]) = (self.relation, &self.slots[..]) {
            let mut both = Self::triples(edge_type, a, b).estimate(snapshot, ranges)?;
            let other = Self::triples(edge_type, b, a).estimate(snapshot, ranges)?;
            (both.rows, both.cost) = (both.rows + other.rows, both.cost + other.cost);
            both.merge_distinct(&other, f64::max);
            return Ok(both);
        }
        let indexes = self.indexes().iter().copied();
        let fixed =
            |index: &Index| self.slots_in(*index).take_while(|slot| slot.var().is_none()).count();
        let longest = indexes.clone().map(|index| fixed(&index)).max().unwrap_or(0);
        let mut rows = None::<u64>;
        for index in indexes.filter(|index| {
            fixed(index) == longest || matches!(index, Index::EdgeTable | Index::GraphTypeSource)
        }) {
            let prefix = self.constants_in(index);
            let within =
                self.slots_in(index).nth(prefix.len()).and_then(Slot::var).and_then(ranges);
            let found = match within {
                Some(within) => within.count(snapshot, index, &prefix)?,
                None if rows.is_none()
                    || (matches!(index, Index::EdgeTable | Index::GraphTypeSource)
                        && !prefix.is_empty()) =>
                {
                    count(snapshot, index, &prefix)?
                }
                None => continue,
            };
            rows = Some(rows.map_or(found, |rows| rows.min(found)));
        }
        let (rows, vars) = (rows.unwrap_or(0) as f64, self.vars());
        let mut distinct = Vec::new();
        for var in vars.iter() {
            let column = self.slots.iter().position(|slot| *slot == Slot::Var(var)).unwrap_or(0);
            let count = if vars.as_slice().len() == 1 {
                rows
            } else {
                self.distinct(snapshot, column, rows)?
            };
            distinct.push((var, count.min(rows).min(ranges(var).map_or(rows, Ranges::size))));
        }
        Ok(Estimate { rows, cost: rows, distinct })
    }

    /// About how many ids a column has.
    fn distinct(&self, snapshot: &Snapshot, column: usize, rows: f64) -> Result<f64> {
        let measured = |name: Slot, measure| match name {
            Slot::Const(name) => Ok(snapshot.measure(name, measure)? as f64),
            Slot::Var(_) => {
                let ends = snapshot.distinct_ends(measure)?.filter(|_| measure != Measure::Values);
                let guess = rows.min(snapshot.rows(Index::Objects) as f64) / 2.0;
                Ok(ends.map_or(guess, |ends| guess.min(ends as f64)))
            }
        };
        match (self.relation, column) {
            (Relation::Triples | Relation::Quads | Relation::Edges, 1) => {
                measured(self.slots[0], Measure::Sources)
            }
            (Relation::Triples | Relation::Quads | Relation::Edges, 2) => {
                measured(self.slots[0], Measure::Targets)
            }
            (Relation::Properties, 2) => measured(self.slots[1], Measure::Values),
            (Relation::Triples | Relation::Quads | Relation::Edges, 0)
            | (Relation::Labels | Relation::Properties, 1) => Ok(rows.sqrt()),
            (Relation::Quads | Relation::Edges, 3) => Ok(snapshot.rows(Index::Graphs) as f64),
            _ => Ok(rows),
        }
    }
}

/// How many values a key has within some ranges, as a property and as a type.
pub(super) fn count_values(snapshot: &Snapshot, key: Id, ranges: &Ranges) -> Result<u64> {
    Index::BY_VALUE.into_iter().map(|index| ranges.count(snapshot, index, &[key])).sum()
}

/// The number of rows of an index that start with some ids.
pub(super) fn count(snapshot: &Snapshot, index: Index, prefix: &[Id]) -> Result<u64> {
    Ok(match prefix.split_last() {
        Some((last, rest)) => snapshot.count(index, rest, IdRange::single(*last))?,
        None => snapshot.rows(index),
    })
}
