//! XPath's casts. A result is in its canonical spelling.

use triskel_engine::Definition;
use triskel_engine::values::{Meaning, Number};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Datatype, Length, Value, XsdTime};
use triskel_storage::{Class, Id, inline};

use super::lexical_form;
use crate::pure;

/// The local names of the XSD datatypes that there is a cast to.
const TARGETS: &str = "string boolean double float decimal integer long int short byte \
    nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger unsignedLong unsignedInt \
    unsignedShort unsignedByte dateTime date time gYear gYearMonth gMonth gMonthDay gDay duration \
    dayTimeDuration yearMonthDuration";

pub(super) fn functions() -> Vec<Definition> {
    let cast_to = |local: &'static str| {
        let description = format!("The cast that SPARQL writes as xsd:{local}.");
        let definition =
            pure(&format!("xsd.{local}(value: ANY) -> ANY"), &description, move |args| {
                cast(&args[0], local)
            });
        if local == "integer" { definition.on_ids(to_integer) } else { definition }
    };
    TARGETS.split(' ').map(cast_to).collect()
}

fn to_integer(id: Id) -> Option<Id> {
    match id.class() {
        Class::Boolean => inline::integer((id == inline::boolean(true)).into()),
        class => (class == Class::Integer).then_some(id),
    }
}

fn literal(lexical: impl AsRef<str>, local: &str) -> Value {
    Value::typed(lexical.as_ref(), &[xsd::NAMESPACE, local].concat())
}

fn cast(value: &Value, local: &str) -> Option<Value> {
    match (value, Meaning::of(value)) {
        (_, Some(Meaning::Number(number))) => from_number(&number, local),
        (_, Some(Meaning::Boolean(truth))) if local == "string" => Some(truth.to_string().into()),
        (_, Some(Meaning::Boolean(truth))) => from_number(&Number::Integer(truth.into()), local),
        _ if local == "string" => lexical_form(value).map(Value::String),
        (Value::String(text), _) => from_text(text.trim_matches([' ', '\t', '\r', '\n']), local),
        (_, Some(Meaning::Temporal(time))) => from_time(time, local),
        _ => None,
    }
}

fn from_text(text: &str, local: &str) -> Option<Value> {
    match Meaning::of(&literal(text, local))? {
        Meaning::Boolean(truth) => Some(truth.into()),
        Meaning::Number(number) => from_number(&number, local),
        Meaning::Temporal(time) => from_time(time, local),
        _ => None,
    }
}

fn from_time(time: XsdTime, local: &str) -> Option<Value> {
    match time {
        XsdTime::Moment(moment) => moment.cast(Datatype::named(local)?).map(Value::from),
        XsdTime::Duration(duration) => Length::from(duration).literal(local),
    }
}

/// A finite number without an exponent, a plus sign or zeros that say nothing.
fn plain_numeral(number: &Number, keep_fraction: bool) -> Option<String> {
    let numeral = match number {
        Number::Float(x) if x.is_finite() => x.to_string(),
        Number::Double(x) if x.is_finite() => x.to_string(),
        Number::Float(_) | Number::Double(_) => return None,
        exact => exact.numeral(),
    };
    let digits = numeral.trim_start_matches(['+', '-', '0']);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let fraction = if keep_fraction { fraction.trim_end_matches('0') } else { "" };
    let is_negative = numeral.starts_with('-') && whole.len() + fraction.len() > 0;
    let parts = [
        if is_negative { "-" } else { "" },
        if whole.is_empty() { "0" } else { whole },
        if fraction.is_empty() { "" } else { "." },
        fraction,
    ];
    Some(parts.concat())
}

/// XPath's string of a number: with an exponent only for floats outside a millionth to a million.
fn spelling(number: &Number) -> Option<String> {
    let x = number.to_f64();
    let scientific = match number {
        Number::Float(x) => format!("{x:E}"),
        Number::Double(x) => format!("{x:E}"),
        exact => return plain_numeral(exact, true),
    };
    Some(match scientific.split_once('E') {
        None => scientific.replace("inf", "INF"),
        Some(_) if x == 0.0 => x.to_string(),
        Some(_) if (1e-6..1e6).contains(&x.abs()) => plain_numeral(number, true)?,
        Some((digits, _)) if digits.contains('.') => scientific,
        Some((digits, exponent)) => format!("{digits}.0E{exponent}"),
    })
}

fn from_number(number: &Number, local: &str) -> Option<Value> {
    Some(match local {
        "string" => spelling(number)?.into(),
        "boolean" => number.is_true().into(),
        "double" => Value::Float(number.to_f64()),
        "float" => Number::Float(number.to_f32()).into_value(),
        "decimal" => literal(plain_numeral(number, true)?, local),
        // Reading it back checks that the datatype is one of integers, and its range.
        _ => Some(literal(plain_numeral(number, false)?, local))
            .filter(|value| Number::of(value).is_some())?,
    })
}
