//! Indexes and constraints.
//!
//! Every property is indexed by value anyway, so an index is only a name, unless it is a full-text or a vector
//! index. A constraint is checked at the end of each statement that writes, in the property graph view.

use crate::{Expr, Search, Value};

/// What the name of a rule's entry in the store's catalogue starts with, before the rule's own.
pub const RULE_PREFIX: &str = "rule:";

/// An index or a constraint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// What it demands.
    pub kind: RuleKind,
    /// What it is about.
    pub entity: Entity,
    /// The IRIs of the labels or the types that it is about. A constraint has exactly one. A full-text
    /// or vector index that has none is about every node or relationship.
    pub names: Vec<String>,
    /// The IRIs of its keys.
    pub keys: Vec<String>,
}

/// What a [`Rule`] demands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RuleKind {
    /// Nothing. The text is the kind of index that was asked for, such as `RANGE`.
    Index(String),
    /// Nothing, and it can be searched.
    Search(Search),
    /// No two objects that have all of the keys have equal values for all of them.
    Unique,
    /// Every object has the keys.
    Required,
    /// Both.
    Key,
}

/// What a [`Rule`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entity {
    /// The nodes with a label.
    Node,
    /// The relationships of a type.
    Relationship,
}

impl Rule {
    /// Whether it demands anything.
    pub fn is_constraint(&self) -> bool {
        !matches!(self.kind, RuleKind::Index(_) | RuleKind::Search(_))
    }

    /// Whether another is the same but for its options.
    pub fn is_equivalent(&self, other: &Self) -> bool {
        match (&self.kind, &other.kind) {
            (RuleKind::Search(a), RuleKind::Search(b)) if a.kind() == b.kind() => {
                (self.entity, &self.names, &self.keys) == (other.entity, &other.names, &other.keys)
            }
            _ => self == other,
        }
    }

    /// The list that stands for it in the store's catalogue. `docs/storage-format.md` has its form.
    pub fn entry(&self) -> Value {
        let entity = if self.entity == Entity::Node { "node" } else { "relationship" };
        let kind = match &self.kind {
            RuleKind::Index(kind) => &format!("index {kind}"),
            RuleKind::Search(search) => &format!("search {}", search.kind()),
            RuleKind::Unique => "unique",
            RuleKind::Required => "required",
            RuleKind::Key => "key",
        };
        let mut items: Vec<Value> = vec![entity.into(), kind.into()];
        let [names, keys] =
            [&self.names, &self.keys].map(|iris| iris.iter().cloned().map(Value::String));
        if let RuleKind::Search(search) = &self.kind {
            items.extend([names.len(), keys.len()].map(|count| Value::Integer(count as i64)));
            let options = search.config().into_iter();
            items.extend(names.chain(keys).chain(options.flat_map(|(name, it)| [name.into(), it])));
        } else {
            items.extend(names.chain(["".into()]).take(1).chain(keys));
        }
        Value::List(items)
    }

    /// The reverse, unless the entry is malformed.
    pub fn of_entry(entry: &Value) -> Option<Self> {
        let Value::List(items) = entry else { return None };
        let texts = |items: &[Value]| -> Option<Vec<String>> {
            items.iter().map(|item| item.as_str().map(str::to_owned)).collect()
        };
        let ([entity, kind], rest) = items.split_first_chunk()?;
        let entity = if entity.as_str()? == "node" { Entity::Node } else { Entity::Relationship };
        let kind = match kind.as_str()? {
            "unique" => RuleKind::Unique,
            "required" => RuleKind::Required,
            "key" => RuleKind::Key,
            other if let Some(kind) = other.strip_prefix("index ") => RuleKind::Index(kind.into()),
            other => RuleKind::Search(Search::named(other.strip_prefix("search ")?)?),
        };
        let RuleKind::Search(mut search) = kind else {
            let (name, keys) = rest.split_at_checked(1)?;
            let names = texts(name)?.into_iter().filter(|name| !name.is_empty()).collect();
            return Some(Self { kind, entity, names, keys: texts(keys)? });
        };
        let (counts, mut rest) = rest.split_first_chunk::<2>()?;
        let [names, keys] = counts
            .each_ref()
            .map(|count| texts(rest.split_off(..usize::try_from(count.as_i64()?).ok()?)?));
        for [name, value] in rest.as_chunks().0 {
            search.set(name.as_str()?, value).ok()?;
        }
        let keys = keys.filter(|keys| !keys.is_empty())?;
        Some(Self { kind: RuleKind::Search(search), entity, names: names?, keys })
    }
}

/// A change to the indexes and constraints, which share one set of names.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum SchemaChange {
    /// Adds a rule, under a name that is made up if none is given. If the name or the same rule is
    /// there already, that is an error, or with `if_absent` nothing happens. The options are for
    /// [`Search::configure`].
    Add { name: Option<String>, rule: Rule, if_absent: bool, options: Option<Expr> },
    /// Removes a constraint or an index. If there is none, that is an error unless `if_present`.
    Remove { name: String, is_constraint: bool, if_present: bool },
}
