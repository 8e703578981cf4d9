//! The shell's database, its settings and its open transaction.

use std::path::PathBuf;
use std::time::Instant;

use triskel::{Answer, Language, PlanRequest, QueryOptions, ResultFormat, Snapshot, Transaction};

use crate::failure::{Failure, note, say, warn};
use crate::flags::{language, running, units};
use crate::index_bar::IndexBar;
use crate::interrupt;
use crate::location::{self, Access, Opened};

pub struct Session {
    pub language: Option<Language>,
    pub format: Option<ResultFormat>,
    pub options: QueryOptions,
    transaction: Option<Transaction>,
    opened: Opened,
    path: PathBuf,
    buffer: Option<usize>,
    /// Whether the database is open without its lock. It then shows no later writes, so each query
    /// opens it again.
    is_guest: bool,
}

impl Session {
    pub fn open(path: PathBuf, flags: &running::Flags) -> Result<Self, Failure> {
        let (options, buffer) = (flags.options()?, flags.memory.buffer_size);
        interrupt::new_cancellation();
        let opened = location::open(&path, &options.allowed_urls, Access::Read, buffer)?;
        warn(opened.database.warnings());
        if opened.temporary.is_some() && !options.read_only {
            note(format_args!("{} is a data file, so changes are not kept", path.display()));
        }
        let (language, format, is_guest) = (flags.lang, flags.format, opened.temporary.is_none());
        Ok(Self { language, format, options, transaction: None, opened, path, buffer, is_guest })
    }

    /// Makes the next Ctrl-C stop what runs.
    pub fn cancel_on_interrupt(&mut self) {
        self.options.cancel = interrupt::new_cancellation();
    }

    pub fn snapshot(&self) -> Snapshot {
        let committed = || self.opened.database.snapshot();
        self.transaction.as_ref().map_or_else(committed, Transaction::snapshot)
    }

    /// Catches up with another process's writes.
    pub fn refresh(&mut self) -> Result<(), Failure> {
        if self.is_guest {
            self.opened.database = location::folder(&self.path, Access::Read, self.buffer)?;
        }
        Ok(())
    }

    /// Takes the lock, and keeps it. Only a write does, so that a shell can read beside a server.
    fn become_writer(&mut self) -> Result<(), Failure> {
        if self.is_guest {
            self.opened.database = location::folder(&self.path, Access::Write, self.buffer)?;
            warn(self.opened.database.warnings());
            self.is_guest = false;
        }
        Ok(())
    }

    pub fn run(&mut self, text: &str, plan: Option<PlanRequest>) -> Result<(), Failure> {
        self.refresh()?;
        match self.run_as_opened(text, plan) {
            Err(Failure::ReadOnly(_)) if self.is_guest && !self.options.read_only => {
                self.become_writer().and_then(|()| self.run_as_opened(text, plan))
            }
            ran => ran,
        }
    }

    fn run_as_opened(&mut self, text: &str, plan: Option<PlanRequest>) -> Result<(), Failure> {
        let (start, mut options) = (Instant::now(), self.options.clone());
        options.explain = plan == Some(PlanRequest::Explain);
        options.profile = plan == Some(PlanRequest::Profile);
        let language =
            language::for_running(text, (self.language, ":lang"), &self.snapshot(), &options)?;
        if language == Language::Sparql {
            // They were set for the other languages, and SPARQL refuses any.
            options.parameters.clear();
        }
        let mut has_written = false;
        let outcome = if self.is_in_transaction() { "not yet committed" } else { "committed" };
        let changes = IndexBar::around(&self.opened.database, |bar| {
            let show = |mut answer: Answer| {
                bar.clear();
                has_written |= answer.is_write();
                running::show(&mut answer, self.format)
            };
            match &mut self.transaction {
                Some(open) => open.script(language, text, &options, show),
                None => self.opened.database.script(language, text, &options, show),
            }
        })?;
        let time = units::time(start.elapsed());
        say(match has_written {
            true => format!("{} ({time})", running::summary(outcome, changes)),
            false => time,
        });
        Ok(())
    }

    pub fn is_in_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    pub fn begin(&mut self) -> Result<(), Failure> {
        if self.is_in_transaction() {
            return Err(Failure::Failed("a transaction is open already".to_owned()));
        }
        if self.options.read_only {
            return Err(Failure::Failed("--read-only allows no transaction".to_owned()));
        }
        self.become_writer()?;
        self.transaction = Some(self.opened.database.begin_with(&self.options)?);
        Ok(())
    }

    /// The open transaction, to commit or to drop.
    pub fn end(&mut self) -> Result<Transaction, Failure> {
        let none = || Failure::Failed("no transaction is open; :begin starts one".to_owned());
        self.transaction.take().ok_or_else(none)
    }
}
