//! The aggregates. Each follows the rules of the language that calls it.
//!
//! Nulls are skipped, except that under SPARQL's rules one makes a sum, an average, a minimum or a
//! joined text null.

mod choices;
mod statistics;
mod sums;

use std::cmp::Ordering;

use triskel_engine::Definition;
use triskel_engine::kernel::{Context, State};
use triskel_ir::{Declaration, Rules};

use self::choices::{Collect, Extreme, Join, Sample};
use self::statistics::{Deviation, Percentile};
use self::sums::Sum;
use crate::{signature, under};

pub(crate) fn functions() -> Vec<Definition> {
    let safe = |declared: &mut Declaration| declared.may_fail = false;
    let divisible = |declared: &mut Declaration| declared.is_divisible = true;
    let choice = |declared: &mut Declaration| {
        (declared.may_fail, declared.ignores_repeats, declared.is_divisible) = (false, true, true)
    };
    vec![
        Definition::count(signature("count(value: ANY) -> INTEGER", "The number of values.")),
        aggregate("sum(value: ANY) -> ANY", "The sum of numbers or durations.", |rules, _| {
            Sum::new(rules, false)
        })
        .with(divisible),
        aggregate("avg(value: ANY) -> ANY", "The mean of numbers or durations.", |rules, _| {
            Sum::new(rules, true)
        })
        .with(divisible),
        aggregate("min(value: ANY) -> ANY", "The value that sorts first.", Extreme::least)
            .with(choice)
            .with(|declared| declared.extreme = Some(Ordering::Less)),
        aggregate("max(value: ANY) -> ANY", "The value that sorts last.", Extreme::greatest)
            .with(choice)
            .with(|declared| declared.extreme = Some(Ordering::Greater)),
        aggregate("sample(value: ANY) -> ANY", "Any one value.", |_, _| Sample::default())
            .with(choice),
        aggregate("collect(value: ANY) -> LIST", "The list of the values.", |_, _| {
            Collect::new(false)
        })
        .with(safe),
        aggregate("#collect(value: ANY) -> LIST", "The same with the nulls.", |_, _| {
            Collect::new(true)
        })
        .with(safe),
        under(
            Rules::Rdf,
            aggregate(
                "GROUP_CONCAT(value: ANY, separator?: STRING) -> STRING",
                "The values' texts, joined.",
                Join::new,
            ),
        ),
        aggregate(
            "stDev(value: ANY) -> FLOAT",
            "The standard deviation, from a sample.",
            |_, _| Deviation::new(1.0),
        ),
        aggregate(
            "stDevP(value: ANY) -> FLOAT",
            "The standard deviation of a population.",
            |_, _| Deviation::new(0.0),
        ),
        aggregate(
            "percentileCont(value: ANY, share: ANY) -> FLOAT",
            "The number that a share of the numbers lie below, between the nearest two.",
            |_, _| Percentile::new(true),
        ),
        aggregate(
            "percentileDisc(value: ANY, share: ANY) -> NUMBER",
            "The least of the numbers that a share of them do not exceed.",
            |_, _| Percentile::new(false),
        ),
    ]
}

fn aggregate<S: State>(
    text: &str,
    description: &str,
    start: fn(Rules, &Context) -> S,
) -> Definition {
    Definition::aggregate(signature(text, description), start)
}
