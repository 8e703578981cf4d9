//! The syntax tree. It keeps names as they were written, and spans for every later diagnostic.

use std::borrow::Cow;

use triskel_ir::{Function, Span, Value};

/// One query, or several joined by UNION.
pub(crate) struct Query<'a> {
    pub(crate) branches: Vec<Branch<'a>>,
    /// Whether the branches are joined by UNION without ALL.
    pub(crate) distinct: bool,
    pub(crate) span: Span,
}

pub(crate) struct Branch<'a> {
    pub(crate) clauses: Vec<Clause<'a>>,
    /// Only a subquery may lack its RETURN.
    pub(crate) result: Option<Projection<'a>>,
    pub(crate) span: Span,
}

pub(crate) enum Clause<'a> {
    Match(Match<'a>),
    Unwind { list: Expr<'a>, variable: Name<'a> },
    With(Box<Projection<'a>>),
}

pub(crate) struct Match<'a> {
    pub(crate) optional: bool,
    pub(crate) chains: Vec<Chain<'a>>,
    pub(crate) condition: Option<Expr<'a>>,
    pub(crate) span: Span,
}

/// The body of WITH or RETURN.
pub(crate) struct Projection<'a> {
    pub(crate) distinct: bool,
    pub(crate) star: Option<Span>,
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) order: Vec<Sorting<'a>>,
    pub(crate) skip: Option<Expr<'a>>,
    pub(crate) limit: Option<Expr<'a>>,
    /// The WHERE of a WITH.
    pub(crate) condition: Option<Expr<'a>>,
    pub(crate) span: Span,
}

pub(crate) struct Item<'a> {
    pub(crate) value: Expr<'a>,
    pub(crate) alias: Option<Name<'a>>,
}

pub(crate) struct Sorting<'a> {
    pub(crate) value: Expr<'a>,
    pub(crate) descending: bool,
}

/// A variable, label, type or key, without its backticks.
pub(crate) struct Name<'a> {
    pub(crate) text: Cow<'a, str>,
    /// Whether it is `prefix::name` outside backticks, where the prefix must be known.
    pub(crate) is_prefixed: bool,
    pub(crate) span: Span,
}

/// Nodes linked by relationships.
pub(crate) struct Chain<'a> {
    pub(crate) variable: Option<Name<'a>>,
    pub(crate) start: Element<'a>,
    pub(crate) steps: Vec<(Relationship<'a>, Element<'a>)>,
}

/// What the brackets of a node or of a relationship hold.
#[derive(Default)]
pub(crate) struct Element<'a> {
    pub(crate) variable: Option<Name<'a>>,
    /// All of a node's labels, or a relationship's choice of types.
    pub(crate) labels: Vec<Name<'a>>,
    pub(crate) properties: Vec<(Name<'a>, Expr<'a>)>,
    pub(crate) condition: Option<Expr<'a>>,
}

pub(crate) struct Relationship<'a> {
    pub(crate) element: Element<'a>,
    pub(crate) arrow: Arrow,
    /// The least and the greatest length, if it is variable.
    pub(crate) length: Option<(u32, Option<u32>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrow {
    Left,
    Right,
    Either,
}

pub(crate) struct Expr<'a> {
    pub(crate) kind: ExprKind<'a>,
    pub(crate) span: Span,
    /// The longest chain of operators from here down.
    pub(crate) height: usize,
}

pub(crate) enum ExprKind<'a> {
    Literal(Value),
    Parameter(Name<'a>),
    Variable(Name<'a>),
    List(Vec<Expr<'a>>),
    Map(Vec<(Name<'a>, Expr<'a>)>),
    Property(Box<Expr<'a>>, Name<'a>),
    HasLabels(Box<Expr<'a>>, Vec<Name<'a>>),
    Logic(Connective, Vec<Expr<'a>>),
    /// `a < b <= c`: the first operand, then each operator with the next.
    Comparison(Box<Expr<'a>>, Vec<(triskel_ir::Comparison, Expr<'a>)>),
    /// An operator that is one function of the IR.
    Operator(Function, Vec<Expr<'a>>),
    Case(Box<Case<'a>>),
    Call(Box<Call<'a>>),
    CountRows,
    /// A pattern that stands as a condition.
    Pattern(Box<Chain<'a>>),
    Exists(Box<Query<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    Xor,
    Not,
}

pub(crate) struct Case<'a> {
    pub(crate) subject: Option<Expr<'a>>,
    pub(crate) branches: Vec<[Expr<'a>; 2]>,
    pub(crate) otherwise: Option<Expr<'a>>,
}

pub(crate) struct Call<'a> {
    /// With its namespace.
    pub(crate) name: Name<'a>,
    pub(crate) distinct: bool,
    pub(crate) args: Vec<Expr<'a>>,
}

impl<'a> Expr<'a> {
    pub(crate) fn new(kind: ExprKind<'a>, span: Span) -> Self {
        fn tallest<'e, 'a: 'e>(operands: impl IntoIterator<Item = &'e Expr<'a>>) -> usize {
            operands.into_iter().map(|operand| operand.height).max().unwrap_or(0)
        }
        let below = match &kind {
            ExprKind::List(all) | ExprKind::Logic(_, all) | ExprKind::Operator(_, all) => {
                tallest(all)
            }
            ExprKind::Map(entries) => tallest(entries.iter().map(|entry| &entry.1)),
            ExprKind::Property(one, _) | ExprKind::HasLabels(one, _) => one.height,
            ExprKind::Comparison(first, rest) => {
                first.height.max(tallest(rest.iter().map(|r| &r.1)))
            }
            ExprKind::Case(case) => {
                tallest(case.branches.iter().flatten().chain(&case.subject).chain(&case.otherwise))
            }
            ExprKind::Call(call) => tallest(&call.args),
            _ => 0,
        };
        Self { kind, span, height: below + 1 }
    }
}
