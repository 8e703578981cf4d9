//! The procedures that describe the server and the catalogue.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use triskel_engine::Definition;
use triskel_engine::kernel::Context;
use triskel_ir::{Callee, Rules, Temporal, Value};

use crate::administration::{Forbidden, Listing};
use crate::{listed, listing, signature};

/// The release of Neo4j whose Cypher this is closest to. Clients choose their queries by it.
const NEO4J_VERSION: &str = "5.26.0";

/// A server, as far as a query's client may see and change it. The caller lends it as a `Box<dyn Server>`.
pub trait Server: Send + Sync {
    /// The transactions that are open, the oldest first.
    fn transactions(&self) -> Vec<TransactionState>;

    /// Rolls one back and stops its queries. Gives its user's name, unless there is no such transaction.
    fn terminate(&self, id: &str) -> Option<String>;

    /// The rows of a listing.
    fn list(&self, listing: Listing, names: &[&str]) -> Result<Vec<Vec<Value>>, Forbidden>;
}

pub(crate) fn server(cx: &Context) -> Option<&dyn Server> {
    cx.caller.as_ref()?.downcast_ref::<Box<dyn Server>>().map(|server| &**server)
}

/// A row of SHOW TRANSACTIONS.
pub struct TransactionState {
    /// The name of its database.
    pub database: String,
    /// Its id, such as `neo4j-transaction-7`.
    pub id: String,
    /// The number of its running query, the text, and how long that has run.
    pub query: Option<(u64, String, Duration)>,
    /// The protocol that its client speaks.
    pub protocol: &'static str,
    /// Its client's address.
    pub client: String,
    /// Its user's name.
    pub user: String,
    /// What its client has said about it.
    pub metadata: BTreeMap<String, Value>,
    /// How long it has been open.
    pub age: Duration,
    /// How long ago it was last used.
    pub idle: Duration,
    /// Whether it waits for the write lock.
    pub is_blocked: bool,
    /// Whether it holds the write lock.
    pub has_lock: bool,
}

pub(crate) fn procedures() -> Vec<Definition> {
    vec![
        listing("db.ping() -> (success: BOOLEAN)", "Gives true.", |_| Ok(vec![vec![true.into()]])),
        listing(
            "dbms.components() -> (name: STRING, versions: LIST, edition: STRING)",
            "Answers as Neo4j 5.26, because clients choose their queries by it.",
            |_| {
                Ok(vec![vec![
                    "Neo4j Kernel".into(),
                    vec![NEO4J_VERSION.into()].into(),
                    "community".into(),
                ]])
            },
        ),
        listing(
            "dbms.functions() -> (name: STRING, category: STRING, description: STRING, \
             signature: STRING, isBuiltIn: BOOLEAN, aggregating: BOOLEAN, language: STRING)",
            "The rows of SHOW FUNCTIONS.",
            |cx| Ok(cx.catalogue.declarations().functions().map(function).collect()),
        ),
        listing(
            "dbms.procedures() -> (name: STRING, description: STRING, mode: STRING, signature: STRING)",
            "The rows of SHOW PROCEDURES.",
            |cx| Ok(cx.catalogue.declarations().procedures().map(procedure).collect()),
        ),
        on_transactions(
            "dbms.transactions(ids*: STRING | LIST) -> (database: STRING, transactionId: STRING, \
             currentQueryId: STRING, connectionId: STRING, clientAddress: STRING, username: STRING, \
             currentQuery: STRING, startTime: STRING, status: STRING, elapsedTime: DURATION, \
             metaData: MAP, protocol: STRING, activeLockCount: INTEGER, idleTime: DURATION, \
             currentQueryElapsedTime: DURATION)",
            "The rows of SHOW TRANSACTIONS.",
            |ids, all| {
                let is_wanted = |one: &TransactionState| {
                    ids.as_ref()
                        .is_none_or(|ids| ids.iter().any(|id| id.eq_ignore_ascii_case(&one.id)))
                };
                all.into_iter()
                    .flat_map(Server::transactions)
                    .filter(is_wanted)
                    .map(transaction)
                    .collect()
            },
        ),
        on_transactions(
            "dbms.terminateTransactions(ids+: STRING | LIST) -> (transactionId: STRING, \
             username: STRING, message: STRING)",
            "What TERMINATE TRANSACTIONS does.",
            |ids, all| {
                let terminate = |id: String| match all.and_then(|all| all.terminate(&id)) {
                    Some(user) => vec![id.into(), user.into(), "Transaction terminated.".into()],
                    None => vec![id.into(), Value::Null, "Transaction not found.".into()],
                };
                ids.into_iter().flatten().map(terminate).collect()
            },
        ),
    ]
}

/// The rows for the ids of a call, if it has any arguments.
type OnTransactions = fn(Option<Vec<String>>, Option<&dyn Server>) -> Vec<Vec<Value>>;

/// A procedure whose arguments are ids of transactions, or lists of them.
fn on_transactions(text: &str, description: &str, rows: OnTransactions) -> Definition {
    Definition::table(signature(text, description).volatile(), move |args, cx: &mut Context| {
        let has_ids = !args.is_empty();
        let id = |value| if let Value::String(id) = value { Some(id) } else { None };
        let ids: Option<Vec<_>> = args.into_iter().flat_map(Value::into_elements).map(id).collect();
        Ok(ids.map(|ids| listed(rows(has_ids.then_some(ids), server(cx)))))
    })
}

fn transaction(one: TransactionState) -> Vec<Value> {
    let duration = |time: Duration| {
        let (seconds, nanos) = (time.as_secs() as i64, time.subsec_millis() * 1_000_000);
        Value::from(Temporal::Duration(triskel_ir::Duration {
            seconds,
            nanos,
            ..Default::default()
        }))
    };
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let start = now.saturating_sub(one.age);
    let (seconds, nanos) = (start.as_secs() as i64, start.subsec_millis() * 1_000_000);
    let (query_id, query, query_time) = match one.query {
        Some((id, text, time)) => (format!("query-{id}"), text, duration(time)),
        None => Default::default(),
    };
    vec![
        one.database.into(),
        one.id.into(),
        query_id.into(),
        format!("{}-{}", one.protocol, one.client).into(),
        one.client.into(),
        one.user.into(),
        query.into(),
        Temporal::DateTime { seconds, nanos, offset: 0, zone: None }.to_iso_string().into(),
        if one.is_blocked { "Blocked" } else { "Running" }.into(),
        duration(one.age),
        Value::Map(one.metadata),
        one.protocol.into(),
        i64::from(one.has_lock).into(),
        duration(one.idle),
        query_time,
    ]
}

fn function((name, callee): (&str, &Callee)) -> Vec<Value> {
    let language = match callee.rules {
        Rules::PropertyGraph => "Cypher",
        Rules::Rdf => "SPARQL",
        Rules::DomainGraph => "DGQL",
    };
    let signature = callee.signature.to_string().replacen(callee.name(), name, 1);
    let texts = [name, callee.topic, callee.signature.description(), &signature].map(Value::from);
    let traits = [callee.is_built_in(), callee.aggregate().is_some()].map(Value::from);
    texts.into_iter().chain(traits).chain([language.into()]).collect()
}

fn procedure(callee: &Callee) -> Vec<Value> {
    let (signature, mode) =
        (&callee.signature, if callee.signature.writes() { "WRITE" } else { "READ" });
    [callee.name(), signature.description(), mode, &signature.to_string()].map(Value::from).into()
}
