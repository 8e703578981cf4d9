//! A server with a password and a folder of databases, and its clients.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};

use crate::Folder;
use crate::bolt::{self, Bolt, SUCCESS};
use crate::client::{Connection, JSON, Response, Server};

/// The administrator whom the environment names.
pub const OWNER: &str = "neo4j";
/// Everybody's password.
pub const PASSWORD: &str = "hunter2";

pub struct Team {
    pub server: Server,
    pub folder: Folder,
}

pub fn authorization(user: &str, password: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
}

pub fn serve(folder: &Folder, flags: &[&str]) -> Server {
    let usual = ["db", "--databases", "all", "--bolt", "127.0.0.1:0"];
    Server::start_with(folder, &[&usual, flags].concat(), &[("TRISKEL_PASSWORD", PASSWORD)])
}

impl Team {
    pub fn start(flags: &[&str]) -> Self {
        let folder = Folder::new();
        Self { server: serve(&folder, flags), folder }
    }

    /// Kills the server, and starts another.
    pub fn restart(self, flags: &[&str]) -> Self {
        drop(self.server);
        Self { server: serve(&self.folder, flags), folder: self.folder }
    }

    /// The user without a name gives no credentials.
    pub fn http(&self, user: &str) -> Connection {
        let header = (!user.is_empty()).then(|| authorization(user, PASSWORD));
        self.server.connect_with(&header.unwrap_or_default())
    }

    /// A connection, if the user is let in.
    pub fn try_bolt(&self, user: &str, password: &str) -> Result<Bolt, String> {
        let token = [["scheme", "basic"], ["principal", user], ["credentials", password]];
        let hello =
            bolt::message(0x01, if user.is_empty() { &[["scheme", "none"]] } else { &token });
        let mut bolt = Bolt::connect(&self.server);
        if bolt.ask(&[&hello], 1) == [SUCCESS] { Ok(bolt) } else { Err(bolt.last) }
    }

    pub fn bolt(&self, user: &str) -> Bolt {
        self.try_bolt(user, PASSWORD).unwrap()
    }

    pub fn cypher(&self, user: &str, database: &str, text: &str) -> Response {
        let body = json!({ "statement": text, "includeCounters": true }).to_string();
        self.http(user).ask(&format!("POST /db/{database}/query/v2"), [JSON, ""], body)
    }

    /// The rows of a statement that succeeds.
    #[track_caller]
    pub fn rows(&self, user: &str, text: &str) -> Json {
        let response = self.cypher(user, "system", text);
        assert_eq!(response.status, 202, "{text}: {response:?}");
        response.json()["data"]["values"].take()
    }

    /// Runs each statement of a script as the owner.
    #[track_caller]
    pub fn administer(&self, script: &str) {
        script.split(';').for_each(|text| drop(self.rows(OWNER, text)));
    }

    #[track_caller]
    pub fn add_user(&self, name: &str, roles: &[&str]) {
        self.administer(&format!(
            "CREATE USER {name} SET PASSWORD '{PASSWORD}' CHANGE NOT REQUIRED"
        ));
        roles.iter().for_each(|role| self.administer(&format!("GRANT ROLE {role} TO {name}")));
    }
}
