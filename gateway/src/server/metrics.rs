//! `/metrics`, in Prometheus's text format. No label but a database's name comes from a client.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::Mutex;
use std::time::Duration;

use axum::http::StatusCode;

use super::http::exchange::Exchange;
use super::refusal::Refusal;
use super::system::accounts::Level;
use super::{Service, locked, machine};
use crate::Database;

/// The upper bounds of the histogram of times, in seconds.
const BUCKETS: [f64; 9] = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0, f64::INFINITY];

#[derive(Clone, Default)]
struct Counts {
    /// By language and outcome.
    queries: BTreeMap<(&'static str, &'static str), u64>,
    buckets: [u64; BUCKETS.len()],
    seconds: f64,
    /// By reason.
    refusals: BTreeMap<&'static str, u64>,
    /// The explicit ones, by outcome.
    transactions: BTreeMap<&'static str, u64>,
    retries: u64,
}

#[derive(Default)]
pub(super) struct Metrics(Mutex<Counts>);

impl Metrics {
    pub fn count_query(&self, language: &'static str, outcome: &'static str, time: Duration) {
        let (mut counts, seconds) = (locked(&self.0), time.as_secs_f64());
        *counts.queries.entry((language, outcome)).or_default() += 1;
        counts.buckets[BUCKETS.partition_point(|bound| *bound < seconds)] += 1;
        counts.seconds += seconds;
    }

    pub fn count_transaction(&self, outcome: &'static str) {
        *locked(&self.0).transactions.entry(outcome).or_default() += 1;
    }

    pub fn count_retry(&self) {
        locked(&self.0).retries += 1;
    }

    /// Counts a client that was kept out, and returns how many have been for that reason.
    pub fn count_refusal(&self, reason: &'static str) -> u64 {
        let mut counts = locked(&self.0);
        let count = counts.refusals.entry(reason).or_default();
        *count += 1;
        *count
    }
}

fn kind(name: &str) -> &'static str {
    if name.ends_with("_total") { "counter" } else { "gauge" }
}

/// Writing to a string cannot fail.
#[derive(Default)]
struct Page(String);

impl Page {
    fn family(&mut self, name: &str, kind: &str, help: &str) {
        let _ = writeln!(self.0, "# HELP triskel_{name} {help}\n# TYPE triskel_{name} {kind}");
    }

    fn sample(&mut self, series: impl Display, value: impl Display) {
        let _ = writeln!(self.0, "triskel_{series} {value}");
    }

    fn single(&mut self, name: &str, value: impl Display, help: &str) {
        self.family(name, kind(name), help);
        self.sample(name, value);
    }

    fn counts(&mut self, counts: &Counts) {
        self.family("queries_total", "counter", "Queries that have ended.");
        for ((language, outcome), count) in &counts.queries {
            self.sample(
                format!("queries_total{{language=\"{language}\",outcome=\"{outcome}\"}}"),
                count,
            );
        }
        self.family("query_duration_seconds", "histogram", "Their times, with sending the answer.");
        let mut total = 0;
        for (bound, count) in BUCKETS.iter().zip(counts.buckets) {
            total += count;
            let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".to_owned() };
            self.sample(format!("query_duration_seconds_bucket{{le=\"{bound}\"}}"), total);
        }
        self.sample("query_duration_seconds_sum", counts.seconds);
        self.sample("query_duration_seconds_count", total);
        self.family(
            "refusals_total",
            "counter",
            "Clients kept out by a limit or a rule of access.",
        );
        for (reason, count) in &counts.refusals {
            self.sample(format!("refusals_total{{reason=\"{reason}\"}}"), count);
        }
        self.family("transactions_total", "counter", "Explicit transactions that have ended.");
        for (outcome, count) in &counts.transactions {
            self.sample(format!("transactions_total{{outcome=\"{outcome}\"}}"), count);
        }
        self.single("retries_total", counts.retries, "Attempts after a conflict.");
    }

    fn load(&mut self, service: &Service) {
        let Service { queries, connections, sessions, pool, options, .. } = service;
        self.single("running_queries", queries.count(), "Queries that are running.");
        self.single("connections", connections.used(), "Open connections, over HTTP and Bolt.");
        let open = sessions.all();
        let oldest = open.first().map_or(0.0, |session| session.started.elapsed().as_secs_f64());
        self.single("open_transactions", open.len(), "Explicit transactions that are open.");
        self.single("oldest_transaction_seconds", oldest, "The age of the oldest of them.");
        self.single("query_memory_bytes", pool.memory(), "Memory that running queries hold.");
        self.single("query_memory_limit_bytes", options.server_memory, "The most that they may.");
        self.single("spill_bytes", pool.disk(), "The size of their temporary files.");
        self.single("spilled_bytes_total", pool.spilled(), "What has been written to such files.");
        self.single("uptime_seconds", service.started.elapsed().as_secs(), "Time since the start.");
        if let Some(bytes) = machine::own_memory() {
            self.single("process_memory_bytes", bytes, "Resident memory, apart from mapped files.");
        }
    }

    /// The default database's series have no label.
    fn stores(&mut self, databases: &[(String, Database)]) -> crate::Result<()> {
        let families = [
            ("nodes", "Nodes in the database."),
            ("edges", "Edges in the database."),
            ("data_bytes", "The size of its files."),
            ("logged_rows", "Changes that wait for compaction."),
            ("commits_total", "Commits since it was opened."),
            ("compaction_failing", "Whether the last compaction failed."),
        ];
        let mut samples = Vec::new();
        for (label, database) in databases {
            let (size, commits) = (database.statistics()?, database.commits());
            let bytes = size.index_bytes + size.dictionary_bytes;
            let is_failing = database.compaction_failure().is_some().into();
            samples.push((
                label,
                [size.nodes, size.edges, bytes, size.logged_rows, commits, is_failing],
            ));
        }
        for (at, (name, help)) in families.into_iter().enumerate() {
            self.family(name, kind(name), help);
            samples.iter().for_each(|(label, all)| self.sample(format!("{name}{label}"), all[at]));
        }
        if let Some(buffer) = databases.first().and_then(|(_, database)| database.buffer_usage()) {
            self.single("buffer_bytes", buffer.bytes, "What the page buffer holds.");
            self.single("buffer_hits_total", buffer.hits, "Pages that were found in it.");
            self.single("buffer_misses_total", buffer.misses, "Pages that had to be read.");
        }
        Ok(())
    }
}

pub(super) fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let (service, rights) = (&exchange.service, exchange.rights()?);
    let (mut page, counts) = (Page::default(), locked(&service.metrics.0).clone());
    page.counts(&counts);
    page.load(service);
    let databases = &service.system.databases;
    let mut open = databases.opened();
    open.retain(|(name, _)| rights.level(&databases.names_of(name)) > Level::None);
    for (name, _) in &mut open {
        *name = if databases.is_default(name) {
            String::new()
        } else {
            format!("{{database=\"{name}\"}}")
        };
    }
    page.stores(&open)?;
    let responder = &mut exchange.responder;
    responder.start(StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8");
    responder.finish(page.0.into_bytes())
}
