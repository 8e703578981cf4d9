//! Checking a whole database: every checksum, the order of every file, and that the indexes agree.
//!
//! Two orders of a relation are compared by a sum of hashes of their rows, which needs no memory.

use std::hash::BuildHasher;

use crate::bulk::{OBJECT_SOURCES, union};
use crate::dictionary::TermReader;
use crate::error::{Error, Result};
use crate::ids::{Class, Id};
use crate::index::{Index, Row, padded};
use crate::snapshot::Snapshot;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Delta;
use crate::snapshot::statistics::measure_all;

/// The number of some rows and the sum of their hashes.
#[derive(Clone, Copy, Default, PartialEq)]
struct Digest(u64, u64);

impl Digest {
    fn add(&mut self, row: &Row) {
        let hash = foldhash::quality::FixedState::default().hash_one(row);
        *self = Self(self.0 + 1, self.1.wrapping_add(hash));
    }
}

impl Snapshot {
    /// Reads everything, and fails with [`Error::Corrupt`] at the first fault.
    pub fn check(&self) -> Result<()> {
        let generation = self.generation();
        generation.files().iter().try_for_each(|file| file.verify())?;
        generation.all_trees().try_for_each(|tree| tree.check())?;
        self.terms().check()?;
        self.check_orders()?;
        self.check_objects()?;
        self.check_names()?;
        self.check_places()?;
        self.check_searches()?;
        self.check_statistics()
    }

    fn fault(&self, index: Index, detail: &str) -> Error {
        let generation = self.generation();
        let file = generation.trees[index as usize].file_name().unwrap_or_default();
        generation.folder.corrupt(file, format!("the index {} {detail}", index.name()))
    }

    fn all(&self, index: Index) -> Result<Cursor> {
        self.cursor(index).selecting_all()
    }

    fn check_orders(&self) -> Result<()> {
        use Index::*;
        let relations = [
            (
                TypeSourceTarget,
                &[TypeTargetSource, SourceTargetType, TargetTypeSource, GraphTypeSource, EdgeTable]
                    [..],
            ),
            (ObjectLabel, &[LabelObject]),
            (EdgeReifier, &[ReifierEdge]),
            (KeyObjectValue, &[KeyValueObject, ObjectKey]),
            (Catalogue, &[]),
            (DeclaredNodes, &[]),
            (Graphs, &[]),
        ];
        let mut terms = self.terms();
        for (first, others) in relations {
            let (mut expected, mut previous) =
                (vec![Digest::default(); others.len()], Row::default());
            self.all(first)?.for_each(|row| {
                let row = first.restore(&row);
                for (digest, other) in expected.iter_mut().zip(others) {
                    let belongs = *other != GraphTypeSource || !row[3].is_null();
                    if belongs && row[..other.arity()] != previous[..other.arity()] {
                        digest.add(&other.arrange(&row));
                    }
                }
                if first == KeyObjectValue && row[..2] == previous[..2] {
                    return Err(self.fault(first, "has two values for one key"));
                }
                previous = row;
                self.check_ids(first, &row, &mut terms)
            })?;
            for (expected, other) in expected.into_iter().zip(others) {
                let mut found = Digest::default();
                self.all(*other)?.for_each(|row| {
                    found.add(&row);
                    Ok::<_, Error>(())
                })?;
                if found != expected || found.0 != self.rows(*other) {
                    return Err(self.fault(*other, &format!("disagrees with {}", first.name())));
                }
            }
        }
        Ok(())
    }

    fn check_ids(&self, index: Index, row: &Row, terms: &mut TermReader) -> Result<()> {
        let is_unknown = |id: &Id| match id.class() {
            Class::Null => !id.is_null(),
            Class::Local => true,
            class => self.population(class).is_some_and(|count| id.payload() >= count),
        };
        if row.iter().any(is_unknown) {
            return Err(self.fault(index, "has an id that was never given out"));
        }
        for id in row {
            if !terms.has(*id)? {
                return Err(self.fault(index, "has an id whose term the dictionary lacks"));
            }
        }
        Ok(())
    }

    fn check_objects(&self) -> Result<()> {
        let mut objects = self.all(Index::Objects)?;
        let sources = OBJECT_SOURCES.into_iter().map(|index| self.all(index));
        let wrong = || self.fault(Index::Objects, "disagrees with the other indexes");
        union::<1>(sources.collect::<Result<_>>()?, |object| {
            if objects.next_row()? == Some(padded(object)) { Ok(()) } else { Err(wrong()) }
        })?;
        let edges = self.count(Index::Objects, &[], Class::Edge.range())?;
        if objects.next_row()?.is_some() || edges != self.rows(Index::EdgeTable) {
            Err(wrong())
        } else {
            Ok(())
        }
    }

    fn check_names(&self) -> Result<()> {
        let (mut graphs, mut objects) = (self.cursor(Index::Graphs), self.cursor(Index::Objects));
        for graph in self.leading_ids(Index::GraphTypeSource)? {
            if !graphs.contains(&[graph])? {
                return Err(self.fault(Index::Graphs, "lacks a graph that has edges"));
            }
        }
        self.all(Index::EdgeReifier)?.for_each(|[edge, reifier, ..]| {
            if edge.is_edge() && objects.contains(&[edge])? && !objects.contains(&[reifier])? {
                return Ok(());
            }
            Err(self.fault(Index::EdgeReifier, "disagrees with the objects"))
        })
    }

    fn check_places(&self) -> Result<()> {
        let (mut expected, mut found) = (Digest::default(), Digest::default());
        let (mut terms, mut properties) = (self.terms(), self.cursor(Index::KeyValueObject));
        for index in Index::BY_VALUE {
            terms.each_placed(self.cursor(index), |row| {
                if index == Index::KeyValueObject || !properties.contains(&[row[0], row[3]])? {
                    expected.add(&row);
                }
                Ok(())
            })?;
        }
        self.all(Index::KeyPlaceValue)?.for_each(|row| {
            found.add(&row);
            Ok::<_, Error>(())
        })?;
        match found == expected {
            true => Ok(()),
            false => Err(self.fault(Index::KeyPlaceValue, "disagrees with the values")),
        }
    }

    fn check_statistics(&self) -> Result<()> {
        let generation = self.generation();
        let mut difference: Delta = self.state().measures.clone();
        Cursor::over(&generation.statistics)?.for_each(|row| {
            difference.add(padded(&row[..2]), row[2].bits() as i64);
            Ok::<_, Error>(())
        })?;
        for row in measure_all(|index| Ok(self.cursor(index)))? {
            difference.add(padded(&row[..2]), -(row[2].bits() as i64));
        }
        let has_ends = self.distinct_ends(crate::Measure::Sources)?.is_some();
        if difference.iter().all(|(key, _)| key[0].is_null() && !has_ends) {
            return Ok(());
        }
        let file = generation.statistics.file_name().unwrap_or_default();
        Err(generation.folder.corrupt(file, "the statistics disagree with the indexes"))
    }
}
