//! Evaluating an expression for a batch, with its properties read a column at a time.
//!
//! `a.k > 5` becomes `v > 5` on a batch that has gained `v`. The expression stays as it is for a small
//! batch, a key with several values, and a batch in which `a` holds anything but a node or an edge.

use triskel_ir::{Expr, PropertyView, Var, VarSet};
use triskel_storage::{Class, Id};

use crate::error::Result;
use crate::expressions::ColumnCode;
use crate::plan::Step;
use crate::runtime::{Batch, Context, PropertyReader, index_of_values};

/// A property of the object in a variable.
#[derive(PartialEq)]
struct Read {
    object: Var,
    key: String,
    view: PropertyView,
}

/// The most properties that are read as columns.
const MOST_READS: usize = 32;

pub(super) struct Evaluator {
    pub whole: ColumnCode,
    /// Its properties, each with the variable that gets the values.
    reads: Vec<(Read, Var)>,
    /// The expression over those variables, until a large batch has come.
    lifted: Option<Expr>,
    compiled: Option<(ColumnCode, Vec<PropertyReader>)>,
}

fn lift(expr: &mut Expr, vars: &VarSet, reads: &mut Vec<(Read, Var)>, first: Var) {
    let read = match expr {
        Expr::Property { object, key, view, .. } if reads.len() < MOST_READS => {
            let object = object.var().filter(|var| vars.contains(*var));
            object.map(|object| Read { object, key: key.clone(), view: *view })
        }
        _ => None,
    };
    let Some(read) = read else {
        return expr
            .operands_mut()
            .iter_mut()
            .for_each(|operand| lift(operand, vars, reads, first));
    };
    let known = reads.iter().find(|other| other.0 == read).map(|other| other.1);
    let next = reads.last().map_or(first, |last| Var::after([last.1]));
    *expr = known.unwrap_or_else(|| reads.push_mut((read, next)).1).into();
}

/// Raises `last` to the greatest variable of an expression, and tells whether that reads a property.
fn last_var(expr: &Expr, last: &mut Var) -> bool {
    match expr {
        Expr::Var(var) => *last = (*last).max(*var),
        Expr::Comprehension { kind: triskel_ir::Comprehension::Reduce(total), item, .. } => {
            *last = (*last).max(*total).max(*item)
        }
        Expr::Comprehension { item, .. } => *last = (*last).max(*item),
        _ => {}
    }
    let found = expr.operands().iter().filter(|operand| last_var(operand, last)).count() > 0;
    found || matches!(expr, Expr::Property { .. })
}

impl Evaluator {
    pub fn new(expr: &Expr, step: &Step, cx: &mut Context) -> Result<Self> {
        let (mut reads, mut last) = (Vec::new(), Var::after(step.live.iter().copied()));
        let mut lifted = (last_var(expr, &mut last) && cx.rewrites).then(|| expr.clone());
        lifted
            .iter_mut()
            .for_each(|lifted| lift(lifted, &expr.vars(), &mut reads, Var::after([last])));
        lifted.take_if(|_| reads.is_empty());
        Ok(Self { whole: ColumnCode::compile(expr, cx)?, reads, lifted, compiled: None })
    }

    fn compile(&mut self, lifted: &Expr, cx: &mut Context) -> Result<()> {
        let mut readers = Vec::new();
        for (Read { key, view, .. }, _) in &self.reads {
            let key = cx.terms.iri(key)?;
            match index_of_values(&cx.snapshot, key, *view == PropertyView::Merged)? {
                Some(index) => readers.push(PropertyReader::new(key, index, cx)),
                None => return Ok(()),
            }
        }
        self.compiled = Some((ColumnCode::compile(lifted, cx)?, readers));
        Ok(())
    }

    /// Does something with the code that suits a batch.
    pub fn run<T>(
        &mut self,
        batch: &mut Batch,
        cx: &mut Context,
        act: impl FnOnce(&mut ColumnCode, &Batch, &mut Context) -> Result<T>,
    ) -> Result<T> {
        if let Some(lifted) =
            self.lifted.take_if(|_| batch.len() >= PropertyReader::LEAST_ROWS || cx.is_eager)
        {
            self.compile(&lifted, cx)?;
        }
        let is_object = |id: &Id| {
            (id.is_node() | id.is_edge() | id.is_null()) && cx.graph.check_exists(*id).is_ok()
        };
        let has_objects = |(read, _): &(Read, Var)| {
            let objects = batch.column(read.object);
            match read.view {
                // A map has a local id.
                PropertyView::Stored => objects.iter().all(|id| id.class() != Class::Local),
                _ => objects.iter().all(is_object),
            }
        };
        let Some((code, readers)) =
            self.compiled.as_mut().filter(|_| self.reads.iter().all(has_objects))
        else {
            return act(&mut self.whole, batch, cx);
        };
        for ((read, var), reader) in self.reads.iter().zip(readers) {
            batch.set(*var, reader.read(batch.column(read.object), cx)?);
        }
        let result = act(code, batch, cx);
        self.reads.iter().for_each(|(_, var)| drop(batch.take(*var)));
        result
    }
}
