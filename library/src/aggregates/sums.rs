//! Sums and means. A row comes with its weight, so that repeated rows are never spelled out.

use triskel_engine::Result;
use triskel_engine::kernel::simd::vectorized;
use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State};
use triskel_engine::values::{
    Number, TypeError, as_property_value, from_millionths, narrow, on_numbers, scaled,
};
use triskel_ir::{Arithmetic, Duration, Rules, Temporal, Value};
use triskel_storage::{Class, Id, inline};

#[derive(Clone)]
pub(super) struct Sum {
    rules: Rules,
    is_mean: bool,
    count: u64,
    /// Nothing if a value has spoiled it, or if durations are summed.
    total: Option<Number>,
    /// The months, days and nanoseconds of a sum of durations.
    durations: Option<Box<[i128; 3]>>,
}

impl Sum {
    pub fn new(rules: Rules, is_mean: bool) -> Self {
        Self { rules, is_mean, count: 0, total: Some(Number::Integer(0)), durations: None }
    }

    /// `total + number * times`.
    #[inline]
    fn grown(&self, mut number: Number, times: u64) -> Option<Number> {
        if times > 1 {
            number = on_numbers(Arithmetic::Multiply, &number, &Number::Integer(times.into()))?;
        }
        on_numbers(Arithmetic::Add, self.total.as_ref()?, &number)
    }

    /// Adds an inline number so many times, as so many values, if it is of the usual kind.
    #[inline(always)]
    fn add_inline(&mut self, id: Id, times: u64, values: u64) -> bool {
        let (Some(count), Ok(times)) = (self.count.checked_add(values), u32::try_from(times))
        else {
            return false;
        };
        match &mut self.total {
            Some(Number::Double(total)) if let Some(double) = inline::as_double(id) => {
                *total += double * f64::from(times)
            }
            Some(Number::Integer(total))
                if let Some(integer) = inline::as_integer(id)
                    && let Some(sum) =
                        total.checked_add(i128::from(integer) * i128::from(times)) =>
            {
                *total = sum
            }
            _ => return false,
        }
        self.count = count;
        true
    }

    fn add_any(&mut self, id: Id, times: u64, cx: &mut Context) -> Result<()> {
        if id.is_null() || (self.total.is_none() && self.rules != Rules::PropertyGraph) {
            self.total.take_if(|_| self.rules == Rules::Rdf);
            return Ok(());
        }
        let decimal = inline::as_millionths(id).filter(|_| self.rules != Rules::PropertyGraph);
        let number = (inline::as_integer(id).map(|integer| Number::Integer(integer.into())))
            .or_else(|| inline::as_double(id).map(Number::Double))
            .or_else(|| decimal.map(|millionths| Number::Decimal(from_millionths(millionths))));
        match number.and_then(|number| self.grown(number, times)) {
            None => self.add_value(&cx.terms.value(id)?, times)?,
            sum => self.total = sum,
        }
        self.count = self.count.checked_add(times).ok_or_else(TypeError::overflow)?;
        Ok(())
    }

    fn add_durations(&mut self, parts: [i128; 3], times: u64) -> Result<(), TypeError> {
        self.total = None;
        for (total, part) in self.durations.get_or_insert_default().iter_mut().zip(parts) {
            let sum = part.checked_mul(times.into()).and_then(|part| part.checked_add(*total));
            *total = sum.ok_or_else(TypeError::overflow)?;
        }
        Ok(())
    }

    fn add_value(&mut self, value: &Value, times: u64) -> Result<(), TypeError> {
        if self.rules != Rules::PropertyGraph {
            self.total = Number::of(value).and_then(|number| self.grown(number, times));
            return Ok(());
        }
        match Temporal::of(value) {
            Some(Temporal::Duration(duration)) if self.count == 0 || self.durations.is_some() => {
                self.add_durations(duration.parts(), times)?
            }
            _ if self.durations.is_some() => {
                return Err(TypeError::operands("a sum of durations", [value]));
            }
            _ => {
                let name = if self.is_mean { "avg()" } else { "sum()" };
                let number = Number::of(&as_property_value(value))
                    .ok_or_else(|| TypeError::operands(name, [value]))?;
                self.total = Some(self.grown(number, times).ok_or_else(TypeError::overflow)?);
            }
        }
        Ok(())
    }
}

