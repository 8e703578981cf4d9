//! Statistics. All of them are exact.
//!
//! Most of what a planner asks is the size of a range, which a cursor counts in two seeks: the
//! edges of a type, those that end in a value, the objects with a label. Only what no range can
//! tell is stored, in a tree of (name, measure, count).

use super::cursor::{Cursor, Delta};
use crate::error::Result;
use crate::files::Folder;
use crate::generation::Trees;
use crate::ids::{Id, IdRange};
use crate::index::{Index, padded};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::tree::Tree;

/// The columns of the statistics tree.
pub(crate) const ARITY: usize = 3;

/// A stored count for a type or a key. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The distinct sources of a type's edges.
    Sources = 1,
    /// The distinct targets of a type's edges.
    Targets = 2,
    /// The edges of a type whose source is their target.
    Loops = 3,
    /// The distinct values of a key.
    Values = 4,
}

impl Measure {
    pub(crate) fn id(self) -> Id {
        Id::from_bits(self as u64)
    }
}

/// The size of a database.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Named and anonymous nodes.
    pub nodes: u64,
    /// Edges.
    pub edges: u64,
    /// Pairs of an object and a label.
    pub labels: u64,
    /// Pairs of an object and a key.
    pub properties: u64,
}

/// The bytes of a snapshot's data files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DiskUsage {
    /// The indexes and their statistics.
    pub indexes: u64,
    /// The dictionary.
    pub dictionary: u64,
}

impl Snapshot {
    /// The size of the data files.
    pub fn disk_usage(&self) -> DiskUsage {
        let mut usage = DiskUsage::default();
        for file in self.generation().files() {
            let of_terms = file.name().contains("-dictionary");
            *(if of_terms { &mut usage.dictionary } else { &mut usage.indexes }) += file.bytes();
        }
        usage
    }

    /// A measure of a type or a key.
    pub fn measure(&self, name: Id, measure: Measure) -> Result<u64> {
        let key = [name, measure.id()];
        let stored = Cursor::new(&self.generation().statistics, &Delta::default()).first(&key)?;
        let change = self.state().measures.get(&padded(&key)).copied().unwrap_or(0);
        Ok(stored.map_or(0, |row| row[2].bits()).saturating_add_signed(change))
    }

    /// The distinct sources or targets of all edges, whatever their type. They are stored under the
    /// null name, and unknown if the generation was written without them.
    pub fn distinct_ends(&self, measure: Measure) -> Result<Option<u64>> {
        let mut stored = Cursor::new(&self.generation().statistics, &Delta::default());
        stored.contains(&[Id::NULL])?.then(|| self.measure(Id::NULL, measure)).transpose()
    }

    /// The size of the database.
    pub fn summary(&self) -> Result<Summary> {
        Ok(Summary {
            nodes: self.count(Index::Objects, &[], IdRange::NODES)?,
            edges: self.rows(Index::EdgeTable),
            labels: self.rows(Index::ObjectLabel),
            properties: self.rows(Index::KeyObjectValue),
        })
    }

    /// The distinct ids in the first column of an index: its types, labels or keys.
    pub fn leading_ids(&self, index: Index) -> Result<Vec<Id>> {
        let (mut cursor, mut ids) = (self.cursor(index), Vec::<Id>::new());
        while let Some(id) = cursor.seek(&[], ids.last().map_or(Id::NULL, |id| id.successor()))? {
            ids.push(id);
        }
        Ok(ids)
    }
}

/// Counts every measure that is not zero, by scanning. The rows come out sorted.
pub(crate) fn measure_all(
    cursor: impl Fn(Index) -> Result<Cursor> + Sync,
) -> Result<Vec<[Id; ARITY]>> {
    let scans = [
        (Index::TypeSourceTarget, Measure::Sources),
        (Index::TypeTargetSource, Measure::Targets),
        (Index::KeyValueObject, Measure::Values),
        (Index::SourceTargetType, Measure::Sources),
        (Index::TargetTypeSource, Measure::Targets),
    ];
    let scan = |(index, distinct)| match index {
        Index::SourceTargetType | Index::TargetTypeSource => count_ends(cursor(index)?, distinct),
        _ => measure(cursor(index)?, cursor(index)?, distinct),
    };
    let mut rows =
        parallel::map(scans, rayon::current_num_threads().min(scans.len()), scan)?.concat();
    rows.sort_unstable();
    Ok(rows)
}

/// The measures that one index has, given two cursors on it.
fn measure(mut names: Cursor, mut cursor: Cursor, distinct: Measure) -> Result<Vec<[Id; ARITY]>> {
    let columns = if distinct == Measure::Sources { &[1, 2][..] } else { &[1] };
    let (mut rows, mut floor, mut out) = (Vec::new(), Id::NULL, [Vec::new(), Vec::new()]);
    while let Some(name) = names.seek(&[], floor)? {
        let (mut count, mut loops, mut previous) = (0, 0, Id::NULL);
        cursor.select(&[name])?;
        while cursor.read(columns, &mut out, 4096)? > 0 {
            loops += out[0].iter().zip(&out[1]).filter(|(a, b)| a == b).count() as u64;
            for id in out[0].drain(..) {
                count += u64::from(std::mem::replace(&mut previous, id) != id);
            }
            out[1].clear();
        }
        let counts = [(distinct, count), (Measure::Loops, loops)].into_iter();
        rows.extend(counts.filter(|c| c.1 > 0).map(|(m, n)| [name, m.id(), Id::from_bits(n)]));
        floor = name.successor();
    }
    Ok(rows)
}

/// The measure of all edges that an index which starts with one of their ends has.
fn count_ends(mut cursor: Cursor, distinct: Measure) -> Result<Vec<[Id; ARITY]>> {
    let (mut count, mut previous, mut out) = (0, Id::NULL, [Vec::new()]);
    cursor.select(&[])?;
    while cursor.read(&[0], &mut out, 4096)? > 0 {
        count += out[0].drain(..).filter(|id| std::mem::replace(&mut previous, *id) != *id).count();
    }
    Ok(Vec::from_iter((count > 0).then_some([
        Id::NULL,
        distinct.id(),
        Id::from_bits(count as u64),
    ])))
}

/// Builds the statistics tree of some trees.
pub(crate) fn build(folder: &Folder, trees: &Trees) -> Result<Tree> {
    let mut writer = crate::tree::TreeWriter::new(folder, "statistics", ARITY);
    let cursor = |index| Cursor::over(&trees[index as usize].for_scans()?);
    for row in measure_all(cursor)? {
        writer.push(&row)?;
    }
    writer.finish()
}
