//! Indexes and constraints.
//!
//! Every property is indexed anyway, so an index is only a name. A constraint is checked at the end
//! of each statement that writes, in the property graph view.

/// An index or a constraint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// What it demands.
    pub kind: RuleKind,
    /// What it is about.
    pub entity: Entity,
    /// The IRIs of the labels or the types that it is about. A constraint has exactly one.
    pub names: Vec<String>,
    /// The IRIs of its keys.
    pub keys: Vec<String>,
}

/// What a [`Rule`] demands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RuleKind {
    /// Nothing. The text is the kind of index that was asked for, such as `RANGE`.
    Index(String),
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
        !matches!(self.kind, RuleKind::Index(_))
    }
}

/// A change to the indexes and constraints, which share one set of names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum SchemaChange {
    /// Adds a rule, under a name that is made up if none is given. If the name or the same rule is
    /// there already, that is an error, or with `if_absent` nothing happens.
    Add { name: Option<String>, rule: Rule, if_absent: bool },
    /// Removes a constraint or an index. If there is none, that is an error unless `if_present`.
    Remove { name: String, is_constraint: bool, if_present: bool },
}
