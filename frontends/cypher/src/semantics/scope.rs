//! The variables that a clause can see.
//!
//! Two names may share one variable of the IR, as after `WITH a AS b`, and a name that WITH drops
//! gets a new one when it is used again.

use std::collections::BTreeMap;

use triskel_ir::{Diagnostic, Var, VarSet, meant};

use super::types::Type;
use crate::ast::Name;
use crate::{Result, fault};

/// How many variables the help for an unknown one lists.
const LISTED: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Binding {
    pub(crate) var: Var,
    pub(crate) ty: Type,
    pub(crate) may_be_null: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Scope<'a> {
    bindings: BTreeMap<&'a str, Binding>,
}

impl<'a> Scope<'a> {
    pub(crate) fn get(&self, name: &str) -> Option<Binding> {
        self.bindings.get(name).copied()
    }

    pub(crate) fn lookup(&self, name: &Name) -> Result<Binding> {
        self.get(&name.text).ok_or_else(|| {
            let known: Vec<&str> = self.bindings.keys().copied().take(LISTED).collect();
            let help = match self.bindings.len() {
                0 => "no variable is in scope".to_owned(),
                1..=LISTED => format!("in scope: {}", known.join(", ")),
                _ => format!("in scope: {} and others", known.join(", ")),
            };
            fault("UndefinedVariable", format!("unknown variable {}", name.text), &name.span)
                .with_help(help)
                .with_suggestion(self.name_like(name))
        })
    }

    /// The variable that an unknown one was probably meant to be.
    pub(crate) fn name_like(&self, name: &Name) -> Option<&'a str> {
        meant(&name.text, self.bindings.keys().copied())
    }

    /// Adds a name that must be new.
    pub(crate) fn declare(&mut self, name: &'a Name, binding: Binding) -> Result<()> {
        if self.bindings.insert(&name.text, binding).is_none() {
            return Ok(());
        }
        Err(already_bound(name))
    }

    /// Adds a name, hiding any that is the same.
    pub(crate) fn set(&mut self, name: &'a str, binding: Binding) {
        self.bindings.insert(name, binding);
    }

    pub(crate) fn remove(&mut self, name: &str) -> Option<Binding> {
        self.bindings.remove(name)
    }

    /// The names in alphabetical order, which is that of `RETURN *`.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&'a str, Binding)> {
        self.bindings.iter().map(|(name, binding)| (*name, *binding))
    }

    pub(crate) fn vars(&self) -> VarSet {
        self.bindings.values().map(|binding| binding.var).collect()
    }
}

pub(crate) fn already_bound(name: &Name) -> Diagnostic {
    fault("VariableAlreadyBound", format!("{} is already in use", name.text), &name.span)
}
