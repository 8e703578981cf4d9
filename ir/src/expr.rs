//! Expressions over one row.
//!
//! Null stands for an unbound variable, a missing property and a SPARQL error alike. Logic is
//! three-valued, and a filter keeps a row only if its condition is true.

use std::sync::Arc;

use crate::algebra::Pattern;
use crate::declaration::Callee;
use crate::types::ValueType;
use crate::value::Value;
use crate::variables::{Var, VarSet};

/// Whose rules an operation on values follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rules {
    /// SPARQL's. Operands that do not fit give null. Dividing integers gives a decimal.
    Rdf,
    /// Cypher's. A literal counts as its property value, so a tagged string is its text.
    /// Values of different kinds are unequal and unordered, null gives null, and other operands
    /// that do not fit fail the query.
    PropertyGraph,
    /// DGQL's. Numbers and times compare by value, and other terms by identity. A comparison is
    /// never null: it is false with a null operand, `!=` included.
    DomainGraph,
}

/// A comparison by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// An operation on two numbers. Under [`Rules::PropertyGraph`], `Add` also joins strings and lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// What counts as a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PropertyView {
    /// The stored property alone, as it is. Null for anything that has none.
    Stored,
    /// The stored property, the targets of edges to values and, on an edge, the targets of edges to
    /// nodes. Several distinct terms make a [`MultiValue`](crate::MultiValue), in the order in which
    /// they were added, to which a stored list adds its elements. On a map, the entry whose key is
    /// the name as it was written.
    Merged,
}

/// An expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A constant.
    Const(Value),
    /// A constant that the copies of a query and its plans share, such as a long list of rows to unwind.
    Shared(Arc<Value>),
    /// A variable's value, or null.
    Var(Var),
    /// Three-valued conjunction. Operands are booleans or null; see [`Operator::Truth`].
    And(Vec<Expr>),
    /// Three-valued disjunction.
    Or(Vec<Expr>),
    /// Three-valued negation.
    Not(Box<Expr>),
    /// The second if the first is true, the third if it is false, and null if it is null.
    If(Box<[Expr; 3]>),
    /// The first operand that is not null.
    Coalesce(Vec<Expr>),
    /// An operator and its operands, all of which are evaluated.
    Op(Operator, Vec<Expr>),
    /// A scalar function of the catalogue and its arguments, all of which are evaluated.
    Call(Callee, Vec<Expr>),
    /// An object's value for a key.
    Property {
        /// The object.
        object: Box<Expr>,
        /// The key's IRI.
        key: String,
        /// The key as it was written.
        written: String,
        /// What counts as a property.
        view: PropertyView,
    },
    /// Whether the pattern has a match, with this row as its outer row.
    Exists(Box<Pattern>),
    /// A variable's value in the pattern's row, with this row as its outer row. The pattern always
    /// has exactly one.
    Scalar(Box<Pattern>, Var),
    /// Something computed from each element of a list. Null gives null, and anything else that is
    /// no list is a list of itself.
    Comprehension {
        /// What is computed.
        kind: Comprehension,
        /// Stands for the element in the operands after the list, but in no pattern among them.
        item: Var,
        /// The list, and then what the comprehension takes.
        operands: Vec<Expr>,
    },
}

/// What an [`Expr::Comprehension`] computes. The quantifiers take `(list, condition)` and are three-valued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comprehension {
    /// `(list, condition, value)`: the list of the values for the elements that meet the condition.
    Map,
    /// Whether every element meets the condition.
    All,
    /// Whether some element does.
    Any,
    /// Whether none does.
    None,
    /// Whether exactly one does.
    Single,
    /// `(list, start, step)`: the last of the steps, in each of which the variable is the one before.
    Reduce(Var),
}

/// An operation that a language writes with its own syntax, and that the optimiser may rewrite.
/// Unless it says otherwise, it gives null for a null operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `(a, b)`: comparison by value.
    Compare(Comparison, Rules),
    /// `(a, b)`: arithmetic.
    Arithmetic(Arithmetic, Rules),
    /// `(a)`: unary minus.
    Negate(Rules),
    /// `(a)`: a value as a condition: the effective boolean value under [`Rules::Rdf`], a boolean
    /// or a failure under [`Rules::PropertyGraph`], and whether it is true under the third.
    Truth(Rules),
    /// `(a, b)`: whether they are the same term.
    SameTerm,
    /// `(a)`: whether it is not null. Never null.
    IsBound,
    /// `(a)`: whether its property value is of the type.
    HasType(ValueType),
    /// `(a, b)`: three-valued exclusive or.
    Xor,
    /// `(item, list)`: whether an element equals the item under [`Rules::PropertyGraph`]. What is no
    /// list is a list of itself.
    InList,
    /// `(text, part)`: whether the text starts with the part. Null if either is not a string.
    StartsWith(Rules),
    /// `(text, part)`: whether the text ends with the part. Null if either is not a string.
    EndsWith(Rules),
    /// `(text, part)`: whether the text contains the part. Null if either is not a string.
    Contains(Rules),
    /// `(a, b)`: two strings or two lists, joined.
    Concatenate,
    /// `(items…)`: the list of the operands, nulls included.
    List,
    /// `(key, value, key, value, …)`: the map of these entries, nulls included.
    Map,
    /// `(map, map)`: the entries of both, with the second's where both have a key.
    Overlay,
    /// `(list, position)`, counted from the end if negative; or `(object or map, key)`.
    Subscript,
    /// `(list, from, to)`: the elements from one position to before another.
    Slice,
    /// `(subject, predicate, object)`: the triple term, or null if the predicate is no IRI.
    Triple,
    /// `(start, part, part, …)`: the path from a start through each part in turn. A part is a path
    /// that starts at the current end, or an edge that has it as one of its ends.
    Path,
    /// `(parts…)`: whether no edge occurs in two of the parts, which are edges or paths.
    DistinctEdges,
    /// `(object, label)`: whether [`Atom::NodeLabel`](crate::Atom::NodeLabel) holds of a node, or
    /// the label is the type of an edge.
    HasLabel,
    /// `(node)`: a named node's name in its shortest form, and null for any other object.
    Name,
    /// `(type)`: the name of an edge's type in its shortest form. It is compared as any other string.
    TypeName,
    /// `(a)`: the node with a name in any of its forms, or null for anything but a string.
    Named,
    /// `(a)`: the value, which came from `~id` and so is compared as a name.
    AsName,
    /// `(a, key)`: the value, unless it is null. That fails the query, since no merge could find it.
    MergeKey,
}

