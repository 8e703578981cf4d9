//! The shell on a server.

use triskel::wire::{Count, Event, Request, Script};

use super::session::{Backend, Lookup};
use crate::client::Client;
use crate::failure::{Failure, note};
use crate::{interrupt, script};

pub struct Remote {
    client: Client,
    transaction: Option<String>,
}

impl Remote {
    /// Fails at once for a wrong address, password or database.
    pub fn open(client: Client) -> Result<Self, Failure> {
        let mut remote = Self { client, transaction: None };
        remote.begin(&Script::default()).and_then(|()| remote.end(false)).map(|()| remote)
    }
}

fn unexpected() -> Failure {
    Failure::Failed("the server's reply does not fit the request".to_owned())
}

impl Backend for Remote {
    fn run(&mut self, script: Script) -> Result<Option<Vec<Count>>, Failure> {
        script::run(&self.client, script, self.transaction.clone(), ":lang").inspect_err(|_| {
            if self.is_in_transaction() {
                // The server has done so already, unless the statement has not reached it.
                _ = self.end(false);
                note("on a server, an error rolls the open transaction back");
            }
        })
    }

    fn refresh(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    fn lookup(&self) -> Lookup {
        let client = self.client.clone();
        Box::new(move |_| {
            interrupt::new_cancellation();
            match script::ask(&client, &Request::Vocabulary)? {
                Event::Vocabulary(vocabulary) => Ok(*vocabulary),
                _ => Err(unexpected()),
            }
        })
    }

    fn is_in_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    fn begin(&mut self, _: &Script) -> Result<(), Failure> {
        let Event::Begun(id) = script::ask(&self.client, &Request::Begin)? else {
            return Err(unexpected());
        };
        self.transaction = Some(id);
        Ok(())
    }

    fn end(&mut self, commits: bool) -> Result<(), Failure> {
        // A Ctrl-C that has stopped a statement is not meant for this.
        interrupt::new_cancellation();
        let request =
            self.transaction.take().map(if commits { Request::Commit } else { Request::RollBack });
        request.iter().try_for_each(|request| script::ask(&self.client, request).map(drop))
    }

    fn switch(&mut self, name: &str) -> Result<(), Failure> {
        Self::open(self.client.using(name)).map(|other| *self = other)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        _ = self.end(false);
    }
}
