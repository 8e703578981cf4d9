//! What administrative commands mean: each is applied to a copy of the server's users, roles and databases.

use std::collections::{BTreeMap, BTreeSet};

use triskel_cypher::{self as cypher, Command, IfExists, Password, UserSettings, Verb};

use super::accounts::{
    self, ADMIN, Accounts, Action, BUILT_IN_ROLES, EVERY_DATABASE, Privilege, User,
};
use super::databases::not_found;
use super::file::Moves;
use crate::naming::{self, SYSTEM};
use crate::server::refusal::Refusal;
use crate::server::rights::{Principal, Rights};
use crate::server::{Service, random_name};
use crate::{Error, ErrorKind};

const LONGEST_NAME: usize = 256;
const LONGEST_PASSWORD: usize = 1024;

type Result<T> = std::result::Result<T, Refusal>;

pub struct Draft {
    pub accounts: Accounts,
    pub moves: Moves,
    /// The folder of each database but the default one.
    databases: BTreeMap<String, String>,
    /// How many changes the commands have made.
    pub updates: u64,
}

fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::new(ErrorKind::InvalidData, message).into())
}

fn unknown<T>(kind: &str, name: &str) -> Result<T> {
    invalid(format!("there is no {kind} called {name:?}; SHOW {}S lists them", kind.to_uppercase()))
}

/// HTTP Basic cannot carry a colon in a name.
fn check_name(kind: &str, name: &str) -> Result<()> {
    let is_plain =
        !name.contains(|c: char| c.is_control() || c.is_whitespace() || ",:".contains(c));
    if is_plain && (1..=LONGEST_NAME).contains(&name.len()) {
        return Ok(());
    }
    invalid(format!(
        "a {kind}'s name has 1 to {LONGEST_NAME} bytes, and no space, control character, comma or colon"
    ))
}

/// Whether a CREATE goes ahead.
fn creates(if_exists: IfExists, exists: bool, kind: &str, name: &str) -> Result<bool> {
    match (exists, if_exists) {
        (true, IfExists::Fail) => invalid(format!("the {kind} {name:?} already exists")),
        (exists, _) => Ok(!exists || if_exists == IfExists::Replace),
    }
}

fn hash(Password(password): &Password) -> Result<String> {
    match password.len() {
        1..=LONGEST_PASSWORD => Ok(accounts::hash(password)?),
        _ => invalid(format!("a password has 1 to {LONGEST_PASSWORD} bytes")),
    }
}

/// Puts something into a set or takes it out, and counts that if it changes the set.
fn set<T: Ord>(all: &mut BTreeSet<T>, one: T, is_wanted: bool) -> u64 {
    if is_wanted { all.insert(one) } else { all.remove(&one) }.into()
}

impl Draft {
    pub fn new(service: &Service) -> Self {
        let others = service.system.databases.others().into_iter();
        Self {
            accounts: Accounts::clone(&service.system.accounts()),
            moves: Moves::default(),
            databases: others.map(|(name, slot)| (name, slot.folder.clone())).collect(),
            updates: 0,
        }
    }

    /// Fails unless a client may give a command.
    pub fn check_right(command: &Command, rights: &Rights) -> Result<()> {
        match (command, rights.principal) {
            (Command::ChangePassword { .. }, Principal::User { .. }) => Ok(()),
            _ => rights.check_admin(),
        }
    }

    /// Applies a command, if its client has the right. After an error the draft must be dropped.
    pub fn apply(&mut self, command: &Command, rights: &Rights) -> Result<()> {
        Self::check_right(command, rights)?;
        let service = rights.service;
        self.updates += match command {
            Command::CreateDatabase { name, if_exists } => {
                self.create_database(&name.to_ascii_lowercase(), *if_exists, service)?
            }
            Command::DropDatabase { name, if_present } => {
                self.drop_database(&name.to_ascii_lowercase(), *if_present, service)?
            }
            Command::CreateUser { name, if_exists, settings } => {
                self.create_user(name, *if_exists, settings, rights)?
            }
            Command::AlterUser { name, if_present, settings } => {
                let user = self.user(name, *if_present, service)?;
                user.map_or(Ok(0), |user| alter(user, settings).map(|()| 1))?
            }
            Command::ChangePassword { old, new } => self.change_password(old, new, rights)?,
            Command::DropUser { name, if_present } => {
                self.user(name, *if_present, service)?;
                check_other(name, rights)?;
                self.accounts.users.remove(name).is_some().into()
            }
            Command::CreateRole { name, if_exists, copy_of } => {
                self.create_role(name, *if_exists, copy_of.as_deref())?
            }
            Command::DropRole { name, if_present } => self.drop_role(name, *if_present)?,
            Command::SetRoles { is_granted, roles, users } => {
                self.set_roles(*is_granted, roles, users, service)?
            }
            Command::SetPrivileges { verb, actions, databases, roles } => {
                self.set_privileges(*verb, actions, databases, roles, service)?
            }
        };
        Ok(())
    }

