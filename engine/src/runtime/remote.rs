//! The seam through which a query reaches other servers and files. The engine itself opens nothing.

use std::fmt;
use std::io::Read;
use std::time::Duration;

use triskel_ir::Value;
use triskel_storage::Edit;

/// The rows of another endpoint's answer, as they arrive. Each has a value for each variable that was
/// asked for, or null. Blank nodes are anonymous nodes, whose numbers count within this answer only.
pub type RemoteRows = Box<dyn Iterator<Item = Result<Vec<Value>, String>> + Send>;

/// What a request may use up.
#[derive(Clone, Copy, Debug)]
pub struct RemoteLimits {
    /// The time that the query has left.
    pub time: Option<Duration>,
    /// The most bytes that an answer may take in memory.
    pub memory: usize,
}

/// Makes requests for SERVICE, LOAD and LOAD CSV, or refuses them. An error is a message for the user.
pub trait Remote: fmt::Debug + Send + Sync {
    /// Sends a SPARQL SELECT query to an endpoint.
    fn select(
        &self,
        endpoint: &str,
        query: &str,
        variables: Vec<String>,
        limits: RemoteLimits,
    ) -> Result<RemoteRows, String>;

    /// The bytes at a URL, decompressed.
    fn open(&self, url: &str, limits: RemoteLimits) -> Result<Box<dyn Read + Send>, String>;

    /// Adds the RDF at a URL to a named graph or to the default graph. After an error, the edit may
    /// hold some of it.
    fn load(
        &self,
        url: &str,
        graph: Option<&str>,
        edit: &mut Edit,
        limits: RemoteLimits,
    ) -> Result<(), String>;
}
