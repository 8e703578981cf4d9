//! What the optimiser asks about a comparison, so that it need not know whose rules that follows.
//!
//! Each answer may take in too much, and never too little. So the comparison itself is still made.

use std::hash::{BuildHasher, Hash};

use triskel_ir::{Comparison, Datatype, Length, Moment, Rules, Value, XsdTime};
use triskel_storage::{Class, Id, IdRange, Result, TermReader, inline};

use super::literal::Meaning;
use super::number::Number;
use super::property_value::{as_read, value_key};

/// The rules by which `IN` compares, and by which constraints do.
pub(crate) const MEMBERSHIP: Rules = Rules::PropertyGraph;

/// The classes whose ids tell nothing of their values.
pub(crate) const UNORDERED: [Class; 3] = [Class::Triple, Class::Typed, Class::List];

/// Whether an equality finds just what `IN` does, so that the same look-up serves it.
pub(crate) fn is_membership(rules: Rules) -> bool {
    rules == MEMBERSHIP
}

/// Within each of these, values are equal by any rules just if their ids are.
pub(crate) const IDENTICAL_IF_EQUAL: [IdRange; 6] = [
    Class::Integer.range(),
    Class::String.range(),
    IdRange::NODES,
    Class::Date.range(),
    Class::DateTime.range(),
    Class::LocalDateTime.range(),
];

/// Whether a constant equals no term but itself.
pub(crate) fn equals_only_itself(rules: Rules, constant: &Value) -> bool {
    matches!(constant, Value::Iri(_))
        || (matches!(constant, Value::String(_)) && rules != Rules::PropertyGraph)
}

/// The side of a hash join that a value is on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Build,
    Probe,
}

pub(crate) fn hash(key: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(key)
}

/// The hash keys of one value. If it equals a value of the other side, the two have a key in common.
/// Without rules, values are equal if they are the same term.
///
/// One key is not always enough, since XPath rounds an integer to compare it with an `xsd:float`:
/// 16777216 and 16777217 both equal the float 16777216, and differ from each other. So a number that is
/// changed by that rounding has a second key, which it shares with floats alone.
pub(crate) fn hash_keys(rules: Option<Rules>, value: Value, side: Side) -> [Option<u64>; 2] {
    let own = match (rules, &value) {
        (_, Value::Null) => return [None; 2],
        (None, _) => hash(&value),
        (Some(Rules::PropertyGraph), _) => hash(value_key(value)),
        (_, Value::Triple(parts)) => hash(parts.each_ref().map(|part| {
            (!super::is_literal(part) && !matches!(part, Value::Triple(_))).then_some(part)
        })),
        _ => match Meaning::of(&value) {
            Some(Meaning::Number(number)) => {
                let (double, is_float) =
                    (number.to_f64() + 0.0, matches!(number, Number::Float(_)));
                let rounded = match number {
                    Number::Double(_) => double,
                    _ => f64::from(number.to_f32()) + 0.0,
                };
                let second = || hash((rounded.to_bits(), is_float == (side == Side::Build)));
                let keys =
                    [Some(hash(double.to_bits())), (is_float || rounded != double).then(second)];
                return if double.is_nan() { [None; 2] } else { keys };
            }
            Some(Meaning::Boolean(truth)) => hash(truth),
            Some(Meaning::Temporal(XsdTime::Moment(moment))) => hash(moment.instant()),
            Some(Meaning::Temporal(XsdTime::Duration(span))) => {
                hash(Length::from(span).mean_nanos())
            }
            _ => hash(&value),
        },
    };
    [Some(own), None]
}

/// An instant as a time without a zone, a time in UTC and a date, which are the times that ids hold.
fn inline_times(moment: Moment) -> Option<[Option<Moment>; 3]> {
    let origin = Moment::parse(Datatype::DateTime, "1970-01-01T00:00:00")?;
    let local = origin.plus(Length { months: 0, nanos: moment.instant() - origin.instant() })?;
    Some([Some(local), local.at_offset(0), local.cast(Datatype::Date)])
}

/// Ranges that hold every stored `x` for which `x op constant` is true, if any are known. They leave
/// out the dictionary's typed literals, lists and triple terms, whose ids tell nothing of their values.
pub(crate) fn ranges_for(
    (op, rules): (Comparison, Rules),
    constant: &Value,
    terms: &mut TermReader,
) -> Result<Option<Vec<IdRange>>> {
    let (below, above) = match op {
        Comparison::Equal => (false, false),
        Comparison::Less | Comparison::LessOrEqual => (true, false),
        Comparison::Greater | Comparison::GreaterOrEqual => (false, true),
        Comparison::NotEqual => return Ok(None),
    };
    let (is_plain, is_equality) = (rules == Rules::PropertyGraph, op == Comparison::Equal);
    let constant = if is_plain { &as_read(constant.clone()) } else { constant };
    let around = |id: Id| {
        let whole = id.class().range();
        IdRange {
            first: if below { whole.first } else { id },
            last: if above { whole.last } else { id },
        }
    };
    const TIMES: [Class; 3] = [Class::LocalDateTime, Class::DateTime, Class::Date];
    Ok(Some(match Meaning::of(constant) {
        Some(Meaning::Number(number)) if number.to_f64().is_finite() => {
            // The other side is rounded to the constant's precision.
            let share = if matches!(number, Number::Float(_)) { 2.5e-7 } else { 1e-15 };
            let low = if below { f64::NEG_INFINITY } else { number.to_f64() };
            let high = if above { f64::INFINITY } else { number.to_f64() };
            inline::numbers_between(low, high, share).into()
        }
        Some(Meaning::Temporal(XsdTime::Moment(moment))) if !is_plain => {
            let mut ranges = Vec::new();
            for (time, class) in inline_times(moment).unwrap_or_default().into_iter().zip(TIMES) {
                let id = time.map(|time| terms.find(&time.into())).transpose()?.flatten();
                let id = id.filter(|id| id.class() == class);
                ranges.extend(id.map(around).or((!is_equality).then(|| class.range())));
            }
            ranges
        }
        Some(Meaning::Boolean(truth)) => vec![around(inline::boolean(truth))],
        Some(Meaning::String(text)) if !is_equality => {
            let mut ranges = terms.strings_beyond(text, below)?;
            ranges.extend(is_plain.then(|| Class::Tagged.range()));
            ranges
        }
        Some(Meaning::String(text)) if is_plain => {
            let mut ranges = terms.with_prefix(Class::Tagged, &format!("{text}\0"))?;
            ranges.extend(terms.find(constant)?.map(around));
            ranges
        }
        _ => match terms.find(constant)? {
            Some(id) if is_equality || TIMES.contains(&id.class()) => vec![around(id)],
            None if is_equality => Vec::new(),
            _ => return Ok(None),
        },
    }))
}
