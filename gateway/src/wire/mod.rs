//! What the `triskel` command shares with the server, above all the messages of `/script`. It is no part of the API.
//!
//! The request is JSON. The reply is a stream of frames, each a byte for its kind, its length as a big-endian
//! u32, and its content: [`OUTPUT`] with bytes for standard output, or [`EVENT`] with an [`Event`] as JSON.

mod vocabulary;

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use triskel_storage::{create_folders, sync_parent};

#[cfg(feature = "remote")]
pub use crate::remote::client::configuration;
use crate::{Changes, Join, Language, ResultFormat};
pub use vocabulary::{Name, Vocabulary, place_of};

pub const OUTPUT: u8 = b'o';
pub const EVENT: u8 = b'e';

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// With the id of the transaction that it is part of.
    Run(Box<Script>, Option<String>),
    Begin,
    Commit(String),
    RollBack(String),
    Vocabulary,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Script {
    pub text: String,
    pub language: Option<Language>,
    pub format: Option<ResultFormat>,
    /// Each value is JSON text.
    pub parameters: BTreeMap<String, String>,
    pub timeout: Option<Duration>,
    pub base: Option<String>,
    pub join: Join,
    pub explain: bool,
    pub profile: bool,
    pub read_only: bool,
    pub union_default_graph: bool,
}

/// The last of a reply is any but the first two.
#[derive(Serialize, Deserialize)]
pub enum Event {
    Warnings(Vec<String>),
    Profile(String),
    /// With what has been changed, if a statement was one that writes.
    Done(Option<Vec<Count>>),
    Begun(String),
    Vocabulary(Box<Vocabulary>),
    /// The text is a write in two languages, and has not run.
    Ambiguous,
    Failed {
        message: String,
        is_usage: bool,
    },
}

/// A verb, a number, and what that counts in the singular and the plural.
pub type Count = (String, u64, String, String);

/// The changes that there are any of.
pub fn counts(changes: Changes) -> Vec<Count> {
    let all = [
        ("created", changes.nodes_created, "node", "nodes"),
        ("deleted", changes.nodes_deleted, "node", "nodes"),
        ("created", changes.edges_created, "edge", "edges"),
        ("deleted", changes.edges_deleted, "edge", "edges"),
        ("set", changes.properties_set, "property", "properties"),
        ("added", changes.labels_added, "label", "labels"),
        ("removed", changes.labels_removed, "label", "labels"),
        ("added", changes.indexes_added, "index", "indexes"),
        ("removed", changes.indexes_removed, "index", "indexes"),
        ("added", changes.constraints_added, "constraint", "constraints"),
        ("removed", changes.constraints_removed, "constraint", "constraints"),
        ("made", changes.system_updates, "system update", "system updates"),
    ];
    let any = all.into_iter().filter(|(_, number, ..)| *number > 0);
    any.map(|(verb, number, one, many)| (verb.into(), number, one.into(), many.into())).collect()
}
