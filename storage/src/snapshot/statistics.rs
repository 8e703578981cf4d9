//! Statistics. All of them are exact.
//!
//! Most of what a planner asks is the size of a range, which a cursor counts in two seeks: the
//! edges of a type, those that end in a value, the objects with a label. Only what no range can
//! tell is stored, in a tree of (name, measure, count).

use super::State;
use super::cursor::Cursor;
use super::overlay::Overlay;
use crate::error::Result;
use crate::generation::Generation;
use crate::ids::{Id, IdRange};
use crate::index::{Index, padded};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::tree::{Tree, TreeWriter};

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
    /// The full-text and vector indexes.
    pub search: u64,
}

impl State {
    fn stored_measures(&self) -> Cursor {
        Cursor::new(&self.generation.statistics, &[], &Default::default())
    }

    /// Whether it has the measures of all edges.
    pub fn knows_ends(&self) -> Result<bool> {
        Ok(self.generation.rows(Index::TypeSourceTarget) == 0
            || self.stored_measures().contains(&[Id::NULL])?)
    }

    /// Builds its statistics tree from that of its generation and the changes since.
    pub fn updated_statistics(&self) -> Result<Tree> {
        if self.measures.is_empty() {
            return Ok(self.generation.statistics.clone());
        }
        let mut writer = TreeWriter::new(&self.generation.folder, "statistics", ARITY);
        let (mut stored, mut changes) =
            (Cursor::over(&self.generation.statistics)?, Overlay::new(&[], &self.measures));
        changes.seek(&Default::default())?;
        let (mut next, knows_ends) = (stored.next_row()?, self.knows_ends()?);
        while let Some(key) = next
            .iter()
            .map(|row| padded(&row[..2]))
            .chain(changes.current().map(|entry| entry.0))
            .min()
        {
            let mut count = 0;
            if let Some(row) = next.filter(|row| row[..2] == key[..2]) {
                (count, next) = (row[2].bits(), stored.next_row()?);
            }
            if let Some((_, change)) = changes.current().filter(|entry| entry.0 == key) {
                count = count.saturating_add_signed(*change);
                changes.advance()?;
            }
            if count > 0 && (knows_ends || !key[0].is_null()) {
                writer.push(&[key[0], key[1], Id::from_bits(count)])?;
            }
        }
        writer.finish()
    }
}

impl Snapshot {
    /// The size of the data files.
    pub fn disk_usage(&self) -> DiskUsage {
        let mut usage = DiskUsage::default();
        for file in self.generation().files() {
            *match file.name() {
                name if name.contains("-dictionary") => &mut usage.dictionary,
                name if name.ends_with(".segment") => &mut usage.search,
                _ => &mut usage.indexes,
            } += file.bytes();
        }
        usage
    }

    /// A measure of a type or a key.
    pub fn measure(&self, name: Id, measure: Measure) -> Result<u64> {
        let index = if measure == Measure::Values {
            Index::KeyValueObject
        } else {
            Index::TypeSourceTarget
        };
        let key = [name, measure.id()];
        self.record(index, &key[..usize::from(!name.is_null())]);
        let stored = self.state().stored_measures().first(&key)?;
        let change = self.state().measures.get(&padded(&key)).copied().unwrap_or(0);
        Ok(stored.map_or(0, |row| row[2].bits()).saturating_add_signed(change))
    }

    /// The distinct sources or targets of all edges, whatever their type. They are stored under the
    /// null name, and unknown if the generation was written without them.
    pub fn distinct_ends(&self, measure: Measure) -> Result<Option<u64>> {
        self.state().knows_ends()?.then(|| self.measure(Id::NULL, measure)).transpose()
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

/// Builds the statistics tree of a generation, by scanning it.
pub(crate) fn build(generation: &Generation) -> Result<Tree> {
    let mut writer = TreeWriter::new(&generation.folder, "statistics", ARITY);
    let state = State::new(generation.clone());
    for row in measure_all(|index| state.scan(index))? {
        writer.push(&row)?;
    }
    writer.finish()
}
