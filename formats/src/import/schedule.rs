//! Shares files, and the parts of files, among threads.
//!
//! Each thread first takes files of its own, so that several decompress at once, and then helps
//! with those that are left. Each file has its own range of part numbers, so a part's number does
//! not depend on which thread was first.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use triskel_ir::{Sink, SinkError};

use super::error::{Error, Fault};
use super::format::{self, Format};
use super::input::{self, Progress, Reader, Source};
use super::lines::{self, Splitter};
use super::ntriples::NTriples;
use super::quad_model::{self, QuadModel};
use super::rdf::Destination;
use super::report::{Outcome, Part, Report};
use super::{Options, SCRIPTS_APART, json_ld, rdf_xml, turtle};

/// How many part numbers a [`Sink`] allows.
const PARTS: u64 = 1 << 24;

/// Reads every source. Each thread calls `new_sink` first, and `finish` last unless some file is
/// bad. `progress` is told how many more bytes of the sources have been read, and its error
/// stops the reading.
pub fn read<S: Sink>(
    sources: &[Source],
    options: &Options,
    new_sink: impl Fn() -> S + Sync,
    finish: impl Fn(S) -> Result<(), SinkError> + Sync,
    progress: Progress<'_>,
) -> Result<Report, Error> {
    let schedule = Schedule::new(sources, options, progress)?;
    let work = || {
        let mut sink = new_sink();
        let parts = schedule.work(&mut sink);
        if !schedule.failed.load(Relaxed) {
            finish(sink).inspect_err(|_| schedule.failed.store(true, Relaxed))?;
        }
        Ok(parts)
    };
    let parts: Result<Vec<Vec<Part>>, SinkError> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..options.threads.get()).map(|_| scope.spawn(work)).collect();
        let joined = threads.into_iter().map(|thread| thread.join());
        joined.map(|parts| parts.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    Report::new(sources, parts.map_err(Error::Sink)?.into_iter().flatten().collect(), options)
}

/// Reads one source into one sink, on this thread.
pub fn read_into(source: Source, options: &Options, sink: &mut impl Sink) -> Result<Report, Error> {
    let sources = [source];
    let parts = Schedule::new(&sources, options, &|_| Ok(()))?.work(sink);
    Report::new(&sources, parts, options)
}

/// Shares out the part numbers by size. This also finds a missing file before any work is done.
fn part_numbers(sources: &[Source]) -> Result<Vec<Range<u32>>, Error> {
    let mut total = 0;
    let mut shares = Vec::new();
    for source in sources {
        let size =
            source.size().map_err(|error| Error::Io { file: source.to_string(), source: error })?;
        let mebibytes = size.map_or(1 << 18, |bytes| (bytes >> 20) + 1);
        shares.push(total..total + mebibytes);
        total += mebibytes;
    }
    let scale = |share: u64| (u128::from(share) * u128::from(PARTS) / u128::from(total)) as u32;
    Ok(shares.into_iter().map(|share| scale(share.start)..scale(share.end)).collect())
}

struct Schedule<'a> {
    sources: &'a [Source],
    options: &'a Options,
    progress: Progress<'a>,
    files: Vec<Mutex<File<'a>>>,
    unclaimed: AtomicUsize,
    /// Once set, no part is started. Parts under way end, so a file's first fault is always found.
    failed: AtomicBool,
}

struct File<'a> {
    numbers: Range<u32>,
    state: State<'a>,
}

enum State<'a> {
    Unopened,
    Splitting(Format, Splitter<'a>),
    Done,
}

enum Job<'a> {
    /// So many bytes at the start of the thread's buffer.
    Lines(Format, usize),
    /// A whole file, with its first bytes.
    Whole(Format, Vec<u8>, Reader<'a>),
}

impl File<'_> {
    fn new(numbers: Range<u32>) -> Self {
        Self { numbers, state: State::Unopened }
    }
}

