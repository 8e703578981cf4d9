//! Merging the runs' terms into the dictionary, which gives every term its id.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::sink::Run;
use crate::dictionary::{Part, TermFileWriter};
use crate::error::Result;
use crate::files::{Scratch, StreamReader, StreamWriter};
use crate::generation::Generation;
use crate::ids::{Class, Id};
use crate::snapshot::Snapshot;

/// A run whose terms have ids.
pub(super) struct NumberedRun {
    /// Each local number with its id.
    translation: Scratch,
    term_count: usize,
    statements: Scratch,
    pub statement_count: u64,
}

impl NumberedRun {
    /// The id of each local number, of which there is at least one, and the statements.
    pub fn open(self) -> Result<(Vec<Id>, StreamReader)> {
        let (mut ids, mut translation) =
            (vec![Id::NULL; self.term_count.max(1)], self.translation.read()?);
        while !translation.at_end()? {
            let (number, id) = (u32::from_le_bytes(translation.array()?), translation.word()?);
            *ids.get_mut(number as usize).ok_or_else(|| translation.malformed())? =
                Id::from_bits(id);
        }
        Ok((ids, self.statements.read()?))
    }
}

/// The runs, and a generation that so far holds only their new terms.
pub(super) struct Numbered {
    pub runs: Vec<NumberedRun>,
    pub fresh: Generation,
}

/// A run's next term.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    /// The class byte and the key.
    term: Vec<u8>,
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
        terms.take(length as usize)?.clone_into(&mut self.term);
        Ok(true)
    }
}

pub(super) fn number(base: &Snapshot, runs: Vec<Run>) -> Result<Numbered> {
    let folder = &base.generation().folder;
    let (mut inputs, mut translations, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    let mut heads = BinaryHeap::new();
    for (at, run) in runs.into_iter().enumerate() {
        let (mut terms, mut head) =
            (run.terms.read()?, Head { term: Vec::new(), run: at, number: [0; 4] });
        if head.advance(&mut terms)? {
            heads.push(Reverse(head));
        }
        inputs.push(terms);
        translations.push(StreamWriter::scratch(folder, "ids")?);
        rest.push((run.term_count, run.statements, run.statement_count));
    }

    let mut fresh = Generation::empty(folder);
    fresh.counters = base.state().counters;
    let mut known = base.terms();
    let firsts = Class::IN_DICTIONARY.map(|class| base.population(class).unwrap_or(0));
    let mut writers = Class::IN_DICTIONARY.map(|_| TermFileWriter::new(folder));
    let (mut previous, mut id) = (Vec::new(), Id::NULL);
    while let Some(mut top) = heads.peek_mut() {
        let head = &mut top.0;
        if head.term != previous {
            let Some((class, key)) = head.term.split_first() else {
                return Err(inputs[head.run].malformed());
            };
            let class = Class::from_byte(*class);
            id = match (class.section(), known.find_key(class, key)?) {
                (_, Some(id)) => id,
                (Some(section), None) => {
                    writers[section].push(key)?;
                    Id::new(class, firsts[section] + writers[section].count() - 1)
                }
                (None, None) => {
                    fresh.counters.anonymous += 1;
                    Id::new(Class::Anonymous, fresh.counters.anonymous - 1)
                }
            };
            std::mem::swap(&mut previous, &mut head.term);
        }
        translations[head.run].write(&head.number)?;
        translations[head.run].write(&id.bits().to_le_bytes())?;
        if !head.advance(&mut inputs[head.run])? {
            PeekMut::pop(top);
        }
    }

    for (section, writer) in writers.into_iter().enumerate() {
        let first = Id::new(Class::IN_DICTIONARY[section], firsts[section]);
        fresh.dictionary[section].extend(writer.finish()?.map(|keys| Part {
            first,
            keys,
            permutation: None,
        }));
    }
    let runs = translations.into_iter().zip(rest).map(
        |(ids, (term_count, statements, statement_count))| {
            Ok(NumberedRun {
                translation: ids.into_scratch()?,
                term_count,
                statements,
                statement_count,
            })
        },
    );
    Ok(Numbered { runs: runs.collect::<Result<_>>()?, fresh })
}
