//! Cuts a file into jobs, each with a part number.
//!
//! Each file has its own range of numbers, so a part's number does not depend on which thread was first.

use std::ops::Range;

use super::plan::{Content, Planned};
use crate::import::input::format::Format;
use crate::import::input::lines::{self, Splitter};
use crate::import::input::{Progress, Reader};
use crate::import::json::items::Items;
use crate::import::report::error::Fault;
use crate::import::{Options, documents, quad_model};

/// How many part numbers a sink allows.
const PARTS: u64 = 1 << 24;

/// What is left of a file.
pub(crate) struct File<'a> {
    numbers: Range<u32>,
    state: State<'a>,
    /// The lines that have been handed out, if rejects are written.
    lines: u64,
}

enum State<'a> {
    Unopened,
    Lines(Splitter<'a>),
    Items(Items<'a>),
    Waiting(documents::Waiting),
    Done,
}

pub(crate) enum Job<'a> {
    /// So many bytes at the start of the thread's buffer, after so many lines.
    Lines(usize, u64),
    /// Objects in the buffer, each with its line. The last job of a file may bring a warning.
    Items(Vec<(u64, Range<usize>)>, Option<String>),
    Whole(Reader<'a>),
    Waiting(documents::Waiting),
}

/// Shares out the part numbers by size.
fn part_numbers(files: &[Planned]) -> Vec<Range<u32>> {
    let mut total = 0;
    let mut shares = Vec::new();
    for file in files {
        let mebibytes = file.size.map_or(1 << 18, |bytes| (bytes >> 20) + 1);
        shares.push(total..total + mebibytes);
        total += mebibytes;
    }
    let scale = |share: u64| (u128::from(share) * u128::from(PARTS) / u128::from(total)) as u32;
    shares.into_iter().map(|share| scale(share.start)..scale(share.end)).collect()
}

impl<'a> File<'a> {
    pub fn all(planned: &[Planned]) -> impl Iterator<Item = Self> {
        let file = |numbers| Self { numbers, state: State::Unopened, lines: 0 };
        part_numbers(planned).into_iter().map(file)
    }

    /// Gives a file that has been read one more job: its edges that had to wait.
    pub fn resume(&mut self, edges: documents::Waiting) {
        self.state = State::Waiting(edges);
    }

    /// The next job, with its part number.
    pub fn next(
        &mut self,
        planned: &Planned<'a>,
        options: &Options,
        progress: Progress<'a>,
        buffer: &mut Vec<u8>,
    ) -> Option<(u32, Result<Job<'a>, Fault>)> {
        let job = self.advance(planned, options, progress, buffer).transpose()?;
        Some(match self.numbers.next() {
            Some(number) => (number, job),
            None => {
                let cause = "too much data for one import; import this file on its own";
                (self.numbers.end, Err(Fault::invalid(cause)))
            }
        })
    }

    /// Leaves the file done unless it may have more parts.
    fn advance(
        &mut self,
        planned: &Planned<'a>,
        options: &Options,
        progress: Progress<'a>,
        buffer: &mut Vec<u8>,
    ) -> Result<Option<Job<'a>>, Fault> {
        let size = options.part_size;
        match std::mem::replace(&mut self.state, State::Done) {
            State::Done => Ok(None),
            State::Waiting(edges) => Ok(Some(Job::Waiting(edges))),
            State::Unopened => {
                let text = planned.open(progress)?;
                self.state = match planned.content {
                    Content::Nothing => State::Done,
                    Content::Other(Format::NTriples | Format::NQuads) => {
                        State::Lines(Splitter::new(text, |_| true))
                    }
                    Content::Other(Format::QuadModel) => {
                        State::Lines(Splitter::new(text, quad_model::may_start_part))
                    }
                    Content::Other(Format::Wikidata) => State::Items(Items::new(text)),
                    // A prefix or a string can span any cut, so the others are never split.
                    _ => return Ok(Some(Job::Whole(text))),
                };
                self.advance(planned, options, progress, buffer)
            }
            State::Lines(mut splitter) => {
                let Some(length) = splitter.next(buffer, size)? else { return Ok(None) };
                let job = Job::Lines(length, self.lines);
                if options.rejects.is_some() {
                    self.lines += lines::lines(&buffer[..length]).count() as u64;
                }
                self.state = State::Lines(splitter);
                Ok(Some(job))
            }
            State::Items(mut items) => {
                let mut found = Vec::new();
                buffer.clear();
                while let start = buffer.len()
                    && let Some(line) = items.next(buffer)?
                {
                    found.push((line, start..buffer.len()));
                    if buffer.len() >= size {
                        self.state = State::Items(items);
                        return Ok(Some(Job::Items(found, None)));
                    }
                }
                if items.is_cut_short && items.count == 0 {
                    return Err(Fault::invalid(
                        "it is cut short before the end of its first entity",
                    ));
                }
                let warning = || {
                    format!(
                        "it is cut short at line {}; the entities before that are imported",
                        items.line
                    )
                };
                Ok(Some(Job::Items(found, items.is_cut_short.then(warning))))
            }
        }
    }
}
