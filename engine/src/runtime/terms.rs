//! The terms of one query: the store's, and those that only the query has.
//!
//! A computed value gets the store's id if the store has it, and otherwise a local id that is the
//! same each time. So operators can take equal ids for the same term, and different ids for
//! different terms.

use std::collections::VecDeque;
use std::sync::Arc;

use triskel_ir::{Path, Step, TermRef, Value, size_of_value};
use triskel_storage::{Class, Id, Snapshot, TermReader, inline};

use super::{Batch, Charge, Deadline, Map};
use crate::error::{Error, Result};

/// How deeply lists, maps and triple terms may nest, which bounds every recursion over a value.
const MOST_NESTING: usize = 128;

/// How many stored lists are kept as values, for a loop that reads them element by element.
const MOST_OPENED: usize = 8;

/// A path by ids, which is far smaller than its text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IdPath {
    pub start: Id,
    pub steps: Vec<IdStep>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IdStep {
    pub edge: Id,
    pub edge_type: Id,
    pub forward: bool,
    pub end: Id,
}

impl IdPath {
    pub fn end(&self) -> Id {
        self.steps.last().map_or(self.start, |step| step.end)
    }

    pub fn reverse(&mut self) {
        for step in &mut self.steps {
            std::mem::swap(&mut self.start, &mut step.end);
            step.forward = !step.forward;
        }
        self.steps.reverse();
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Local {
    Value(Value),
    Path(IdPath),
}

/// Translates between ids and values.
pub struct Terms {
    pub stored: TermReader,
    locals: Vec<Arc<Local>>,
    numbers: Map<Arc<Local>, Id>,
    /// In a fork: how many terms it started with, and how many its origin has been told of.
    inherited: usize,
    reported: usize,
    has_moved_on: bool,
    opened: VecDeque<(Id, Value, usize)>,
    charge: Charge,
    /// It is checked with each copy of a large value, until the answer of a write is complete.
    pub deadline: Option<Deadline>,
    /// The local ids that have been given for IRIs, while those are recorded.
    pub missing: Option<Vec<Id>>,
}

/// Terms that a fork has made, and how many it started with.
pub(crate) struct NewTerms(Vec<Arc<Local>>, usize);

fn nests_within(value: &Value, levels: usize) -> bool {
    let fits = |part| nests_within(part, levels - 1);
    match value {
        Value::List(items) => levels > 0 && items.iter().all(fits),
        Value::Multi(multi) => levels > 0 && multi.parts().all(fits),
        Value::Triple(parts) => levels > 0 && parts.iter().all(fits),
        Value::Map(entries) => levels > 0 && entries.values().all(fits),
        _ => true,
    }
}

/// Fails for a value that nests too deeply.
pub fn check_nesting(value: &Value) -> Result<()> {
    if nests_within(value, MOST_NESTING) {
        return Ok(());
    }
    Err(Error::Limit(format!("a value has more than {MOST_NESTING} levels of nesting")))
}

impl Terms {
    pub fn new(snapshot: &Snapshot, charge: Charge, deadline: Deadline) -> Self {
        let (locals, numbers) = Default::default();
        Self {
            stored: snapshot.terms(),
            locals,
            numbers,
            inherited: 0,
            reported: 0,
            has_moved_on: false,
            opened: VecDeque::new(),
            charge,
            deadline: Some(deadline),
            missing: None,
        }
    }

    /// A copy for another thread. The ids that either gives out from now on are its own.
    pub fn fork(&self, mut charge: Charge) -> Result<Self> {
        let count = self.locals.len();
        charge.add(32 * count)?;
        let (stored, locals, numbers) =
            (self.stored.clone(), self.locals.clone(), self.numbers.clone());
        Ok(Self {
            stored,
            locals,
            numbers,
            inherited: count,
            reported: count,
            has_moved_on: self.has_moved_on,
            opened: VecDeque::new(),
            charge,
            deadline: self.deadline.clone(),
            missing: None,
        })
    }

    /// The id that the next new term will get.
    pub fn next_local(&self) -> Id {
        Id::new(Class::Local, self.locals.len() as u64)
    }

    /// The terms that a fork has made since this was last called.
    pub(crate) fn take_new(&mut self) -> NewTerms {
        let from = std::mem::replace(&mut self.reported, self.locals.len());
        NewTerms(self.locals[from..].to_vec(), self.inherited)
    }

    /// Gives ids to a fork's new terms, adds those to its earlier ones, and puts them in its rows.
    pub(crate) fn adopt(
        &mut self,
        NewTerms(new, inherited): NewTerms,
        ids: &mut Vec<Id>,
        rows: &mut Batch,
    ) -> Result<()> {
        let first = Id::new(Class::Local, inherited as u64).bits();
        let translate = |id: &mut Id, ids: &[Id]| {
            *id = id
                .bits()
                .checked_sub(first)
                .and_then(|at| ids.get(at as usize))
                .copied()
                .unwrap_or(*id);
        };
        for local in new {
            let id = match &*local {
                Local::Value(value) => {
                    self.add(Local::Value(value.clone()), size_of_value(value))?
                }
                Local::Path(path) => {
                    let mut path = path.clone();
                    let steps = path
                        .steps
                        .iter_mut()
                        .flat_map(|s| [&mut s.edge, &mut s.edge_type, &mut s.end]);
                    steps.chain([&mut path.start]).for_each(|id| translate(id, ids));
                    self.intern_path(path)?
                }
            };
            ids.push(id);
        }
        if !ids.is_empty() {
            rows.ids_mut().for_each(|id| translate(id, ids));
        }
        Ok(())
    }

    fn local(&self, id: Id) -> Option<&Local> {
        (id.class() == Class::Local)
            .then(|| self.locals.get(id.payload() as usize).map(|l| &**l))?
    }

    fn add(&mut self, local: Local, size: usize) -> Result<Id> {
        let known = self.numbers.get(&local).copied();
        let id = known.unwrap_or(self.next_local());
        if let (Some(missing), Local::Value(Value::Iri(_))) = (&mut self.missing, &local) {
            missing.push(id);
        }
        if known.is_some() {
            return Ok(id);
        }
        self.charge.add(size + 64)?;
        let local = Arc::new(local);
        self.locals.push(local.clone());
        self.numbers.insert(local, id);
        Ok(id)
    }

    /// The id of any value.
    pub fn intern(&mut self, value: Value) -> Result<Id> {
        match &value {
            Value::Null => return Ok(Id::NULL),
            Value::Boolean(value) => return Ok(inline::boolean(*value)),
            Value::Integer(value) if let Some(id) = inline::integer(*value) => return Ok(id),
            Value::Float(value) if let Some(id) = inline::double(*value) => return Ok(id),
            Value::Path(path) => {
                let mut steps = Vec::with_capacity(path.steps.len());
                for Step { edge, edge_type, forward, end, .. } in &path.steps {
                    let [edge, edge_type, end] =
                        [edge, edge_type, end].map(|v| self.intern(v.clone()));
                    steps.push(IdStep {
                        edge: edge?,
                        edge_type: edge_type?,
                        forward: *forward,
                        end: end?,
                    });
                }
                let start = self.intern(path.start.clone())?;
                return self.intern_path(IdPath { start, steps });
            }
            _ => check_nesting(&value)?,
        }
        let (size, local) = (size_of_value(&value), Local::Value(value));
        // Searching the dictionary is the slow part, and until the store changes it has no local term.
        if let Local::Value(value) = &local
            && (self.has_moved_on || !self.numbers.contains_key(&local))
            && let Some(id) = self.stored.find(value)?
        {
            return Ok(id);
        }
        self.add(local, size)
    }

    /// Moves on to a later state of the same transaction.
    pub(super) fn refresh(&mut self, snapshot: &Snapshot) {
        self.stored.refresh(snapshot);
        self.has_moved_on = true;
    }

    pub fn intern_path(&mut self, path: IdPath) -> Result<Id> {
        let size = size_of::<Local>() + size_of_val(&path.steps[..]);
        self.add(Local::Path(path), size)
    }

    /// The id of an IRI.
    pub fn iri(&mut self, iri: &str) -> Result<Id> {
        match self.stored.find_term(TermRef::Iri(iri))? {
            Some(id) => Ok(id),
            None => self.add(Local::Value(Value::Iri(iri.to_owned())), iri.len()),
        }
    }

    /// The id that a flat term has now, which is the store's if the store has gained it.
    pub fn current(&mut self, id: Id) -> Result<Id> {
        match self.local_value(id) {
            None | Some(Value::List(_) | Value::Map(_)) => Ok(id),
            Some(value) => Ok(self.stored.find(&value.clone())?.unwrap_or(id)),
        }
    }

    /// The path that an id stands for, if it is one.
    pub fn path(&self, id: Id) -> Option<&IdPath> {
        match self.local(id)? {
            Local::Path(path) => Some(path),
            Local::Value(_) => None,
        }
    }

    /// The value of an id that only this query has, unless it is a path.
    pub fn local_value(&self, id: Id) -> Option<&Value> {
        match self.local(id)? {
            Local::Value(value) => Some(value),
            Local::Path(_) => None,
        }
    }

    /// A stored list, if it is one of the last few that were opened.
    #[inline]
    pub(crate) fn opened_list(&self, id: Id) -> Option<&Value> {
        self.opened.iter().find(|list| list.0 == id).map(|list| &list.1)
    }

    pub(crate) fn open_list(&mut self, id: Id) -> Result<()> {
        if self.opened_list(id).is_none() {
            let list = self.value(id)?;
            let size = size_of_value(&list);
            if self.opened.len() == MOST_OPENED {
                self.opened
                    .pop_front()
                    .into_iter()
                    .for_each(|oldest| self.charge.give_back(oldest.2));
            }
            self.charge.add(size)?;
            self.opened.push_back((id, list, size));
        }
        Ok(())
    }

    #[inline]
    pub fn value(&mut self, id: Id) -> Result<Value> {
        let value = self.decode(id)?;
        self.deadline.as_ref().map_or(Ok(()), |deadline| deadline.check_for(&value))?;
        Ok(value)
    }

    fn decode(&mut self, id: Id) -> Result<Value> {
        let path = match self.local(id) {
            None => return Ok(self.stored.value(id)?),
            Some(Local::Value(value)) => return Ok(value.clone()),
            Some(Local::Path(path)) => path.clone(),
        };
        let mut steps = Vec::with_capacity(path.steps.len());
        for IdStep { edge, edge_type, forward, end } in path.steps {
            steps.push(Step::new(
                self.value(edge)?,
                self.value(edge_type)?,
                forward,
                self.value(end)?,
            ));
        }
        Ok(Value::Path(Box::new(Path::new(self.value(path.start)?, steps))))
    }
}
