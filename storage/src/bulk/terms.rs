//! Merging the runs' terms into the dictionary, which gives every term its id.
//!
//! Each class has ids of its own, so the classes are merged side by side.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use super::run_terms::{Keys, Translation};
use super::sink::{Run, Segment};
use crate::dictionary::{Part, TermFileWriter};
use crate::error::Result;
use crate::files::Scratch;
use crate::generation::Generation;
use crate::ids::{Class, Id};
use crate::parallel;
use crate::snapshot::Snapshot;

/// The runs' segments, and a generation that so far holds only their new terms.
pub(super) struct Numbered {
    pub segments: Vec<(Segment, Arc<Translation>)>,
    pub fresh: Generation,
}

/// The terms of one class, numbered.
struct Merged {
    /// The first id after those that were given out.
    end: Id,
    part: Option<Part>,
    /// For each run that has any, their ids.
    translations: Vec<(usize, Scratch)>,
}

pub(super) fn number(base: &Snapshot, mut runs: Vec<Run>) -> Result<Numbered> {
    let mut classes = BTreeMap::<u8, Vec<_>>::new();
    for (at, run) in runs.iter_mut().enumerate() {
        for keys in run.terms.classes.drain(..) {
            classes.entry(keys.class).or_default().push((at, keys));
        }
    }
    // The largest starts first, so that it does not end alone.
    let mut classes = Vec::from_iter(classes);
    classes.sort_by_key(|(_, runs)| Reverse(runs.iter().map(|run| run.1.count).sum::<usize>()));
    let mut merged = parallel::map(classes, parallel::threads(), |(class, files)| {
        merge(base, Class::from_byte(class), files)
    })?;
    merged.sort_by_key(|merged| merged.end);

    let mut fresh = Generation::empty(&base.generation().folder);
    fresh.counters = base.state().counters;
    let mut files = Vec::from_iter(runs.iter().map(|_| Vec::new()));
    for Merged { end, part, translations } in merged {
        match end.class().section() {
            Some(section) => fresh.dictionary[section].extend(part),
            None => fresh.counters.anonymous = end.payload(),
        }
        translations.into_iter().for_each(|(run, file)| files[run].push(file));
    }
    // Two runs take turns, so that two threads each read a table and neither waits for the other's.
    let mut segments = Vec::new();
    for (at, (run, files)) in runs.into_iter().zip(files).enumerate() {
        let translation = Arc::new(run.terms.translation(files));
        let turns = run.segments.into_iter().enumerate();
        segments.extend(turns.map(|(turn, one)| ((at / 2, turn), (one, translation.clone()))));
    }
    segments.sort_by_key(|(turn, _)| *turn);
    Ok(Numbered { segments: segments.into_iter().map(|(_, segment)| segment).collect(), fresh })
}

/// Merges the runs' keys of one class. Anonymous nodes get ids, and their keys are not kept.
fn merge(base: &Snapshot, class: Class, files: Vec<(usize, Keys)>) -> Result<Merged> {
    let folder = &base.generation().folder;
    // The heap has each run's next key.
    let (mut runs, mut heads) = (Vec::new(), BinaryHeap::new());
    for (at, (run, keys)) in files.into_iter().enumerate() {
        let (mut numbering, mut key) = (keys.start(folder)?, Vec::new());
        if numbering.advance(&mut key)? {
            heads.push(Reverse((key, at)));
        }
        runs.push((run, numbering));
    }

    let (mut known, mut writer) = (base.terms(), TermFileWriter::new(folder));
    let first = Id::new(class, base.population(class).unwrap_or(0));
    let (mut previous, mut id, mut end) = (Vec::new(), Id::NULL, first);
    while let Some(mut top) = heads.peek_mut() {
        let (key, at) = &mut top.0;
        if id.is_null() || *key != previous {
            id = known.find_key(class, key)?.unwrap_or(end);
            if id == end {
                end = end.successor();
                if class.section().is_some() {
                    writer.push(key)?;
                }
            }
            previous.clone_from(key);
        }
        let numbering = &mut runs[*at].1;
        numbering.give(id)?;
        if !numbering.advance(key)? {
            PeekMut::pop(top);
        }
    }
    let part = writer.finish()?.map(|keys| Part { first, keys, permutation: None });
    let translations = runs.into_iter().map(|(run, numbering)| Ok((run, numbering.finish()?)));
    Ok(Merged { end, part, translations: translations.collect::<Result<_>>()? })
}
