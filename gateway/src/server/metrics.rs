//! `/metrics`, in Prometheus's text format. No name or label comes from a client.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::Mutex;
use std::time::Duration;

use axum::http::StatusCode;

use super::http::exchange::Exchange;
use super::refusal::Refusal;
use super::{Service, locked, machine};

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
        self.family(name, if name.ends_with("_total") { "counter" } else { "gauge" }, help);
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

    fn store(&mut self, Service { database, .. }: &Service) -> crate::Result<()> {
        let size = database.statistics()?;
        self.single("nodes", size.nodes, "Nodes in the database.");
        self.single("edges", size.edges, "Edges in the database.");
        self.single(
            "data_bytes",
            size.index_bytes + size.dictionary_bytes,
            "The size of its files.",
        );
        self.single("logged_rows", size.logged_rows, "Changes that wait for compaction.");
        self.single("commits_total", database.commits(), "Commits since it was opened.");
        let is_failing = u8::from(database.compaction_failure().is_some());
        self.single("compaction_failing", is_failing, "Whether the last compaction failed.");
        if let Some(buffer) = database.buffer_usage() {
            self.single("buffer_bytes", buffer.bytes, "What the page buffer holds.");
            self.single("buffer_hits_total", buffer.hits, "Pages that were found in it.");
            self.single("buffer_misses_total", buffer.misses, "Pages that had to be read.");
        }
        Ok(())
    }
}

pub(super) fn handle(Exchange { service, responder, .. }: &mut Exchange) -> Result<(), Refusal> {
    let (mut page, counts) = (Page::default(), locked(&service.metrics.0).clone());
    page.counts(&counts);
    page.load(service);
    page.store(service)?;
    responder.start(StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8");
    responder.finish(page.0.into_bytes())
}
