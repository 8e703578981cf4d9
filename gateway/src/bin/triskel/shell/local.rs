//! The shell on a folder, or on a data file.

use std::path::PathBuf;

use triskel::wire::{self, Count, Script, Vocabulary};
use triskel::{Answer, Language, QueryOptions, Snapshot, Transaction};

use super::session::{Backend, Lookup};
use crate::failure::{Failure, note, warn};
use crate::flags::{language, running};
use crate::index_bar::IndexBar;
use crate::interrupt;
use crate::location::{self, Access, Opened};

pub struct Local {
    /// Those of the flags.
    options: QueryOptions,
    transaction: Option<Transaction>,
    opened: Opened,
    path: PathBuf,
    buffer: Option<usize>,
    /// Whether the database is open without its lock. It then shows no later writes, so each query
    /// opens it again.
    is_guest: bool,
}

impl Local {
    pub fn open(path: PathBuf, flags: &running::Flags) -> Result<Self, Failure> {
        let (options, buffer) = (flags.options()?, flags.memory.buffer_size);
        let opened = location::open(&path, &options.allowed_urls, Access::Read, buffer)?;
        warn(opened.database.warnings());
        if opened.temporary.is_some() && !options.read_only {
            note(format_args!("{} is a data file, so changes are not kept", path.display()));
        }
        let is_guest = opened.temporary.is_none();
        Ok(Self { options, transaction: None, opened, path, buffer, is_guest })
    }

    fn snapshot(&self) -> Snapshot {
        let committed = || self.opened.database.snapshot();
        self.transaction.as_ref().map_or_else(committed, Transaction::snapshot)
    }

    /// Those of the flags, with what the shell's commands have set.
    fn options(&self, script: &Script) -> Result<QueryOptions, Failure> {
        let mut options = self.options.clone();
        for (name, json) in &script.parameters {
            options.set_json_parameter(name, json)?;
        }
        (options.explain, options.profile) = (script.explain, script.profile);
        (options.timeout, options.cancel) = (script.timeout, interrupt::cancellation());
        Ok(options)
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

    fn run_as_opened(&mut self, script: &Script) -> Result<Option<Vec<Count>>, Failure> {
        let (text, mut options) = (&script.text, self.options(script)?);
        let language =
            language::for_running(text, (script.language, ":lang"), &self.snapshot(), &options)?;
        if language == Language::Sparql {
            // They were set for the other languages, and SPARQL refuses any.
            options.parameters.clear();
        }
        let mut has_written = false;
        let changes = IndexBar::around(&self.opened.database, |bar| {
            let show = |mut answer: Answer| {
                bar.clear();
                has_written |= answer.is_write();
                running::show(&mut answer, script.format)
            };
            match &mut self.transaction {
                Some(open) => open.script(language, text, &options, show),
                None => self.opened.database.script(language, text, &options, show),
            }
        })?;
        Ok(has_written.then(|| wire::counts(changes)))
    }
}

impl Backend for Local {
    fn run(&mut self, script: Script) -> Result<Option<Vec<Count>>, Failure> {
        self.refresh()?;
        match self.run_as_opened(&script) {
            Err(Failure::ReadOnly(_)) if self.is_guest && !self.options.read_only => {
                self.become_writer().and_then(|()| self.run_as_opened(&script))
            }
            ran => ran,
        }
    }

    fn refresh(&mut self) -> Result<(), Failure> {
        if self.is_guest {
            self.opened.database = location::folder(&self.path, Access::Read, self.buffer)?;
        }
        Ok(())
    }

    fn lookup(&self) -> Lookup {
        let snapshot = self.snapshot();
        Box::new(move |timeout| {
            let mut options = QueryOptions::default();
            (options.timeout, options.cancel) = (timeout, interrupt::new_cancellation());
            Ok(Vocabulary::read(&snapshot, &options)?)
        })
    }

    fn is_in_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    fn begin(&mut self, settings: &Script) -> Result<(), Failure> {
        self.become_writer()?;
        self.transaction = Some(self.opened.database.begin_with(&self.options(settings)?)?);
        Ok(())
    }

    fn end(&mut self, commits: bool) -> Result<(), Failure> {
        Ok(self.transaction.take().filter(|_| commits).map_or(Ok(()), Transaction::commit)?)
    }

    fn switch(&mut self, _: &str) -> Result<(), Failure> {
        Err(Failure::Failed("only a server has other databases; give the shell its URL".to_owned()))
    }
}
