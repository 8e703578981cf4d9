//! The running state of one aggregate in one group.
//!
//! A value comes with a multiplicity, so that counting and summing never expand repeated rows.

use std::cmp::Ordering;

use triskel_ir::{AggregateFunction, Arithmetic, Duration, Rules, Temporal, Value};
use triskel_storage::{Id, inline};

use super::TypeError;
use super::arithmetic::{narrow, on_numbers};
use super::decimal::from_millionths;
use super::number::Number;
use super::plain::plain;
use super::rank::Ranked;

#[derive(Clone, Debug)]
pub(crate) struct Accumulator {
    function: AggregateFunction,
    rules: Rules,
    count: u64,
    state: State,
}

#[derive(Clone, Debug)]
enum State {
    Count,
    /// The sum. `None` is any aggregate that a value has spoiled.
    Total(Option<Number>),
    /// The months, days and nanoseconds of a sum of durations.
    Durations(Box<[i128; 3]>),
    Extreme(Option<Box<(Ranked, Value)>>),
    Sample(Value),
    Items(Vec<Value>),
}

impl Accumulator {
    pub(crate) fn new(function: AggregateFunction, rules: Rules) -> Self {
        let state = match function {
            AggregateFunction::CountRows | AggregateFunction::Count => State::Count,
            AggregateFunction::Sum | AggregateFunction::Average => {
                State::Total(Some(Number::Integer(0)))
            }
            AggregateFunction::Min | AggregateFunction::Max => State::Extreme(None),
            AggregateFunction::Sample => State::Sample(Value::Null),
            // The statistics are computed from the finished list.
            _ => State::Items(Vec::new()),
        };
        Self { function, rules, count: 0, state }
    }

    /// Whether it is a minimum or a maximum that no value has changed.
    pub(crate) fn is_untouched(&self) -> bool {
        matches!(self.state, State::Extreme(None))
    }

    /// Whether it would keep a copy of a value for each row.
    pub(crate) fn keeps(&self, value: &Value) -> bool {
        matches!(self.state, State::Items(_))
            && (!value.is_null() || self.function == AggregateFunction::CollectAll)
    }

    /// Takes in `times` rows with an id, if that is a number and this a sum that needs no more of it.
    #[inline]
    pub(crate) fn add_inline(&mut self, id: Id, times: u64) -> bool {
        let State::Total(total) = &mut self.state else { return false };
        let decimal = inline::as_millionths(id).filter(|_| self.rules != Rules::PropertyGraph);
        let number = (inline::as_integer(id).map(|integer| Number::Integer(integer.into())))
            .or_else(|| inline::as_double(id).map(Number::Double))
            .or_else(|| decimal.map(|millionths| Number::Decimal(from_millionths(millionths))));
        let sum = number.and_then(|number| grown(total, number, times));
        let Some((sum, count)) = sum.zip(self.count.checked_add(times)) else { return false };
        (*total, self.count) = (Some(sum), count);
        true
    }

    /// Takes in `times` rows with this value. `CountRows` ignores the value.
    pub(crate) fn add(&mut self, value: &Value, times: u64) -> Result<(), TypeError> {
        if times == 0 {
            return Ok(());
        }
        if value.is_null()
            && !matches!(
                self.function,
                AggregateFunction::CountRows | AggregateFunction::CollectAll
            )
        {
            use AggregateFunction::{Average, Collect, Min, Sum};
            if self.rules == Rules::Rdf && matches!(self.function, Sum | Average | Min | Collect) {
                self.state = State::Total(None);
            }
            return Ok(());
        }
        if let (0, State::Total(_), Rules::PropertyGraph) = (self.count, &self.state, self.rules)
            && matches!(Temporal::of(value), Some(Temporal::Duration(_)))
        {
            self.state = State::Durations(Box::default());
        }
        self.count = self.count.checked_add(times).ok_or_else(TypeError::overflow)?;
        match &mut self.state {
            State::Count => {}
            State::Durations(totals) => {
                let Some(Temporal::Duration(duration)) = Temporal::of(value) else {
                    return Err(TypeError::operands("a sum of durations", [value]));
                };
                for (total, part) in totals.iter_mut().zip(duration.parts()) {
                    let sum =
                        part.checked_mul(times.into()).and_then(|part| part.checked_add(*total));
                    *total = sum.ok_or_else(TypeError::overflow)?;
                }
            }
            State::Total(total) if self.rules == Rules::PropertyGraph => {
                let name = if self.function == AggregateFunction::Sum { "sum()" } else { "avg()" };
                let number =
                    Number::of(&plain(value)).ok_or_else(|| TypeError::operands(name, [value]))?;
                *total = Some(grown(total, number, times).ok_or_else(TypeError::overflow)?);
            }
            State::Total(total) => {
                *total = Number::of(value).and_then(|number| grown(total, number, times));
            }
            State::Extreme(best) => {
                let is_min = self.function == AggregateFunction::Min;
                let better = if is_min { Ordering::Less } else { Ordering::Greater };
                let rank = Ranked::new(value, self.rules);
                if best.as_ref().is_none_or(|best| rank.cmp(&best.0) == better) {
                    *best = Some(Box::new((rank, value.clone())));
                }
            }
            State::Sample(sample @ Value::Null) => *sample = value.clone(),
            State::Sample(_) => {}
            State::Items(items) => {
                let times = usize::try_from(times).unwrap_or(usize::MAX);
                let too_long = |_| TypeError("the collected list does not fit in memory".into());
                items.try_reserve(times).map_err(too_long)?;
                items.extend(std::iter::repeat_n(value, times).cloned());
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Value, TypeError> {
        let count = Number::Integer(self.count.into());
        let total = match self.state {
            State::Count => return narrow(self.count.into()),
            State::Extreme(best) => return Ok(best.map_or(Value::Null, |best| best.1)),
            State::Sample(sample) => return Ok(sample),
            State::Items(items) => return Ok(Value::List(items)),
            State::Durations(totals) => {
                let sum = Duration::exact(totals[0], totals[1], totals[2])
                    .ok_or_else(TypeError::overflow)?;
                let parts =
                    if self.function == AggregateFunction::Sum { 1 } else { self.count.into() };
                let result = crate::plain::temporal::scaled(&sum, (1, parts))
                    .ok_or_else(TypeError::overflow)?;
                return Ok(Temporal::Duration(result).into());
            }
            State::Total(None) => return Ok(Value::Null),
            State::Total(Some(total)) => total,
        };
        Ok(match (self.function, self.rules, total) {
            (AggregateFunction::Sum, Rules::PropertyGraph, Number::Integer(sum)) => narrow(sum)?,
            (AggregateFunction::Sum, _, sum) => sum.into_value(),
            (_, Rules::Rdf, _) if self.count == 0 => Value::Integer(0),
            _ if self.count == 0 => Value::Null,
            (_, Rules::PropertyGraph, sum) => Value::Float(sum.to_f64() / count.to_f64()),
            (_, _, sum) => {
                on_numbers(Arithmetic::Divide, &sum, &count).map_or(Value::Null, Number::into_value)
            }
        })
    }
}

/// `total + number * times`.
fn grown(total: &Option<Number>, mut number: Number, times: u64) -> Option<Number> {
    if times > 1 {
        number = on_numbers(Arithmetic::Multiply, &number, &Number::Integer(times.into()))?;
    }
    on_numbers(Arithmetic::Add, total.as_ref()?, &number)
}
