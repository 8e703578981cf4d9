//! Parsing a query within its time-out and its memory limit.
//!
//! `spargebra` cannot be interrupted, and neither can the freeing of a large tree. So a long text is
//! parsed on a thread of its own, which a query that must stop leaves behind. That thread ends at
//! the front end's next look at its allowance.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use triskel_cypher::{Mode, Statement};
use triskel_engine::{Catalogue, Error as Engine, Reservation};
use triskel_ir::{Allowance, Diagnostic, DiagnosticKind, Environment, Names, TermRef, Value};

use crate::lock::locked;
use crate::{Cancel, Error, Language, QueryOptions, Result, Snapshot};

/// Any text up to this length is parsed in a moment, unless `spargebra` spells it out to more than
/// so many bytes.
const LONGEST_IN_PLACE: usize = 64 << 10;
const MOST_SPARQL_IN_PLACE: usize = 16 << 20;
/// However low the memory limit is, an ordinary text fits.
const LEAST_MEMORY: usize = 1 << 20;
const BETWEEN_CHECKS: Duration = Duration::from_millis(10);

/// The threads that have been left behind. While there are so many, a long text waits, so that their
/// memory cannot pile up.
static ABANDONED: AtomicUsize = AtomicUsize::new(0);
const MOST_ABANDONED: usize = 2;

/// Counts as abandoned from when it is told to until both threads have dropped it.
#[derive(Default)]
struct Abandonable(AtomicBool);

impl Abandonable {
    fn abandon(&self) {
        ABANDONED.fetch_add(1, Relaxed);
        self.0.store(true, Relaxed);
    }
}

impl Drop for Abandonable {
    fn drop(&mut self) {
        if *self.0.get_mut() {
            ABANDONED.fetch_sub(1, Relaxed);
        }
    }
}

/// What a parsed query has of its server's memory, and why it got no more. Clones share it.
#[derive(Clone)]
pub(crate) struct ParseMemory(Option<Arc<Mutex<Claim>>>);

type Claim = (Reservation, Option<Engine>);

impl ParseMemory {
    pub fn new(options: &QueryOptions) -> Self {
        Self(options.pool.as_ref().map(|pool| Arc::new(Mutex::new((Reservation::new(pool), None)))))
    }

    fn holds(&self, bytes: usize) -> bool {
        self.0.as_ref().is_none_or(|room| {
            let mut room = locked(room);
            room.1 = room.0.set(bytes).err();
            room.1.is_none()
        })
    }

    fn refusal(&self) -> Option<Engine> {
        locked(self.0.as_ref()?).1.take()
    }
}

#[derive(Clone)]
struct Deadline {
    started: Instant,
    timeout: Option<Duration>,
    cancel: Cancel,
    room: ParseMemory,
}

impl Deadline {
    fn new(options: &QueryOptions, started: Instant, room: ParseMemory) -> Self {
        Self { started, timeout: options.timeout, cancel: options.cancel.clone(), room }
    }

    fn check(&self) -> Result<()> {
        Err(Error::engine(match self.timeout {
            _ if self.cancel.is_cancelled() => Engine::Cancelled,
            Some(timeout) if self.started.elapsed() >= timeout => Engine::Timeout(timeout),
            _ => return Ok(()),
        }))
    }
}

/// Where a script's statements are. Only Cypher has more than one.
pub(crate) fn split(
    language: Language,
    text: &str,
    options: &QueryOptions,
) -> Result<Vec<Range<usize>>> {
    if language != Language::Cypher {
        return Ok(std::iter::once(0..text.len()).collect());
    }
    let deadline = Deadline::new(options, Instant::now(), ParseMemory(None));
    let own = deadline.clone();
    let allowance = Allowance::new(usize::MAX, move |_| own.check().is_err());
    triskel_cypher::split_script(text, &allowance).map_err(|fault| {
        deadline.check().err().unwrap_or_else(|| Error::query(&fault, text, &options.parameters))
    })
}

type Parsed = std::result::Result<Statement, Diagnostic>;

