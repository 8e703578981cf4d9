//! Evaluating expressions on a row of ids.
//!
//! A result stays an id for as long as it can. Text is fetched only for an operation that needs it,
//! and a computed value gets an id only if a variable is to hold it.

mod calls;
mod columns;
mod comprehensions;
mod kernels;
mod lookup;
mod membership;
mod multi_value;
mod naming;
mod operators;
mod points;
mod property_graph;
mod text_search;

pub(crate) use calls::Callable;
pub use calls::FAILURE_OF_PROGRAM;
pub(crate) use columns::ColumnCode;
pub(crate) use lookup::{Equalities, Spellings, each_value, equal_values, holders};
pub(crate) use membership::Memberships;
pub(crate) use multi_value::candidates;
pub(crate) use naming::resolve_node;
pub use naming::{key, key_iri, node_iri};
pub(crate) use points::{PointTest, Reach};
pub(crate) use property_graph::object_numbered;
pub(crate) use property_graph::present_object;
pub use property_graph::{element_id, labels, name, number_of, present, properties, property};
use text_search::TextSearch;
use triskel_ir::{
    Comparison, Comprehension, ErrorCode, Expr, Operator, PropertyView, Rules, Value, Var,
};
use triskel_storage::{Class, Id, inline};

use crate::error::{Error, Result};
use crate::runtime::{Batch, Context, Datum, Operands, copied};
use crate::values::{compare, holds, property_value};

/// An expression with its constants and keys looked up.
pub(crate) enum Code {
    Const(Id, Value),
    Var(Var),
    /// A variable of a comprehension, by its place on the stack.
    Bound(usize),
    /// A comprehension, and the place of its first variable.
    Comprehension(Comprehension, usize, Vec<Code>),
    /// A conjunction, whose deciding value is false, or a disjunction, whose deciding value is true.
    Connective {
        decisive: bool,
        operands: Vec<Code>,
    },
    Not(Box<Code>),
    If(Vec<Code>),
    Coalesce(Vec<Code>),
    Compare(Comparison, Rules, Box<[Code; 2]>),
    /// A side of a comparison of names, in its shortest form.
    Shortest(Box<Code>),
    Call(Callable, Vec<Code>),
    /// A call, and a quicker way to its result for a stored string.
    Search(Box<TextSearch>),
    Property {
        object: Box<Code>,
        key: Id,
        iri: String,
        written: String,
        view: PropertyView,
    },
}

/// A comparison that ids alone decide.
#[inline(always)]
fn compare_ids(op: Comparison, a: Id, b: Id) -> Option<bool> {
    // Nodes and edges come straight after null, and equal no other term.
    let (least, most) = (a.min(b), a.max(b));
    let by_identity = ((least.is_node() | least.is_edge()) & (most < Class::Local.range().first))
        || (a.class() == Class::String && b.class() == Class::String);
    let by_order = a.class() == b.class()
        && matches!(
            a.class(),
            Class::Integer | Class::Date | Class::DateTime | Class::LocalDateTime
        );
    let is_equality = matches!(op, Comparison::Equal | Comparison::NotEqual);
    if by_order || (by_identity && is_equality) {
        return Some(holds(op, a.cmp(&b)));
    }
    Some(holds(op, as_number(a)?.partial_cmp(&as_number(b)?)?))
}

/// An inline number as a double, if no other has the same one without being equal.
#[inline]
fn as_number(id: Id) -> Option<f64> {
    let integer = || inline::as_integer(id).filter(|integer| integer.abs() < 1 << 53);
    let decimal = || Some(inline::as_millionths(id)? as f64 / inline::DECIMAL_UNIT as f64);
    inline::as_double(id).or_else(|| Some(integer()? as f64)).or_else(decimal)
}

/// A comparison, in three-valued logic.
pub fn compare_data(
    op: Comparison,
    rules: Rules,
    a: Datum<'_>,
    b: Datum<'_>,
    cx: &mut Context,
) -> Result<Option<bool>> {
    if let Some(answer) = a.known_id().zip(b.known_id()).and_then(|(a, b)| compare_ids(op, a, b)) {
        return Ok(Some(answer));
    }
    let (a, b) = (a.into_value(cx)?, b.into_value(cx)?);
    if matches!(*a, Value::Multi(_)) || matches!(*b, Value::Multi(_)) {
        return multi_value::compare(op, a.into_owned(), b.into_owned(), cx);
    }
    Ok(compare(op, rules, &a, &b))
}

