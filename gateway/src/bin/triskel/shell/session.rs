//! The shell's settings, and the folder or the server that it works on.

use std::path::PathBuf;
use std::time::Instant;

use triskel::PlanRequest;
use triskel::wire::{Count, Script, Vocabulary};

use super::local::Local;
use super::remote::Remote;
use crate::client::Client;
use crate::failure::{Failure, say};
use crate::flags::{running, units};
use crate::interrupt;

pub struct Session {
    /// All but the text and the plan.
    pub settings: Script,
    pub database: Box<dyn Backend>,
}

/// Reads the database's names when they are needed, within some time.
pub type Lookup = Box<dyn Fn(Option<std::time::Duration>) -> Result<Vocabulary, Failure>>;

/// A folder or a server, with the transaction that is open on it.
pub trait Backend {
    /// Gives what a script has changed, if it writes.
    fn run(&mut self, script: Script) -> Result<Option<Vec<Count>>, Failure>;

    /// Catches up with the writes of others.
    fn refresh(&mut self) -> Result<(), Failure>;

    fn lookup(&self) -> Lookup;

    fn is_in_transaction(&self) -> bool;

    fn begin(&mut self, settings: &Script) -> Result<(), Failure>;

    /// Commits the open transaction, or rolls it back.
    fn end(&mut self, commits: bool) -> Result<(), Failure>;

    /// Goes on with another database of the server.
    fn switch(&mut self, name: &str) -> Result<(), Failure>;
}

impl Session {
    pub fn open(path: PathBuf, flags: &running::Flags) -> Result<Self, Failure> {
        interrupt::new_cancellation();
        Ok(match Client::of(&path)? {
            Some(client) => {
                Self { settings: flags.for_server()?, database: Box::new(Remote::open(client)?) }
            }
            None => {
                Self { settings: flags.script()?, database: Box::new(Local::open(path, flags)?) }
            }
        })
    }

    pub fn is_in_transaction(&self) -> bool {
        self.database.is_in_transaction()
    }

    pub fn run(&mut self, text: &str, plan: Option<PlanRequest>) -> Result<(), Failure> {
        let [explain, profile] =
            [PlanRequest::Explain, PlanRequest::Profile].map(|it| plan == Some(it));
        let script = Script { text: text.to_owned(), explain, profile, ..self.settings.clone() };
        let outcome = if self.is_in_transaction() { "not yet committed" } else { "committed" };
        let start = Instant::now();
        let (counts, time) = (self.database.run(script)?, units::time(start.elapsed()));
        say(match counts {
            Some(counts) => format!("{} ({time})", running::summary(outcome, &counts)),
            None => time,
        });
        Ok(())
    }

    fn check_closed(&self) -> Result<(), Failure> {
        let open = || Failure::Failed("a transaction is open already".to_owned());
        if self.is_in_transaction() { Err(open()) } else { Ok(()) }
    }

    pub fn begin(&mut self) -> Result<(), Failure> {
        self.check_closed()?;
        if self.settings.read_only {
            return Err(Failure::Failed("--read-only allows no transaction".to_owned()));
        }
        self.database.begin(&self.settings)
    }

    pub fn end(&mut self, commits: bool) -> Result<(), Failure> {
        let none = || Failure::Failed("no transaction is open; :begin starts one".to_owned());
        if self.is_in_transaction() { self.database.end(commits) } else { Err(none()) }
    }

    pub fn switch(&mut self, name: &str) -> Result<(), Failure> {
        self.check_closed().and_then(|()| self.database.switch(name))
    }
}
