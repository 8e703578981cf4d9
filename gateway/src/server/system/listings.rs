//! The rows of SHOW DATABASES, SHOW USERS, SHOW ROLES and SHOW PRIVILEGES, in Neo4j's columns.

use std::collections::BTreeMap;

use super::accounts::{ADMIN, Accounts, Action, Level, Privilege, User, is_among};
use crate::Value;
use crate::naming::SYSTEM;
use crate::query::options::{Listing, from_json};
use crate::server::refusal::Refusal;
use crate::server::rights::Rights;
use crate::server::{Service, neo4j};

type Rows = Vec<Vec<Value>>;

/// A database that a client may use.
pub struct Offer {
    /// The first is the one that is shown.
    pub names: Vec<String>,
    pub level: Level,
    /// Why it could not be opened.
    failure: Option<String>,
}

fn strings<'a>(texts: impl IntoIterator<Item = &'a String>) -> Value {
    Vec::from_iter(texts.into_iter().map(|text| text.as_str().into())).into()
}

pub fn list(rights: &Rights, listing: Listing, names: &[&str]) -> Result<Rows, Refusal> {
    let is_own = match listing {
        Listing::Databases
        | Listing::CurrentUser
        | Listing::CurrentUserFlags
        | Listing::RoutingTable => true,
        Listing::UserPrivileges => names.iter().all(|name| *name == rights.name()),
        Listing::Users | Listing::Roles | Listing::RoleMembers | Listing::RolePrivileges => false,
    };
    if !is_own {
        rights.check_admin()?;
    }
    let (accounts, all) = (&*rights.accounts, users(rights));
    let is_named = |name: &str| names.contains(&name);
    let own = all.iter().filter(|(name, _)| *name == rights.name());
    Ok(match listing {
        Listing::Databases => databases(rights, names),
        Listing::RoutingTable => {
            let address =
                names.first().map(|name| name.to_string()).or(bolt_address(rights.service));
            let Some(address) = address else { return Ok(Vec::new()) };
            let (ttl, servers) = neo4j::routing_table(&address);
            vec![vec![ttl.into(), from_json(servers).unwrap_or_default()]]
        }
        Listing::Users => all.iter().map(user).collect(),
        Listing::CurrentUser => own.map(user).collect(),
        Listing::CurrentUserFlags => own.map(flags).collect(),
        Listing::Roles => accounts.roles.keys().map(|role| vec![role.as_str().into()]).collect(),
        Listing::RoleMembers => {
            accounts.roles.keys().flat_map(|role| members(role, &all)).collect()
        }
        Listing::RolePrivileges => {
            let roles = accounts.roles.keys().filter(|role| names.is_empty() || is_named(role));
            roles.flat_map(|role| privileges(role, accounts)).collect()
        }
        Listing::UserPrivileges => {
            let is_meant =
                |name: &str| is_named(name) || (names.is_empty() && name == rights.name());
            let of_user = |(name, user): (&String, &User)| {
                let rows = user.roles.iter().flat_map(|role| privileges(role, accounts));
                Vec::from_iter(rows.map(|row| [row, vec![name.as_str().into()]].concat()))
            };
            all.iter().filter(|(name, _)| is_meant(name)).flat_map(of_user).collect()
        }
    })
}

/// The stored users, and the administrator whom the environment names.
fn users(rights: &Rights) -> BTreeMap<String, User> {
    let (options, mut all) = (&rights.service.options, rights.accounts.users.clone());
    let administrator = User { roles: [ADMIN.to_owned()].into(), ..User::default() };
    all.extend(options.password.is_some().then(|| (options.user.clone(), administrator)));
    all
}

fn user((name, user): (&String, &User)) -> Vec<Value> {
    vec![
        name.as_str().into(),
        strings(&user.roles),
        user.must_change_password.into(),
        user.is_suspended.into(),
        user.home.as_deref().map_or(Value::Null, Value::from),
    ]
}

fn flags((name, user): (&String, &User)) -> Vec<Value> {
    let flag = user.must_change_password.then(|| "password_change_required".to_owned());
    vec![name.as_str().into(), strings(&user.roles), strings(&flag)]
}

/// A role without a member has one row too.
fn members(role: &str, users: &BTreeMap<String, User>) -> Rows {
    let own = users.iter().filter(|(_, user)| user.roles.contains(role));
    let mut names = Vec::from_iter(own.map(|(name, _)| Value::from(name.as_str())));
    names.extend(names.is_empty().then_some(Value::Null));
    names.into_iter().map(|name| vec![role.into(), name]).collect()
}

fn privileges(role: &str, accounts: &Accounts) -> Rows {
    let row = |Privilege { database, action, is_denied }: &Privilege| {
        let [action, resource, segment] = match action {
            Action::Access => ["access", "database", "database"],
            Action::Match => ["match", "all_properties", "ELEMENT(*)"],
            Action::Traverse => ["traverse", "graph", "ELEMENT(*)"],
            Action::Read => ["read", "all_properties", "ELEMENT(*)"],
            Action::Write => ["write", "graph", "ELEMENT(*)"],
        };
        let access = if *is_denied { "DENIED" } else { "GRANTED" };
        let texts = [access, action, resource, database, segment, role].map(Value::from);
        texts.into_iter().chain([(role == ADMIN).into()]).collect()
    };
    accounts.roles.get(role).into_iter().flatten().map(row).collect()
}

/// The databases with a graph that a client may read, the default one first.
pub fn offers(rights: &Rights) -> Vec<Offer> {
    let databases = &rights.service.system.databases;
    let others = databases.others().into_iter().map(|(name, slot)| (vec![name], slot.failure()));
    let all = [(databases.default_names.clone(), None)].into_iter().chain(others);
    let offer =
        |(names, failure): (Vec<_>, _)| Offer { level: rights.level(&names), names, failure };
    all.map(offer).filter(|offer| offer.level > Level::None).collect()
}

fn bolt_address(service: &Service) -> Option<String> {
    Some(service.options.bolt.as_ref()?.local_addr().ok()?.to_string())
}

fn databases(rights: &Rights, wanted: &[&str]) -> Rows {
    let service = rights.service;
    let mut all = offers(rights);
    all.push(Offer { names: vec![SYSTEM.to_owned()], level: Level::Read, failure: None });
    all.retain(|it| wanted.is_empty() || wanted.iter().any(|name| is_among(name, &it.names)));
    all.sort_by(|a, b| a.names.cmp(&b.names));
    let is_writer = !service.options.read_only;
    let row = |Offer { names, failure, .. }| {
        vec![
            names[0].as_str().into(),
            if names[0] == SYSTEM { SYSTEM } else { "standard" }.into(),
            strings(&names[1..]),
            if is_writer { "read-write" } else { "read-only" }.into(),
            bolt_address(service).map_or(Value::Null, Value::from),
            "primary".into(),
            is_writer.into(),
            "online".into(),
            if failure.is_some() { "offline" } else { "online" }.into(),
            failure.unwrap_or_default().into(),
            service.system.databases.is_default(&names[0]).into(),
            is_among(rights.home(), &names).into(),
            strings([]),
        ]
    };
    all.into_iter().map(row).collect()
}