/// `object.key` in the property graph view, where the key is also given as it was written.
fn merged_property(
    object: Datum<'_>,
    key: Id,
    written: &str,
    cx: &mut Context,
) -> Result<Datum<'static>> {
    if let Some(Value::Map(entries)) = object.peek(cx) {
        return copied(entries.get(written), cx);
    }
    match operators::as_object(object, cx)? {
        Ok(object) => property_graph::property(object, key, cx),
        Err(Value::Null) => Ok(Datum::NULL),
        Err(multi @ Value::Multi(_)) => multi_value::each(multi, cx, |one, cx| {
            merged_property(Datum::Value(one), key, written, cx)
        }),
        Err(other) => crate::values::field(&property_value(other), written).map(Datum::Value),
    }
}

impl Code {
    pub fn compile(expr: &Expr, cx: &mut Context) -> Result<Self> {
        cx.pinning(|cx| Self::within(expr, &mut Vec::new(), cx))
    }

    /// Compiles an expression inside the comprehensions that have some variables.
    fn within(expr: &Expr, bound: &mut Vec<Var>, cx: &mut Context) -> Result<Self> {
        cx.deadline.tick()?;
        let (depth, mut operands) = (bound.len(), Vec::with_capacity(expr.operands().len()));
        for operand in expr.operands() {
            match (expr, operands.len()) {
                (Expr::Comprehension { kind: Comprehension::Reduce(total), item, .. }, 2) => {
                    bound.extend([total, item])
                }
                (Expr::Comprehension { kind: Comprehension::Reduce(_), .. }, _) => {}
                (Expr::Comprehension { item, .. }, 1) => bound.push(*item),
                _ => {}
            }
            operands.push(Self::within(operand, bound, cx)?);
        }
        bound.truncate(depth);
        if naming::compares_names(expr) {
            operands =
                operands.into_iter().map(|side| naming::side(side, cx)).collect::<Result<_>>()?;
        }
        Ok(match expr {
            Expr::Const(value) => Self::constant(value, cx)?,
            Expr::Shared(value) => Self::constant(value, cx)?,
            Expr::Var(var) => {
                bound.iter().rposition(|other| other == var).map_or(Self::Var(*var), Self::Bound)
            }
            Expr::Comprehension { kind, .. } => Self::Comprehension(*kind, depth, operands),
            Expr::And(_) => Self::Connective { decisive: false, operands },
            Expr::Or(_) => Self::Connective { decisive: true, operands },
            Expr::Not(_) => Self::Not(Box::new(operands.remove(0))),
            Expr::If(_) => Self::If(operands),
            Expr::Coalesce(_) => Self::Coalesce(operands),
            Expr::Op(operator, _) => Self::call(Callable::Operator(*operator), operands, cx)?,
            Expr::Call(callee, _) => Self::call(Callable::of(callee, cx)?, operands, cx)?,
            Expr::Property { key, written, view, .. } => Self::Property {
                object: Box::new(operands.remove(0)),
                key: cx.terms.iri(key)?,
                iri: key.clone(),
                written: written.clone(),
                view: *view,
            },
            Expr::Exists(_) | Expr::Scalar(..) => {
                return Err(Error::Unsupported("a pattern in this place".to_owned()));
            }
        })
    }

    fn constant(value: &Value, cx: &mut Context) -> Result<Self> {
        cx.deadline.check_for(value)?;
        Ok(Self::Const(cx.terms.intern(value.clone())?, value.clone()))
    }

    fn call(callable: Callable, operands: Vec<Self>, cx: &mut Context) -> Result<Self> {
        Ok(match (TextSearch::of(&callable, operands, cx)?, &callable) {
            (Ok(search), _) => Self::Search(Box::new(search)),
            (Err(operands), Callable::Operator(Operator::Compare(op, rules)))
                if !operands.iter().any(Self::is_batched) =>
            {
                let pair = operands.try_into();
                pair.map_or_else(
                    |all| Self::Call(callable.clone(), all),
                    |pair| Self::Compare(*op, *rules, pair),
                )
            }
            (Err(operands), _) => Self::Call(callable, operands),
        })
    }

    /// Whether a kernel over a batch runs for every row for which this does.
    fn is_batched(&self) -> bool {
        matches!(self, Self::Call(callable, operands) if callable.has_batch_kernel() || operands.iter().any(Self::is_batched))
    }

    /// The variable that it is, or that it reads a key of, with that key as it was written.
    pub fn as_entry(&self) -> Option<(Var, Option<&str>)> {
        match self {
            Self::Var(var) => Some((*var, None)),
            Self::Property { object, written, .. } if let Self::Var(var) = **object => {
                Some((var, Some(written)))
            }
            _ => None,
        }
    }

