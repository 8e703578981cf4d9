//! Looking after the open databases in the background.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::server::Service;

/// A database of `--databases` that has had no commit for so long gives up the memory of its log, if that has
/// so many rows.
const IDLE_AFTER: Duration = Duration::from_secs(30);
const LEAST_COMPACTED: u64 = 2_000;

/// What has last been seen of each database.
#[derive(Default)]
pub struct Upkeep(HashMap<String, Seen>);

#[derive(Default)]
struct Seen {
    failures: [Option<String>; 2],
    commits: u64,
    /// From when on it counts as idle, until it has been dealt with.
    idle_at: Option<Instant>,
}

impl Upkeep {
    /// Logs each new failure, compacts the log of a database that has fallen idle, and catches up with rights.
    pub fn run(&mut self, service: &Service) {
        let (databases, mut earlier) = (&service.system.databases, std::mem::take(&mut self.0));
        let mut idle = None;
        for (name, database) in databases.opened() {
            let new = || Seen { commits: u64::MAX, ..Seen::default() };
            let mut seen = earlier.remove(&name).unwrap_or_else(new);
            let failures = [
                (database.compaction_failure(), "a compaction failed, and will be tried again"),
                (
                    database.following_failure(),
                    "cannot follow the writer, so answers are out of date",
                ),
            ];
            for ((failure, message), reported) in failures.into_iter().zip(&mut seen.failures) {
                if let Some(error) = failure.as_deref().filter(|_| failure != *reported) {
                    tracing::error!(database = name, error, "{message}");
                }
                *reported = failure;
            }
            if std::mem::replace(&mut seen.commits, database.commits()) != seen.commits {
                let is_compacted = !databases.is_default(&name) && !service.options.read_only;
                seen.idle_at = is_compacted.then(|| Instant::now() + IDLE_AFTER);
            }
            if idle.is_none() && seen.idle_at.take_if(|at| *at <= Instant::now()).is_some() {
                idle = Some((name.clone(), database));
            }
            self.0.insert(name, seen);
        }
        if let Some((name, database)) = idle
            && let Err(error) = database.compact_log(LEAST_COMPACTED)
        {
            tracing::error!(database = name, %error, "a compaction failed");
        }
        if service.options.read_only
            && let Err(error) = service.system.follow()
        {
            tracing::error!(%error, "cannot follow the writer's changes of users");
        }
        // This also finds what got its rights just before a change, and was listed just after it.
        service.enforce_rights();
    }
}
