//! What follows the rows of an answer: counters, notifications and the plan.

use std::iter::Peekable;

use serde_json::{Value as Json, json};

use crate::query::profile;
use crate::query::statement::changes_schema;
use crate::{Answer, Changes, Database, NameKind, PlanLine};

/// The category of every notification.
const CATEGORY: &str = "UNRECOGNIZED";

/// Each counter under its name in snake case.
pub fn counts(changes: Changes) -> [(&'static str, u64); 12] {
    [
        ("nodes_created", changes.nodes_created),
        ("nodes_deleted", changes.nodes_deleted),
        ("relationships_created", changes.edges_created),
        ("relationships_deleted", changes.edges_deleted),
        ("properties_set", changes.properties_set),
        ("labels_added", changes.labels_added),
        ("labels_removed", changes.labels_removed),
        ("indexes_added", changes.indexes_added),
        ("indexes_removed", changes.indexes_removed),
        ("constraints_added", changes.constraints_added),
        ("constraints_removed", changes.constraints_removed),
        ("system_updates", changes.system_updates),
    ]
}

/// The counters, with their names as a protocol spells them.
pub fn counters_named(changes: Changes, spell: impl Fn(&str) -> String) -> Json {
    let is_system = changes.system_updates > 0;
    let is_update = changes != Changes::default() && !is_system;
    let flags = [("contains_updates", is_update), ("contains_system_updates", is_system)];
    let counts = counts(changes).map(|(name, count)| (spell(name), count.into()));
    Json::Object(
        counts.into_iter().chain(flags.map(|(name, flag)| (spell(name), flag.into()))).collect(),
    )
}

/// The counters as the Query API has them, in camel case.
pub fn counters(changes: Changes) -> Json {
    counters_named(changes, |name| {
        let mut words = name.split('_');
        let first = words.next().unwrap_or_default().to_owned();
        words.fold(first, |name, word| name + &word[..1].to_uppercase() + &word[1..])
    })
}

/// Whether a query reads, writes, does both, or changes the schema. Clients ask this of an explained
/// query to learn whether it is safe to run, so it follows from the query and not from its effects.
pub fn query_type(answer: &Answer) -> &'static str {
    match &answer.query.pattern {
        _ if changes_schema(&answer.query) || answer.is_command => "s",
        pattern if !pattern.writes() => "r",
        _ if answer.is_update() => "w",
        _ => "rw",
    }
}

/// A commit is visible to all as soon as it is acknowledged, so no bookmark is ever waited for.
pub fn bookmark(database: Option<&Database>) -> String {
    format!("triskel:{}", database.map_or(0, Database::commits))
}

/// Which notifications a client wants. A setting that it has not made is `None`.
#[derive(Clone, Copy, Default)]
pub struct NotificationFilter {
    is_off: Option<bool>,
    hides_category: Option<bool>,
}

impl NotificationFilter {
    /// From the least severity that is wanted, and the categories that are not.
    pub fn new<'a>(
        severity: Option<&str>,
        disabled: Option<impl Iterator<Item = &'a str>>,
    ) -> Self {
        Self {
            // Every notification is a warning, which is the highest severity.
            is_off: severity.map(|severity| severity.eq_ignore_ascii_case("OFF")),
            hides_category: disabled
                .map(|mut all| all.any(|one| one.eq_ignore_ascii_case(CATEGORY))),
        }
    }

    /// These settings, with those of `defaults` for what they leave open.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            is_off: self.is_off.or(defaults.is_off),
            hides_category: self.hides_category.or(defaults.hides_category),
        }
    }
}

pub fn notifications(answer: &Answer, filter: NotificationFilter) -> Option<Json> {
    if filter.is_off == Some(true) || filter.hides_category == Some(true) {
        return None;
    }
    // A fault in looking for close matches is no reason to fail an answer that is whole.
    let unknown = answer.unknown_names().unwrap_or_default();
    let mut all =
        Vec::from_iter(unknown.iter().map(|(kind, warning)| unknown_name(*kind, warning)));
    all.extend(answer.missing_parameters().map(|warning| {
        notification("ParameterNotProvided", "A parameter has no value.", &warning)
    }));
    (!all.is_empty()).then(|| all.into())
}

fn unknown_name(kind: NameKind, warning: &str) -> Json {
    let (noun, kind) = match kind {
        NameKind::Label => ("label", "Label"),
        NameKind::Type => ("type", "RelationshipType"),
        NameKind::Key => ("key", "PropertyKey"),
    };
    let title = format!("The provided {noun} is not in the database.");
    notification(&format!("Unknown{kind}Warning"), &title, warning)
}

fn notification(code: &str, title: &str, description: &str) -> Json {
    json!({
        "code": format!("Neo.ClientNotification.Statement.{code}"),
        "title": title,
        "description": description,
        "severity": "WARNING",
        "category": CATEGORY,
    })
}

/// What a protocol calls the arguments and the rows of a step.
pub type PlanKeys = [&'static str; 2];

/// The plan as a tree. The root also has all of it as text, which is what shells print.
pub fn plan(answer: &Answer, keys @ [arguments, _]: PlanKeys) -> Json {
    let lines = answer.plan_lines();
    json!({
        "operatorType": "ProduceResults",
        "identifiers": answer.columns(),
        "children": steps(&mut lines.iter().peekable(), 0, keys),
        arguments: { "string-representation": profile::print(&lines) },
    })
}

/// The steps that are at least so deep, each with its parts.
fn steps<'a>(
    lines: &mut Peekable<impl Iterator<Item = &'a PlanLine>>,
    least: usize,
    keys @ [arguments, rows]: PlanKeys,
) -> Vec<Json> {
    let mut found = Vec::new();
    while let Some(line) = lines.next_if(|line| line.depth >= least) {
        let text = line.to_string();
        let (operator, details) = text.split_once(' ').unwrap_or((&text, ""));
        let mut step = json!({
            "operatorType": operator.trim_end_matches([',', ':']),
            "identifiers": [],
            "children": steps(lines, line.depth + 1, keys),
            arguments: { "Details": details.trim() },
        });
        if let Some(estimated) = line.estimated.filter(|rows| rows.is_finite()) {
            step[arguments]["EstimatedRows"] = estimated.into();
        }
        if let Some(count) = line.rows {
            step[rows] = count.into();
        }
        if let Some(time) = line.time {
            step["time"] = (time.as_nanos() as u64).into();
        }
        found.push(step);
    }
    found
}
