//! A parsed query on its way to the engine: on a snapshot if it reads, in a transaction if it writes.

use std::ops::Range;
use std::time::Instant;

use triskel_cypher::{Batches, Command, Mode, Scope};
use triskel_engine::kernel::Context;
use triskel_engine::{Error as Engine, Execution};
use triskel_ir::{ErrorCode, Expr, Parameters, Pattern, Query, Rules, Write};

use super::parsing::{self, ParseMemory};
use super::profile::Timing;
use super::spelling::notation;
use crate::lock::LockWait;
use crate::naming::{self, Target};
use crate::{
    Answer, Changes, Database, Error, ErrorKind, Language, PlanRequest, QueryOptions, Result,
    Snapshot, Transaction,
};

pub(crate) struct Statement {
    pub language: Language,
    pub query: Query,
    /// Its parts, if it has `IN TRANSACTIONS`.
    pub batches: Option<Batches>,
    /// What its server is to do, if it is a command on databases, users or roles.
    pub command: Option<Command>,
    /// Whether it is about the server. Then it may have an effect although it does not write.
    #[cfg_attr(not(feature = "server"), expect(dead_code, reason = "only Bolt asks"))]
    pub is_administration: bool,
    pub plan_request: Option<PlanRequest>,
    /// The parameters that an explained statement lacks.
    pub missing: Vec<String>,
    pub room: ParseMemory,
    pub timing: Timing,
    pub for_engine: triskel_engine::Options,
    pub wait: LockWait,
}

/// Whether a query creates or drops an index or a constraint.
pub(crate) fn changes_schema(query: &Query) -> bool {
    let is_schema = |write: &Write| matches!(write, Write::Schema(_));
    matches!(&query.pattern, Pattern::Write { clauses, .. } if clauses.iter().flatten().any(is_schema))
}

/// Whether a pattern has more in it than the procedures that are about the server.
fn reads_graph(pattern: &Pattern) -> bool {
    let is_on_server = |name: &str| name.starts_with("dbms.") || name == "db.ping";
    matches!(pattern, Pattern::Atoms(atoms) if !atoms.is_empty())
        || matches!(pattern, Pattern::Call { call, .. } if !is_on_server(call.callee.name()))
        || pattern.expressions().into_iter().any(Expr::has_pattern)
        || pattern.inputs().into_iter().any(reads_graph)
}

pub(crate) fn refusal_to_write() -> Error {
    Error::new(ErrorKind::ReadOnly, "the query writes, and only reading is allowed here")
}

/// Lowers a statement that a procedure runs, within what its caller has left.
fn parse_nested(
    rules: Rules,
    text: &str,
    parameters: Parameters,
    cx: &Context,
) -> triskel_engine::Result<Query> {
    let snapshot = Snapshot { inner: cx.snapshot.clone(), catalogue: cx.catalogue.clone() };
    let options = QueryOptions {
        parameters,
        timeout: cx.deadline.time_left(),
        memory: cx.budget.left(),
        ..QueryOptions::default()
    };
    let language = [Language::Dgql, Language::Sparql].into_iter().find(|one| one.rules() == rules);
    let (language, limits) =
        (language.unwrap_or(Language::Cypher), (Instant::now(), &ParseMemory::new(&options)));
    cx.deadline.check()?;
    match parsing::parse(language, (text, 0..text.len()), &snapshot, &options, limits) {
        Ok(triskel_cypher::Statement { batches: Some(batches), .. }) if batches.recovers() => {
            Err(Engine::Unsupported("ON ERROR in a procedure's statement".to_owned()))
        }
        Ok(triskel_cypher::Statement { scope: Scope::System, .. }) => Err(Engine::Unsupported(
            "administration of databases and users in a procedure's statement".to_owned(),
        )),
        Ok(triskel_cypher::Statement { query, mode: Mode::Run, database: None, .. }) => Ok(query),
        Ok(_) => Err(Engine::Unsupported(
            "EXPLAIN, PROFILE or USE in a procedure's statement".to_owned(),
        )),
        Err(fault) => {
            let code = fault.code.unwrap_or(ErrorCode::syntax("UnexpectedSyntax"));
            cx.deadline.check().and(Err(Engine::Classified(code, fault.to_string())))
        }
    }
}

impl Statement {
    pub fn parse(
        snapshot: &Snapshot,
        language: Language,
        text: &str,
        options: &QueryOptions,
    ) -> Result<Self> {
        Self::parse_within(snapshot, language, text, 0..text.len(), options)
    }