    fn has_database(&self, name: &str, service: &Service) -> bool {
        service.system.databases.is_default(name) || self.databases.contains_key(name)
    }

    fn create_database(
        &mut self,
        name: &str,
        if_exists: IfExists,
        service: &Service,
    ) -> Result<u64> {
        let exists = name == SYSTEM || self.has_database(name, service);
        let is_created = creates(if_exists, exists, "database", name)
            .map_err(|refusal| refusal.with_code("Neo.ClientError.Database.ExistingDatabaseFound"));
        if !is_created? {
            return Ok(0);
        }
        naming::check(&[name.to_owned()]).or_else(|error| invalid(error.to_string()))?;
        let Some(folder) = &service.system.databases.folder else {
            return invalid("this server has no folder for more databases; give it --databases");
        };
        // One that is replaced keeps its privileges.
        let roles = self.accounts.roles.clone();
        self.drop_database(name, true, service)?;
        self.accounts.roles = roles;
        let is_leaving = self.moves.dropped.iter().any(|own| own.eq_ignore_ascii_case(name));
        if folder.join(name).symlink_metadata().is_ok() && !is_leaving {
            return invalid(format!(
                "the folder of --databases has a {name:?} that is no database"
            ));
        }
        self.databases.insert(name.to_owned(), name.to_owned());
        self.moves.created.push(name.to_owned());
        Ok(1)
    }

    /// A later database with the same name inherits its denials and none of its grants, so it is never more open.
    fn drop_database(&mut self, name: &str, if_present: bool, service: &Service) -> Result<u64> {
        if name == SYSTEM || service.system.databases.is_default(name) {
            return invalid(format!("{name:?} is a database that the server cannot be without"));
        }
        let Some(folder) = self.databases.remove(name) else {
            return if if_present { Ok(0) } else { Err(not_found(name).into()) };
        };
        if self.moves.created.extract_if(.., |own| own == name).count() == 0 {
            self.moves.dropped.push(folder);
        }
        self.accounts
            .roles
            .values_mut()
            .for_each(|all| all.retain(|one| one.database != name || one.is_denied));
        Ok(1)
    }

    fn user(
        &mut self,
        name: &str,
        if_present: bool,
        service: &Service,
    ) -> Result<Option<&mut User>> {
        check_stored(name, service)?;
        match self.accounts.users.get_mut(name) {
            None if !if_present => unknown("user", name),
            found => Ok(found),
        }
    }

    fn create_user(
        &mut self,
        name: &str,
        if_exists: IfExists,
        settings: &UserSettings,
        rights: &Rights,
    ) -> Result<u64> {
        let options = &rights.service.options;
        if options.password.is_none() {
            return invalid("a server without TRISKEL_PASSWORD lets anybody in, and has no users");
        }
        let exists = name == options.user || self.accounts.users.contains_key(name);
        if !creates(if_exists, exists, "user", name)? {
            return Ok(0);
        }
        check_name("user", name)?;
        check_stored(name, rights.service).and(check_other(name, rights))?;
        let mut user = User { must_change_password: true, ..User::default() };
        alter(&mut user, settings)?;
        self.accounts.users.insert(name.to_owned(), user);
        Ok(1)
    }

    /// The user's open connections go on.
    fn change_password(&mut self, old: &Password, new: &Password, rights: &Rights) -> Result<u64> {
        let Some(user) = self.user(rights.name(), true, rights.service)? else {
            return invalid("a server without TRISKEL_PASSWORD has no passwords");
        };
        if !accounts::verify(&old.0, &user.hash) {
            return invalid("the old password is wrong");
        }
        if old == new {
            return invalid("the new password must differ from the old one");
        }
        (user.hash, user.must_change_password) = (hash(new)?, false);
        Ok(1)
    }

    fn privileges(&mut self, role: &str) -> Result<&mut BTreeSet<Privilege>> {
        self.accounts.roles.get_mut(role).map_or_else(|| unknown("role", role), Ok)
    }

    fn create_role(&mut self, name: &str, if_exists: IfExists, model: Option<&str>) -> Result<u64> {
        if !creates(if_exists, self.accounts.roles.contains_key(name), "role", name)? {
            return Ok(0);
        }
        check_name("role", name)?;
        if model == Some(ADMIN) {
            return invalid("the role admin cannot be copied; grant it, or copy editor");
        }
        let privileges = model.map(|role| self.privileges(role).cloned()).transpose()?;
        self.drop_role(name, true)?;
        self.accounts.roles.insert(name.to_owned(), privileges.unwrap_or_default());
        Ok(1)
    }

