//! What Neo4j's clients know as the database `system`: a server's databases, users and roles.

pub(super) mod accounts;
mod databases;
mod draft;
mod file;
pub(super) mod listings;
pub(super) mod upkeep;

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use triskel_cypher::Command;

use super::refusal::Refusal;
use super::rights::Principal;
use super::{POLL, ServerOptions, Service, activity, locked};
use crate::lock::LockWait;
use crate::{Database, Error, ErrorKind, Result};
use accounts::{Accounts, EVERY_DATABASE};
use databases::Databases;
pub(super) use draft::Draft;
use file::SystemFolder;

/// How often a DROP DATABASE looks whether the database is still in use.
const EVICTION_POLL: Duration = Duration::from_millis(5);

pub(super) struct System {
    pub databases: Databases,
    pub folder: SystemFolder,
    accounts: Mutex<Arc<Accounts>>,
    /// Held during a change. It has the time of the file that a read-only server has last read.
    changing: Mutex<Option<SystemTime>>,
    _lock: Option<File>,
}

impl System {
    pub fn open(default: Database, options: &ServerOptions) -> Result<Self> {
        let shared = options.databases.as_deref();
        let folder = SystemFolder::within(shared.unwrap_or(&default.path));
        // The default database's own lock covers what is in its folder.
        let lock = (shared.is_some() && !options.read_only).then(|| folder.lock()).transpose()?;
        let modified = folder.modified();
        let accounts = match options.read_only {
            true => folder.read()?,
            false => folder.recover().and_then(|accounts| folder.clear(true).map(|()| accounts))?,
        };
        let is_meant = options.open_to_all || !options.public_read.is_empty();
        if !accounts.users.is_empty() && options.password.is_none() && !is_meant {
            return Err(Error::option(format!(
                "{} has users, but without TRISKEL_PASSWORD anybody could get in; set it, or \
                 say with --open-to-all that you mean it",
                folder.file().display()
            )));
        }
        let own = SystemFolder::within(&default.path).file();
        if own.exists() && own.canonicalize().ok() != folder.file().canonicalize().ok() {
            let (own, used) = (own.display(), folder.file());
            tracing::warn!(
                "the users in {own} do not hold; to keep them, move it to {}",
                used.display()
            );
        }
        let databases = Databases::new(default, &options.names, shared)?;
        for (role, privileges) in &accounts.roles {
            let denied = privileges.iter().filter(|it| it.is_denied).map(|it| it.database.as_str());
            for name in BTreeSet::from_iter(denied) {
                if name != EVERY_DATABASE && databases.check(name).is_err() {
                    tracing::warn!(
                        role,
                        name,
                        "a denial names no database; has that been renamed?"
                    );
                }
            }
        }
        Ok(Self {
            databases,
            folder,
            accounts: Mutex::new(accounts.into()),
            changing: Mutex::new(modified),
            _lock: lock,
        })
    }

    pub fn accounts(&self) -> Arc<Accounts> {
        locked(&self.accounts).clone()
    }

    /// Takes in what the writing server has changed, for one that only reads.
    fn follow(&self) -> Result<()> {
        let (mut seen, modified) = (locked(&self.changing), self.folder.modified());
        if *seen != modified {
            // A file that is this new may be replaced by one with the same time.
            *seen = modified.filter(|time| !time.elapsed().is_ok_and(|age| age < POLL));
            self.databases.forget_others();
            *locked(&self.accounts) = self.folder.read()?.into();
        }
        Ok(())
    }
}

impl Service {
    /// Carries out all of some commands or none, and tells how many changes they have made.
    pub(super) fn administer(
        &self,
        principal: &Principal,
        commands: &[Command],
        wait: &LockWait,
    ) -> Result<u64, Refusal> {
        let (System { databases, folder, .. }, started) = (&self.system, Instant::now());
        // One who has no right must not hold up those who do.
        commands.iter().try_for_each(|it| Draft::check_right(it, &self.rights(principal)?))?;
        let _changing = locked(&self.system.changing);
        // This also finishes a change that the disk has failed in the middle.
        let before = folder.recover()?;
        *locked(&self.system.accounts) = before.clone().into();
        let (rights, mut draft) = (self.rights(principal)?, Draft::new(self));
        commands.iter().try_for_each(|command| draft.apply(command, &rights))?;
        if draft.updates == 0 {
            return Ok(0);
        }
        let evict = |name: &str| {
            activity::end_where(self, "its database was dropped", |_, claim| {
                claim.database == name
            });
            std::thread::sleep(EVICTION_POLL);
            let is_late = wait.timeout.is_some_and(|most| started.elapsed() > most);
            let message =
                format!("the database {name:?} is still in use, and has not been dropped");
            match is_late || wait.cancel.is_cancelled() {
                true => Err(Error::new(ErrorKind::Busy, message)),
                false => Ok(()),
            }
        };
        let dropped = Vec::from_iter(draft.moves.dropped.iter().map(|it| it.to_ascii_lowercase()));
        let committed = (dropped.iter())
            .try_for_each(|name| databases.withdraw(name, || evict(name)))
            .and_then(|()| folder.clear(false))
            .and_then(|()| folder.commit([&before, &draft.accounts], &draft.moves));
        // Until it is known where the folders are, those databases stay closed.
        *locked(&self.system.accounts) = folder.recover()?.into();
        dropped.iter().for_each(|name| databases.release(name));
        self.enforce_rights();
        if let Err(error) = folder.clear(false) {
            tracing::error!(%error, "files of a dropped database are left");
        }
        committed?;
        for command in commands {
            tracing::info!(by = rights.name(), ?command, "administration");
        }
        Ok(draft.updates)
    }
}
