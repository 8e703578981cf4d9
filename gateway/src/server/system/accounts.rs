//! Users, roles and privileges as data, and what they come to for one database.

use std::collections::{BTreeMap, BTreeSet};

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash};
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Result};

pub const ADMIN: &str = "admin";
pub const BUILT_IN_ROLES: [&str; 3] = [ADMIN, "editor", "reader"];
/// In a privilege, it stands for every database, present or future.
pub const EVERY_DATABASE: &str = "*";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Accounts {
    pub users: BTreeMap<String, User>,
    pub roles: BTreeMap<String, BTreeSet<Privilege>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    /// The password's Argon2 hash, as a PHC string.
    pub hash: String,
    /// A login holds as long as this stays the same.
    pub stamp: String,
    pub must_change_password: bool,
    pub is_suspended: bool,
    pub home: Option<String>,
    pub roles: BTreeSet<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Privilege {
    /// A name in lower case, or [`EVERY_DATABASE`].
    pub database: String,
    pub action: Action,
    pub is_denied: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Access,
    /// It stands for the next two.
    Match,
    Traverse,
    Read,
    Write,
}

/// What a client may do in a database. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    None,
    Read,
    Write,
    Admin,
}

impl Default for Accounts {
    fn default() -> Self {
        let privilege = |&action: &Action| Privilege {
            database: EVERY_DATABASE.into(),
            action,
            is_denied: false,
        };
        let all = [Action::Access, Action::Match, Action::Write];
        let roles = BUILT_IN_ROLES.into_iter().zip([&all[..], &all, &all[..2]]);
        let roles = roles.map(|(name, own)| (name.into(), own.iter().map(privilege).collect()));
        Self { users: BTreeMap::new(), roles: roles.collect() }
    }
}

impl Accounts {
    /// What a user's roles allow in the database that has these names. One denial outweighs all grants.
    pub fn level(&self, user: &User, names: &[String]) -> Level {
        if user.roles.contains(ADMIN) {
            return Level::Admin;
        }
        let allows = |actions: &[Action]| {
            let all = user.roles.iter().filter_map(|role| self.roles.get(role)).flatten();
            let is_on = |name: &str| name == EVERY_DATABASE || is_among(name, names);
            let mut own =
                all.filter(|it| actions.contains(&it.action) && is_on(&it.database)).peekable();
            own.peek().is_some() && own.all(|privilege| !privilege.is_denied)
        };
        let to_read: [&[_]; 3] =
            [&[Action::Access], &[Action::Match, Action::Traverse], &[Action::Match, Action::Read]];
        match (to_read.into_iter().all(allows), allows(&[Action::Write])) {
            (false, _) => Level::None,
            (true, false) => Level::Read,
            (true, true) => Level::Write,
        }
    }
}

/// Names of databases ignore case.
pub fn is_among(name: &str, names: &[String]) -> bool {
    names.iter().any(|own| own.eq_ignore_ascii_case(name))
}

/// Argon2id with a random salt, 19 MiB and two passes.
pub fn hash(password: &str) -> Result<String> {
    let failed = |why| Error::new(ErrorKind::Io, format!("cannot hash the password: {why}"));
    Ok(Argon2::default().hash_password(password.as_bytes()).map_err(failed)?.to_string())
}

pub fn verify(password: &str, hash: &str) -> bool {
    let holds = |hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok();
    PasswordHash::new(hash).is_ok_and(holds)
}
