//! Merging the runs' terms into the dictionary, which gives every term its id.
//!
//! Each class has ids of its own, so the classes are merged side by side.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::{Arc, Mutex, PoisonError};

use super::parallel;
use super::room::Room;
use super::sink::{Run, Segment};
use crate::dictionary::{Part, TermFileWriter};
use crate::error::Result;
use crate::files::{Scratch, StreamReader, StreamWriter};
use crate::generation::Generation;
use crate::ids::{Class, Id};
use crate::snapshot::Snapshot;

/// The ids of a run's terms. They are in memory only while some segment of the run needs them.
pub(super) struct Translation {
    term_count: usize,
    /// Each local number with its id, until that has been read.
    state: Mutex<(Vec<Scratch>, Option<Ids>)>,
}

type Ids = Arc<Room<Id>>;

impl Translation {
    /// The id of each local number, of which there is at least one.
    pub fn ids(&self) -> Result<Ids> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(ids) = &state.1 {
            return Ok(ids.clone());
        }
        let mut ids = Room::from(vec![Id::NULL; self.term_count.max(1)]);
        for file in state.0.drain(..) {
            let mut file = file.read()?;
            while !file.at_end()? {
                let (number, id) = (u32::from_le_bytes(file.array()?), file.word()?);
                *ids.get_mut(number as usize).ok_or_else(|| file.malformed())? = Id::from_bits(id);
            }
        }
        Ok(state.1.insert(Arc::new(ids)).clone())
    }
}

/// The runs' segments, and a generation that so far holds only their new terms.
pub(super) struct Numbered {
    pub segments: Vec<(Segment, Arc<Translation>)>,
    pub fresh: Generation,
}

/// A run's next term.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    key: Vec<u8>,
    run: usize,
    number: [u8; 4],
}

impl Head {
    fn advance(&mut self, terms: &mut StreamReader) -> Result<bool> {
        if terms.at_end()? {
            return Ok(false);
        }
        self.number = terms.array()?;
        let length = u32::from_le_bytes(terms.array()?);
        terms.take(length as usize)?.clone_into(&mut self.key);
        Ok(true)
    }
}

/// The terms of one class, numbered.
struct Merged {
    /// The first id after those that were given out.
    end: Id,
    part: Option<Part>,
    /// For each run that has any, each local number with its id.
    translations: Vec<(usize, Scratch)>,
}

pub(super) fn number(base: &Snapshot, mut runs: Vec<Run>) -> Result<Numbered> {
    let mut classes = BTreeMap::<u8, Vec<_>>::new();
    for (at, run) in runs.iter_mut().enumerate() {
        run.terms
            .drain(..)
            .for_each(|(class, file)| classes.entry(class).or_default().push((at, file)));
    }
    let merged = parallel::map(classes, parallel::threads(), |(class, files)| {
        merge(base, Class::from_byte(class), files)
    })?;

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
    let mut segments = Vec::new();
    for (Run { term_count, segments: of_run, .. }, files) in runs.into_iter().zip(files) {
        let translation = Arc::new(Translation { term_count, state: Mutex::new((files, None)) });
        segments.extend(of_run.into_iter().map(|segment| (segment, translation.clone())));
    }
    Ok(Numbered { segments, fresh })
}

/// Merges the runs' files of one class. Anonymous nodes get ids, and their keys are not kept.
fn merge(base: &Snapshot, class: Class, files: Vec<(usize, Scratch)>) -> Result<Merged> {
    let folder = &base.generation().folder;
    let (mut runs, mut heads) = (Vec::new(), BinaryHeap::new());
    for (at, (run, file)) in files.into_iter().enumerate() {
        let (mut terms, mut head) =
            (file.read()?, Head { key: Vec::new(), run: at, number: [0; 4] });
        if head.advance(&mut terms)? {
            heads.push(Reverse(head));
        }
        runs.push((run, terms, StreamWriter::scratch(folder, "ids")?));
    }

    let (mut known, mut writer) = (base.terms(), TermFileWriter::new(folder));
    let first = Id::new(class, base.population(class).unwrap_or(0));
    let (mut previous, mut id, mut end) = (Vec::new(), Id::NULL, first);
    while let Some(mut top) = heads.peek_mut() {
        let head = &mut top.0;
        if id.is_null() || head.key != previous {
            id = known.find_key(class, &head.key)?.unwrap_or(end);
            if id == end {
                end = end.successor();
                if class.section().is_some() {
                    writer.push(&head.key)?;
                }
            }
            std::mem::swap(&mut previous, &mut head.key);
        }
        let (_, terms, translation) = &mut runs[head.run];
        translation.write(&head.number)?;
        translation.write(&id.bits().to_le_bytes())?;
        if !head.advance(terms)? {
            PeekMut::pop(top);
        }
    }
    let part = writer.finish()?.map(|keys| Part { first, keys, permutation: None });
    let translations = runs.into_iter().map(|(run, _, ids)| Ok((run, ids.into_scratch()?)));
    Ok(Merged { end, part, translations: translations.collect::<Result<_>>()? })
}
