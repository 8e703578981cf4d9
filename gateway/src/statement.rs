//! A parsed query on its way to the engine: on a snapshot if it reads, in a transaction if it writes.

use triskel_cypher::Mode;
use triskel_engine::Execution;
use triskel_ir::Query;

use crate::{Answer, Error, ErrorKind, Language, QueryOptions, Result, Snapshot, Transaction};

pub(crate) struct Statement {
    pub language: Language,
    pub query: Query,
    /// Whether the options or the text ask for the plan alone.
    pub explain: bool,
    for_engine: triskel_engine::Options,
}

pub(crate) fn refusal_to_write() -> Error {
    Error::new(ErrorKind::ReadOnly, "the query writes, and only reading is allowed here")
}

impl Statement {
    pub fn parse(
        snapshot: &Snapshot,
        language: Language,
        text: &str,
        options: &QueryOptions,
    ) -> Result<Self> {
        options.check()?;
        let (query, mode) = language.parse(text, snapshot, options)?;
        let mut for_engine = options.for_engine();
        for_engine.profile |= mode == Mode::Profile;
        for_engine.procedures = snapshot.procedures.clone();
        let explain = options.explain || mode == Mode::Explain;
        let statement = Self { language, query, explain, for_engine };
        if options.read_only && statement.writes() {
            return Err(refusal_to_write());
        }
        Ok(statement)
    }

    /// Whether running it needs a transaction.
    pub fn writes(&self) -> bool {
        !self.explain && self.query.pattern.writes()
    }

    /// Plans a statement that does not write. It runs as its answer is read.
    pub fn read(self, snapshot: &Snapshot) -> Result<Answer> {
        let snapshot = snapshot.inner.clone();
        let plan = if self.explain { Execution::plan_of } else { Execution::new };
        let execution = plan(snapshot.clone(), &self.query, &self.for_engine);
        Ok(Answer::new(self, snapshot, execution.map_err(Error::engine)?, None))
    }

    /// Makes the writes and computes the whole answer, or changes nothing.
    pub fn write(self, transaction: &mut Transaction) -> Result<Answer> {
        let inner = &mut transaction.inner;
        let (execution, changes) =
            triskel_engine::write(inner, &self.query, &self.for_engine).map_err(Error::engine)?;
        Ok(Answer::new(self, inner.snapshot(), execution, Some(changes)))
    }
}
