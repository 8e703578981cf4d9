//! A result that has rows left for the client to pull.

use std::time::Instant;

use serde_json::{Value as Json, json};

use super::encode::Encoder;
use super::version::Dialect;
use crate::query::answer_memory::AnswerMemory;
use crate::server::neo4j::summary::{self, NotificationFilter};
use crate::server::neo4j::values::Types;
use crate::server::queries::Running;
use crate::server::refusal::Refusal;
use crate::{Answer, PlanRequest, QueryOptions, Transaction};

pub enum OpenResult {
    Streaming(Box<Streaming>),
    Stored(Stored),
}

/// A query that runs as its rows are pulled.
pub struct Streaming {
    pub answer: Answer,
    pub types: Types,
    started: Instant,
    pub running: Option<Running>,
    notifications: NotificationFilter,
    database: String,
}

/// The encoded answer of a write that has been committed.
pub struct Stored {
    pub records: std::vec::IntoIter<Vec<u8>>,
    summary: Json,
    _memory: AnswerMemory,
}

pub fn milliseconds(since: Instant) -> u64 {
    since.elapsed().as_millis() as u64
}

impl OpenResult {
    /// Notes, for the log, why the query has failed.
    pub fn fail(&mut self, refusal: &Refusal) {
        if let Self::Streaming(result) = self {
            result.running.iter_mut().for_each(|running| running.fail(refusal));
        }
    }

    pub fn into_summary(self) -> Json {
        match self {
            Self::Streaming(result) => result.summary(),
            Self::Stored(result) => result.summary,
        }
    }
}

impl Streaming {
    pub fn new(answer: Answer, database: String, notifications: NotificationFilter) -> Self {
        Self {
            types: Types::of(&answer),
            answer,
            started: Instant::now(),
            running: None,
            notifications,
            database,
        }
    }

    /// Encodes the whole answer of a write, and commits that only if nothing has failed.
    pub fn commit(
        mut self,
        write: Transaction,
        dialect: Dialect,
        options: &QueryOptions,
    ) -> Result<Stored, Refusal> {
        let stored = self.store(dialect, options)?;
        write.commit()?;
        Ok(stored)
    }

    fn store(&mut self, dialect: Dialect, options: &QueryOptions) -> crate::Result<Stored> {
        let (mut encoder, mut memory) = (Encoder::new(dialect), AnswerMemory::new(options));
        let (mut records, mut bytes) = (Vec::new(), 0);
        while let Some(row) = self.answer.next_values()? {
            encoder.record(&row, &mut self.types)?;
            bytes += size_of::<Vec<u8>>() + encoder.out.len();
            memory.grow_to(bytes)?;
            records.push(encoder.out.clone());
            encoder.out.clear();
        }
        Ok(Stored { records: records.into_iter(), summary: self.summary(), _memory: memory })
    }

    fn summary(&self) -> Json {
        let (answer, time) = (&self.answer, milliseconds(self.started));
        let mut metadata =
            json!({ "type": summary::query_type(answer), "t_last": time, "db": self.database });
        if answer.is_write() {
            metadata["stats"] =
                summary::counters_named(answer.changes(), |name| name.replace('_', "-"));
        }
        if let Some(notifications) = summary::notifications(answer, self.notifications) {
            metadata["notifications"] = notifications;
        }
        if let Some(request) = answer.plan_request() {
            let key = if request == PlanRequest::Explain { "plan" } else { "profile" };
            metadata[key] = summary::plan(answer, ["args", "rows"]);
        }
        metadata
    }
}