    /// Parses the statement that is a part of a script.
    pub fn parse_within(
        snapshot: &Snapshot,
        language: Language,
        text: &str,
        part: Range<usize>,
        options: &QueryOptions,
    ) -> Result<Self> {
        options.check()?;
        let (started, room) = (Instant::now(), ParseMemory::new(options));
        let triskel_cypher::Statement { query, batches, mode, database, scope, command, missing } =
            parsing::parse(language, (text, part), snapshot, options, (started, &room))?;
        if scope == Scope::System && options.target != Target::System {
            let message = "only a server has databases, users and roles, and no import changes them; \
                           send this with `triskel query URL`";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let named = database.filter(|_| scope != Scope::System);
        let named = named.map(|name| naming::resolve(&name, &options.database_names));
        if [named.transpose()?, Some(options.target)].contains(&Some(Target::System))
            && (scope == Scope::Graph || reads_graph(&query.pattern))
        {
            return Err(naming::system_has_no_graph());
        }
        let mut for_engine = options.for_engine();
        for_engine.spent = started.elapsed();
        for_engine.profile |= mode == Mode::Profile;
        for_engine.notation = notation(language);
        for_engine.parse = Some(parse_nested);
        for_engine.catalogue = snapshot.catalogue.clone();
        let plan_request = match mode == Mode::Explain {
            true => Some(PlanRequest::Explain),
            false => for_engine.profile.then_some(PlanRequest::Profile),
        };
        let (timing, wait) = (Timing::parsed(for_engine.spent), LockWait::of(options));
        for_engine.spent += options.attempts.map(|attempts| attempts.lost).unwrap_or_default();
        let statement = Self {
            language,
            query,
            batches,
            command,
            is_administration: scope != Scope::Graph,
            plan_request,
            missing,
            room,
            timing,
            for_engine,
            wait,
        };
        if options.read_only && statement.changes_anything() {
            return Err(refusal_to_write());
        }
        Ok(statement)
    }

    fn is_explained(&self) -> bool {
        self.plan_request == Some(PlanRequest::Explain)
    }

    /// Whether running it needs a transaction.
    pub fn writes(&self) -> bool {
        !self.is_explained() && self.query.pattern.writes()
    }

    /// Whether it writes, or is a command.
    pub fn changes_anything(&self) -> bool {
        self.writes() || (self.command.is_some() && !self.is_explained())
    }

    /// Whether it asks for transactions of its own.
    pub fn commits_batches(&self) -> bool {
        self.batches.is_some() && self.writes()
    }

    /// Plans a statement that does not write. It runs as its answer is read, or at once if it has none.
    pub fn read(mut self, snapshot: &Snapshot) -> Result<Answer> {
        let snapshot = snapshot.inner.clone();
        let execution =
            self.timing.prepare(|| Execution::new(snapshot.clone(), &self.query, &self.for_engine));
        let mut answer = Answer::new(self, snapshot, execution.map_err(Error::engine)?, None);
        if answer.is_update() {
            answer.next_batch()?;
        }
        Ok(answer)
    }

    /// Starts a transaction for it. The wait for that counts toward its time-out.
    pub fn begin(&mut self, database: &Database, options: &QueryOptions) -> Result<Transaction> {
        let (started, wait) = (Instant::now(), self.wait.after(self.for_engine.spent));
        if options.attempts.is_some_and(|all| all.is_concurrent()) && !changes_schema(&self.query) {
            return Transaction::concurrent(database, options.memory, wait);
        }
        let transaction = Transaction::exclusive(database, options.memory, wait)?;
        self.for_engine.spent += started.elapsed();
        self.timing.waiting = Some(started.elapsed());
        Ok(transaction)
    }

    /// Makes the writes and computes the whole answer, or changes nothing.
    pub fn write(mut self, transaction: &mut Transaction) -> Result<Answer> {
        let write = || transaction.write(&self.query, &self.for_engine, &self.wait);
        let (execution, changes) = self.timing.prepare(write)?;
        Ok(Answer::new(self, transaction.inner.snapshot(), execution, Some(changes)))
    }
}

/// Adds what one statement or batch has changed to what those before it have.
pub(crate) fn add_changes(total: &mut Changes, more: Changes) {
    total.nodes_created += more.nodes_created;
    total.nodes_deleted += more.nodes_deleted;
    total.edges_created += more.edges_created;
    total.edges_deleted += more.edges_deleted;
    total.properties_set += more.properties_set;
    total.labels_added += more.labels_added;
    total.labels_removed += more.labels_removed;
    total.indexes_added += more.indexes_added;
    total.indexes_removed += more.indexes_removed;
    total.constraints_added += more.constraints_added;
    total.constraints_removed += more.constraints_removed;
    total.system_updates += more.system_updates;
}
