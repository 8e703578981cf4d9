//! The built-in functions and procedures, a module for each topic.
//!
//! Each is declared once, with its signature, its description and its kernel. From that, all three
//! languages, `SHOW FUNCTIONS`, completion and the manual's list know it.

mod administration;
mod aggregates;
mod conversion;
mod csv;
mod graph;
mod lists;
mod maths;
mod rdf;
mod regex;
mod rules;
mod schema;
mod search;
mod space;
mod system;
mod text;
mod time;

use std::sync::LazyLock;

use triskel_engine::kernel::{Context, Stream, rows};
use triskel_engine::{Catalogue, Definition, Error, Result};
use triskel_ir::{ErrorCode, Expr, Rules, Signature, Value};
use triskel_storage::{Id, inline};

pub use self::administration::{Forbidden, Listing};
pub use self::system::{Server, TransactionState};

/// The catalogue that a database starts with.
pub fn catalogue() -> &'static Catalogue {
    static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
        let topics = [
            ("Aggregates", aggregates::functions()),
            ("Graph", graph::functions()),
            ("Lists", lists::functions()),
            ("Text", text::functions()),
            ("Regular expressions", regex::functions()),
            ("Numbers", maths::functions()),
            ("Types", conversion::functions()),
            ("Time", time::functions()),
            ("Space", space::functions()),
            ("RDF", rdf::functions()),
            ("Search", search::definitions()),
            ("Schema", schema::procedures()),
            ("Schema", rules::procedures()),
            ("System", system::procedures()),
            ("System", administration::procedures()),
            ("Files and endpoints", vec![csv::procedure(), rdf::service::procedure()]),
        ];
        let mut catalogue = Catalogue::default();
        for (topic, definitions) in topics {
            for definition in definitions {
                catalogue.add(definition.with(|declared| declared.topic = topic));
            }
        }
        catalogue
    });
    &CATALOGUE
}

/// See [`Signature::parse`] for the form of the text.
fn signature(text: &str, description: &str) -> Signature {
    Signature::parse(text).expect("the library's signatures are well formed").describe(description)
}

/// A scalar function that can fail, or that needs its query's context.
fn scalar(
    text: &str,
    description: &str,
    kernel: impl Fn(&[Value], &mut Context) -> Result<Option<Value>> + Send + Sync + 'static,
) -> Definition {
    Definition::scalar(signature(text, description), kernel)
}

/// A scalar function of its arguments alone. It gives `None` if they do not fit.
fn pure(
    text: &str,
    description: &str,
    kernel: impl Fn(&[Value]) -> Option<Value> + Send + Sync + 'static,
) -> Definition {
    scalar(text, description, move |args, _| Ok(kernel(args)))
}

/// A name for another expression of its arguments.
fn expansion(text: &str, description: &str, expand: fn(Vec<Expr>) -> Expr) -> Definition {
    Definition::expansion(signature(text, description), expand)
}

/// A procedure whose few rows are all made when it is called.
fn listing(
    text: &str,
    description: &str,
    list: impl Fn(&mut Context) -> Result<Vec<Vec<Value>>> + Send + Sync + 'static,
) -> Definition {
    Definition::table(signature(text, description), move |_, cx| Ok(Some(listed(list(cx)?))))
}

fn listed(all: Vec<Vec<Value>>) -> Stream {
    let mut all = all.into_iter();
    rows(move |_| Ok(all.next()))
}

fn volatile(definition: Definition) -> Definition {
    definition.with(|declared| declared.signature = declared.signature.clone().volatile())
}

/// A function as SPARQL or DGQL means it: arguments that do not fit give null.
fn under(rules: Rules, definition: Definition) -> Definition {
    definition.with(|declared| (declared.rules, declared.may_fail) = (rules, false))
}

/// The error for an argument of the right type that has no meaning.
fn meaningless(message: impl Into<String>) -> Error {
    Error::Classified(ErrorCode::MEANINGLESS, message.into())
}

/// A number as a float.
fn float(value: &Value) -> Option<f64> {
    match value {
        Value::Integer(integer) => Some(*integer as f64),
        Value::Float(float) => Some(*float),
        _ => None,
    }
}

/// The result for an integer or a double that an id holds, of the same type.
#[inline(always)]
fn on_number(
    id: Id,
    of_integer: impl Fn(i64) -> i64,
    of_double: impl Fn(f64) -> f64,
) -> Option<Id> {
    match inline::as_integer(id) {
        Some(integer) => inline::integer(of_integer(integer)),
        None => inline::double(of_double(inline::as_double(id)?)),
    }
}

fn count(count: usize) -> Value {
    Value::Integer(count as i64)
}
