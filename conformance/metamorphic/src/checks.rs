//! What must hold of any answer, whatever the right one is.

use std::time::Duration;

use triskel::{Answer, ErrorKind, Join, Language, QueryOptions, ResultFormat, Value};

use crate::grammar::{Choices, Grammar};
use crate::graphs::{Sample, samples};

/// How far a check got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    /// The query was refused, as for an operand of the wrong type.
    Refused,
    /// It ran, and had no row or none that met its condition.
    Empty,
    /// It ran, and had such rows.
    Rows,
}

fn options(choices: &mut Choices) -> QueryOptions {
    let mut options = QueryOptions::default();
    options.join = *choices.pick(&[Join::Auto, Join::Leapfrog, Join::NestedLoop, Join::Hash]);
    options.rewrites = *choices.pick(&[true, true, false]);
    (options.timeout, options.memory) = (Some(Duration::from_secs(5)), 64 << 20);
    options
}

/// A query may be refused, but the database must not be at fault.
fn unless_refused<T>(result: triskel::Result<T>, text: &str) -> Option<T> {
    let is_ours = |kind| matches!(kind, ErrorKind::Corrupt | ErrorKind::Io);
    result.inspect_err(|error| assert!(!is_ours(error.kind()), "{text}\n{error}")).ok()
}

fn rows(answer: triskel::Result<Answer>) -> triskel::Result<Vec<Vec<Value>>> {
    answer?.map(|row| Ok(row?.into_values())).collect()
}

fn sorted(rows: Vec<Vec<Value>>) -> Vec<String> {
    let mut lines: Vec<_> = rows.iter().map(|row| format!("{row:?}")).collect();
    lines.sort_unstable();
    lines
}

fn check_same(actual: &[String], expected: &[String], context: &str) {
    let only = |these: &[String], those: &[String]| {
        these.iter().filter(|line| !those.contains(line)).cloned().collect::<Vec<_>>().join("\n")
    };
    assert!(
        actual == expected,
        "{context}\n{} rows, and not {}\nextra:\n{}\nmissing:\n{}",
        actual.len(),
        expected.len(),
        only(actual, expected),
        only(expected, actual)
    );
}

/// A condition, its negation and its null case partition a pattern's rows. It keeps the same rows
/// wherever it stands, as a projected value too, and under any plan.
pub fn check_condition(language: Language, choices: &mut Choices) -> Outcome {
    let (grammar, sample) = (Grammar::of(language), choices.pick(samples()));
    let [pattern, test, value] =
        ["pattern", "test", "value"].map(|rule| grammar.expand(rule, choices));
    let condition = test.replace("HELD", &value);
    let mut run = |template: &&str| {
        let text = (template.replace("PATTERN", &pattern).replace("CONDITION", &condition))
            .replace("OPERAND", &value)
            .replace("CARRIED", &test.replace("HELD", grammar.alternatives("held")[0]));
        let found = rows(sample.database.query(language, &text, &options(choices)));
        unless_refused(found, &text).map(|rows| (rows, text))
    };
    let rules = ["all", "holds", "does-not-hold", "projected"];
    let answers = rules.map(|rule| grammar.alternatives(rule).iter().map(&mut run).collect());
    let [Some(all), Some(holds), Some(others), Some(projected)]: [Option<Vec<_>>; 4] = answers
    else {
        return Outcome::Refused;
    };
    let (kept, first) = (sorted(holds[0].0.clone()), &holds[0].1);
    let check = |rows, expected: &[String], text: &str| {
        check_same(&sorted(rows), expected, &format!("on {}:\n{text}\n{first}", sample.name));
    };
    let parts = others.iter().chain(&holds[..1]).flat_map(|answer| answer.0.clone());
    check(parts.collect(), &sorted(all[0].0.clone()), "the parts are not the whole");
    for (rows, text) in &holds[1..] {
        check(rows.clone(), &kept, text);
    }
    for (mut rows, text) in projected {
        rows.retain_mut(|row| row.pop() == Some(Value::Boolean(true)));
        check(rows, &kept, &text);
    }
    if kept.is_empty() { Outcome::Empty } else { Outcome::Rows }
}

/// A statement that reads or, if that is allowed, perhaps one that writes.
pub fn statement(language: Language, may_write: bool, choices: &mut Choices) -> String {
    Grammar::of(language).expand(if may_write { "statement" } else { "query" }, choices)
}

/// All that the three views show. Each reads other indexes.
fn everything(query: impl Fn(Language, &str) -> triskel::Result<Answer>) -> Vec<String> {
    [
        (Language::Dgql, "MATCH (?s)-[?e TYPE(?t)]->(?o) RETURN ?s, ?t, ?o, ?e"),
        (Language::Sparql, "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"),
        (Language::Cypher, "MATCH (n) OPTIONAL MATCH (n)<-[r]-() RETURN n, r"),
    ]
    .map(|(language, text)| sorted(rows(query(language, text)).unwrap()))
    .concat()
}

/// Statements that write back all that they read.
const WRITES_BACK: [(Language, &str); 5] = [
    (Language::Cypher, "MATCH (n) SET n = properties(n)"),
    (Language::Cypher, "MATCH ()-[r]->() SET r += r {.*}"),
    (Language::Dgql, "MATCH (?x) WHERE ?x.k IS NOT NULL SET ?x.k = ?x.k, ?x.s = ?x.s"),
    (
        Language::Sparql,
        "DELETE { ?s ?p ?o } INSERT { ?s ?p ?o } WHERE { ?s ?p ?o FILTER(!isLiteral(?s)) }",
    ),
    (
        Language::Sparql,
        "DELETE { GRAPH ?g { ?s ?p ?o } } INSERT { GRAPH ?g { ?s ?p ?o } } WHERE { GRAPH ?g { ?s ?p ?o } }",
    ),
];

/// A statement runs or is refused, and its answer can be written. If it writes, then a refusal
/// changes nothing, and writing back what is read afterwards changes nothing either.
pub fn check_statement(language: Language, choices: &mut Choices) -> Outcome {
    use ResultFormat::{Csv, Json, Table, Tsv};
    let (Sample { database, name, .. }, options) = (choices.pick(samples()), options(choices));
    let format = *choices.pick(&[Table, Csv, Tsv, Json]);
    let text = statement(language, true, choices);
    let mut transaction = database.begin().unwrap();
    let answer = unless_refused(transaction.query(language, &text, &options), &text);
    let seen = |snapshot: triskel::Snapshot| {
        everything(|language, text| snapshot.query(language, text, &QueryOptions::default()))
    };
    let Some(mut answer) = answer else {
        let before = seen(database.snapshot());
        check_same(&seen(transaction.snapshot()), &before, &format!("refused on {name}:\n{text}"));
        return Outcome::Refused;
    };
    if answer.is_write() {
        let before = seen(transaction.snapshot());
        for (language, write) in WRITES_BACK {
            let outcome = transaction.query(language, write, &QueryOptions::default());
            outcome.unwrap_or_else(|error| panic!("on {name}:\n{text}\n{write}\n{error}"));
        }
        check_same(
            &seen(transaction.snapshot()),
            &before,
            &format!("written back on {name}:\n{text}"),
        );
    }
    let mut written = Vec::new();
    match unless_refused(answer.write(format, &mut written), &text) {
        None => Outcome::Refused,
        Some(())
            if answer.is_write() || written.iter().filter(|byte| **byte == b'\n').count() > 1 =>
        {
            Outcome::Rows
        }
        Some(()) => Outcome::Empty,
    }
}
