//! The aggregates that are computed from the list of all their values.

use triskel_ir::{AggregateFunction, ErrorCode, Value};

use super::float;
use crate::error::{Error, Result};
use crate::values::{kind, nearest_plain};

fn number(value: Value) -> Result<(f64, Value)> {
    let value = nearest_plain(value);
    let unfit = || {
        Error::Classified(ErrorCode::ARGUMENT, format!("a statistic cannot take {}", kind(&value)))
    };
    Ok((float(&value).ok_or_else(unfit)?, value))
}

/// An aggregate's result, from what its accumulator has gathered.
pub(crate) fn finish(function: AggregateFunction, gathered: Value) -> Result<Value> {
    use AggregateFunction::*;
    match (function, gathered) {
        (SampleDeviation, Value::List(items)) => deviation(items, 1.0),
        (PopulationDeviation, Value::List(items)) => deviation(items, 0.0),
        (InterpolatedPercentile | NearestPercentile, Value::List(pairs)) => {
            percentile(pairs, function == InterpolatedPercentile)
        }
        (_, result) => Ok(result),
    }
}

fn deviation(items: Vec<Value>, lost_degrees: f64) -> Result<Value> {
    let numbers = items.into_iter().map(|item| Ok(number(item)?.0)).collect::<Result<Vec<_>>>()?;
    let count = numbers.len() as f64;
    let mean = numbers.iter().sum::<f64>() / count;
    let squares: f64 = numbers.iter().map(|number| (number - mean).powi(2)).sum();
    Ok(Value::Float(if count < 2.0 { 0.0 } else { (squares / (count - lost_degrees)).sqrt() }))
}

/// The share is that of the last pair.
fn percentile(pairs: Vec<Value>, interpolates: bool) -> Result<Value> {
    let (mut numbers, mut share) = (Vec::with_capacity(pairs.len()), 0.0);
    for pair in pairs {
        let Value::List(pair) = pair else { continue };
        let Ok([value, given]) = <[Value; 2]>::try_from(pair) else { continue };
        if !value.is_null() {
            numbers.push(number(value)?);
            share = number(given)?.0;
        }
        if !(0.0..=1.0).contains(&share) {
            let message = format!("a percentile is from 0.0 to 1.0, and cannot be {share}");
            return Err(Error::Classified(ErrorCode::OUT_OF_RANGE, message));
        }
    }
    // Large integers that round to the same float still differ.
    let whole = |(float, value): &(f64, Value)| match value {
        Value::Integer(integer) => i128::from(*integer),
        _ => *float as i128,
    };
    numbers.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| whole(a).cmp(&whole(b))));
    let Some(last) = numbers.len().checked_sub(1) else { return Ok(Value::Null) };
    if !interpolates {
        let rank = (share * numbers.len() as f64).ceil() as usize;
        return Ok(numbers.swap_remove(rank.saturating_sub(1)).1);
    }
    let place = share * last as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize].0);
    Ok(Value::Float(if below == above { below } else { below + (above - below) * place.fract() }))
}
