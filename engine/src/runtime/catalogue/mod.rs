//! The catalogue: every function and procedure that a query can call, with its kernel.
//!
//! The engine declares none itself. The library and a program add theirs in the same way.

mod aggregate;
mod definition;
mod statement;
mod vector;

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use aggregate::Accumulator;
pub use aggregate::{Arguments, State};
pub(crate) use definition::Generator;
pub use definition::{Decider, Definition, Elements, OnText, Prefixes, Stream, TextTest, rows};
pub(crate) use definition::{Kernel, Passing};
pub use statement::Statement;
use triskel_ir::{Callee, Declarations};
pub use vector::Vector;

use crate::error::{Error, Result};
use crate::runtime::Map;

/// What procedures keep for a database, by name.
pub type States = Map<String, Arc<dyn Any + Send + Sync>>;

/// Some definitions, and what they keep. Cloning it is cheap, and clones share what is kept.
#[derive(Clone, Default)]
pub struct Catalogue {
    declarations: Arc<Declarations>,
    definitions: Arc<Map<usize, Arc<Definition>>>,
    states: Arc<Mutex<States>>,
}

impl Catalogue {
    /// Adds a definition, in the place of any that has its name and its rules, and gives what calls it.
    pub fn add(&mut self, definition: Definition) -> Callee {
        let declaration = definition.declaration.clone();
        let (callee, replaced) = Arc::make_mut(&mut self.declarations).add(declaration);
        let definitions = Arc::make_mut(&mut self.definitions);
        replaced.map(|replaced| definitions.remove(&replaced.key()));
        definitions.insert(callee.key(), Arc::new(definition));
        callee
    }

    /// The same definitions for another database, with nothing kept yet.
    pub fn fresh(&self) -> Self {
        Self { states: Arc::default(), ..self.clone() }
    }

    /// What procedures keep from one query to the next, such as a projection of the graph.
    pub fn states(&self) -> MutexGuard<'_, States> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the front ends see of it.
    pub fn declarations(&self) -> &Arc<Declarations> {
        &self.declarations
    }

    /// The definition behind a call that was lowered against this catalogue.
    pub(crate) fn definition(&self, callee: &Callee) -> Result<Arc<Definition>> {
        let unknown = || Error::Unsupported(format!("the function {}()", callee.name()));
        self.definitions.get(&callee.key()).cloned().ok_or_else(unknown)
    }
}

impl std::fmt::Debug for Catalogue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Catalogue").finish_non_exhaustive()
    }
}
