//! The procedures that list a server's databases, users, roles and privileges.

use triskel_engine::kernel::{Context, Stream};
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{ErrorCode, Value};

use crate::system::server;
use crate::{listed, signature};

/// What a server is asked to list. Its rows have the columns of the procedure with that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// The databases that the client may use, or those of them that are named.
    Databases,
    /// All users.
    Users,
    /// The client's own user.
    CurrentUser,
    /// The same, in the columns of `dbms.showCurrentUser`.
    CurrentUserFlags,
    /// All roles.
    Roles,
    /// Each role with each of its users.
    RoleMembers,
    /// The privileges of all roles, or of those that are named.
    RolePrivileges,
    /// The privileges of the users that are named, or of the client.
    UserPrivileges,
    /// Where a driver is to connect: at the address that is named, or else at Bolt's.
    RoutingTable,
}

/// Why a server does not give a listing: a code that says which right the client lacks, and a message.
pub struct Forbidden(pub ErrorCode, pub String);

pub(crate) fn procedures() -> Vec<Definition> {
    let user = "user: STRING, roles: LIST, passwordChangeRequired: BOOLEAN, suspended: BOOLEAN, \
                home: STRING";
    let privilege = "access: STRING, action: STRING, resource: STRING, graph: STRING, \
                     segment: STRING, role: STRING, immutable: BOOLEAN";
    let database = "name: STRING, type: STRING, aliases: LIST, access: STRING, address: STRING, \
                    role: STRING, writer: BOOLEAN, requestedStatus: STRING, currentStatus: STRING, \
                    statusMessage: STRING, default: BOOLEAN, home: BOOLEAN, constituents: LIST";
    let (names, of_users) = ("names*: STRING", format!("{privilege}, user: STRING"));
    let flags = "username: STRING, roles: LIST, flags: LIST";
    let all = [
        (Listing::Databases, "databases", names, database, "The rows of SHOW DATABASES."),
        (Listing::Users, "users", "", user, "The rows of SHOW USERS."),
        (Listing::CurrentUser, "currentUser", "", user, "The row of SHOW CURRENT USER."),
        (Listing::CurrentUserFlags, "showCurrentUser", "", flags, "The client's user."),
        (Listing::Roles, "roles", "", "role: STRING", "The rows of SHOW ROLES."),
        (
            Listing::RoleMembers,
            "roleMembers",
            "",
            "role: STRING, member: STRING",
            "The rows of SHOW ROLES WITH USERS.",
        ),
        (Listing::RolePrivileges, "privileges", names, privilege, "The rows of SHOW PRIVILEGES."),
        (
            Listing::UserPrivileges,
            "userPrivileges",
            names,
            &of_users,
            "The rows of SHOW USER PRIVILEGES.",
        ),
    ];
    let define = |(listing, name, inputs, outputs, description)| {
        let signature = signature(&format!("dbms.{name}({inputs}) -> ({outputs})"), description);
        Definition::table(signature.volatile(), move |args: Vec<Value>, cx: &mut Context| {
            let names: Option<Vec<_>> = args.iter().map(Value::as_str).collect();
            names.map(|names| list(listing, &names, cx)).transpose()
        })
    };
    all.map(define).into_iter().chain([routing_table()]).collect()
}

/// What drivers call before Bolt 4.3, which has a message for it.
fn routing_table() -> Definition {
    let signature = signature(
        "dbms.routing.getRoutingTable(context: MAP, database?: STRING) -> (ttl: INTEGER, servers: LIST)",
        "Gives the server itself for every role, under the `address` in the context if it has one.",
    );
    Definition::table(signature.volatile(), |args: Vec<Value>, cx: &mut Context| {
        let address = match &args[0] {
            Value::Map(context) => context.get("address").and_then(Value::as_str),
            _ => None,
        };
        list(Listing::RoutingTable, address.as_slice(), cx).map(Some)
    })
}

fn list(listing: Listing, names: &[&str], cx: &Context) -> Result<Stream> {
    let server = server(cx).ok_or_else(|| {
        Error::Unsupported("listing databases, users or roles outside a server".to_owned())
    })?;
    server.list(listing, names).map(listed).map_err(|why| Error::Classified(why.0, why.1))
}