    fn drop_role(&mut self, name: &str, if_present: bool) -> Result<u64> {
        if BUILT_IN_ROLES.contains(&name) {
            return invalid(format!("the role {name} is built in"));
        }
        self.accounts.users.values_mut().for_each(|user| _ = user.roles.remove(name));
        match self.accounts.roles.remove(name) {
            None if !if_present => unknown("role", name),
            dropped => Ok(dropped.is_some().into()),
        }
    }

    fn set_roles(
        &mut self,
        is_granted: bool,
        roles: &[String],
        users: &[String],
        service: &Service,
    ) -> Result<u64> {
        let (roles, mut updates) = (BTreeSet::from_iter(roles), 0);
        roles.iter().try_for_each(|role| self.privileges(role).map(drop))?;
        for name in BTreeSet::from_iter(users) {
            let Some(user) = self.user(name, false, service)? else { continue };
            roles
                .iter()
                .for_each(|&role| updates += set(&mut user.roles, role.clone(), is_granted));
        }
        Ok(updates)
    }

    fn set_privileges(
        &mut self,
        verb: Verb,
        actions: &[cypher::Action],
        databases: &[String],
        roles: &[String],
        service: &Service,
    ) -> Result<u64> {
        let (is_added, denials): (_, &[bool]) = match verb {
            Verb::Grant => (true, &[false]),
            Verb::Deny => (true, &[true]),
            Verb::RevokeGrant => (false, &[false]),
            Verb::RevokeDeny => (false, &[true]),
            Verb::Revoke => (false, &[false, true]),
        };
        let mut privileges = BTreeSet::new();
        for name in databases {
            let mut names = service.system.databases.names_of(name);
            if names[0] == SYSTEM {
                return invalid(
                    "every user may use `system`, and only the role admin may change it",
                );
            }
            if is_added && name != EVERY_DATABASE && !self.has_database(&names[0], service) {
                return Err(not_found(name).into());
            }
            // One that was given under another of the database's names is revoked too.
            names.truncate(if is_added { 1 } else { usize::MAX });
            for (database, action) in
                names.iter().flat_map(|it| actions.iter().map(move |a| (it, a)))
            {
                let action = match action {
                    cypher::Action::Access => Action::Access,
                    cypher::Action::Match => Action::Match,
                    cypher::Action::Traverse => Action::Traverse,
                    cypher::Action::Read => Action::Read,
                    cypher::Action::Write => Action::Write,
                };
                let privilege = |&is_denied| Privilege {
                    database: database.to_ascii_lowercase(),
                    action,
                    is_denied,
                };
                privileges.extend(denials.iter().map(privilege));
            }
        }
        let mut updates = 0;
        for role in BTreeSet::from_iter(roles) {
            if role == ADMIN {
                return invalid("the role admin may do everything, and that cannot be changed");
            }
            let own = self.privileges(role)?;
            privileges.iter().for_each(|one| updates += set(own, one.clone(), is_added));
        }
        Ok(updates)
    }
}

const FROM_ENVIRONMENT: &str =
    "this administrator is set by TRISKEL_USER and TRISKEL_PASSWORD, and changes only with those";

fn check_stored(name: &str, Service { options, .. }: &Service) -> Result<()> {
    if options.password.is_some() && name == options.user {
        invalid(FROM_ENVIRONMENT)
    } else {
        Ok(())
    }
}

fn check_other(name: &str, rights: &Rights) -> Result<()> {
    if rights.name() == name { invalid("users cannot drop or replace themselves") } else { Ok(()) }
}

/// A new password ends the user's logins, and so does a suspension.
fn alter(user: &mut User, settings: &UserSettings) -> Result<()> {
    let UserSettings { password, must_change_password, is_suspended, home } = settings;
    if let Some(password) = password {
        user.hash = hash(password)?;
    }
    if password.is_some() || *is_suspended == Some(true) {
        user.stamp = random_name()?;
    }
    user.must_change_password = must_change_password.unwrap_or(user.must_change_password);
    user.is_suspended = is_suspended.unwrap_or(user.is_suspended);
    if let Some(home) = home {
        home.as_slice()
            .chunks(1)
            .try_for_each(naming::check)
            .or_else(|why| invalid(why.to_string()))?;
        user.home = home.as_deref().map(str::to_ascii_lowercase);
    }
    Ok(())
}
