//! Sums and means. A row comes with its weight, so that repeated rows are never spelled out.

use triskel_engine::Result;
use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State};
use triskel_engine::values::{
    Number, TypeError, as_property_value, from_millionths, narrow, on_numbers, scaled,
};
use triskel_ir::{Arithmetic, Duration, Rules, Temporal, Value};
use triskel_storage::{Id, inline};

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

    fn add_any(&mut self, id: Id, times: u64, cx: &mut Context) -> Result<()> {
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

    fn add_value(&mut self, value: &Value, times: u64) -> Result<(), TypeError> {
        if self.rules != Rules::PropertyGraph {
            self.total = Number::of(value).and_then(|number| self.grown(number, times));
            return Ok(());
        }
        match Temporal::of(value) {
            Some(Temporal::Duration(duration)) if self.count == 0 || self.durations.is_some() => {
                self.total = None;
                for (total, part) in
                    self.durations.get_or_insert_default().iter_mut().zip(duration.parts())
                {
                    let sum =
                        part.checked_mul(times.into()).and_then(|part| part.checked_add(*total));
                    *total = sum.ok_or_else(TypeError::overflow)?;
                }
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

impl State for Sum {
    #[inline]
    fn add(&mut self, row: Arguments<'_>, _: &mut Charge, cx: &mut Context) -> Result<()> {
        let id = row.get(0);
        if id.is_null() {
            self.total.take_if(|_| self.rules == Rules::Rdf);
            return Ok(());
        }
        match (&mut self.total, row.times, self.count.checked_add(1)) {
            (Some(Number::Double(total)), 1, Some(count))
                if let Some(double) = inline::as_double(id) =>
            {
                (*total, self.count) = (*total + double, count);
                Ok(())
            }
            (Some(Number::Integer(total)), 1, Some(count))
                if let Some(sum) = inline::as_integer(id)
                    .and_then(|integer| total.checked_add(integer.into())) =>
            {
                (*total, self.count) = (sum, count);
                Ok(())
            }
            (None, ..) if self.rules != Rules::PropertyGraph && self.count > 0 => Ok(()),
            _ => self.add_any(id, row.times, cx),
        }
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
