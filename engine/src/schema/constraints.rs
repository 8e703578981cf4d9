//! Checking constraints, in the property graph view, whichever view was written to.
//!
//! A statement is checked at its end, and only for the objects whose rows it changed. An object
//! with several values for a key clashes with any other that has one of them.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Entity, ErrorCode, Named, Rule, RuleKind, Value, Variables};
use triskel_storage::{Edit, Id, Index, Measure, Savepoint, Snapshot};

use crate::error::{Error, Result};
use crate::expressions::{holders, labels, name};
use crate::runtime::{Context, IdSet, Options};
use crate::values::value_key;

/// Fails unless all of a database meets its constraints.
pub fn check_constraints(snapshot: &Snapshot) -> Result<()> {
    let mut cx = Context::new(snapshot.clone(), &Options::default());
    super::rules(snapshot)?.iter().try_for_each(|(name, rule)| enforce(name, rule, None, &mut cx))
}

/// Fails if the changes since a savepoint break a constraint. The context must see all of them.
pub(crate) fn check_changes(edit: &Edit, start: &Savepoint, cx: &mut Context) -> Result<()> {
    let rules = super::rules(&cx.snapshot)?;
    if !rules.iter().any(|(_, rule)| rule.is_constraint()) {
        return Ok(());
    }
    let mut changed = Vec::new();
    for (name, rule) in rules.iter().filter(|(_, rule)| rule.is_constraint()) {
        let iris = rule.names.iter().chain(&rule.keys);
        let names = iris.map(|iri| cx.terms.iri(iri)).collect::<Result<Vec<_>>>()?;
        changed.push((name, rule, names, IdSet::default()));
    }
    // Notes an object after the label, the type or the key that it has changed in.
    let mut note = |name: Id, object: Id| {
        for (.., names, objects) in &mut changed {
            if names.contains(&name) && (object.is_node() || object.is_edge()) {
                objects.insert(object);
            }
        }
    };
    for index in [Index::ObjectLabel, Index::KeyObjectValue, Index::TypeSourceTarget] {
        edit.for_each_change(start, index, |row, _| {
            match (index, index.restore(&row)) {
                (Index::TypeSourceTarget, [edge_type, source, target, _, id]) => {
                    note(edge_type, source);
                    note(edge_type, id);
                    note(target, source);
                }
                (_, [object, name, ..]) => note(name, object),
            }
            cx.deadline.tick()
        })?;
    }
    cx.budget.admit(changed.iter().map(|(.., objects)| objects.memory()).sum())?;
    changed
        .into_iter()
        .try_for_each(|(name, rule, _, objects)| enforce(name, rule, Some(objects), cx))
}

fn enforce(name: &str, rule: &Rule, objects: Option<IdSet>, cx: &mut Context) -> Result<()> {
    let code = ErrorCode::new("ConstraintValidationFailed", "ConstraintViolation");
    first_violation(name, rule, objects, cx)?
        .map_or(Ok(()), |message| Err(Error::Classified(code, message)))
}

/// The objects that may have a label or a type.
fn all_objects(entity: Entity, name: Id, cx: &mut Context) -> Result<IdSet> {
    let places = match entity {
        Entity::Node => vec![
            (Index::LabelObject, vec![name], 1),
            (Index::TypeTargetSource, vec![cx.terms.iri(rdf::TYPE)?, name], 2),
        ],
        Entity::Relationship => vec![(Index::TypeSourceTarget, vec![name], 4)],
    };
    let mut objects = IdSet::default();
    for (index, prefix, column) in places {
        let mut cursor = cx.snapshot.cursor(index);
        cursor.select(&prefix)?;
        cursor.for_each(|row| {
            objects.insert(row[column]);
            cx.deadline.tick().and_then(|()| cx.budget.admit(objects.memory()))
        })?;
    }
    Ok(objects)
}

