//! Shares files, and the parts of files, among threads.
//!
//! Each thread first takes files of its own, so that several decompress at once, and then helps
//! with those that are left. Then each takes id spaces, whose files list nodes, and last tables of edges.

mod jobs;
mod plan;
pub(super) mod preview;
mod spaces;

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use rayon::prelude::*;
use triskel_ir::{Sink, SinkError};

use super::documents::{Document, Waiting};
use super::elements::ids::Ids;
use super::elements::{Elements, NodeIds};
use super::input::encoding::Decoded;
use super::input::format::Format;
use super::input::lines;
use super::input::{Progress, Source};
use super::quad_model::{self, QuadModel};
use super::rdf::Destination;
use super::rdf::ntriples::NTriples;
use super::rdf::{json_ld, rdf_xml, turtle};
use super::report::error::{Error, Fault};
use super::report::reporter::Reporter;
use super::report::{Outcome, Part, Report, prefix};
use super::tables::{self, Nodes, Repeats, Table};
use super::wikidata::{self, Wikidata};
use super::{Options, locked};
use jobs::{File, Job};
use plan::{Content, Planned, plan};
use spaces::{Space, Spaces};

/// Reads every source. Each thread calls `new_sink` first, and `finish` last unless some file is
/// bad. `progress` is told how many more bytes of the sources have been read, and its error stops
/// the reading.
pub fn read<S: Sink>(
    sources: &[Source],
    options: &Options,
    new_sink: impl Fn() -> S + Sync,
    finish: impl Fn(S) -> Result<(), SinkError> + Sync,
    progress: Progress<'_>,
) -> Result<Report, Error> {
    let schedule = Schedule::new(sources, options, progress)?;
    let work = |_| {
        let mut sink = new_sink();
        let parts = schedule.work(&mut sink);
        if !schedule.failed.load(Relaxed) {
            finish(sink).inspect_err(|_| schedule.failed.store(true, Relaxed))?;
        }
        Ok(parts)
    };
    // A worker waits only for what a running one has claimed, so a pool of any size gets through them.
    let workers = (0..options.threads).into_par_iter().with_max_len(1);
    let parts: Result<Vec<Vec<Part>>, SinkError> = workers.map(work).collect();
    let parts = parts.map_err(Error::Sink)?.into_iter().flatten().collect();
    Report::new(sources, parts, &schedule.options)
}

/// Reads one source into one sink, on this thread.
pub fn read_into(source: Source, options: &Options, sink: &mut impl Sink) -> Result<Report, Error> {
    let sources = [source];
    let schedule = Schedule::new(&sources, options, &|_| Ok(()))?;
    Report::new(&sources, schedule.work(sink), &schedule.options)
}

struct Schedule<'a> {
    planned: Vec<Planned<'a>>,
    options: Arc<Options>,
    progress: Progress<'a>,
    files: Vec<Mutex<File<'a>>>,
    /// The files that need no order.
    unordered: Vec<usize>,
    unclaimed_files: AtomicUsize,
    spaces: Spaces,
    unclaimed_spaces: AtomicUsize,
    /// The tables of edges that no thread has taken, the largest first.
    edges: Mutex<Vec<usize>>,
    /// For each file, the edges whose ends a later file may list.
    waiting: Mutex<Vec<(usize, Waiting)>>,
    /// The ids that are in several rows, of nodes and of edges.
    repeats: [OnceLock<Repeats>; 2],
    entities: Mutex<Ids>,
    /// Once set, no part is started. Parts under way end, so a file's first fault is always found.
    failed: AtomicBool,
}

/// The items that this thread is the first to take.
fn claims<'a, T>(items: &'a [T], unclaimed: &AtomicUsize) -> impl Iterator<Item = &'a T> {
    std::iter::from_fn(|| items.get(unclaimed.fetch_add(1, Relaxed)))
}

