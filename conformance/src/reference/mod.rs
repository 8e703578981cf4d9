//! The reference evaluator: what the IR means, with no regard for speed.
//!
//! It follows appendix B of the MillenniumDB paper and the IR's doc comments: multisets of mappings,
//! bottom-up, by nested loops. It shares no code with the engine or the store.
//!
//! A query can have many right answers: LIMIT may cut through ties, and DISTINCT may keep `1` or
//! `1.0`. So the result is an [`Expected`], which admits each of them. If the rest of a query
//! depends on such a choice, the evaluator gives up with [`Gap::Undetermined`].

mod atoms;
mod datasets;
mod expected;
mod expressions;
mod graph;
mod grouping;
mod paths;
mod patterns;
mod table;
mod values;

use std::collections::{BTreeMap, HashMap};

pub use expected::Expected;
pub use graph::{Edge, Graph, Views};
use triskel_ir::{PathAtom, Query, Value, Var};

/// The paper's mapping: a partial function from variables to values.
type Mapping = BTreeMap<Var, Value>;

type Result<T> = std::result::Result<T, Gap>;

/// Why the evaluator has no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Gap {
    /// The answer depends on a choice that the IR leaves to the engine.
    Undetermined,
    /// The query takes more steps than were allowed.
    TooLarge,
    /// The evaluator lacks this function, or the query gave it operands that do not fit.
    Unsupported(String),
}

/// The way in which the IR leaves a variable's value open.
#[derive(Clone, Debug, PartialEq)]
enum Open {
    /// It is any term of the same value.
    Spelling,
    /// It is a list in any order.
    Order,
    /// It is any shortest walk of this atom.
    Witness(Box<PathAtom>),
}

struct Evaluator<'a> {
    views: &'a Views,
    open: HashMap<Var, Open>,
    steps_left: usize,
}

/// Evaluates a query in at most so many steps. Every column is taken to show its terms as they are.
pub fn evaluate<'a>(views: &'a Views, query: &Query, steps: usize) -> Result<Expected<'a>> {
    let mut evaluator = Evaluator { views, open: HashMap::new(), steps_left: steps };
    let table = evaluator.pattern(&query.pattern, &Mapping::new())?;
    Ok(Expected::new(views, query, table, &evaluator.open))
}

impl Evaluator<'_> {
    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(Gap::TooLarge)?;
        Ok(())
    }

    /// A variable's value, or null, for a use that depends on exactly which term it is.
    fn read(&self, mapping: &Mapping, var: Var) -> Result<Value> {
        match mapping.get(&var) {
            Some(_) if self.open.contains_key(&var) => Err(Gap::Undetermined),
            value => Ok(value.cloned().unwrap_or_default()),
        }
    }

    fn leave_open(&mut self, var: Var, how: Open) -> Result<()> {
        match self.open.insert(var, how.clone()) {
            Some(earlier) if earlier != how => Err(Gap::Undetermined),
            _ => Ok(()),
        }
    }

    /// The union of two mappings, if they are compatible.
    fn union(&mut self, a: &Mapping, b: &Mapping) -> Result<Option<Mapping>> {
        self.spend(1)?;
        for (var, value) in b {
            match a.get(var) {
                Some(_) if self.open.contains_key(var) => return Err(Gap::Undetermined),
                Some(other) if other != value => return Ok(None),
                _ => {}
            }
        }
        self.spend(STEPS_FOR_A_MAPPING)?;
        Ok(Some(a.clone().into_iter().chain(b.clone()).collect()))
    }

    /// The union of a mapping with some pairs, of which those with null say nothing.
    fn with(
        &mut self,
        mapping: &Mapping,
        pairs: impl IntoIterator<Item = (Var, Value)>,
    ) -> Result<Option<Mapping>> {
        self.union(mapping, &pairs.into_iter().filter(|pair| !pair.1.is_null()).collect())
    }
}

/// What making a mapping costs, where comparing two costs one step.
const STEPS_FOR_A_MAPPING: usize = 30;