/// Parses a part of a text, for a query that began at `started`. A fault is shown in the whole.
pub(crate) fn parse(
    language: Language,
    (whole, part): (&str, Range<usize>),
    snapshot: &Snapshot,
    options: &QueryOptions,
    (started, room): (Instant, &ParseMemory),
) -> Result<Statement> {
    if language == Language::Sparql && !options.parameters.is_empty() {
        return Err(Error::option("SPARQL has no parameters; give the values with VALUES"));
    }
    let deadline = Deadline::new(options, started, room.clone());
    deadline.check()?;
    let text = &whole[part.clone()];
    let (names, catalogue) = (names_for(text, snapshot, options)?, snapshot.catalogue.clone());
    let (text, own) = (text.into(), Cow::Borrowed(options));
    let task = Task { language, text, names, catalogue, options: own, deadline: deadline.clone() };
    let memory = options.memory.max(LEAST_MEMORY);
    let room = if language == Language::Sparql { memory.min(MOST_SPARQL_IN_PLACE) } else { memory };
    let tried = (part.len() <= LONGEST_IN_PLACE).then(|| task.in_place(room));
    let lacks_room = |fault: &Diagnostic| fault.kind == DiagnosticKind::Memory && room < memory;
    let parsed = match tried.filter(|parsed| !parsed.as_ref().is_err_and(lacks_room)) {
        Some(parsed) => parsed,
        None => task.apart(memory)?,
    };
    parsed.map_err(|mut fault| match fault.kind {
        DiagnosticKind::Memory => Error::engine(Engine::Memory { limit: options.memory }),
        DiagnosticKind::Stopped if let Some(error) = deadline.room.refusal() => {
            Error::engine(error)
        }
        DiagnosticKind::Stopped if let Err(error) = deadline.check() => error,
        _ => {
            fault.span = fault.span.map(|span| span.start + part.start..span.end + part.start);
            Error::query(&fault, whole, &options.parameters)
        }
    })
}

/// The database's names, and the IRIs of the database that a query may write without brackets: between
/// backticks, or as a key of a map that is a parameter.
fn names_for<'a>(
    text: &str,
    snapshot: &'a Snapshot,
    options: &QueryOptions,
) -> Result<Cow<'a, Names>> {
    let maps = options.parameters.values().filter_map(|value| match value {
        Value::Map(entries) => Some(entries.keys().map(String::as_str)),
        _ => None,
    });
    let (mut names, mut terms) = (Cow::Borrowed(snapshot.inner.names()), None);
    for name in text.split('`').skip(1).chain(maps.flatten()) {
        let is_used = |iri: &str| {
            let terms = terms.get_or_insert_with(|| snapshot.inner.terms());
            terms.find_term(TermRef::Iri(iri)).map(|id| id.is_some())
        };
        if name.contains(':')
            && !name.contains(' ')
            && names.resolve_in_use(name, is_used).map_err(Error::storage)? == name
        {
            names.to_mut().allow_bare(name);
        }
    }
    Ok(names)
}

/// All that a front end needs. It borrows until it has to go to another thread.
struct Task<'a> {
    language: Language,
    text: Cow<'a, str>,
    names: Cow<'a, Names>,
    catalogue: Catalogue,
    options: Cow<'a, QueryOptions>,
    deadline: Deadline,
}

impl Task<'_> {
    fn in_place(&self, memory: usize) -> Parsed {
        let (Self { text, names, options, .. }, deadline) = (self, self.deadline.clone());
        let allowance = &Allowance::new(memory, move |spent| {
            deadline.check().is_err() || !deadline.room.holds(spent)
        });
        let (parameters, functions) = (&options.parameters, self.catalogue.declarations());
        let env = Environment { names, parameters, lists: &options.lists, functions, allowance };
        let mode = if options.explain { Mode::Explain } else { Mode::Run };
        let query = match self.language {
            Language::Dgql => triskel_dgql::parse_in(text, env)?,
            Language::Sparql => triskel_sparql::parse_in(text, env, &options.for_sparql())?,
            Language::Cypher => return triskel_cypher::statement(text, env, mode),
        };
        let (batches, database, scope, command, missing) = Default::default();
        Ok(Statement { query, batches, mode, database, scope, command, missing })
    }

    fn apart(self, memory: usize) -> Result<Parsed> {
        let Self { language, text, names, catalogue, options, deadline } = self;
        while ABANDONED.load(Relaxed) >= MOST_ABANDONED {
            std::thread::sleep(BETWEEN_CHECKS);
            deadline.check()?;
        }
        let (text, names) = (text.into_owned().into(), Cow::Owned(names.into_owned()));
        let options = Cow::Owned(options.into_owned());
        let task = Task { language, text, names, catalogue, options, deadline: deadline.clone() };
        let ((sender, receiver), mark) = (mpsc::sync_channel(0), Arc::new(Abandonable::default()));
        let own = mark.clone();
        let work = move || drop((sender.send(task.in_place(memory)), own));
        let thread = std::thread::Builder::new().name("parser".to_owned()).spawn(work);
        let thread = thread.map_err(|cause| Error::io("cannot start a thread", cause))?;
        loop {
            match receiver.recv_timeout(BETWEEN_CHECKS) {
                Ok(parsed) => return Ok(parsed),
                Err(RecvTimeoutError::Timeout) => {
                    deadline.check().inspect_err(|_| mark.abandon())?
                }
                // Only a panic ends the thread without an answer.
                Err(RecvTimeoutError::Disconnected) => {
                    std::panic::resume_unwind(thread.join().err().unwrap_or_else(|| Box::new(())))
                }
            }
        }
    }
}
