//! The aggregates that choose among their values, or keep them all.

use std::cmp::Ordering;

use triskel_engine::Result;
use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State, sizes};
use triskel_engine::values::{IdOrder, Ranked, or_null};
use triskel_ir::{Rules, Value, size_of_value};
use triskel_storage::{Class, Id, IdRange};

use crate::rdf::lexical_form;

/// A minimum or a maximum. The ids decide between values for as long as they can.
#[derive(Clone)]
pub(super) struct Extreme {
    rules: Rules,
    better: Ordering,
    order: IdOrder,
    /// The best of the latest ids, which are on one scale, and the best value before those.
    latest: Id,
    /// The ids that are in the order of their values, among which is the latest.
    scale: Option<IdRange>,
    earlier: Option<Box<(Ranked, Datum<'static>)>>,
    is_spoiled: bool,
}

impl Extreme {
    pub fn least(rules: Rules, cx: &Context) -> Self {
        let order = IdOrder::under(rules, &cx.snapshot);
        Self {
            rules,
            better: Ordering::Less,
            order,
            latest: Id::NULL,
            scale: None,
            earlier: None,
            is_spoiled: false,
        }
    }

    pub fn greatest(rules: Rules, cx: &Context) -> Self {
        Self { better: Ordering::Greater, ..Self::least(rules, cx) }
    }

    /// Compares the latest by its value. A computed one is copied, since its id goes with its batch.
    fn rank_latest(&mut self, cx: &mut Context) -> Result<()> {
        let value = cx.terms.value(self.latest)?;
        let rank = Ranked::new(&value, self.rules);
        if self.earlier.as_ref().is_none_or(|best| rank.cmp(&best.0) == self.better) {
            let is_computed = self.latest.class() == Class::Local;
            let best = if is_computed { Datum::Value(value) } else { Datum::Id(self.latest) };
            self.earlier = Some(Box::new((rank, best)));
        }
        Ok(())
    }

    fn copied_bytes(&self) -> usize {
        match self.earlier.as_deref() {
            Some((_, Datum::Value(value))) => 2 * size_of_value(value),
            _ => 0,
        }
    }
}

impl State for Extreme {
    #[inline]
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        let id = row.get(0);
        if id.is_null() {
            self.is_spoiled |= self.rules == Rules::Rdf && self.better == Ordering::Less;
            return Ok(());
        }
        if self.scale.is_some_and(|scale| scale.contains(id)) {
            self.latest = if id.cmp(&self.latest) == self.better { id } else { self.latest };
            return Ok(());
        }
        let before = self.copied_bytes();
        match self.order.compare(id, self.latest) {
            Some(order) if order != self.better => return Ok(()),
            None if !self.latest.is_null() => self.rank_latest(cx)?,
            _ => {}
        }
        (self.latest, self.scale) = (id, self.order.around(id));
        if id.class() == Class::Local {
            self.rank_latest(cx)?;
            (self.latest, self.scale) = (Id::NULL, None);
        }
        charge.set((charge.bytes() + self.copied_bytes()).saturating_sub(before))
    }

    fn finish(mut self, cx: &mut Context) -> Result<Datum<'static>> {
        if self.earlier.is_some() && !self.latest.is_null() {
            self.rank_latest(cx)?;
        }
        let best = self.earlier.map_or(Datum::Id(self.latest), |best| best.1);
        Ok(if self.is_spoiled { Datum::NULL } else { best })
    }
}

#[derive(Clone, Default)]
pub(super) struct Sample(Id);

impl State for Sample {
    fn add(&mut self, row: Arguments<'_>, _: &mut Charge, cx: &mut Context) -> Result<()> {
        if self.0.is_null() {
            self.0 = row.get(0);
            cx.terms.keep(self.0);
        }
        Ok(())
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        Ok(Datum::Id(self.0))
    }
}

#[derive(Clone)]
pub(super) struct Collect {
    keeps_nulls: bool,
    items: Vec<Value>,
}

impl Collect {
    pub fn new(keeps_nulls: bool) -> Self {
        Self { keeps_nulls, items: Vec::new() }
    }
}

impl State for Collect {
    const READS_TERMS: bool = true;

    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        if self.keeps_nulls || !row.get(0).is_null() {
            let value = cx.terms.value(row.get(0))?;
            charge.add(size_of_value(&value).saturating_mul(row.times as usize))?;
            self.items.extend(std::iter::repeat_n(value, row.times as usize));
        }
        Ok(())
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        Ok(Datum::Value(Value::List(self.items)))
    }
}

/// The lexical forms so far, unless some value had none.
#[derive(Clone)]
pub(super) struct Join {
    text: Option<String>,
    is_started: bool,
    is_spoiled_by_null: bool,
}

impl Join {
    pub fn new(rules: Rules, _: &Context) -> Self {
        Self {
            text: Some(String::new()),
            is_started: false,
            is_spoiled_by_null: rules == Rules::Rdf,
        }
    }
}

impl State for Join {
    const READS_TERMS: bool = true;

    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        let (value, separator) = (cx.terms.value(row.get(0))?, cx.terms.value(row.get(1))?);
        let (Some(text), Some(form)) = (&mut self.text, lexical_form(&value)) else {
            self.text.take_if(|_| self.is_spoiled_by_null || !value.is_null());
            return Ok(());
        };
        let separator = separator.as_str().unwrap_or(" ");
        let bytes = (form.len() + separator.len()).saturating_mul(row.times as usize);
        charge.add(bytes)?;
        sizes::check_string(text.len().saturating_add(bytes))?;
        for _ in 0..if bytes == 0 { 0 } else { row.times } {
            text.extend([
                if std::mem::replace(&mut self.is_started, true) { separator } else { "" },
                &form,
            ]);
        }
        Ok(())
    }

    fn finish(self, _: &mut Context) -> Result<Datum<'static>> {
        Ok(Datum::Value(or_null(self.text)))
    }
}