impl Operator {
    /// Whether some operands make it fail the query.
    pub fn may_fail(self) -> bool {
        use Operator::*;
        match self {
            Compare(..) | InList | SameTerm | IsBound | List | Triple | TypeName => false,
            StartsWith(_) | EndsWith(_) | Contains(_) => false,
            Arithmetic(_, rules) | Negate(rules) | Truth(rules) => rules == Rules::PropertyGraph,
            _ => true,
        }
    }

    /// Whether it looks at the graph when it is given a node or an edge.
    pub fn reads_graph(self) -> bool {
        matches!(self, Self::HasLabel | Self::Subscript | Self::Name | Self::TypeName | Self::Path)
    }
}

impl Expr {
    /// An operator on its operands.
    pub fn op(operator: Operator, args: impl Into<Vec<Expr>>) -> Self {
        Self::Op(operator, args.into())
    }

    /// Whether a list has elements. It is true of any other value, and null of null.
    pub fn has_items(self) -> Self {
        let differs = Operator::Compare(Comparison::NotEqual, Rules::PropertyGraph);
        Self::op(differs, [self, Self::Const(Value::List(Vec::new()))])
    }

    /// The variable, if this is one.
    pub fn var(&self) -> Option<Var> {
        if let Self::Var(var) = self { Some(*var) } else { None }
    }

    /// The value, if this is a constant.
    pub fn constant(&self) -> Option<&Value> {
        match self {
            Self::Const(value) => Some(value),
            Self::Shared(value) => Some(value),
            _ => None,
        }
    }

    /// The same, but cheap to copy if it is a constant list with more than a few elements.
    pub fn shared(self) -> Self {
        match self {
            Self::Const(list) if list.is_long_list() => Self::Shared(Arc::new(list)),
            other => other,
        }
    }

    /// The operands, not counting what is inside a pattern.
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Const(_)
            | Self::Shared(_)
            | Self::Var(_)
            | Self::Exists(_)
            | Self::Scalar(..) => &[],
            Self::And(all)
            | Self::Or(all)
            | Self::Coalesce(all)
            | Self::Op(_, all)
            | Self::Call(_, all)
            | Self::Comprehension { operands: all, .. } => all,
            Self::Not(one) | Self::Property { object: one, .. } => std::slice::from_ref(one),
            Self::If(three) => &three[..],
        }
    }

    /// The same as [`Expr::operands`], to change them.
    pub fn operands_mut(&mut self) -> &mut [Expr] {
        match self {
            Self::Const(_)
            | Self::Shared(_)
            | Self::Var(_)
            | Self::Exists(_)
            | Self::Scalar(..) => &mut [],
            Self::And(all)
            | Self::Or(all)
            | Self::Coalesce(all)
            | Self::Op(_, all)
            | Self::Call(_, all)
            | Self::Comprehension { operands: all, .. } => all,
            Self::Not(one) | Self::Property { object: one, .. } => std::slice::from_mut(one),
            Self::If(three) => &mut three[..],
        }
    }

    /// The arguments, if it calls the function with this first name.
    pub fn arguments_of(&self, name: &str) -> Option<&[Expr]> {
        let Self::Call(callee, args) = self else { return None };
        (callee.name() == name).then_some(args)
    }

    /// The pattern, if it is a subquery.
    pub fn pattern(&self) -> Option<&Pattern> {
        if let Self::Exists(pattern) | Self::Scalar(pattern, _) = self {
            Some(pattern)
        } else {
            None
        }
    }

    /// Whether there is a subquery anywhere in it.
    pub fn has_pattern(&self) -> bool {
        self.pattern().is_some() || self.operands().iter().any(Self::has_pattern)
    }

    /// Whether it may have another value each time, and so is evaluated once for each row of its
    /// operator's input, and for no other.
    pub fn is_volatile(&self) -> bool {
        matches!(self, Self::Call(callee, _) if callee.signature.is_volatile())
            || self.pattern().is_some_and(Pattern::is_volatile)
            || self.operands().iter().any(Self::is_volatile)
    }

    /// Every variable that the expression mentions, inside patterns too.
    pub fn vars(&self) -> VarSet {
        match self {
            Self::Var(var) => VarSet::from_iter([*var]),
            Self::Exists(pattern) | Self::Scalar(pattern, _) => pattern.mentioned(),
            _ => {
                let mut vars = VarSet::union_of(self.operands().iter().map(Self::vars));
                if let Self::Comprehension { kind, item, .. } = self {
                    vars.remove(*item);
                    if let Comprehension::Reduce(total) = kind {
                        vars.remove(*total);
                    }
                }
                vars
            }
        }
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl From<crate::Arg> for Expr {
    fn from(arg: crate::Arg) -> Self {
        match arg {
            crate::Arg::Var(var) => Self::Var(var),
            crate::Arg::Const(value) => Self::Const(value),
        }
    }
}
