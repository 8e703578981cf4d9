//! What a client may do. Every protocol gets its database from a [`Grant`], and from nowhere else.
//!
//! A grant of reading makes a statement's options read-only. Those refuse any plan that writes, whether by a
//! clause, by a procedure or by a statement that a procedure runs. Rights are looked up for each statement, so a
//! change holds for connections that are open, and [`Service::enforce_rights`] ends what is under way.

use std::sync::Arc;

use axum::http::StatusCode;
use triskel_cypher::Scope;

use super::refusal::Refusal;
use super::system::accounts::{ADMIN, Accounts, EVERY_DATABASE, Level, User, is_among};
use super::{Service, activity};
use crate::lock::LockWait;
use crate::naming::{self, SYSTEM, Target};
use crate::{Answer, Database, Error, ErrorKind, Language, QueryOptions, Transaction};

pub(super) const READ_ONLY: &str = "this server is read-only: it was started with --read-only";
pub(super) const RIGHTS_LOST: &str = "its user's rights have changed";

/// Who a client is.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Principal {
    /// One of the public.
    Anonymous,
    /// Whoever has given the server's own password, or anybody if it needs none.
    Administrator,
    /// A stored user, with the stamp that the user had at the login.
    User { name: Arc<str>, stamp: Arc<str> },
}

impl Principal {
    /// Whether what another has started is this one's own. Nothing tells the public apart.
    pub fn owns(&self, other: &Self) -> bool {
        self == other && *self != Self::Anonymous
    }
}

/// A client's rights at one moment.
pub(super) struct Rights<'a> {
    pub service: &'a Service,
    pub principal: &'a Principal,
    pub accounts: Arc<Accounts>,
}

/// The database that some work uses, and the level that its client had there.
#[derive(Clone)]
pub(super) struct Claim {
    pub database: String,
    pub level: Level,
}

/// A database that a client may use. It cannot be dropped while this lives.
#[derive(Clone)]
pub(super) struct Grant {
    pub database: Database,
    pub claim: Claim,
    names: Vec<String>,
    principal: Principal,
    /// The refusal of a write, if there is one.
    ban: Option<Refusal>,
    may_read_files: bool,
}

impl Service {
    /// Fails for a user whose login no longer holds.
    pub(super) fn rights<'a>(&'a self, principal: &'a Principal) -> Result<Rights<'a>, Refusal> {
        let rights = Rights { service: self, principal, accounts: self.system.accounts() };
        match (principal, rights.user()) {
            (Principal::User { stamp, .. }, user) if user.is_none_or(|it| it.stamp != **stamp) => {
                let message = "the user has been dropped or suspended, or has a new password";
                Err(Refusal::new(StatusCode::UNAUTHORIZED, message))
            }
            _ => Ok(rights),
        }
    }

    /// Whether its clients may only read, and need no password for that.
    pub(super) fn is_public(&self) -> bool {
        self.options.read_only && self.options.password.is_none()
    }

    /// Whether a client without credentials may read, and do no more.
    pub(super) fn has_public(&self) -> bool {
        self.is_public() || !self.options.public_read.is_empty()
    }

    /// How much of a limit a client may fill. The public leaves a quarter to those who log in.
    pub(super) fn share_of(&self, limit: usize, principal: &Principal) -> usize {
        let leaves_room = *principal == Principal::Anonymous && self.options.password.is_some();
        if leaves_room { limit - limit / 4 } else { limit }
    }

    /// Whether a client no longer has the rights that some work of its started with.
    pub(super) fn has_lost(&self, principal: &Principal, claim: &Claim) -> bool {
        let level = |it: Rights| it.level(&self.system.databases.names_of(&claim.database));
        matches!(principal, Principal::User { .. })
            && claim.database != SYSTEM
            && !self.rights(principal).is_ok_and(|rights| level(rights) >= claim.level)
    }

    /// Ends each query and transaction of which that is so.
    pub(super) fn enforce_rights(&self) {
        activity::end_where(self, RIGHTS_LOST, |principal, claim| self.has_lost(principal, claim));
    }
}

