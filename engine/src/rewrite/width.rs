//! The limits on how wide a query may be, in any language. The front ends limit how deep.
//!
//! Planning takes time and memory that grow with the square of the width. Within these limits, no
//! stretch of it between two looks at the clock is long. Rows of constants and writes are not planned,
//! so they do not count.

use triskel_ir::{Atom, Expr, Pattern, Query};

use crate::error::{Error, Result};

const MOST_VARIABLES: usize = 10_000;
const MOST_COLUMNS: usize = 10_000;
const MOST_ATOMS: usize = 20_000;
/// Each of these that is computed makes the plan one level deeper.
const MOST_KEYS: usize = 1_000;
const MOST_OPERANDS: usize = 1_000_000;

fn at_most(count: usize, most: usize, what: &str) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Error::Limit(format!("the query has more than {most} {what}")))
}

/// Fails for a query that is too wide.
pub(crate) fn check_width(query: &Query) -> Result<()> {
    Width::default().pattern(&query.pattern)?;
    if query.variables.count() > MOST_VARIABLES {
        at_most(query.pattern.mentioned().as_slice().len(), MOST_VARIABLES, "variables")?;
    }
    let named = query.columns.iter().filter(|column| !column.name.is_empty());
    at_most(named.count(), MOST_COLUMNS, "columns")
}

#[derive(Default)]
struct Width {
    atoms: usize,
    operands: usize,
}

impl Width {
    fn pattern(&mut self, pattern: &Pattern) -> Result<()> {
        match pattern {
            Pattern::Atoms(atoms) => self.atoms(atoms)?,
            Pattern::Join(parts) => {
                self.atoms +=
                    parts.iter().filter(|part| !matches!(part, Pattern::Atoms(_))).count();
                self.atoms(&[])?;
            }
            Pattern::Sort { keys, .. } => at_most(keys.len(), MOST_KEYS, "keys in one sort")?,
            Pattern::Group { aggregates, .. } => {
                at_most(aggregates.len(), MOST_KEYS, "aggregates in one clause")?;
            }
            _ => {}
        }
        self.operand()?;
        pattern.expressions().into_iter().try_for_each(|expr| self.expr(expr))?;
        pattern.inputs().into_iter().try_for_each(|input| self.pattern(input))
    }

    fn atoms(&mut self, atoms: &[Atom]) -> Result<()> {
        self.atoms += atoms.len();
        at_most(self.atoms, MOST_ATOMS, "triples, nodes, edges, labels and groups to match")
    }

    fn expr(&mut self, expr: &Expr) -> Result<()> {
        self.operand()?;
        expr.pattern().into_iter().try_for_each(|pattern| self.pattern(pattern))?;
        expr.operands().iter().try_for_each(|operand| self.expr(operand))
    }

    fn operand(&mut self) -> Result<()> {
        self.operands += 1;
        at_most(self.operands, MOST_OPERANDS, "operators and operands")
    }
}
