//! Indexes and constraints: their entries in the store's catalogue, and changes to those.
//!
//! An entry is a list of texts: `node` or `relationship`, the kind, the IRI of the label or the type
//! (empty if there is none), and the IRIs of the keys. The kind of an index is `index` and its own.

mod constraints;

pub(crate) use constraints::check_changes;
pub use constraints::check_constraints;
use triskel_ir::{Entity, ErrorCode, Names, Rule, RuleKind, SchemaChange, Value};
use triskel_storage::{Edit, Snapshot};

use crate::error::{Error, Result};
use crate::runtime::{Changes, Context};

/// What the name of an entry starts with, before the rule's own.
const PREFIX: &str = "rule:";

fn entry(rule: &Rule) -> Value {
    let kind = match &rule.kind {
        RuleKind::Index(kind) => &format!("index {kind}"),
        RuleKind::Unique => "unique",
        RuleKind::Required => "required",
        RuleKind::Key => "key",
    };
    let entity = if rule.entity == Entity::Node { "node" } else { "relationship" };
    let start = [entity, kind, rule.names.first().map_or("", String::as_str)];
    Value::List(
        start.into_iter().chain(rule.keys.iter().map(String::as_str)).map(Value::from).collect(),
    )
}

fn rule(entry: &Value) -> Option<Rule> {
    let Value::List(items) = entry else { return None };
    let texts = items
        .iter()
        .map(|item| if let Value::String(text) = item { Some(text.clone()) } else { None });
    let texts: Vec<String> = texts.collect::<Option<_>>()?;
    let ([entity, kind, name], keys) = texts.split_first_chunk()?;
    let kind = match kind.as_str() {
        "unique" => RuleKind::Unique,
        "required" => RuleKind::Required,
        "key" => RuleKind::Key,
        other => RuleKind::Index(other.strip_prefix("index ")?.to_owned()),
    };
    let entity = if entity == "node" { Entity::Node } else { Entity::Relationship };
    Some(Rule {
        kind,
        entity,
        names: Vec::from_iter((!name.is_empty()).then(|| name.clone())),
        keys: keys.to_vec(),
    })
}

/// The indexes and constraints, in the order of their names.
pub fn rules(snapshot: &Snapshot) -> Result<Vec<(String, Rule)>> {
    let mut rules = Vec::new();
    for (name, entry) in snapshot.catalogue()? {
        let Some(name) = name.strip_prefix(PREFIX) else { continue };
        let unknown =
            || Error::Unsupported(format!("the index or constraint {name} of a newer release"));
        rules.push((name.to_owned(), rule(&entry).ok_or_else(unknown)?));
    }
    Ok(rules)
}

fn refusal<T>(detail: &'static str, message: String) -> Result<T> {
    Err(Error::Classified(ErrorCode::new("SchemaError", detail), message))
}

/// A name such as `constraint_Person_email` that no other rule has.
fn made_up_name(rule: &Rule, known: &[(String, Rule)], names: &Names) -> String {
    let mut name = String::from(if rule.is_constraint() { "constraint" } else { "index" });
    for iri in rule.names.iter().chain(&rule.keys) {
        name.push('_');
        name.extend(names.shortest(iri).chars().map(|c| if c.is_alphanumeric() { c } else { '_' }));
    }
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    let mut choices = [name.clone()].into_iter().chain(numbered);
    choices.find(|choice| known.iter().all(|other| other.0 != *choice)).unwrap_or_default()
}

/// Adds or removes a rule. The context must see all of the edit.
pub(crate) fn change(
    change: &SchemaChange,
    edit: &mut Edit,
    changes: &mut Changes,
    cx: &mut Context,
) -> Result<()> {
    let known = rules(&cx.snapshot)?;
    let noun = |is_constraint| if is_constraint { "constraint" } else { "index" };
    match change {
        SchemaChange::Add { name, rule, if_absent } => {
            let name =
                name.clone().unwrap_or_else(|| made_up_name(rule, &known, cx.snapshot.names()));
            let same = known.iter().find(|other| other.1 == *rule);
            match (same, known.iter().find(|other| other.0 == name)) {
                (Some(_), _) | (_, Some(_)) if *if_absent => return Ok(()),
                (Some((other, _)), _) => {
                    let message = format!(
                        "the same {} exists already, as {other}",
                        noun(rule.is_constraint())
                    );
                    return refusal("EquivalentSchemaRuleAlreadyExists", message);
                }
                (_, Some((_, other))) => {
                    let detail = if other.is_constraint() {
                        "ConstraintWithNameAlreadyExists"
                    } else {
                        "IndexWithNameAlreadyExists"
                    };
                    return refusal(
                        detail,
                        format!("another {} is called {name}", noun(other.is_constraint())),
                    );
                }
                (None, None) => {}
            }
            if let Some(violation) = constraints::first_violation(&name, rule, None, cx)? {
                return refusal("ConstraintCreationFailed", violation);
            }
            edit.set_entry(&format!("{PREFIX}{name}"), Some(&entry(rule)))?;
            *if rule.is_constraint() {
                &mut changes.constraints_added
            } else {
                &mut changes.indexes_added
            } += 1;
        }
        &SchemaChange::Remove { ref name, is_constraint, if_present } => {
            if known
                .iter()
                .any(|(other, rule)| other == name && rule.is_constraint() == is_constraint)
            {
                edit.set_entry(&format!("{PREFIX}{name}"), None)?;
                *if is_constraint {
                    &mut changes.constraints_removed
                } else {
                    &mut changes.indexes_removed
                } += 1;
            } else if !if_present {
                let detail = if is_constraint { "ConstraintDropFailed" } else { "IndexDropFailed" };
                return refusal(
                    detail,
                    format!("there is no {} called {name}", noun(is_constraint)),
                );
            }
        }
    }
    Ok(())
}
