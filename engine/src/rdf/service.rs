//! SERVICE: another endpoint's answer, as a list of rows. Each request is made once.

use triskel_ir::Value;

use crate::error::{Error, Result};
use crate::remote::RemoteRows;
use crate::runtime::{Context, Map, size_of_value};

pub(super) fn call(args: &[Value], silent: bool, cx: &mut Context) -> Result<Value> {
    let [endpoint, Value::String(query), names @ ..] = args else { return Ok(Value::Null) };
    let nothing = || Value::List(vec![Value::List(vec![Value::Null; names.len()])]);
    let endpoint = match endpoint {
        Value::Iri(endpoint) => endpoint,
        _ if silent => return Ok(nothing()),
        _ => {
            let message = "the endpoint of a SERVICE must be an IRI, and a variable for it must \
                           be bound earlier in the same group";
            return Err(Error::Type(message.to_owned()));
        }
    };
    let key = (endpoint.clone(), query.clone());
    if let Some(answer) = cx.rdf.answers.get(&key) {
        return Ok(answer.clone());
    }
    let answer = super::remote("SERVICE", cx)
        .and_then(|(remote, limits)| remote.select(endpoint, query, limits).map_err(Error::Remote));
    cx.watch.check()?;
    let answer = match answer {
        Ok(answer) => arrange(answer, names, cx),
        Err(_) if silent => nothing(),
        Err(error) => return Err(error),
    };
    cx.rdf.charge.add(size_of_value(&answer))?;
    cx.rdf.answers.insert(key, answer.clone());
    Ok(answer)
}

/// Puts the columns in the order of `names`, and makes the blank nodes transient.
fn arrange(answer: RemoteRows, names: &[Value], cx: &Context) -> Value {
    fn renumber(value: &mut Value, nodes: &mut Map<u64, Value>, cx: &Context) {
        match value {
            Value::Anonymous(number) => {
                *value = nodes.entry(*number).or_insert_with(|| cx.rdf.new_blank()).clone();
            }
            Value::Triple(parts) => parts.iter_mut().for_each(|part| renumber(part, nodes, cx)),
            _ => {}
        }
    }
    let column = |name: &Value| {
        let is_it = |other: &String| matches!(name, Value::String(name) if name == other);
        answer.variables.iter().position(is_it)
    };
    let (columns, mut nodes) = (Vec::from_iter(names.iter().map(column)), Map::default());
    let rows = answer.rows.into_iter().map(|mut row| {
        row.iter_mut().for_each(|value| renumber(value, &mut nodes, cx));
        let cell = |column: &Option<usize>| row.get_mut((*column)?).map(std::mem::take);
        Value::List(columns.iter().map(cell).map(Option::unwrap_or_default).collect())
    });
    Value::List(rows.collect())
}
