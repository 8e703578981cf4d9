//! Planning in a concurrent transaction, where all that is read can make it conflict.
//!
//! An ordinary plan relies on exact counts, such as that no `Account` is an edge, and so reads every account.
//! A *narrow* plan takes counts only as estimates, which are not recorded. It relies on nothing but that some
//! rows are absent, and seeks where it can. So `MERGE (a:Account {id: 7})` reads the holders of 7 and no more.
//! A statement that will read much anyway gets the ordinary plan, which is faster.

use triskel_ir::{Arg, Expr, Pattern, Query, Value};
use triskel_storage::Edit;

use crate::error::Result;
use crate::logical::Given;
use crate::plan::{Action, Step};
use crate::runtime::{Context, with_stack};

/// A narrow plan is kept if no step expects more rows than this, and so many for each that it is given.
const MOST_ROWS: f64 = 20_000.0;
const MOST_PER_GIVEN: f64 = 16.0;
/// How many of a statement's terms are reserved, and the longest.
const MOST_RESERVED: usize = 256;
const LONGEST_RESERVED: usize = 256;

/// Plans a rewritten query that only reads, narrowly if its snapshot is recorded.
pub(super) fn plan(query: &mut Query, given: &Given, cx: &mut Context) -> Result<Vec<Step>> {
    if cx.snapshot.is_recorded() {
        let recorded = (!given.is_lasting).then(|| cx.snapshot.clone());
        let narrow = Given { is_lasting: true, recorded, ..given.clone() };
        let steps = cx.unrecorded(|cx| super::plan(query, &narrow, cx))?;
        if given.is_lasting || stays_within(&steps, MOST_ROWS + MOST_PER_GIVEN * given.rows) {
            return Ok(steps);
        }
    }
    super::plan(query, given, cx)
}

fn stays_within(steps: &[Step], rows: f64) -> bool {
    let is_light = |step: &Step| {
        // The last resort of a search for the nearest rows is not expected to run.
        let expected = if matches!(step.action, Action::Nearest(_)) { 1 } else { usize::MAX };
        step.rows <= rows && step.action.plans().take(expected).all(|plan| stays_within(plan, rows))
    };
    with_stack(|| steps.iter().all(is_light))
}

/// Gives ids to the names and strings of a statement. Otherwise two transactions that both use a new label
/// would conflict, since each has found that the database lacks it.
pub(crate) fn reserve_terms(pattern: &Pattern, edit: &mut Edit) -> Result<()> {
    let mut terms = Reserved(Vec::new());
    terms.add_pattern(pattern);
    Ok(terms.0.iter().try_for_each(|term| edit.intern(term).map(drop))?)
}

struct Reserved(Vec<Value>);

impl Reserved {
    fn has_room(&self) -> bool {
        self.0.len() < MOST_RESERVED
    }

    fn add_name(&mut self, iri: &str) {
        self.add_value(&Value::Iri(iri.to_owned()));
    }

    fn add_value(&mut self, value: &Value) {
        match value {
            _ if !self.has_room() => {}
            Value::Iri(text) | Value::String(text) if text.len() <= LONGEST_RESERVED => {
                self.0.push(value.clone())
            }
            // A batch of rows must leave room for the names that follow it.
            Value::List(items) => items
                .iter()
                .take(16)
                .filter(|item| !matches!(item, Value::List(_) | Value::Map(_)))
                .for_each(|item| self.add_value(item)),
            Value::Map(entries) => entries
                .values()
                .take(16)
                .filter(|item| !matches!(item, Value::Map(_)))
                .for_each(|item| self.add_value(item)),
            _ => {}
        }
    }

    fn add_expr(&mut self, expr: &Expr) {
        match expr {
            _ if !self.has_room() => return,
            _ if let Some(value) = expr.constant() => self.add_value(value),
            Expr::Property { key, .. } => self.add_name(key),
            _ => expr.pattern().into_iter().for_each(|pattern| self.add_pattern(pattern)),
        }
        with_stack(|| expr.operands().iter().for_each(|operand| self.add_expr(operand)));
    }

    fn add_pattern(&mut self, pattern: &Pattern) {
        match pattern {
            _ if !self.has_room() => return,
            Pattern::Atoms(atoms) => {
                for arg in atoms.iter().flat_map(|atom| atom.args()) {
                    if let Arg::Const(value) = arg {
                        self.add_value(value);
                    }
                }
            }
            Pattern::Values { rows, .. } => {
                rows.iter().take(16).flatten().for_each(|value| self.add_value(value))
            }
            _ => {}
        }
        with_stack(|| {
            pattern
                .inputs()
                .into_iter()
                .chain(pattern.nested())
                .for_each(|part| self.add_pattern(part))
        });
        pattern.expressions().into_iter().for_each(|expr| self.add_expr(expr));
    }
}
