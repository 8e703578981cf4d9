//! Binding a variable to the objects that a value leads to.

use triskel_ir::{Comparison, Rules, Value, Var};
use triskel_storage::{Class, Cursor, Id, IdRange, Index, inline};

use super::expand::{Expander, Output};
use crate::error::{Error, Result};
use crate::expressions::{
    Code, PointTest, candidates, each_value, equal_values, holders, node_iri, object_numbered,
};
use crate::logical::{By, Seek};
use crate::runtime::{Batch, BatchSize, Charge, Context, Locator, Ranges};
use crate::values::property_value;

/// The values of a batch with fewer rows are sought one by one.
const FEWEST_TOGETHER: usize = 32;

/// The values of a batch, for a key that has only small integers or only strings. One of those then equals no
/// stored value but itself, so the index is searched for many ids at once.
struct Together {
    key: Id,
    /// For each row, whether its value is of that kind, and if so its id, or null if the store lacks it.
    is_alike: Vec<bool>,
    ids: Vec<Id>,
    cursor: Cursor,
    locator: Locator,
}

impl Together {
    fn of(key: Id, value: &Code, input: &Batch, cx: &mut Context) -> Result<Option<Self>> {
        // An error comes again when the row is sought by itself.
        let class = match value.value(input, 0, cx) {
            Ok(Value::Integer(_)) => Class::Integer,
            Ok(Value::String(_)) => Class::String,
            _ => return Ok(None),
        };
        if !cx.graph.has_only(key, class)? {
            return Ok(None);
        }
        let (mut is_alike, mut ids) = (Vec::new(), Vec::new());
        for row in 0..input.len() {
            cx.deadline.tick()?;
            let id = match (class, value.value(input, row, cx)) {
                (Class::Integer, Ok(Value::Integer(integer))) => inline::integer(integer),
                (Class::String, Ok(text @ Value::String(_))) => {
                    Some(cx.terms.stored.find(&text)?.unwrap_or_default())
                }
                _ => None,
            };
            is_alike.push(id.is_some());
            ids.push(id.unwrap_or_default());
        }
        let (cursor, locator) =
            (cx.snapshot.cursor(Index::KeyValueObject), Locator::new(vec![key]));
        Ok(Some(Self { key, is_alike, ids, cursor, locator }))
    }

    /// Appends the objects that have a row's value.
    fn find(&mut self, row: usize, out: &mut Vec<Id>) -> Result<()> {
        self.locator.reach((&self.ids, row), &mut self.cursor, |_, id| !id.is_null())?;
        let (id, place) = (self.ids[row], self.locator.place(row));
        if !id.is_null() && !place.is_empty() {
            self.cursor.select_at(place, &[self.key, id], None)?;
            self.cursor.read(&[2], std::slice::from_mut(out), usize::MAX)?;
        }
        Ok(())
    }
}

pub(super) struct SeekRows {
    plan: Seek,
    value: Code,
    together: Option<Together>,
    /// The present row's objects, and how many of them have been handed out.
    found: Vec<Id>,
    at: usize,
    charge: Charge,
}

impl SeekRows {
    pub fn new(plan: &Seek, cx: &mut Context) -> Result<Self> {
        let value = Code::compile(&plan.value, cx)?;
        let (plan, charge) = (plan.clone(), cx.budget.charge());
        Ok(Self { plan, value, together: None, found: Vec::new(), at: 0, charge })
    }

    fn add_values(&mut self, key: Id, range: IdRange, cx: &mut Context) -> Result<()> {
        each_value(key, range, cx, |id, cx| {
            self.found.push(id);
            cx.budget.admit(size_of_val(&self.found[..]))
        })
    }

    fn find_between(
        &mut self,
        (key, rules): (Id, Rules),
        bounds: Value,
        cx: &mut Context,
    ) -> Result<()> {
        let mut within = Ranges::new([IdRange::ALL]);
        for (op, bound) in [Comparison::GreaterOrEqual, Comparison::LessOrEqual]
            .into_iter()
            .zip(bounds.into_elements())
        {
            if bound.is_null() {
                return Ok(());
            }
            if let Some(ranges) = Ranges::comparing(op, rules, &bound, &mut cx.terms.stored)? {
                within = within.intersection(&ranges);
            }
        }
        let within = within.tightened(key, &mut cx.terms.stored)?;
        for index in Index::BY_VALUE {
            for range in within.as_slice() {
                cx.graph.cursor(index).select_range(&[key], *range)?;
                while cx.graph.cursor(index).read_runs(
                    1,
                    (&mut self.found, &mut Vec::new()),
                    BatchSize::LARGEST,
                )? {
                    cx.deadline.check()?;
                    cx.budget.admit(size_of_val(&self.found[..]))?;
                }
            }
        }
        Ok(())
    }

