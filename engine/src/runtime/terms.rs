//! The terms of one query: the store's, and those that only the query has.
//!
//! A computed value gets the store's id if the store has it, and otherwise a local id that is the
//! same for as long as any row holds it. So operators can take equal ids for the same term, and
//! different ids for different terms.

use std::collections::VecDeque;
use std::sync::Arc;

use triskel_ir::{Path, Step, TermRef, Value, size_of_value};
use triskel_storage::{Id, Snapshot, TermReader, inline};

use super::locals::{Local, Locals, Term, is_local};
use super::{Budget, Charge, Deadline, Options};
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

    fn ids(&self) -> impl Iterator<Item = Id> {
        self.steps.iter().flat_map(|step| [step.edge, step.edge_type, step.end]).chain([self.start])
    }

    pub fn reverse(&mut self) {
        for step in &mut self.steps {
            std::mem::swap(&mut self.start, &mut step.end);
            step.forward = !step.forward;
        }
        self.steps.reverse();
    }
}

/// Translates between ids and values.
pub struct Terms {
    pub stored: TermReader,
    pub(crate) locals: Locals,
    has_moved_on: bool,
    opened: VecDeque<(Id, Value, usize)>,
    charge: Charge,
    /// It is checked with each copy of a large value, until the answer of a write is complete.
    pub deadline: Option<Deadline>,
    /// The local ids that have been given for IRIs, while those are recorded.
    pub missing: Option<Vec<Id>>,
}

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
    pub fn new(
        snapshot: &Snapshot,
        options: &Options,
        budget: &Budget,
        deadline: Deadline,
    ) -> Self {
        Self {
            stored: snapshot.terms(),
            locals: Locals::new(options, budget.charge()),
            has_moved_on: false,
            opened: VecDeque::new(),
            charge: budget.charge(),
            deadline: Some(deadline),
            missing: None,
        }
    }

    /// A copy for another thread. The ids that either gives out from now on are its own.
    pub fn fork(&self, budget: &Budget) -> Result<Self> {
        Ok(Self {
            stored: self.stored.clone(),
            locals: self.locals.fork(budget.charge())?,
            has_moved_on: self.has_moved_on,
            opened: VecDeque::new(),
            charge: budget.charge(),
            deadline: self.deadline.clone(),
            missing: None,
        })
    }

    /// Keeps an id valid after its batch, for an aggregate that remembers it.
    pub fn keep(&mut self, id: Id) {
        self.locals.keep_all(&[id]);
    }

    /// A local term in a form that depends on no other.
    pub(super) fn export(&mut self, id: Id) -> Result<Option<Arc<Local>>> {
        if self.path(id).is_some_and(|path| path.ids().any(is_local)) {
            let path = Term::Value(self.decode(id)?);
            return Ok(Some(Arc::new(self.locals.local(path))));
        }
        Ok(self.locals.get(id).cloned())
    }

    /// The id of a term that this thread or another has exported.
    pub(super) fn import(&mut self, local: &Arc<Local>) -> Result<Id> {
        if let Term::Value(path @ Value::Path(_)) = &local.term {
            return self.intern(path.clone());
        }
        self.locals.find(local).map_or_else(|| self.locals.insert(local.clone()), Ok)
    }

    /// The id of a term that the store lacks, given the one that it has already.
    fn add(&mut self, local: Local, known: Option<Id>) -> Result<Id> {
        if let (Some(missing), Term::Value(Value::Iri(_))) = (&mut self.missing, &local.term) {
            missing.push(known.unwrap_or(self.locals.next_id()));
        }
        known.map_or_else(|| self.locals.insert(Arc::new(local)), Ok)
    }

    fn intern_local(&mut self, term: Term) -> Result<Id> {
        let local = self.locals.local(term);
        let known = self.locals.find(&local);
        self.add(local, known)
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
        let local = self.locals.local(Term::Value(value));
        let known = self.locals.find(&local);
        // Searching the dictionary is the slow part, and until the store changes it has no local term.
        if let Term::Value(value) = &local.term
            && (self.has_moved_on || known.is_none())
            && let Some(id) = self.stored.find(value)?
        {
            return Ok(id);
        }
        self.add(local, known)
    }

    /// The id of an element of a constant list, if there is one at that place. A map is not copied.
    pub(crate) fn intern_element(&mut self, list: &Arc<Value>, at: usize) -> Result<Option<Id>> {
        let Value::List(items) = &**list else { return Ok(None) };
        let id = items.get(at).map(|item| match item {
            Value::Map(_) => {
                let local = self.locals.local(Term::Element(list.clone(), at));
                // Each level of nesting takes a value.
                if local.bytes > MOST_NESTING * size_of::<Value>() {
                    check_nesting(item)?;
                }
                let known = self.locals.find(&local);
                self.add(local, known)
            }
            _ => self.intern(item.clone()),
        });
        id.transpose()
    }

    /// Moves on to a later state of the same transaction.
    pub(super) fn refresh(&mut self, snapshot: &Snapshot) {
        self.stored.refresh(snapshot);
        self.has_moved_on = true;
    }

    pub fn intern_path(&mut self, path: IdPath) -> Result<Id> {
        path.ids().for_each(|id| self.locals.pin(id));
        self.intern_local(Term::Path(path))
    }

    /// The id of an IRI, which stays valid for the whole query.
    pub fn iri(&mut self, iri: &str) -> Result<Id> {
        if let Some(id) = self.stored.find_term(TermRef::Iri(iri))? {
            return Ok(id);
        }
        self.intern_local(Term::Value(Value::Iri(iri.to_owned())))
            .inspect(|id| self.locals.pin(*id))
    }

    /// The id that a flat term has now, which is the store's if the store has gained it.
    pub fn current(&mut self, id: Id) -> Result<Id> {
        match self.locals.get(id).map(|local| local.term.get()) {
            None | Some(Err(_) | Ok(Value::List(_) | Value::Map(_))) => Ok(id),
            Some(Ok(value)) => Ok(self.stored.find(value)?.unwrap_or(id)),
        }
    }

    /// The path that an id stands for, if it is one.
    pub fn path(&self, id: Id) -> Option<&IdPath> {
        self.locals.get(id)?.term.get().err()
    }

    /// The value of an id that only this query has, unless it is a path.
    pub fn local_value(&self, id: Id) -> Option<&Value> {
        self.locals.get(id)?.value()
    }

    /// The same term, to read while the terms change.
    pub(crate) fn hold(&self, id: Id) -> Option<Arc<Local>> {
        self.locals.get(id).cloned()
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
        let path = match self.locals.get(id).map(|local| local.term.get()) {
            None if is_local(id) => {
                return Err(Error::Unsupported("reading a value after its batch".to_owned()));
            }
            None => return Ok(self.stored.value(id)?),
            Some(Ok(value)) => return Ok(value.clone()),
            Some(Err(path)) => path.clone(),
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