impl Rights<'_> {
    pub fn user(&self) -> Option<&User> {
        let Principal::User { name, .. } = self.principal else { return None };
        self.accounts.users.get(&**name)
    }

    /// It is empty for one who has given none.
    pub fn name(&self) -> &str {
        self.service.name_of(self.principal)
    }

    pub fn must_change_password(&self) -> bool {
        self.user().is_some_and(|user| user.must_change_password)
    }

    /// The database that the client gets if it names none.
    pub fn home(&self) -> &str {
        let own = self.user().and_then(|user| user.home.as_deref());
        own.unwrap_or(&self.service.system.databases.default_names[0])
    }

    pub fn is_admin(&self) -> bool {
        let has_role = self.user().is_some_and(|user| user.roles.contains(ADMIN));
        *self.principal == Principal::Administrator || (has_role && !self.must_change_password())
    }

    /// What the client may do in the database that has, or would have, these names.
    pub fn level(&self, names: &[String]) -> Level {
        let is_open = |name: &String| name == EVERY_DATABASE || is_among(name, names);
        let open = &self.service.options.public_read;
        let is_public = open.iter().any(is_open) || (open.is_empty() && self.service.is_public());
        let least = if is_public { Level::Read } else { Level::None };
        match self.user() {
            _ if self.is_admin() => Level::Admin,
            Some(user) if user.must_change_password => Level::None,
            Some(user) => self.accounts.level(user, names).max(least),
            None => least,
        }
    }

    /// The refusal of what the client may not do. One who has not logged in is asked to.
    pub fn refuse(&self, action: &str) -> Refusal {
        let forbidden = |message| Refusal::from(Error::new(ErrorKind::Forbidden, message));
        match self.principal {
            Principal::Anonymous => {
                let message = format!("a client without a user name and a password may not {action}");
                Refusal::new(StatusCode::UNAUTHORIZED, message)
            }
            _ if self.must_change_password() => forbidden(format!(
                "the user {:?} must first change the password, with ALTER CURRENT USER SET PASSWORD \
                 FROM 'old' TO 'new'",
                self.name()
            ))
            .with_code("Neo.ClientError.Security.CredentialsExpired"),
            _ => {
                let roles = Vec::from_iter(self.user().into_iter().flat_map(|user| &user.roles));
                forbidden(format!("the user {:?}, with the roles {roles:?}, may not {action}", self.name()))
            }
        }
    }

    pub fn check_admin(&self) -> Result<(), Refusal> {
        if self.is_admin() { Ok(()) } else { Err(self.refuse("do what is for the role admin")) }
    }

    /// The name that is shown for the database which a client asks for. It fails if there is none, unless the
    /// client may not know that.
    pub fn resolve(&self, asked: Option<&str>) -> Result<String, Refusal> {
        let databases = &self.service.system.databases;
        let mut names = databases.names_of(asked.unwrap_or(self.home()));
        if let Some(name) = asked.filter(|_| self.level(&names) > Level::None) {
            databases.check(name)?;
        }
        Ok(names.swap_remove(0))
    }

    /// The graph with a name, or that of the client's home.
    pub fn graph(&self, asked: Option<&str>) -> Result<Grant, Refusal> {
        match self.grant(asked)? {
            grant if grant.is_system() => Err(naming::system_has_no_graph().into()),
            grant => Ok(grant),
        }
    }

    /// The database that a statement runs on: `system` for administration, or else the one that it names
    /// with USE, or else the one that was asked for.
    pub fn for_statement(
        &self,
        asked: Option<&str>,
        language: Language,
        text: &str,
    ) -> Result<Grant, Refusal> {
        match (language == Language::Cypher).then(|| triskel_cypher::destination(text)) {
            Some((_, Scope::System)) => self.grant(Some(SYSTEM)),
            Some((used, _)) => self.grant(used.as_deref().or(asked)),
            None => self.graph(asked),
        }
    }

    fn grant(&self, asked: Option<&str>) -> Result<Grant, Refusal> {
        let (databases, name) = (&self.service.system.databases, asked.unwrap_or(self.home()));
        let names = databases.names_of(name);
        let (level, shown) = (self.level(&names), names[0].clone());
        let (database, names) = match level {
            // Each command and each listing checks the right that it needs.
            _ if shown == SYSTEM => (databases.empty.clone(), databases.default_names.clone()),
            Level::None => return Err(self.refuse(&format!("use the database {name:?}"))),
            _ => (databases.open(name)?, names),
        };
        let ban = match self.service.options.read_only {
            true => Some(Refusal::banned(READ_ONLY)),
            false if level >= Level::Write || shown == SYSTEM => None,
            false => Some(self.refuse(&format!("write to the database {shown:?}"))),
        };
        Ok(Grant {
            database,
            claim: Claim { database: shown, level },
            names,
            principal: self.principal.clone(),
            ban,
            may_read_files: level >= Level::Write
                || (self.service.is_public() && self.service.options.public_read.is_empty()),
        })
    }
}

impl Grant {
    pub fn is_system(&self) -> bool {
        self.claim.database == SYSTEM
    }

    pub fn check_write(&self) -> Result<(), Refusal> {
        self.ban.clone().map_or(Ok(()), Err)
    }

    /// Makes some options those of a statement on this database.
    pub fn restrict(&self, options: &mut QueryOptions) {
        options.database_names.clone_from(&self.names);
        options.target = if self.is_system() { Target::System } else { Target::Graph };
        options.read_only |= self.ban.is_some();
        if !self.may_read_files && !self.is_system() {
            options.import_dirs.clear();
        }
    }

    /// Gives the refusal of a write its reason.
    pub fn explain(&self, refusal: impl Into<Refusal>) -> Refusal {
        let refusal = refusal.into();
        self.ban.clone().filter(|_| refusal.kind == Some(ErrorKind::ReadOnly)).unwrap_or(refusal)
    }

    /// Runs a statement that is a transaction of its own, with options that this has restricted. A write to a
    /// graph is left to the caller to commit.
    pub fn start(
        &self,
        service: &Service,
        (language, text): (Language, &str),
        options: &QueryOptions,
    ) -> Result<(Answer, Option<Transaction>), Refusal> {
        let started = self.database.start(language, text, options);
        let (mut answer, write) = started.map_err(|error| self.explain(error))?;
        if let Some(command) = answer.command.clone() {
            let updates =
                service.administer(&self.principal, &[command], &LockWait::of(options))?;
            answer.note_system_updates(updates);
        }
        Ok((answer, write))
    }
}