/// The sum of some inline integers, in a loop without a branch. Their halves are summed apart, so that
/// neither overflows.
fn sum_of_integers(ids: &[Id]) -> Option<i128> {
    let (all, zero) = (Class::Integer.range(), inline::integer(0)?);
    let [mut high, mut low, mut others] = [0; 3];
    vectorized(
        #[inline(always)]
        || {
            for id in ids {
                let offset = id.bits().wrapping_sub(all.first.bits());
                high += offset >> 32;
                low += offset & u64::from(u32::MAX);
                others |= u64::from(!all.contains(*id));
            }
        },
    );
    let bias = i128::from(zero.bits() - all.first.bits()) * ids.len() as i128;
    (others == 0).then(|| (i128::from(high) << 32) + i128::from(low) - bias)
}

impl State for Sum {
    #[inline(always)]
    fn add(&mut self, row: Arguments<'_>, _: &mut Charge, cx: &mut Context) -> Result<()> {
        if self.add_inline(row.get(0), row.times, row.times) {
            return Ok(());
        }
        self.add_any(row.get(0), row.times, cx)
    }

    fn add_column(&mut self, ids: &[Id], weights: &[u64]) -> bool {
        if let (Some(Number::Integer(total)), true) =
            (&mut self.total, weights.iter().all(|weight| *weight == 1))
            && let Some(sum) = sum_of_integers(ids).and_then(|sum| sum.checked_add(*total))
            && let Some(count) = self.count.checked_add(ids.len() as u64)
        {
            (*total, self.count) = (sum, count);
            return true;
        }
        false
    }

    /// The exact total, which is null if it is spoiled and a list of their parts for durations.
    fn partial(self, _: &mut Context) -> Result<(Datum<'static>, u64)> {
        let total = match self.durations {
            Some(parts) => Value::List(parts.map(|part| Number::Integer(part).into_value()).into()),
            None => self.total.map_or(Value::Null, Number::into_value),
        };
        Ok((Datum::Value(total), self.count))
    }

    fn merge(&mut self, row: Arguments<'_>, _: &mut Charge, cx: &mut Context) -> Result<()> {
        // A part that had only nulls is an integer zero, whatever the others are.
        if self.add_inline(row.get(0), 1, row.times) || (row.times == 0 && !row.get(0).is_null()) {
            return Ok(());
        }
        match &cx.terms.value(row.get(0))? {
            Value::List(parts) if self.count == 0 || self.durations.is_some() => {
                let whole = |part| {
                    if let Some(Number::Integer(part)) = Number::of(part) { part } else { 0 }
                };
                self.add_durations([0, 1, 2].map(|at| whole(&parts[at])), 1)?
            }
            total if self.durations.is_some() || matches!(total, Value::List(_)) => {
                return Err(
                    TypeError("a sum cannot take both numbers and durations".to_owned()).into()
                );
            }
            total => {
                self.total = Number::of(total).and_then(|number| self.grown(number, 1));
                if self.total.is_none() && self.rules == Rules::PropertyGraph {
                    return Err(TypeError::overflow().into());
                }
            }
        }
        self.count = self.count.checked_add(row.times).ok_or_else(TypeError::overflow)?;
        Ok(())
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        let count = Number::Integer(self.count.into());
        Ok(Datum::Value(match (self.is_mean, self.rules, self.total) {
            _ if let Some(totals) = self.durations => {
                let parts = if self.is_mean { self.count.into() } else { 1 };
                let sum = Duration::exact(totals[0], totals[1], totals[2]);
                let result = sum.and_then(|sum| scaled(&sum, (1, parts)));
                Temporal::Duration(result.ok_or_else(TypeError::overflow)?).into()
            }
            (_, _, None) => Value::Null,
            (false, Rules::PropertyGraph, Some(Number::Integer(sum))) => narrow(sum)?,
            (false, _, Some(sum)) => sum.into_value(),
            (_, Rules::Rdf, _) if self.count == 0 => Value::Integer(0),
            _ if self.count == 0 => Value::Null,
            (_, Rules::PropertyGraph, Some(sum)) => Value::Float(sum.to_f64() / count.to_f64()),
            (_, _, Some(sum)) => {
                on_numbers(Arithmetic::Divide, &sum, &count).map_or(Value::Null, Number::into_value)
            }
        }))
    }
}
