//! The checks that need no oracle, on seeded choices. `fuzz` runs the same for longer.

use std::collections::HashMap;

use triskel::Language;
use triskel_metamorphic::{Choices, Outcome, check_condition, check_statement};

use super::seeds;

pub fn choices(seed: u64) -> [u8; 200] {
    let mut bytes = [0; 200];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn run(language: Language, check: fn(Language, &mut Choices) -> Outcome) {
    let mut counts = HashMap::<Outcome, usize>::new();
    for seed in seeds(250) {
        let outcome = std::panic::catch_unwind(|| check(language, &mut Choices(&choices(seed))));
        *counts.entry(outcome.unwrap_or_else(|_| panic!("TRISKEL_SEED={seed}"))).or_default() += 1;
    }
    println!("{language:?} {counts:?}");
    assert!(10 * counts[&Outcome::Rows] > counts.values().sum(), "{counts:?}");
}

#[test]
fn dgql_conditions() {
    run(Language::Dgql, check_condition);
}

#[test]
fn sparql_conditions() {
    run(Language::Sparql, check_condition);
}

#[test]
fn cypher_conditions() {
    run(Language::Cypher, check_condition);
}

#[test]
fn dgql_statements() {
    run(Language::Dgql, check_statement);
}

#[test]
fn sparql_statements() {
    run(Language::Sparql, check_statement);
}

#[test]
fn cypher_statements() {
    run(Language::Cypher, check_statement);
}
