//! Standard deviations and percentiles.

use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State};
use triskel_engine::values::{kind, property_value};
use triskel_engine::{Error, Result};
use triskel_ir::{ErrorCode, Value};
use triskel_storage::Id;

use crate::float;

/// A number as a float, and as itself if it is an integer.
type Number = (f64, Option<i64>);

fn number(id: Id, cx: &mut Context) -> Result<Number> {
    let value = property_value(cx.terms.value(id)?);
    let unfit = || {
        Error::Classified(ErrorCode::ARGUMENT, format!("a statistic cannot take {}", kind(&value)))
    };
    Ok((float(&value).ok_or_else(unfit)?, value.as_i64()))
}

/// Keeps a row's first argument, and tells whether that is there.
fn keep(
    numbers: &mut Vec<Number>,
    row: Arguments<'_>,
    charge: &mut Charge,
    cx: &mut Context,
) -> Result<bool> {
    if !row.get(0).is_null() {
        charge.add((2 * size_of::<Number>()).saturating_mul(row.times as usize))?;
        numbers.extend(std::iter::repeat_n(number(row.get(0), cx)?, row.times as usize));
    }
    Ok(!row.get(0).is_null())
}

#[derive(Clone)]
pub(super) struct Deviation {
    lost_degrees: f64,
    numbers: Vec<Number>,
}

impl Deviation {
    pub fn new(lost_degrees: f64) -> Self {
        Self { lost_degrees, numbers: Vec::new() }
    }
}

impl State for Deviation {
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        keep(&mut self.numbers, row, charge, cx).map(drop)
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        let (count, numbers) =
            (self.numbers.len() as f64, self.numbers.iter().map(|number| number.0));
        let mean = numbers.clone().sum::<f64>() / count;
        let squares: f64 = numbers.map(|number| (number - mean).powi(2)).sum();
        Ok(Datum::Value(
            if count < 2.0 { 0.0 } else { (squares / (count - self.lost_degrees)).sqrt() }.into(),
        ))
    }
}

/// The share is that of the last row.
#[derive(Clone)]
pub(super) struct Percentile {
    interpolates: bool,
    share: f64,
    numbers: Vec<Number>,
}

impl Percentile {
    pub fn new(interpolates: bool) -> Self {
        Self { interpolates, share: 0.0, numbers: Vec::new() }
    }
}

impl State for Percentile {
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        if keep(&mut self.numbers, row, charge, cx)? {
            self.share = number(row.get(1), cx)?.0;
        }
        if (0.0..=1.0).contains(&self.share) {
            return Ok(());
        }
        let message = format!("a percentile is from 0.0 to 1.0, and cannot be {}", self.share);
        Err(Error::Classified(ErrorCode::OUT_OF_RANGE, message))
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        let Self { interpolates, share, mut numbers } = self;
        // Large integers that round to the same float still differ.
        let whole = |number: &Number| number.1.map_or(number.0 as i128, i128::from);
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| whole(a).cmp(&whole(b))));
        let Some(last) = numbers.len().checked_sub(1) else { return Ok(Datum::NULL) };
        if !interpolates {
            let (float, integer) =
                numbers[((share * numbers.len() as f64).ceil() as usize).saturating_sub(1)];
            return Ok(Datum::Value(integer.map_or(Value::Float(float), Value::Integer)));
        }
        let place = share * last as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize].0);
        Ok(Datum::Value(
            if below == above { below } else { below + (above - below) * place.fract() }.into(),
        ))
    }
}
