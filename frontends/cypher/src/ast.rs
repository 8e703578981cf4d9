//! The syntax tree. It keeps names as they were written, and spans for every later diagnostic.

use std::borrow::Cow;

use triskel_ir::{Comparison, Comprehension, Entity, Operator, RuleKind, Span, Value, ValueType};

pub(crate) enum Statement<'a> {
    /// With WAIT, it has a row that says that it is done.
    Command {
        command: crate::Command,
        waits: bool,
    },
    Query(Query<'a>),
    Define(Box<Definition<'a>>),
    Drop {
        name: RuleName<'a>,
        is_constraint: bool,
        if_present: bool,
    },
}

/// CREATE INDEX or CREATE CONSTRAINT.
pub(crate) struct Definition<'a> {
    pub(crate) name: Option<RuleName<'a>>,
    pub(crate) if_absent: bool,
    pub(crate) kind: RuleKind,
    pub(crate) entity: Entity,
    /// Only a full-text or vector index may have several labels or types, and those and a look-up index none.
    pub(crate) labels: Vec<Name<'a>>,
    pub(crate) keys: Vec<Name<'a>>,
    pub(crate) options: Option<Expr<'a>>,
}

/// The name of an index or a constraint.
pub(crate) enum RuleName<'a> {
    Written(Name<'a>),
    Parameter(Name<'a>),
}

/// One query, or several joined by UNION.
pub(crate) struct Query<'a> {
    pub(crate) branches: Vec<Branch<'a>>,
    /// Whether the branches are joined by UNION without ALL.
    pub(crate) distinct: bool,
    pub(crate) span: Span,
}

pub(crate) struct Branch<'a> {
    pub(crate) clauses: Vec<Clause<'a>>,
    pub(crate) result: Option<Projection<'a>>,
    /// Whether it ends in FINISH.
    pub(crate) is_finished: bool,
    pub(crate) span: Span,
}

