//! Indexes and constraints: their entries in the store's catalogue, and changes to those.

mod constraints;

pub(crate) use constraints::check_changes;
pub use constraints::check_constraints;
use triskel_ir::{ErrorCode, Names, RULE_PREFIX, Rule, RuleKind, SchemaChange, Search, Value};
use triskel_storage::search::Analyzer;
use triskel_storage::{Edit, Snapshot};

use crate::error::{Error, Result};
use crate::runtime::{Changes, Context};

/// The indexes and constraints, in the order of their names.
pub fn rules(snapshot: &Snapshot) -> Result<Vec<(String, Rule)>> {
    let mut rules = Vec::new();
    for (name, entry) in snapshot.catalogue()? {
        let Some(name) = name.strip_prefix(RULE_PREFIX) else { continue };
        let unknown =
            || Error::Unsupported(format!("the index or constraint {name} of a newer release"));
        rules.push((name.to_owned(), Rule::of_entry(&entry).ok_or_else(unknown)?));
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

/// A rule with the options that its statement gives. Only a full-text or vector index has any that matter.
fn configured(rule: &Rule, options: Option<&Value>) -> Result<Rule> {
    let (mut rule, fault) = (rule.clone(), |why| Error::Classified(ErrorCode::MEANINGLESS, why));
    if let (RuleKind::Search(search), Some(options)) = (&mut rule.kind, options) {
        search.configure(options).map_err(fault)?;
        if let Search::FullText(text) = search {
            Analyzer::named(&text.analyzer).map_err(fault)?;
        }
    }
    Ok(rule)
}

/// Builds or removes the files of a rule that has some. The data decide how long that takes, and no other statement
/// could do it faster, so it can be cancelled and has no time-out.
fn build_searches(rule: &Rule, edit: &mut Edit, cx: &mut Context) -> Result<()> {
    if !matches!(rule.kind, RuleKind::Search(_)) {
        return Ok(());
    }
    cx.deadline.lift_timeout();
    cx.deadline.bound(|keep_going| edit.build_searches(keep_going))
}

/// Adds or removes a rule, given the value of its options. The context must see all of the edit.
pub(crate) fn change(
    change: &SchemaChange,
    options: Option<&Value>,
    edit: &mut Edit,
    changes: &mut Changes,
    cx: &mut Context,
) -> Result<()> {
    let known = rules(&cx.snapshot)?;
    let noun = |is_constraint| if is_constraint { "constraint" } else { "index" };
    match change {
        SchemaChange::Add { name, rule, if_absent, .. } => {
            let rule = &configured(rule, options)?;
            let name =
                name.clone().unwrap_or_else(|| made_up_name(rule, &known, cx.snapshot.names()));
            let same = known.iter().find(|other| other.1.is_equivalent(rule));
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
            edit.set_entry(&format!("{RULE_PREFIX}{name}"), Some(&rule.entry()))?;
            build_searches(rule, edit, cx)?;
            *if rule.is_constraint() {
                &mut changes.constraints_added
            } else {
                &mut changes.indexes_added
            } += 1;
        }
        &SchemaChange::Remove { ref name, is_constraint, if_present } => {
            if let Some((_, rule)) = known
                .iter()
                .find(|(other, rule)| other == name && rule.is_constraint() == is_constraint)
            {
                edit.set_entry(&format!("{RULE_PREFIX}{name}"), None)?;
                build_searches(rule, edit, cx)?;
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
