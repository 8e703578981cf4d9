//! SPARQL's functions that need more than their arguments: the time, new nodes, other endpoints.

mod service;

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use sha2::{Digest, Sha256};
use triskel_ir::{FIRST_TRANSIENT, RdfFunction, Value};

use crate::error::{Error, Result};
use crate::remote::{Remote, RemoteLimits};
use crate::runtime::{Budget, Charge, Context, Map};
use crate::values::{call_rdf, growth_of_rdf, sizes};

/// What those functions keep between calls.
pub(crate) struct State {
    remote: Option<Arc<dyn Remote>>,
    /// The statement's next number for a row.
    numbers: Arc<AtomicU64>,
    /// What turns such a number into a random one, and into a UUID.
    hasher: foldhash::quality::RandomState,
    secret: Option<uuid::Uuid>,
    /// The node for each row and label.
    labelled: Map<(i64, String), Value>,
    /// The answer of each endpoint to each query.
    answers: Map<(String, String), Value>,
    charge: Charge,
}

impl State {
    pub fn new(remote: Option<Arc<dyn Remote>>, budget: &Budget) -> Self {
        Self {
            remote,
            numbers: Arc::default(),
            hasher: Default::default(),
            secret: None,
            labelled: Map::default(),
            answers: Map::default(),
            charge: budget.charge(),
        }
    }

    /// A number that the statement has not used.
    pub fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Ordering::Relaxed)
    }

    fn new_blank(&self) -> Value {
        transient(self.next_number(), 0)
    }
}

fn transient(row: u64, site: u64) -> Value {
    Value::Anonymous((FIRST_TRANSIENT + (1 << 40)).wrapping_add(row << 20 | site))
}

/// What makes a request for `keyword`, and how much that may use.
pub(crate) fn remote(keyword: &str, cx: &Context) -> Result<(Arc<dyn Remote>, RemoteLimits)> {
    let refusal = || {
        Error::Remote(format!(
            "{keyword} may not reach other servers; allow a URL prefix with --allow-url"
        ))
    };
    let limits = RemoteLimits { time: cx.watch.time_left(), memory: cx.budget.left() };
    Ok((cx.rdf.remote.clone().ok_or_else(refusal)?, limits))
}

/// Whether a function can fail the query.
pub(crate) fn may_fail(function: RdfFunction) -> bool {
    matches!(function, RdfFunction::Service { .. } | RdfFunction::Replace)
}

pub(crate) fn call(function: RdfFunction, args: &[Value], cx: &mut Context) -> Result<Value> {
    Ok(match (function, args) {
        (RdfFunction::Service { silent }, _) => service::call(args, silent, cx)?,
        (RdfFunction::Now, _) => crate::plain::temporal::now(cx.clocks.statement),
        (RdfFunction::Random, [Value::Integer(row), Value::Integer(site)]) => {
            Value::Float((cx.rdf.hasher.hash_one((row, site)) >> 11) as f64 / (1u64 << 53) as f64)
        }
        (RdfFunction::Uuid, [Value::Integer(row), Value::Integer(site)]) => {
            let secret = cx.rdf.secret.get_or_insert_with(uuid::Uuid::new_v4);
            let name = [row.to_le_bytes(), site.to_le_bytes()];
            let hash = Sha256::new_with_prefix(secret).chain_update(name.as_flattened()).finalize();
            let bytes = std::array::from_fn(|at| hash[at]);
            uuid::Builder::from_random_bytes(bytes).into_uuid().to_string().into()
        }
        (RdfFunction::Blank, [Value::Integer(row), Value::Integer(site)]) => {
            transient(*row as u64, *site as u64)
        }
        (RdfFunction::Labelled, [Value::Integer(row), Value::String(label)]) => {
            let (state, key) = (&mut cx.rdf, (*row, label.clone()));
            if let Some(node) = state.labelled.get(&key) {
                return Ok(node.clone());
            }
            state.charge.add(128 + label.len())?;
            let node = state.new_blank();
            state.labelled.insert(key, node.clone());
            node
        }
        _ => {
            let growth = growth_of_rdf(function, args);
            sizes::admit_string(growth, &cx.budget)?;
            call_rdf(function, args, &mut cx.caller, &cx.budget, &cx.watch)?
        }
    })
}