impl<'a> Schedule<'a> {
    fn new(
        sources: &'a [Source],
        options: &Options,
        progress: Progress<'a>,
    ) -> Result<Self, Error> {
        let (planned, options) = plan(sources, options, progress)?;
        let unordered = (0..planned.len()).filter(|&file| !planned[file].lists_nodes());
        let (mut edges, others): (Vec<_>, Vec<_>) =
            unordered.partition(|&file| matches!(planned[file].content, Content::Table(_)));
        edges.sort_by_key(|&file| Reverse(planned[file].size));
        Ok(Self {
            unordered: others,
            unclaimed_files: AtomicUsize::new(0),
            spaces: Spaces::new(&planned),
            unclaimed_spaces: AtomicUsize::new(0),
            edges: Mutex::new(edges),
            waiting: Mutex::default(),
            repeats: Default::default(),
            files: File::all(&planned).map(Mutex::new).collect(),
            planned,
            options,
            progress,
            entities: Mutex::default(),
            failed: AtomicBool::new(false),
        })
    }

    fn work(&self, sink: &mut impl Sink) -> Vec<Part> {
        let mut parts = Vec::new();
        for file in claims(&self.unordered, &self.unclaimed_files).chain(&self.unordered) {
            self.read(*file, None, sink, &mut parts);
        }
        for space in claims(&self.spaces.all, &self.unclaimed_spaces) {
            self.nodes(space, sink, &mut parts);
        }
        let is_given = self.spaces.all.iter().any(|space| !space.files.is_empty());
        while let Some(file) = self.next_edges() {
            // This needs no nodes, so it is done before waiting for them.
            self.repeats(file);
            let ids = self.spaces.of(file).map(|space| self.nodes(space, sink, &mut parts));
            self.read(file, Some(Nodes::Complete { ids, is_given }), sink, &mut parts);
        }
        parts
    }

