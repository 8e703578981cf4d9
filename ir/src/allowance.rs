//! What a front end may spend on one query.
//!
//! A short text can stand for a large tree, as when it repeats a large parameter. So a front end
//! tells what it is about to build, and that is also when it learns that it should stop.

use std::cell::Cell;

use crate::{Diagnostic, DiagnosticKind};

/// A step counts as this many bytes, and it asks whether to stop after each so many.
const BYTES_PER_STEP: usize = 512;
const BYTES_BETWEEN_CHECKS: usize = 64 << 10;

/// Limits on memory and time. The default is none.
pub struct Allowance {
    memory: usize,
    spent: Cell<usize>,
    should_stop: Box<dyn Fn(usize) -> bool>,
    unchecked: Cell<usize>,
}

impl Allowance {
    /// About what a token comes to, in the syntax tree, the IR and the plan together.
    pub const PER_TOKEN: usize = 256;
    /// About how often a name or a literal is held on that way.
    pub const COPIES: usize = 4;

    /// So many bytes, for as long as `should_stop` does not hold. That is told how many are spent.
    pub fn new(memory: usize, should_stop: impl Fn(usize) -> bool + 'static) -> Self {
        Self { memory, spent: 0.into(), should_stop: Box::new(should_stop), unchecked: 0.into() }
    }

    /// Fails if it is time to stop.
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.unchecked.set(0);
        if (self.should_stop)(self.spent.get()) {
            return Err(Diagnostic::new(DiagnosticKind::Stopped, "the query was stopped", None));
        }
        Ok(())
    }

    /// Takes one step that keeps about so many bytes.
    #[inline]
    pub fn spend(&self, bytes: usize) -> Result<(), Diagnostic> {
        let Some(spent) = self.spent.get().checked_add(bytes).filter(|sum| *sum <= self.memory)
        else {
            let message = "the query is too large for its memory limit";
            return Err(Diagnostic::new(DiagnosticKind::Memory, message, None));
        };
        self.spent.set(spent);
        self.unchecked.update(|before| (before + BYTES_PER_STEP).saturating_add(bytes));
        if self.unchecked.get() < BYTES_BETWEEN_CHECKS { Ok(()) } else { self.check() }
    }

    /// Takes in a token.
    #[inline]
    pub fn token(&self, text: &str) -> Result<(), Diagnostic> {
        self.spend(Self::PER_TOKEN + Self::COPIES * text.len())
    }

    /// Takes in one more mention of a value.
    pub fn value(&self, value: &crate::Value) -> Result<(), Diagnostic> {
        self.spend(Self::COPIES * crate::size_of_value(value))
    }
}

impl Default for Allowance {
    fn default() -> Self {
        Self::new(usize::MAX, |_| false)
    }
}