impl<'a> Schedule<'a> {
    fn new(
        sources: &'a [Source],
        options: &'a Options,
        progress: Progress<'a>,
    ) -> Result<Self, Error> {
        let files = part_numbers(sources)?
            .into_iter()
            .map(|numbers| Mutex::new(File::new(numbers)))
            .collect();
        Ok(Self {
            sources,
            options,
            progress,
            files,
            unclaimed: AtomicUsize::new(0),
            failed: AtomicBool::new(false),
        })
    }

    fn work(&self, sink: &mut impl Sink) -> Vec<Part> {
        let count = self.files.len();
        let claim = || Some(self.unclaimed.fetch_add(1, Relaxed)).filter(|&file| file < count);
        let mut buffer = Vec::new();
        let mut parts = Vec::new();
        for file in std::iter::from_fn(claim).chain(0..count) {
            while let Some((number, job)) = self.take(file, &mut buffer) {
                let outcome = match job {
                    Ok(job) => {
                        sink.start_part(number);
                        self.run(job, file as u32, &buffer, sink)
                    }
                    Err(fault) => Outcome { fault: Some((None, fault)), ..Outcome::default() },
                };
                self.failed.fetch_or(outcome.fault.is_some(), Relaxed);
                parts.push(Part { file, number, outcome });
            }
        }
        parts
    }

    /// The next job in a file, with its part number.
    fn take(&self, index: usize, buffer: &mut Vec<u8>) -> Option<(u32, Result<Job<'a>, Fault>)> {
        let mut file = self.files[index].lock().unwrap_or_else(PoisonError::into_inner);
        if self.failed.load(Relaxed) {
            return None;
        }
        let job = self.advance(&self.sources[index], &mut file.state, buffer).transpose()?;
        Some(match file.numbers.next() {
            Some(number) => (number, job),
            None => {
                let cause = "too much data for one import; import this file on its own";
                (file.numbers.end, Err(Fault::invalid(cause)))
            }
        })
    }

    /// Leaves the file done unless it may have more parts.
    fn advance(
        &self,
        source: &Source,
        state: &mut State<'a>,
        buffer: &mut Vec<u8>,
    ) -> Result<Option<Job<'a>>, Fault> {
        let (format, mut splitter) = match std::mem::replace(state, State::Done) {
            State::Done => return Ok(None),
            State::Splitting(format, splitter) => (format, splitter),
            State::Unopened => {
                let (head, text) = input::open(source, self.progress)?;
                match format::detect(source, &head, self.options)? {
                    _ if head.is_empty() => return Ok(None),
                    format @ (Format::NTriples | Format::NQuads) => {
                        (format, Splitter::new(text, |_| true))
                    }
                    Format::Cypher => return Err(Fault::Unsupported(SCRIPTS_APART.to_owned())),
                    Format::QuadModel if self.options.graph.is_some() => {
                        return Err(Fault::unsupported(
                            "putting a quad-model file in a named graph",
                        ));
                    }
                    format @ Format::QuadModel => {
                        (format, Splitter::new(text, quad_model::may_start_part))
                    }
                    // A prefix or a string can span any cut, so the others are never split.
                    format => return Ok(Some(Job::Whole(format, head, text))),
                }
            }
        };
        let Some(length) = splitter.next(buffer, self.options.part_size)? else { return Ok(None) };
        *state = State::Splitting(format, splitter);
        Ok(Some(Job::Lines(format, length)))
    }

    fn run(&self, job: Job<'_>, scope: u32, buffer: &[u8], sink: &mut impl Sink) -> Outcome {
        let (Options { lenient, names, .. }, failed) = (self.options, &self.failed);
        let to = Destination { sink, scope, options: self.options };
        match job {
            Job::Lines(Format::QuadModel, length) => {
                lines::parse(&buffer[..length], QuadModel::new(to.sink, scope, names), *lenient)
            }
            Job::Lines(format, length) => lines::parse(
                &buffer[..length],
                NTriples::new(to, format == Format::NQuads),
                *lenient,
            ),
            Job::Whole(Format::RdfXml, head, text) => rdf_xml::parse(&head, text, to, failed),
            Job::Whole(Format::JsonLd, _, text) => json_ld::parse(text, to, failed),
            Job::Whole(format, _, text) => turtle::parse(text, to, format == Format::TriG, failed),
        }
    }
}
