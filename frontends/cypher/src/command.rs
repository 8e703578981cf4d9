//! The commands that change a server's databases, users and roles. They are no queries, and have no IR.

use std::fmt;

/// A command, with the values of its parameters.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each field is the part of the command that has its name")]
pub enum Command {
    CreateDatabase {
        name: String,
        if_exists: IfExists,
    },
    DropDatabase {
        name: String,
        if_present: bool,
    },
    CreateUser {
        name: String,
        if_exists: IfExists,
        settings: UserSettings,
    },
    AlterUser {
        name: String,
        if_present: bool,
        settings: UserSettings,
    },
    /// `ALTER CURRENT USER`.
    ChangePassword {
        old: Password,
        new: Password,
    },
    DropUser {
        name: String,
        if_present: bool,
    },
    CreateRole {
        name: String,
        if_exists: IfExists,
        copy_of: Option<String>,
    },
    DropRole {
        name: String,
        if_present: bool,
    },
    /// `GRANT ROLE`, or else `REVOKE ROLE`.
    SetRoles {
        is_granted: bool,
        roles: Vec<String>,
        users: Vec<String>,
    },
    /// `GRANT`, `DENY` or `REVOKE` of a privilege. A database is a name or `*`.
    SetPrivileges {
        verb: Verb,
        actions: Vec<Action>,
        databases: Vec<String>,
        roles: Vec<String>,
    },
}

/// What a CREATE does if the name is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfExists {
    /// It fails.
    Fail,
    /// `IF NOT EXISTS`.
    Keep,
    /// `OR REPLACE`.
    Replace,
}

/// What a command sets of a user. What it leaves out is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UserSettings {
    /// The new password.
    pub password: Option<Password>,
    /// `CHANGE REQUIRED` or `CHANGE NOT REQUIRED`.
    pub must_change_password: Option<bool>,
    /// `STATUS SUSPENDED` or `STATUS ACTIVE`.
    pub is_suspended: Option<bool>,
    /// `SET HOME DATABASE` or `REMOVE HOME DATABASE`.
    pub home: Option<Option<String>>,
}

/// A text that is never printed.
#[derive(Clone, PartialEq)]
pub struct Password(pub String);

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

/// What a command does with a privilege.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// `GRANT`.
    Grant,
    /// `DENY`.
    Deny,
    /// `REVOKE GRANT`.
    RevokeGrant,
    /// `REVOKE DENY`.
    RevokeDeny,
    /// `REVOKE`, which is both.
    Revoke,
}

/// What a privilege is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// `ACCESS ON DATABASE`.
    Access,
    /// `MATCH {*} ON GRAPH`.
    Match,
    /// `TRAVERSE ON GRAPH`, which is one half of that.
    Traverse,
    /// `READ {*} ON GRAPH`, which is the other.
    Read,
    /// `WRITE ON GRAPH`.
    Write,
}
