//! What the optimiser asks about a comparison, so that it need not know whose rules that follows.
//!
//! Each answer may take in too much, and never too little. So the comparison itself is still made.

use std::hash::{BuildHasher, Hash};

use triskel_ir::{Length, Rules, Value, XsdTime};
use triskel_storage::{Class, IdRange};

use super::literal::Meaning;
use super::number::Number;
use super::property_value::value_key;

/// The rules by which `IN` compares, and by which constraints do.
pub(crate) const MEMBERSHIP: Rules = Rules::PropertyGraph;

/// The classes whose terms are made of others, and are in no useful order.
pub(crate) const NESTED: [Class; 2] = [Class::Triple, Class::List];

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
