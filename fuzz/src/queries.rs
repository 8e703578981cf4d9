//! What surrounds a query's text.

use std::sync::LazyLock;

use triskel_ir::{Diagnostic, Names, Parameters, Query, Value};

pub static NAMES: LazyLock<Names> = LazyLock::new(Names::default);

pub static PARAMETERS: LazyLock<Parameters> = LazyLock::new(|| {
    let map = Value::Map([("k".to_owned(), Value::Integer(1))].into());
    let list = Value::List(vec![Value::Float(0.5), Value::Null]);
    let all = [("i", Value::Integer(2)), ("s", "text".into()), ("l", list), ("m", map)];
    all.map(|(name, value)| (name.to_owned(), value)).into()
});

/// A query must print, and a fault must lie within the text and be fit to show.
pub fn check(text: &str, outcome: Result<Query, Diagnostic>) {
    match outcome {
        Ok(query) => drop(query.to_string()),
        Err(fault) => {
            assert!(fault.span.clone().is_none_or(|span| text.get(span).is_some()), "{fault:?}");
            fault.render(text);
        }
    }
}
