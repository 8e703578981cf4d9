//! The ids outside which a comparison with a constant cannot hold.
//!
//! Equal values can have different ids, so there is a range in each class of inline values that could match,
//! and bounds for the terms of the dictionary. The comparison itself is still made: a range only ever rules
//! rows out.

use triskel_ir::{Comparison, Datatype, Point, Rules, Value, XsdTime};
use triskel_storage::{Bounds, Class, IdRange, TermReader, inline};

use super::literal::Meaning;
use super::number::Number;
use super::property_value::as_read;
use crate::error::Result;
use crate::runtime::Ranges;

const TEXT: &[Class] = &[Class::String, Class::Tagged, Class::Typed];

/// The stored values that may meet a comparison, but for lists and triple terms.
pub(crate) struct Matches {
    pub ids: Vec<IdRange>,
    /// Those of these classes are within the bounds.
    pub classes: &'static [Class],
    pub bounds: Bounds,
}

impl Matches {
    /// Those for `x op constant`, if any are known.
    pub fn of(
        (op, rules): (Comparison, Rules),
        constant: &Value,
        terms: &mut TermReader,
    ) -> Result<Option<Self>> {
        let (has_low, has_high) = match op {
            Comparison::Equal => (true, true),
            Comparison::Less | Comparison::LessOrEqual => (false, true),
            Comparison::Greater | Comparison::GreaterOrEqual => (true, false),
            Comparison::NotEqual => return Ok(None),
        };
        let around = |low: i128, high: i128| {
            (if has_low { low } else { i128::MIN })..=(if has_high { high } else { i128::MAX })
        };
        let is_plain = rules == Rules::PropertyGraph;
        let constant = if is_plain { &as_read(constant.clone()) } else { constant };
        let typed = |ids: &[IdRange], bounds| Self { ids: ids.into(), classes: &TEXT[2..], bounds };
        Ok(Some(match Meaning::of(constant) {
            Some(Meaning::Number(number)) if !number.to_f64().is_nan() => {
                // The other side is rounded to the constant's precision.
                let share = if matches!(number, Number::Float(_)) { 2.5e-7 } else { 1e-15 };
                let (real, largest) =
                    (number.to_f64(), if share > 1e-15 { f32::MAX.into() } else { f64::MAX });
                let finite = real.clamp(-largest, largest);
                let low = if has_low { finite - finite.abs() * share } else { f64::NEG_INFINITY };
                let high = if has_high { finite + finite.abs() * share } else { f64::INFINITY };
                let (low, high) = (low.min(real), high.max(real));
                let integers = match number {
                    Number::Integer(integer) => around(integer, integer),
                    _ => around(low as i128, high as i128),
                };
                // Any number but a float rounds to the place of what equals it.
                let exact = |end: f64| if end.is_finite() && share < 1e-9 { real } else { end };
                typed(
                    &inline::numbers_between(low, high, 0.0),
                    Bounds::numbers(exact(low)..=exact(high), integers),
                )
            }
            Some(Meaning::Temporal(XsdTime::Moment(moment)))
                if moment.datatype.timeline() == Datatype::DateTime =>
            {
                let nanos = around(moment.instant(), moment.instant());
                typed(&inline::times_between(&nanos), Bounds::times(nanos))
            }
            Some(Meaning::Boolean(truth)) => {
                let [first, last] = [truth && has_low, truth || !has_high].map(inline::boolean);
                typed(&[IdRange { first, last }], Bounds::unordered())
            }
            Some(Meaning::String(text)) => {
                let bounds = Bounds::texts(has_low.then_some(text), has_high.then_some(text));
                let (from, to) =
                    (usize::from(op == Comparison::Equal), if is_plain { TEXT.len() } else { 1 });
                let same = if op == Comparison::Equal { terms.find(constant)? } else { None };
                Self {
                    ids: Vec::from_iter(same.map(IdRange::single)),
                    classes: &TEXT[from..to],
                    bounds,
                }
            }
            _ if op != Comparison::Equal => return Ok(None),
            _ if let Some(point) = Point::of(constant) => {
                typed(terms.find(constant)?.map(IdRange::single).as_slice(), Bounds::at(&point))
            }
            _ => typed(terms.find(constant)?.map(IdRange::single).as_slice(), Bounds::unordered()),
        }))
    }
}

impl Ranges {
    /// Ranges that hold every stored `x` for which `x op constant` is true, if any are known. They are wide
    /// until they are [tightened](Ranges::tightened).
    pub fn comparing(
        op: Comparison,
        rules: Rules,
        constant: &Value,
        terms: &mut TermReader,
    ) -> Result<Option<Self>> {
        let nested = match constant {
            // Several values equal whatever one of them does.
            Value::Multi(_) => return Ok(None),
            Value::List(_) => Some(Class::List),
            Value::Triple(_) => Some(Class::Triple),
            _ => None,
        };
        Ok(Matches::of((op, rules), constant, terms)?.map(|Matches { ids, classes, bounds }| {
            let classes = classes.iter().copied().chain(nested).map(Class::range);
            Self::new(ids.into_iter().chain(classes)).bounded(bounds)
        }))
    }

    /// The same for the stored terms whose text starts with a prefix.
    pub fn starting_with(prefix: &str) -> Self {
        let bounds = Bounds::starting_with(prefix);
        Self::new(TEXT.iter().copied().map(Class::range)).bounded(bounds)
    }
}