/// An object's values for each key, unless the rule is not about it.
fn values(
    object: Id,
    entity: Entity,
    name: Id,
    keys: &[Id],
    cx: &mut Context,
) -> Result<Option<Vec<Vec<Value>>>> {
    cx.deadline.tick()?;
    let is_subject = match entity {
        Entity::Node => object.is_node() && labels(object, cx)?.contains(&name),
        Entity::Relationship if cx.graph.check_exists(object).is_err() => false,
        Entity::Relationship => cx.graph.edge(object)?.is_some_and(|edge| {
            edge.edge_type == name && edge.source.is_node() && edge.target.is_node()
        }),
    };
    let of_key = |key: &Id| {
        cx.graph.values(object, *key)?.into_iter().map(|id| cx.terms.value(id)).collect()
    };
    is_subject.then(|| keys.iter().map(of_key).collect()).transpose()
}

/// What is wrong with the first of some objects, or of all, that breaks a rule.
pub(super) fn first_violation(
    title: &str,
    rule: &Rule,
    objects: Option<IdSet>,
    cx: &mut Context,
) -> Result<Option<String>> {
    let Some(iri) = rule.names.first().filter(|_| rule.is_constraint()) else { return Ok(None) };
    let (label, names) = (cx.terms.iri(iri)?, cx.snapshot.names().clone());
    let keys = rule.keys.iter().map(|key| cx.terms.iri(key)).collect::<Result<Vec<_>>>()?;
    let variety = |key: &Id| {
        let estimates = cx.snapshot.unrecorded();
        Ok(estimates.measure(*key, Measure::Values)? + estimates.measure(*key, Measure::Targets)?)
    };
    let varieties = keys.iter().map(variety).collect::<Result<Vec<_>>>()?;
    let Some(best) = (0..keys.len()).max_by_key(|at| varieties[*at]) else { return Ok(None) };
    let objects = objects.map_or_else(|| all_objects(rule.entity, label, cx), Ok)?;
    let what = format!(
        "the constraint {title} does not hold: {}",
        if rule.entity == Entity::Node { "node" } else { "relationship" }
    );
    for object in objects.sorted() {
        let Some(own) = values(object, rule.entity, label, &keys, cx)? else { continue };
        let missing = own.iter().position(Vec::is_empty);
        if let Some(at) = missing.filter(|_| rule.kind != RuleKind::Unique) {
            let (label, key) = (names.shortest(iri), names.shortest(&rule.keys[at]));
            return Ok(Some(format!(
                "{what} {} is a `{label}` without `{key}`",
                name(object, cx)?
            )));
        }
        if missing.is_some() || rule.kind == RuleKind::Required {
            continue;
        }
        let mut others = Vec::new();
        own[best]
            .iter()
            .try_for_each(|value| holders(keys[best], value.clone(), cx, &mut others))?;
        for other in others.into_iter().filter(|other| *other != object) {
            let Some(theirs) = values(other, rule.entity, label, &keys, cx)? else { continue };
            let shared = own.iter().zip(&theirs).zip(&rule.keys).map(|((own, theirs), key)| {
                let is_theirs = |value: &&Value| {
                    theirs
                        .iter()
                        .any(|their| value_key(their.clone()) == value_key((*value).clone()))
                };
                let value = own.iter().find(is_theirs)?;
                Some(format!(
                    "`{}` = {}",
                    names.shortest(key),
                    Named::new(value, &Variables::default(), &names)
                ))
            });
            if let Some(shared) = shared.collect::<Option<Vec<_>>>() {
                // Clients such as neomodel look for these words.
                let kind = if rule.entity == Entity::Node { "label" } else { "type" };
                let (a, b) = (name(object.min(other), cx)?, name(object.max(other), cx)?);
                return Ok(Some(format!(
                    "{what} {a} already exists with {kind} `{}` and {}, which {b} has too",
                    names.shortest(iri),
                    shared.join(" and ")
                )));
            }
        }
    }
    Ok(None)
}