    fn find(&mut self, value: Value, cx: &mut Context) -> Result<()> {
        if matches!(value, Value::Multi(_)) {
            candidates(value.clone(), cx)?.into_iter().try_for_each(|one| self.find(one, cx))?;
        }
        let value =
            if matches!(self.plan.by, By::Value(..)) { value } else { property_value(value) };
        match (self.plan.by, value) {
            (By::Value(key, rules), value) => {
                for range in equal_values(key, rules, value, cx)? {
                    self.add_values(key, range, cx)?;
                }
            }
            (By::Property(key), value) => holders(key, value, cx, &mut self.found)?,
            (By::Term, term) => self.found.extend(cx.terms.stored.find(&term)?),
            (By::ElementId, Value::String(name)) => {
                for (start, class) in [("_a", Class::Anonymous), ("_e", Class::Edge)] {
                    if let Some(Ok(number)) = name.strip_prefix(start).map(str::parse) {
                        self.found.extend(object_numbered(class, number, cx)?);
                    }
                }
                let iri = Value::Iri(node_iri(&name, cx)?);
                self.found.extend(cx.terms.stored.find(&iri)?);
            }
            (By::Number, number) => {
                let number = match number {
                    Value::Integer(number) => number,
                    Value::Float(number) => number as i64,
                    _ => return Ok(()),
                };
                for class in [Class::Iri, Class::Anonymous, Class::Edge] {
                    self.found.extend(object_numbered(class, number, cx)?);
                }
            }
            (By::ElementId | By::Between(..) | By::Points(_), _) => {}
        }
        Ok(())
    }
}

impl Expander for SeekRows {
    fn vars(&self) -> Vec<Var> {
        vec![self.plan.object]
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        self.found.clear();
        self.at = 0;
        if row == 0 {
            self.together = match self.plan.by {
                By::Property(key) if !self.plan.among && input.len() >= FEWEST_TOGETHER => {
                    Together::of(key, &self.value, input, cx)?
                }
                _ => None,
            };
        }
        if let Some(together) = self.together.as_mut().filter(|all| all.is_alike[row]) {
            together.find(row, &mut self.found)?;
            return self.charge.set(self.found.capacity() * size_of::<Id>());
        }
        match self.value.value(input, row, cx) {
            Ok(bounds) if let By::Between(key, rules) = self.plan.by => {
                self.find_between((key, rules), bounds, cx)?
            }
            Ok(operands) if let By::Points(test) = self.plan.by => {
                test.find(&operands.into_elements(), cx, &mut self.found)?
            }
            Ok(list) if self.plan.among => {
                list.into_elements().into_iter().try_for_each(|item| self.find(item, cx))?
            }
            Ok(value) => self.find(value, cx)?,
            // The condition will fail too, but only if the join has such a row: so all ids go on.
            Err(Error::Type(_) | Error::Classified(..))
                if let By::Value(key, _) | By::Between(key, _) = self.plan.by =>
            {
                self.add_values(key, IdRange::ALL, cx)?
            }
            Err(Error::Type(_) | Error::Classified(..))
                if let By::Points(test @ PointTest { finds_holders: false, .. }) = self.plan.by =>
            {
                self.add_values(test.key, IdRange::ALL, cx)?
            }
            Err(Error::Type(_) | Error::Classified(..)) => {
                let cursor = cx.graph.cursor(Index::Objects);
                cursor.select(&[])?;
                cursor.read(&[0], std::slice::from_mut(&mut self.found), usize::MAX)?;
            }
            Err(other) => return Err(other),
        }
        self.found.sort_unstable();
        self.found.dedup();
        self.charge.set(self.found.capacity() * size_of::<Id>())
    }

    fn fill(
        &mut self,
        _: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        _: &mut Context,
    ) -> Result<bool> {
        let end = self.found.len().min(self.at + room);
        out.columns[0].extend_from_slice(&self.found[std::mem::replace(&mut self.at, end)..end]);
        out.origins.resize(out.columns[0].len(), row as u32);
        Ok(end < self.found.len())
    }
}
