//! Arithmetic: XPath's for SPARQL and DGQL, and Cypher's over 64-bit integers and floats.

use oxsdatatypes::Decimal;
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Arithmetic, Length, Rules, Temporal, Value, XsdTime};

use super::number::{Number, Promoted};
use super::property_value::{as_property_value, float_text};
use super::{TypeError, decimal};

/// `a op b`, for operands that are not null.
pub(super) fn binary(
    op: Arithmetic,
    rules: Rules,
    a: &Value,
    b: &Value,
) -> Result<Value, TypeError> {
    if rules == Rules::PropertyGraph {
        return on_property_values(op, &as_property_value(a), &as_property_value(b));
    }
    let result = Number::of(a).zip(Number::of(b)).and_then(|(a, b)| on_numbers(op, &a, &b));
    Ok(result.map(Number::into_value).or_else(|| on_times(op, a, b)).unwrap_or_default())
}

/// XPath's operators. Overflow, and dividing an integer or a decimal by zero, give nothing.
pub fn on_numbers(op: Arithmetic, a: &Number, b: &Number) -> Option<Number> {
    Some(match (op, a.promote(b)?) {
        (Arithmetic::Power, _) => Number::Double(a.to_f64().powf(b.to_f64())),
        (Arithmetic::Divide, Promoted::Integers(..)) => {
            Number::Decimal(decimal::divide(a.to_decimal()?, b.to_decimal()?)?)
        }
        (_, Promoted::Integers(a, b)) => Number::Integer(on_integers(op, a, b)?),
        (_, Promoted::Decimals(a, b)) => Number::Decimal(on_decimals(op, a, b)?),
        (_, Promoted::Floats(a, b)) => Number::Float(on_doubles(op, a.into(), b.into()) as f32),
        (_, Promoted::Doubles(a, b)) => Number::Double(on_doubles(op, a, b)),
    })
}

fn on_integers(op: Arithmetic, a: i128, b: i128) -> Option<i128> {
    match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Remainder => a.checked_rem(b),
        Arithmetic::Power => None,
    }
}

fn on_decimals(op: Arithmetic, a: Decimal, b: Decimal) -> Option<Decimal> {
    match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => decimal::multiply(a, b),
        Arithmetic::Divide => decimal::divide(a, b),
        Arithmetic::Remainder => a.checked_rem(b),
        Arithmetic::Power => None,
    }
}

#[inline]
pub(crate) fn on_doubles(op: Arithmetic, a: f64, b: f64) -> f64 {
    match op {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Remainder => a % b,
        Arithmetic::Power => a.powf(b),
    }
}

/// XPath's sums and differences of times and durations.
fn on_times(op: Arithmetic, a: &Value, b: &Value) -> Option<Value> {
    use Arithmetic::{Add, Subtract};
    let (start, by) = match (op, XsdTime::of(a)?, XsdTime::of(b)?) {
        (Subtract, XsdTime::Moment(a), XsdTime::Moment(b)) => {
            let is_comparable = a.datatype.timeline() == b.datatype.timeline();
            let length = Length { months: 0, nanos: a.instant() - b.instant() };
            return length.literal("dayTimeDuration").filter(|_| is_comparable);
        }
        (Add, start, XsdTime::Duration(by)) | (Add, XsdTime::Duration(by), start) => {
            (start, Length::from(by))
        }
        (Subtract, start, XsdTime::Duration(by)) => (start, Length::from(by).negated()),
        _ => return None,
    };
    match start {
        XsdTime::Moment(start) => start.plus(by).map(Value::from),
        XsdTime::Duration(start) => {
            let Length { months, nanos } = start.into();
            let [a, b] = [a, b].map(|value| match value {
                Value::Literal(literal) => literal.datatype()?.strip_prefix(xsd::NAMESPACE),
                _ => None,
            });
            Length { months: months + by.months, nanos: nanos + by.nanos }
                .literal(a.filter(|_| a == b).unwrap_or("duration"))
        }
    }
}

/// Cypher's operators.
fn on_property_values(op: Arithmetic, a: &Value, b: &Value) -> Result<Value, TypeError> {
    if let (Value::Integer(a), Value::Integer(b)) = (a, b)
        && op != Arithmetic::Power
    {
        let result = on_integers(op, (*a).into(), (*b).into());
        return narrow(result.ok_or_else(|| TypeError("division by zero".to_owned()))?);
    }
    if let Some((a, b)) = Number::of(a).zip(Number::of(b)) {
        return Ok(Value::Float(on_doubles(op, a.to_f64(), b.to_f64())));
    }
    let (sign, joined) = match op {
        Arithmetic::Add => ("+", concatenate(a, b)),
        Arithmetic::Subtract => ("-", None),
        Arithmetic::Multiply => ("*", None),
        Arithmetic::Divide => ("/", None),
        Arithmetic::Remainder => ("%", None),
        Arithmetic::Power => ("^", None),
    };
    joined.ok_or_else(|| TypeError::operands(&format!("the operator {sign}"), [a, b]))
}

fn concatenate(a: &Value, b: &Value) -> Option<Value> {
    fn elements(value: &Value) -> &[Value] {
        if let Value::List(items) = value { items } else { std::slice::from_ref(value) }
    }
    match (a, b) {
        (Value::List(_), _) | (_, Value::List(_)) => {
            Some(Value::List([elements(a), elements(b)].concat()))
        }
        (Value::String(_), _) | (_, Value::String(_)) => {
            let mut text = String::new();
            for part in [a, b] {
                match part {
                    Value::String(part) => text.push_str(part),
                    Value::Integer(integer) => text.push_str(&integer.to_string()),
                    Value::Float(float) => text.push_str(&float_text(*float)),
                    Value::Boolean(boolean) => text.push_str(&boolean.to_string()),
                    other => text.push_str(&Temporal::of(other)?.to_iso_string()),
                }
            }
            Some(Value::String(text))
        }
        _ => None,
    }
}

/// A Cypher integer, if it fits in one.
pub fn narrow(integer: i128) -> Result<Value, TypeError> {
    i64::try_from(integer).map(Value::Integer).map_err(|_| TypeError::overflow())
}

/// The functions that set a number's sign.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// Unary minus.
    Negate,
    /// The absolute value.
    Abs,
}

/// A number with its sign set.
pub fn unary(sign: Sign, rules: Rules, value: &Value) -> Result<Value, TypeError> {
    let flip = |number: Number| -> Option<Number> {
        if sign == Sign::Abs && number.to_f64().is_sign_positive() {
            return match number {
                Number::Long(_) => number.to_decimal().map(Number::Decimal),
                other => Some(other),
            };
        }
        on_numbers(Arithmetic::Multiply, &number, &Number::Integer(-1))
    };
    if rules != Rules::PropertyGraph {
        return Ok(Number::of(value).and_then(flip).map_or(Value::Null, Number::into_value));
    }
    match Number::of(&as_property_value(value)).and_then(flip) {
        Some(Number::Integer(integer)) => narrow(integer),
        Some(number) => Ok(number.into_value()),
        None if sign == Sign::Abs => Err(TypeError::operands("abs()", [value])),
        None => Err(TypeError::operands("the operator -", [value])),
    }
}
