//! Shares files, and the parts of files, among threads.
//!
//! Each thread first takes files of its own, so that several decompress at once, and then helps
//! with those that are left. Then one thread reads the files that list nodes, in order, and last all
//! take tables of edges.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use triskel_ir::{Sink, SinkError};

use super::elements::Elements;
use super::error::{Error, Fault};
use super::format::Format;
use super::ids::Ids;
use super::input::{Progress, Source};
use super::jobs::{File, Job};
use super::ntriples::NTriples;
use super::plan::{Content, Planned, options_of, plan};
use super::quad_model::{self, QuadModel};
use super::rdf::Destination;
use super::rejects::Judge;
use super::report::{Outcome, Part, Report, prefix};
use super::tables::{Nodes, Table};
use super::wikidata::{self, Wikidata};
use super::{Options, apoc, graphml, json_ld, lines, rdf_xml, turtle};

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
    Report::new(
        sources,
        parts.map_err(Error::Sink)?.into_iter().flatten().collect(),
        &schedule.options,
    )
}

/// Reads one source into one sink, on this thread.
pub fn read_into(source: Source, options: &Options, sink: &mut impl Sink) -> Result<Report, Error> {
    let sources = [source];
    let schedule = Schedule::new(&sources, options, &|_| Ok(()))?;
    Report::new(&sources, schedule.work(sink), &schedule.options)
}

struct Schedule<'a> {
    planned: Vec<Planned<'a>>,
    options: Options,
    progress: Progress<'a>,
    files: Vec<Mutex<File<'a>>>,
    /// The files that need no order, and the tables of edges, the largest first.
    queues: [Queue; 2],
    /// The files that list nodes, in the order of their reading.
    with_nodes: Vec<usize>,
    nodes: OnceLock<Ids>,
    /// For APOC's files, the relationships whose ends a later file may list.
    waiting: Mutex<Vec<(usize, apoc::Waiting)>>,
    entities: Mutex<Ids>,
    /// Once set, no part is started. Parts under way end, so a file's first fault is always found.
    failed: AtomicBool,
}

struct Queue {
    files: Vec<usize>,
    unclaimed: AtomicUsize,
}

impl Queue {
    fn new(files: Vec<usize>) -> Self {
        Self { files, unclaimed: AtomicUsize::new(0) }
    }

    fn claims(&self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(|| self.files.get(self.unclaimed.fetch_add(1, Relaxed)).copied())
    }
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
        let mut with_nodes =
            Vec::from_iter((0..planned.len()).filter(|&file| planned[file].lists_nodes()));
        with_nodes.sort_by_key(|&file| planned[file].starts_with_edges);
        Ok(Self {
            with_nodes,
            waiting: Mutex::default(),
            files: File::all(&planned).map(Mutex::new).collect(),
            queues: [others, edges].map(Queue::new),
            planned,
            options,
            progress,
            nodes: OnceLock::new(),
            entities: Mutex::default(),
            failed: AtomicBool::new(false),
        })
    }

    fn work(&self, sink: &mut impl Sink) -> Vec<Part> {
        let (mut parts, [others, edges]) = (Vec::new(), &self.queues);
        for file in others.claims().chain(others.files.iter().copied()) {
            self.read(file, None, sink, &mut parts);
        }
        let ids = self.nodes.get_or_init(|| {
            let mut ids = Ids::default();
            for &file in &self.with_nodes {
                self.read(file, Some(Nodes::Growing(&mut ids)), sink, &mut parts);
            }
            let waiting =
                std::mem::take(&mut *self.waiting.lock().unwrap_or_else(PoisonError::into_inner));
            for (file, edges) in waiting {
                self.files[file].lock().unwrap_or_else(PoisonError::into_inner).resume(edges);
                self.read(file, Some(Nodes::Growing(&mut ids)), sink, &mut parts);
            }
            ids
        });
        let is_given = !self.with_nodes.is_empty();
        for file in edges.claims() {
            self.read(file, Some(Nodes::Complete { ids, is_given }), sink, &mut parts);
        }
        parts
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
        let mut file = self.files[index].lock().unwrap_or_else(PoisonError::into_inner);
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
        let (planned, options, failed, scope) =
            (&self.planned[file], &self.options, &self.failed, file as u32);
        let lines_before = if let Job::Lines(_, lines) = job { lines } else { 0 };
        let mut judge = Judge::new(options, planned.source.to_string(), lines_before);
        let to = Destination { sink, scope, options };
        match (job, &planned.content, nodes) {
            (Job::Lines(length, _), Content::Other(Format::QuadModel), _) => {
                lines::parse(
                    &buffer[..length],
                    &mut QuadModel::new(to.sink, scope, &options.names),
                    &mut judge,
                );
            }
            (Job::Lines(length, _), content, _) => {
                let has_graphs = matches!(content, Content::Other(Format::NQuads));
                lines::parse(&buffer[..length], &mut NTriples::new(to, has_graphs), &mut judge);
            }
            (Job::Items(items, warning), ..) => {
                let entities = &self.entities;
                Wikidata { sink: to.sink, options, entities, scope, part, anonymous: 0, line: 0 }
                    .parse(buffer, &items, &mut judge);
                warning.iter().for_each(|warning| judge.warn(warning));
                judge.outcome.prefixes = wikidata::PREFIXES.map(prefix).into();
            }
            (Job::Whole(text), Content::Table(layout), Some(nodes)) => {
                let own = &options_of(planned.is_marked, options);
                let table = Table { layout, options: own, reopen: &|| planned.open(None), failed };
                let earlier = self.with_nodes.iter().take_while(|other| **other != file);
                let earlier = earlier.map(|other| self.planned[*other].source.to_string());
                let elements = Elements::new(to.sink, scope, options).after(earlier.collect());
                table.read(text, elements, nodes, &mut judge);
            }
            (Job::Waiting(edges), _, nodes) => {
                if let Some(Nodes::Growing(ids)) = nodes {
                    let elements = Elements::new(to.sink, scope, options);
                    apoc::finish(edges, elements, (&options.names, ids), &mut judge);
                }
            }
            (Job::Whole(text), content, Some(Nodes::Growing(ids))) => {
                let (elements, known) =
                    (Elements::new(to.sink, scope, options), (&options.names, ids));
                match content {
                    Content::Other(Format::GraphMl) => {
                        graphml::parse(text, planned.is_marked, elements, known, &mut judge, failed)
                    }
                    _ => {
                        let edges = apoc::parse(text, elements, known, &mut judge, failed);
                        self.waiting
                            .lock()
                            .unwrap_or_else(PoisonError::into_inner)
                            .push((file, edges));
                    }
                }
            }
            (Job::Whole(text), Content::Dump(names), _) => {
                // A skipped edge would shift the numbers of the others.
                let strict = Options { lenient: false, ..options.clone() };
                let judge = Judge::new(&strict, planned.source.to_string(), 0);
                return quad_model::restore(
                    text,
                    QuadModel::new(to.sink, scope, names),
                    judge,
                    failed,
                );
            }
            (Job::Whole(text), Content::Other(Format::RdfXml), _) => {
                return rdf_xml::parse(&planned.head, planned.is_marked, text, to, failed);
            }
            (Job::Whole(text), Content::Other(Format::JsonLd), _) => {
                return json_ld::parse(text, to, failed);
            }
            (Job::Whole(text), content, _) => {
                return turtle::parse(
                    text,
                    to,
                    matches!(content, Content::Other(Format::TriG)),
                    failed,
                );
            }
        }
        judge.outcome
    }
}
