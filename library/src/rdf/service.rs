//! SERVICE: the rows of another endpoint's answer. One that has been read whole is not asked for again.

use std::sync::Arc;

use triskel_engine::kernel::{Charge, Context, Map, Stream, rows};
use triskel_engine::{Definition, Error, RemoteRows, Result};
use triskel_ir::{Rules, Value, size_of_value};

use super::terms::new_node;
use crate::signature;

pub(crate) fn procedure() -> Definition {
    let signature = signature(
        "sparql.service(endpoint: ANY, query: STRING, variables: LIST, silent?: BOOLEAN) -> (values: LIST)",
        "Those variables' values in each row of another endpoint's answer, as SERVICE reads them.",
    );
    Definition::table(signature, open)
        .with(|declared| (declared.rules, declared.rows) = (Rules::Rdf, 1000.0))
}

/// The answer of each endpoint to each query, by the arguments of the call.
#[derive(Default)]
struct Answers(Map<Vec<Value>, (Arc<Vec<Value>>, Charge)>);

/// An answer that is being read.
struct Reading {
    answer: RemoteRows,
    /// The transient node for each of its blank nodes.
    nodes: Map<u64, Value>,
    read: Vec<Value>,
    charge: Charge,
}

impl Reading {
    fn start(endpoint: &Value, query: &str, names: &[Value], cx: &mut Context) -> Result<Self> {
        let (Value::Iri(endpoint) | Value::String(endpoint)) = endpoint else {
            let message = "the endpoint of a SERVICE must be an IRI, and a variable for it must \
                           be bound earlier in the same group";
            return Err(Error::Type(message.to_owned()));
        };
        let (remote, limits) = cx.remote("SERVICE")?;
        let variables = names.iter().map(|name| name.as_str().unwrap_or_default().to_owned());
        let answer = remote.select(endpoint, query, variables.collect(), limits);
        let answer = cx.deadline.check().and(answer.map_err(Error::Remote))?;
        Ok(Self { answer, nodes: Map::default(), read: Vec::new(), charge: cx.budget.charge() })
    }

    fn renumber(&mut self, value: &mut Value, cx: &Context) {
        match value {
            Value::Anonymous(number) => {
                *value = self.nodes.entry(*number).or_insert_with(|| new_node(cx)).clone()
            }
            Value::Triple(parts) => parts.iter_mut().for_each(|part| self.renumber(part, cx)),
            _ => {}
        }
    }

    fn next(&mut self, cx: &mut Context) -> Result<Option<&Value>> {
        let row = self.answer.next().transpose();
        let Some(mut row) = cx.deadline.check().and(row.map_err(Error::Remote))? else {
            return Ok(None);
        };
        row.iter_mut().for_each(|value| self.renumber(value, cx));
        let row = Value::List(row);
        self.charge.add(size_of_value(&row))?;
        Ok(Some(self.read.push_mut(row)))
    }
}

fn replayed(all: Arc<Vec<Value>>) -> Stream {
    let mut positions = 0..all.len();
    rows(move |_| Ok(positions.next().map(|at| vec![all[at].clone()])))
}

fn remember(
    args: Vec<Value>,
    read: Vec<Value>,
    charge: Charge,
    cx: &mut Context,
) -> Arc<Vec<Value>> {
    let read = Arc::new(read);
    cx.caches.get(|_| Answers::default()).0.insert(args, (read.clone(), charge));
    read
}

fn open(args: Vec<Value>, cx: &mut Context) -> Result<Option<Stream>> {
    let [endpoint, Value::String(query), Value::List(names), silent @ ..] = &args[..] else {
        return Ok(None);
    };
    if let Some((known, _)) = cx.caches.get(|_| Answers::default()).0.get(&args) {
        return Ok(Some(replayed(known.clone())));
    }
    let reading = Reading::start(endpoint, query, names, cx);
    if silent != [Value::Boolean(true)] {
        let mut reading = reading?;
        return Ok(Some(rows(move |cx| {
            if let Some(row) = reading.next(cx)? {
                return Ok(Some(vec![row.clone()]));
            }
            let charge = std::mem::replace(&mut reading.charge, cx.budget.charge());
            remember(args.clone(), std::mem::take(&mut reading.read), charge, cx);
            Ok(None)
        })));
    }
    // A failure at any point makes the whole answer one empty row, so no row can be given early.
    let whole = reading.and_then(|mut reading| {
        while reading.next(cx)?.is_some() {}
        Ok((reading.read, reading.charge))
    });
    let (read, charge) = match whole {
        Err(Error::Remote(_) | Error::Type(_)) => {
            (vec![vec![Value::Null; names.len()].into()], cx.budget.charge())
        }
        whole => whole?,
    };
    Ok(Some(replayed(remember(args, read, charge, cx))))
}