pub(crate) enum Clause<'a> {
    Match(Match<'a>),
    Unwind { list: Expr<'a>, variable: Name<'a> },
    With(Box<Projection<'a>>),
    Update(Update<'a>, Span),
    Procedure(Box<ProcedureCall<'a>>),
    Subquery(Box<Subquery<'a>>),
    LoadCsv { url: Expr<'a>, has_headers: bool, delimiter: char, variable: Name<'a> },
}

pub(crate) enum Update<'a> {
    Create(Vec<Chain<'a>>),
    Merge {
        chain: Box<Chain<'a>>,
        on_create: Vec<Change<'a>>,
        on_match: Vec<Change<'a>>,
    },
    /// SET or REMOVE.
    Change(Vec<Change<'a>>),
    Delete {
        objects: Vec<Expr<'a>>,
        detach: bool,
    },
    ForEach {
        variable: Name<'a>,
        list: Expr<'a>,
        body: Vec<(Update<'a>, Span)>,
    },
}

/// One item of SET or REMOVE.
pub(crate) enum Change<'a> {
    /// The target is `object.key` or `object[key]`. Without a value, it is removed.
    Property {
        target: Expr<'a>,
        value: Option<Expr<'a>>,
    },
    Properties {
        object: Expr<'a>,
        map: Expr<'a>,
        replace: bool,
    },
    Labels {
        object: Expr<'a>,
        labels: Labels<'a>,
        present: bool,
        span: Span,
    },
}

/// CALL of a procedure, or SHOW, whose name is then `SHOW` and what it shows.
pub(crate) struct ProcedureCall<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) optional: bool,
    /// Without brackets, the arguments are the parameters of the same names.
    pub(crate) args: Option<Vec<Expr<'a>>>,
    pub(crate) star: Option<Span>,
    /// Each output, and the variable that gets it if that has another name.
    pub(crate) yields: Vec<(Name<'a>, Option<Name<'a>>)>,
    pub(crate) condition: Option<Expr<'a>>,
    /// For SHOW: what follows the outputs, as the `WITH *` that it amounts to.
    pub(crate) shown: Option<Projection<'a>>,
    /// For SHOW of one kind of thing: an output, and the value that it must have.
    pub(crate) only: Option<(&'static str, Vec<Value>)>,
}

/// `CALL { … }`.
pub(crate) struct Subquery<'a> {
    pub(crate) optional: bool,
    pub(crate) imports: Imports<'a>,
    pub(crate) query: Query<'a>,
    pub(crate) batching: Option<Batching<'a>>,
}

/// `IN TRANSACTIONS`, with its options.
pub(crate) struct Batching<'a> {
    pub(crate) size: Option<Expr<'a>>,
    pub(crate) is_concurrent: bool,
    pub(crate) concurrency: Option<Expr<'a>>,
    pub(crate) on_error: crate::OnError,
    pub(crate) status: Option<Name<'a>>,
    pub(crate) span: Span,
}

/// The variables that a subquery sees of the query around it.
pub(crate) enum Imports<'a> {
    /// Those that a leading WITH passes on.
    ByWith,
    All,
    Only(Vec<Name<'a>>),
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
    pub(crate) selector: Option<Selector>,
    pub(crate) start: Element<'a>,
    pub(crate) steps: Vec<(Relationship<'a>, Element<'a>)>,
    pub(crate) span: Span,
}

/// Which of the paths between two nodes a chain keeps: the shortest so many, or with `groups` all
/// those of the shortest so many lengths.
#[derive(Clone, Copy)]
pub(crate) struct Selector {
    pub(crate) count: u32,
    pub(crate) groups: bool,
    /// Whether it is written as a function, whose paths the clause's WHERE helps to choose.
    pub(crate) is_function: bool,
}

/// What the brackets of a node or of a relationship hold.
#[derive(Default)]
pub(crate) struct Element<'a> {
    pub(crate) variable: Option<Name<'a>>,
    pub(crate) labels: Option<Labels<'a>>,
    pub(crate) properties: Option<Properties<'a>>,
    pub(crate) condition: Option<Box<Expr<'a>>>,
    pub(crate) span: Span,
}

pub(crate) enum Properties<'a> {
    Map(Vec<(Name<'a>, Expr<'a>)>),
    Parameter(Name<'a>),
}

/// A condition on a node's labels or a relationship's type.
pub(crate) enum Labels<'a> {
    Name(Name<'a>),
    /// `%`: it has one.
    Any,
    Not(Box<Labels<'a>>),
    And(Vec<Labels<'a>>),
    Or(Vec<Labels<'a>>),
}

pub(crate) struct Relationship<'a> {
    pub(crate) element: Element<'a>,
    pub(crate) arrow: Arrow,
    /// The least and the greatest length, if it is variable.
    pub(crate) length: Option<(u32, Option<u32>)>,
    pub(crate) hop: Option<Box<Hop<'a>>>,
}

/// The rest of a quantified `((left)-->(right) WHERE condition)`.
pub(crate) struct Hop<'a> {
    pub(crate) ends: [Element<'a>; 2],
    pub(crate) condition: Option<Expr<'a>>,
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
    MapProjection(Box<MapProjection<'a>>),
    Property(Box<Expr<'a>>, Name<'a>),
    HasLabels(Box<Expr<'a>>, Labels<'a>),
    Is(Box<Expr<'a>>, Quality),
    Logic(Connective, Vec<Expr<'a>>),
    /// `a < b <= c`: the first operand, then each operator with the next.
    Comparison(Box<Expr<'a>>, Vec<(Comparison, Expr<'a>)>),
    /// An operator that is one function of the IR.
    Operator(Operator, Vec<Expr<'a>>),
    Case(Box<Case<'a>>),
    Call(Box<Call<'a>>),
    CountRows,
    Iteration(Box<Iteration<'a>>),
    /// A pattern that stands as a condition, or a shortest path as a value.
    Pattern(Box<Chain<'a>>),
    /// `[pattern WHERE condition | value]`.
    PatternList(Box<(Match<'a>, Expr<'a>)>),
    Subquery(Summary, Box<Query<'a>>),
}

/// What a subquery in an expression makes of its rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Summary {
    Exists,
    Count,
    Collect,
}

/// One choice of a type predicate.
pub(crate) struct TypeName {
    /// `NULL` and `NOTHING` have none.
    pub(crate) base: Option<ValueType>,
    /// The choices for a list's elements, if they are given.
    pub(crate) elements: Option<Vec<TypeName>>,
    pub(crate) is_nullable: bool,
}

/// `variable {.key, other, key: value, .*}`.
pub(crate) struct MapProjection<'a> {
    pub(crate) variable: Name<'a>,
    pub(crate) has_star: bool,
    /// Each key, with its value unless that is the property of the same key.
    pub(crate) entries: Vec<(Name<'a>, Option<Expr<'a>>)>,
}

/// A list comprehension, a quantifier or `reduce`.
pub(crate) struct Iteration<'a> {
    /// `Map` for `reduce` too.
    pub(crate) kind: Comprehension,
    pub(crate) accumulator: Option<(Name<'a>, Expr<'a>)>,
    pub(crate) item: Name<'a>,
    pub(crate) list: Expr<'a>,
    pub(crate) condition: Option<Expr<'a>>,
    pub(crate) value: Option<Expr<'a>>,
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
    /// The tests of each WHEN, one of which must hold, and its result.
    pub(crate) branches: Vec<(Vec<Test<'a>>, Expr<'a>)>,
    pub(crate) otherwise: Option<Expr<'a>>,
}

pub(crate) enum Test<'a> {
    /// A condition, or with a subject a value that it must equal.
    Value(Expr<'a>),
    /// An operator between the subject and a value.
    Operator(Predicate, Expr<'a>),
    /// What follows IS, and whether NOT does.
    Is(Quality, bool),
}

/// What IS can ask of any value.
pub(crate) enum Quality {
    Null,
    Typed(Vec<TypeName>),
    /// With the name of a normal form of Unicode.
    Normalized(&'static str),
}

pub(crate) struct Call<'a> {
    /// With its namespace.
    pub(crate) name: Name<'a>,
    pub(crate) distinct: bool,
    pub(crate) args: Vec<Expr<'a>>,
}

impl<'a> Labels<'a> {
    /// The operands of a conjunction, or else the expression itself.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::And(all) => all.iter().flat_map(Self::conjuncts).collect(),
            other => vec![other],
        }
    }

    /// The names, if it only asks for any one of them.
    pub(crate) fn choice(&self) -> Option<Vec<&Name<'a>>> {
        match self {
            Self::Name(name) => Some(vec![name]),
            Self::Or(all) => {
                Some(all.iter().map(Self::choice).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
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
            ExprKind::Property(one, _) | ExprKind::HasLabels(one, _) | ExprKind::Is(one, _) => {
                one.height
            }
            ExprKind::Comparison(first, rest) => {
                first.height.max(tallest(rest.iter().map(|r| &r.1)))
            }
            ExprKind::Call(call) => tallest(&call.args),
            // The parser works out the height of the other kinds that hold expressions.
            _ => 0,
        };
        Self { kind, span, height: below + 1 }
    }
}

/// What stands between a CASE's subject and an operand of a WHEN.
#[derive(Clone, Copy)]
pub(crate) enum Predicate {
    Operator(Operator),
    /// `=~`.
    Matches,
}