    /// The nodes of a space. It reads them, or waits for the thread that does.
    fn nodes<'s>(
        &self,
        space: &'s Space,
        sink: &mut impl Sink,
        parts: &mut Vec<Part>,
    ) -> &'s NodeIds {
        space.ids.get_or_init(|| {
            let mut ids = NodeIds::default();
            for &file in &space.files {
                self.read(file, Some(Nodes::Growing(&mut ids)), sink, parts);
            }
            let waiting = std::mem::take(&mut *locked(&self.waiting));
            for (file, edges) in waiting {
                locked(&self.files[file]).resume(edges);
                self.read(file, Some(Nodes::Growing(&mut ids)), sink, parts);
            }
            ids
        })
    }

    fn table(&self, file: usize) -> Option<&Table<'a>> {
        if let Content::Table(table) = &self.planned[file].content { Some(table) } else { None }
    }

    /// The repeated ids among a table and the others of its kind, if it may have any.
    fn repeats(&self, file: usize) -> Option<&Repeats> {
        let kind = |file| {
            let header = &self.table(file)?.layout.header;
            header.repeatable.map(|_| header.is_of_edges)
        };
        let own = kind(file).filter(|of_edges| *of_edges || !self.options.skip_duplicate_nodes)?;
        let files = (0..self.planned.len()).filter(|other| kind(*other) == Some(own));
        let count = || Repeats::count(files.filter_map(|file| self.table(file)));
        Some(self.repeats[usize::from(own)].get_or_init(count))
    }

    /// What takes a file's nodes and edges.
    fn elements<'s, S: Sink>(&'s self, file: usize, sink: &'s mut S) -> Elements<'s, S> {
        let earlier = self.spaces.of(file)[0].files.iter().take_while(|other| **other != file);
        let labels = |file| self.table(file).map_or(&[][..], |it| &it.layout.header.labels);
        let is_other = |other: &usize| {
            !labels(*other).is_empty() && !labels(*other).iter().any(|it| labels(file).contains(it))
        };
        let names = Vec::from_iter(earlier.clone().map(|it| self.planned[*it].source.to_string()));
        let is_another_kind =
            !names.is_empty() && !labels(file).is_empty() && earlier.clone().all(is_other);
        Elements::new(sink, file as u32, &self.options).after(names, is_another_kind)
    }

    /// Takes the largest table of edges that need not wait for its nodes, or else the largest.
    fn next_edges(&self) -> Option<usize> {
        let mut left = locked(&self.edges);
        let is_ready = |file: &usize| self.spaces.of(*file).iter().all(|it| it.ids.get().is_some());
        let at = left.iter().position(is_ready).unwrap_or(0);
        (at < left.len()).then(|| left.remove(at))
    }

    /// Does a file's jobs until none is left. A file that needs the nodes has only one.
    fn read(
        &self,
        file: usize,
        mut nodes: Option<Nodes>,
        sink: &mut impl Sink,
        parts: &mut Vec<Part>,
    ) {
        let mut buffer = Vec::new();
        while let Some((number, job)) = self.take(file, &mut buffer) {
            let outcome = match job {
                Ok(job) => {
                    sink.start_part(number);
                    self.run(job, (file, number), &buffer, nodes.take(), sink)
                }
                Err(fault) => Outcome { fault: Some((None, fault)), ..Outcome::default() },
            };
            self.failed.fetch_or(outcome.fault.is_some(), Relaxed);
            parts.push(Part { file, number, outcome });
        }
    }

    /// The next job in a file, with its part number.
    fn take(&self, index: usize, buffer: &mut Vec<u8>) -> Option<(u32, Result<Job<'a>, Fault>)> {
        let mut file = locked(&self.files[index]);
        if self.failed.load(Relaxed) {
            return None;
        }
        file.next(&self.planned[index], &self.options, self.progress, buffer)
    }

    fn run(
        &self,
        job: Job<'a>,
        (file, part): (usize, u32),
        buffer: &[u8],
        nodes: Option<Nodes>,
        sink: &mut impl Sink,
    ) -> Outcome {
        let (planned, options, scope) = (&self.planned[file], &self.options, file as u32);
        let lines_before = if let Job::Lines(_, lines) = job { lines } else { 0 };
        let mut own =
            Reporter::new(options, planned.source.to_string(), lines_before, &self.failed);
        let (to, reporter) = (Destination { sink, scope, options }, &mut own);
        match (job, &planned.content, nodes) {
            (Job::Lines(length, _), Content::Other(Format::QuadModel), _) => {
                let mut parser = QuadModel::new(to.sink, scope, &options.names);
                lines::parse(&buffer[..length], &mut parser, reporter);
            }
            (Job::Lines(length, _), content, _) => {
                let has_graphs = matches!(content, Content::Other(Format::NQuads));
                lines::parse(&buffer[..length], &mut NTriples::new(to, has_graphs), reporter);
            }
            (Job::Items(items, warning), ..) => {
                let entities = &self.entities;
                Wikidata { sink: to.sink, options, entities, scope, part, anonymous: 0, line: 0 }
                    .parse(buffer, &items, reporter);
                warning.iter().for_each(|warning| reporter.warn(warning));
                reporter.outcome.prefixes = wikidata::PREFIXES.map(prefix).into();
            }
            (Job::Whole(text), _, Some(nodes)) if let Some(table) = self.table(file) => {
                let mut elements = self.elements(file, to.sink);
                let text = Decoded::new(text, planned.encoding);
                tables::read(table, text, self.repeats(file), (&mut elements, nodes), reporter);
                elements.report(reporter);
            }
            (job, Content::Other(format), Some(Nodes::Growing(nodes))) => {
                let (elements, waiting) = (&mut self.elements(file, to.sink), Waiting::new());
                let mut document = Document { elements, nodes, reporter, waiting };
                match job {
                    Job::Whole(text) => document.read(*format, text, planned.encoding),
                    Job::Waiting(edges) => document.finish(edges),
                    _ => {}
                }
                let mut all = locked(&self.waiting);
                all.extend(Some((file, document.waiting)).filter(|(_, edges)| !edges.is_empty()));
                elements.report(reporter);
            }
            (Job::Whole(text), Content::Dump(names), _) => {
                quad_model::restore(text, QuadModel::new(to.sink, scope, names), reporter)
            }
            (Job::Whole(text), Content::Other(format), _) => match format {
                Format::RdfXml => rdf_xml::parse(&planned.head, text, to, reporter),
                Format::JsonLd => json_ld::parse(text, to, reporter),
                _ => turtle::parse(text, to, *format == Format::TriG, reporter),
            },
            (Job::Whole(_) | Job::Waiting(_), ..) => {}
        }
        own.outcome
    }
}
