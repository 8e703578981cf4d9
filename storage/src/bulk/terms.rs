//! Merging the runs' terms into the dictionary, which gives every term its id.
//!
//! Each class has ids of its own, so the classes are merged side by side.
//!
//! For example, one run has numbered its names `b` = 0 and `a` = 1, and another `c` = 0 and `a` = 1. Each has
//! written them in sorted order. The merge gives `a`, `b` and `c` the ids 0, 1 and 2. So the first run's
//! table of ids is [1, 0] and the second's is [2, 0], and `relations` translates their statements by those.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::loser_tree::LoserTree;
use super::run_terms::{Ids, Keys, RunTerms, Translation};
use super::sink::Run;
use super::statements::Segment;
use crate::dictionary::{Part, Tag, TermFileWriter};
use crate::error::Result;
use crate::files::SharedScratch;
use crate::generation::Generation;
use crate::ids::{Class, Id};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::tree::TreeWriter;

/// The least and the most bytes of a run's keys that are read at once, and of its ids that are written.
const STEPS: (usize, usize) = (2 << 10, 128 << 10);

/// The runs' segments, and a generation that so far holds only their new terms.
pub(super) struct Numbered {
    /// Each with the ids of its names and of its values.
    pub segments: Vec<(Segment, [Arc<Translation>; 2])>,
    /// About the most bytes of those tables that are in memory at once.
    pub table_memory: usize,
    pub fresh: Generation,
}

/// The terms of one class, numbered.
struct Merged {
    /// The first id after those that were given out.
    end: Id,
    part: Option<Part>,
    /// For each run that has any, their ids.
    translations: Vec<(usize, Ids)>,
}

pub(super) fn number(base: &Snapshot, mut runs: Vec<Run>, memory: usize) -> Result<Numbered> {
    let mut classes = BTreeMap::<u8, Vec<_>>::new();
    let spills = runs.iter_mut().flat_map(|Run { names, values }| {
        [names].into_iter().chain(values.iter_mut().map(|(terms, _)| terms))
    });
    let mut files = Vec::new();
    for (at, terms) in spills.enumerate() {
        files.push(Vec::new());
        for keys in terms.classes.drain(..) {
            classes.entry(keys.class).or_default().push((at, keys));
        }
    }
    // The largest starts first, so that it does not end alone.
    let mut classes = Vec::from_iter(classes);
    classes.sort_by_key(|(_, runs)| Reverse(runs.iter().map(|run| run.1.count).sum::<usize>()));
    let lists: usize = classes.iter().map(|(_, runs)| runs.len()).sum();
    let step = 1 << (memory / 2 / lists.max(1)).clamp(STEPS.0, STEPS.1).ilog2();
    // There are only a few, so two cores would be left with one of three.
    let workers = (2 * rayon::current_num_threads() - 1).min(classes.len());
    let mut merged = parallel::map(classes, workers, |(class, files)| {
        merge(base, Class::from_byte(class), files, step)
    })?;
    merged.sort_by_key(|merged| merged.end);

    let mut fresh = Generation::empty(&base.generation().folder);
    fresh.counters = base.state().counters;
    for Merged { end, part, translations } in merged {
        fresh.counters.raise_to(end);
        if let Some(section) = end.class().section() {
            fresh.dictionary[section].extend(part);
        }
        translations.into_iter().for_each(|(run, file)| files[run].push(file));
    }
    Ok(in_turns(runs, files, fresh))
}

/// Orders the segments so that as many runs as there are threads take turns. Then each thread reads
/// a table of ids, and none waits for another's.
fn in_turns(runs: Vec<Run>, files: Vec<Vec<Ids>>, fresh: Generation) -> Numbered {
    let (threads, mut files) = (rayon::current_num_threads(), files.into_iter());
    let mut translation =
        |terms: RunTerms| Arc::new(terms.translation(files.next().unwrap_or_default()));
    let (mut segments, mut sizes) = (Vec::new(), Vec::new());
    for (at, Run { names, values }) in runs.into_iter().enumerate() {
        let (names, mut turns) = (translation(names), 0..);
        sizes.push(names.memory());
        for (terms, of_values) in values {
            let tables = [names.clone(), translation(terms)];
            sizes.push(tables[1].memory());
            for segment in of_values {
                segments.push(((at / threads, turns.next()), (segment, tables.clone())));
            }
        }
    }
    segments.sort_by_key(|(turn, _)| *turn);
    // Each run has two tables, and the next may start before it ends.
    sizes.sort_unstable();
    let table_memory = sizes.iter().rev().take(3 * threads).sum();
    let segments = segments.into_iter().map(|(_, segment)| segment).collect();
    Numbered { segments, table_memory, fresh }
}

/// Merges the runs' keys of one class. Anonymous nodes get ids, and their keys are not kept.
fn merge(base: &Snapshot, class: Class, files: Vec<(usize, Keys)>, step: usize) -> Result<Merged> {
    let folder = &base.generation().folder;
    let ids = Arc::new(SharedScratch::create(folder, "ids")?);
    let (mut runs, mut keys) = (Vec::new(), Vec::new());
    for (run, file) in files {
        let (mut numbering, mut key) = (file.start(&ids, step), Vec::new());
        keys.push(numbering.advance(&mut key)?.map(|_| key));
        runs.push((run, numbering));
    }

    let (mut known, mut writer) = (base.terms(), TermFileWriter::new(folder));
    let mut tags = TreeWriter::new(folder, "dictionary-tags", 2);
    let first = Id::new(class, base.population(class).unwrap_or(0));
    let (mut heads, mut id, mut end) = (LoserTree::new(keys), Id::NULL, first);
    while let Some((at, key, is_new)) = heads.least() {
        if is_new {
            id = known.find_key(class, key)?.unwrap_or(end);
            if id == end {
                end = end.successor();
                if class.section().is_some() {
                    writer.push(class, key)?;
                }
                if class == Class::Tagged {
                    tags.push(&[id, Tag::of(key).0])?;
                }
            }
        }
        let numbering = &mut runs[at].1;
        numbering.give(id)?;
        let shared = numbering.advance(key)?;
        heads.replay(shared);
    }
    let (mut part, tags) =
        (writer.finish()?.map(|keys| Part::new(first..end, keys, None)), tags.finish()?);
    part.iter_mut().for_each(|part| part.tags = tags.clone());
    let translations = runs.into_iter().map(|(run, numbering)| Ok((run, numbering.finish()?)));
    Ok(Merged { end, part, translations: translations.collect::<Result<_>>()? })
}