    /// The result as a condition. Anything but a boolean counts as null.
    #[inline]
    pub fn truth(&self, batch: &Batch, row: usize, cx: &mut Context) -> Result<Option<bool>> {
        Ok(self.eval(batch, row, cx)?.as_truth(cx))
    }

    pub fn value(&self, batch: &Batch, row: usize, cx: &mut Context) -> Result<Value> {
        Ok(self.eval(batch, row, cx)?.into_value(cx)?.into_owned())
    }

    /// The result for the first row of a batch, as the number after SKIP or LIMIT.
    pub fn row_count(&self, batch: &Batch, cx: &mut Context) -> Result<u64> {
        let (detail, what) = match self.value(batch, 0, cx)? {
            Value::Integer(count @ 0..) => return Ok(count as u64),
            Value::Integer(_) => ("NegativeIntegerArgument", "negative"),
            other => ("InvalidArgumentType", crate::values::kind(&other)),
        };
        Err(Error::Classified(
            ErrorCode::syntax(detail),
            format!("a number of rows cannot be {what}"),
        ))
    }

    #[inline]
    fn eval(&self, batch: &Batch, row: usize, cx: &mut Context) -> Result<Datum<'_>> {
        match self {
            Self::Const(id, value) => Ok(Datum::Const(*id, value)),
            Self::Var(var) => Ok(Datum::Id(batch.get(*var, row))),
            _ => self.eval_compound(batch, row, cx),
        }
    }

    fn eval_compound(&self, batch: &Batch, row: usize, cx: &mut Context) -> Result<Datum<'_>> {
        cx.deadline.tick()?;
        Ok(match self {
            Self::Const(..) | Self::Var(_) => return self.eval(batch, row, cx),
            Self::Bound(at) => Datum::Bound(*at),
            Self::Comprehension(kind, depth, operands) => {
                comprehensions::evaluate(*kind, *depth, operands, (batch, row), cx)?
            }
            Self::Connective { decisive, operands } => {
                let mut result = Some(!decisive);
                for operand in operands {
                    match operand.truth(batch, row, cx)? {
                        Some(value) if value == *decisive => return Ok(Datum::truth(Some(value))),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                Datum::truth(result)
            }
            Self::Not(operand) => Datum::truth(operand.truth(batch, row, cx)?.map(|value| !value)),
            Self::If(operands) => match operands[0].truth(batch, row, cx)? {
                Some(condition) => operands[if condition { 1 } else { 2 }].eval(batch, row, cx)?,
                None => Datum::NULL,
            },
            Self::Coalesce(operands) => {
                for operand in operands {
                    let datum = operand.eval(batch, row, cx)?;
                    if !datum.is_null(cx) {
                        return Ok(datum);
                    }
                }
                Datum::NULL
            }
            Self::Compare(op, rules, operands) => {
                let (a, b) = (operands[0].eval(batch, row, cx)?, operands[1].eval(batch, row, cx)?);
                Datum::truth(compare_data(*op, *rules, a, b, cx)?)
            }
            Self::Shortest(side) => naming::evaluate(side, (batch, row), cx)?,
            Self::Call(callable, operands) => {
                if let [Self::Var(var)] = operands[..]
                    && let Some(result) = callable.shortcut(&Datum::Id(batch.get(var, row)), cx)?
                {
                    return Ok(result);
                }
                let (mut args, mut held) =
                    (Vec::with_capacity(operands.len()), Operands::default());
                for operand in operands {
                    if let Datum::Value(value) = args.push_mut(operand.eval(batch, row, cx)?) {
                        held.add(value, cx)?;
                    }
                }
                callable.call(args, cx)?
            }
            Self::Search(search) => search.evaluate(batch, row, cx)?,
            Self::Property { object, key, iri, written, view } => {
                let object = object.eval(batch, row, cx)?;
                if let Some(Value::Map(entries)) = object.peek(cx) {
                    return copied(entries.get(written), cx);
                }
                // The statement may have stored the key since this was compiled.
                let key = if key.class() == Class::Local && cx.graph.has_changed() {
                    cx.terms.iri(iri)?
                } else {
                    *key
                };
                if *view == PropertyView::Stored {
                    let object = object.into_id(cx)?;
                    return Ok(Datum::Id(cx.graph.stored_property(object, key)?));
                }
                merged_property(object, key, written, cx)?
            }
        })
    }
}
