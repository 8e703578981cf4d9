//! What a printed plan calls variables and names.
//!
//! A variable that the query does not name is called by what it holds: its column's heading, a property
//! such as `n.age`, a short expression, or else its role and a number, such as `edge 1`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Display;

use triskel_ir::{
    Aggregate, Arg, Atom, Column, Named, Names, Pattern, Query, Spelling, Var, Variables, Write,
};

use crate::runtime::Notation;

/// A longer expression does not stand for its variable.
const LONGEST: usize = 48;

impl Notation {
    /// The printed form of a query's algebra.
    pub fn algebra(self, query: &Query, names: &Names) -> String {
        let naming = Naming::new(&query.variables, &query.columns, names, self);
        naming.define_all(&query.pattern);
        naming.named(query).to_string()
    }
}

/// What each variable is called. The first thing that it is called stays.
pub(super) struct Naming<'a> {
    variables: &'a Variables,
    names: &'a Names,
    notation: Notation,
    called: RefCell<HashMap<Var, String>>,
    /// How many variables have had each role or name.
    counts: RefCell<HashMap<String, usize>>,
}

impl<'a> Naming<'a> {
    pub fn new(
        variables: &'a Variables,
        columns: &[Column],
        names: &'a Names,
        notation: Notation,
    ) -> Self {
        let naming = Self {
            variables,
            names,
            notation,
            called: Default::default(),
            counts: Default::default(),
        };
        for column in columns.iter().filter(|column| !column.name.is_empty()) {
            // Of two variables with one name, the one in the answer has it plain.
            match variables.name(column.var) {
                Some(_) => drop(naming.variable(column.var)),
                None => naming.define(column.var, || column.name.clone()),
            }
        }
        naming
    }

    pub fn named<'b, T: ?Sized>(&'b self, item: &'b T) -> Named<'b, T> {
        Named::new(item, self.variables, self.names).spelled(self)
    }

    fn count(&self, word: &str) -> usize {
        let mut counts = self.counts.borrow_mut();
        *counts.entry(word.to_owned()).and_modify(|count| *count += 1).or_insert(1)
    }

    /// Calls a variable by a text, unless it has a name.
    pub fn define(&self, var: Var, text: impl FnOnce() -> String) {
        if self.variables.name(var).is_none() && !self.called.borrow().contains_key(&var) {
            let text = text();
            self.called.borrow_mut().entry(var).or_insert(text);
        }
    }

    pub fn define_role(&self, var: Var, role: &str) {
        self.define(var, || format!("{role} {}", self.count(role)));
    }

    pub fn define_value(&self, var: Var, value: impl Display) {
        self.define(var, || match value.to_string() {
            text if text.chars().count() <= LONGEST => text,
            _ => format!("value {}", self.count("value")),
        });
    }

    pub fn define_writes(&self, writes: &[Write]) {
        for write in writes {
            match write {
                Write::CreateNode { var, .. } => self.define_role(*var, "node"),
                Write::CreateEdge { var, .. } => self.define_role(*var, "edge"),
                Write::Merge(merge) => self.define_writes(&merge.absent),
                _ => {}
            }
        }
    }

    pub fn define_aggregates(&self, aggregates: &[Aggregate]) {
        for aggregate in aggregates {
            self.define_value(aggregate.var, self.named(aggregate).call());
        }
    }

    fn define_all(&self, pattern: &Pattern) {
        pattern.inputs().into_iter().chain(pattern.nested()).for_each(|part| self.define_all(part));
        match pattern {
            Pattern::Atoms(atoms) => atoms.iter().for_each(|atom| self.define_atom(atom)),
            Pattern::Extend { var, value, .. } => self.define_value(*var, self.named(value)),
            Pattern::Group { aggregates, .. } => self.define_aggregates(aggregates),
            Pattern::Unwind { var, .. } => self.define_role(*var, "item"),
            Pattern::Number { var, .. } => self.define_role(*var, "row number"),
            _ => {}
        }
    }

    fn define_atom(&self, atom: &Atom) {
        let roles: &[&str] = match atom {
            Atom::Edge { .. } | Atom::Relationship { .. } => &["node", "type", "node", "edge"],
            Atom::Label { .. } | Atom::NodeLabel { .. } => &["node", "label"],
            Atom::Property { .. } => &["node", "key"],
            Atom::Triple { .. } => &["node", "type", "node"],
            Atom::TripleTerm { .. } => &["triple", "node", "type", "node"],
            Atom::Object(_) | Atom::Node(_) => &["node"],
            Atom::Path(_) => &["node", "node", "path"],
        };
        let witness = if let Atom::Path(path) = atom { path.witness } else { None };
        let vars = atom.args().into_iter().map(Arg::var).chain([witness]);
        for (var, role) in vars.zip(roles) {
            var.into_iter().for_each(|var| self.define_role(var, role));
        }
        if let Atom::Property { object, key, value: Arg::Var(value) } = atom {
            let [object, key] = [object, key].map(|arg| self.named(arg).to_string());
            self.define_value(*value, self.property(&object, &key));
        }
    }
}

impl Spelling for Naming<'_> {
    fn variable(&self, var: Var) -> String {
        self.define_role(var, "value");
        let mut called = self.called.borrow_mut();
        let own = || {
            let name = (self.notation.variable)(self.variables.name(var).unwrap_or_default());
            match self.count(&format!("named {name}")) {
                1 => name,
                count => format!("{name} ({count})"),
            }
        };
        called.entry(var).or_insert_with(own).clone()
    }

    fn name(&self, iri: &str) -> String {
        (self.notation.name)(iri, self.names)
    }

    fn property(&self, object: &str, key: &str) -> String {
        (self.notation.property)(object, key)
    }
}
