//! The product with a plan that shares no variable with the input.
//!
//! That plan runs once, and only as far as rows are asked for, so a LIMIT cuts both sides short.

use triskel_ir::Var;

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::{HashJoin, Step};
use crate::runtime::{Batch, BatchSize, Charge, Context, RowFile, RowReader};

pub(super) struct Product {
    /// The plan, until it has given all of its rows.
    build: Option<Pipeline>,
    /// Its rows so far: the first ones, and those that had no room in memory.
    built: Batch,
    spilled: Option<(RowFile, RowReader)>,
    payload: Vec<Var>,
    live: Vec<Var>,
    input: Batch,
    /// The next pair: a row of the plan and a row of the input.
    next: (usize, usize),
    size: BatchSize,
    charge: Charge,
}

impl Product {
    pub fn new(plan: &HashJoin, step: &Step, cx: &mut Context) -> Result<Self> {
        let mut build = Pipeline::new(&plan.build, cx)?;
        build.open(Batch::blank(1));
        Ok(Self {
            build: Some(build),
            built: Batch::default(),
            spilled: None,
            payload: plan.payload.clone(),
            live: step.live.clone(),
            input: Batch::default(),
            next: (0, 0),
            size: BatchSize::default(),
            charge: cx.budget.charge(),
        })
    }

    fn len(&self) -> usize {
        self.built.len() + self.spilled.as_ref().map_or(0, |spilled| spilled.0.len())
    }

    /// Takes in the plan's next batch, and tells whether there was one.
    fn build_more(&mut self, cx: &mut Context) -> Result<bool> {
        // The plan goes on where it has stopped, even after the terms of this input are released.
        let next = |build: &mut Pipeline| cx.pinning(|cx| build.next(cx));
        let Some(mut batch) = self.build.as_mut().map(next).transpose()?.flatten() else {
            self.build = None;
            return Ok(false);
        };
        if self.payload.is_empty() {
            let total = batch.total_weight()?;
            batch = Batch::blank(1);
            batch.scale(&[total])?;
        }
        let needed = 2 * self.built.memory() + 8 * batch.len() * (self.payload.len() + 1);
        if self.spilled.is_none() && needed > cx.budget.share(self.charge.bytes()) {
            self.spilled =
                Some((RowFile::new(&[], &self.payload, &cx.budget)?, RowReader::default()));
        }
        match &mut self.spilled {
            Some((file, _)) => file.append(&batch)?,
            None => self.built.append(&batch, &self.payload),
        }
        self.charge.set(self.built.memory())?;
        Ok(true)
    }
}

impl Operator for Product {
    fn reset(&mut self, _: &Batch) {
        self.input = Batch::default();
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        (self.input, self.next) = (batch, (0, 0));
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if self.input.is_empty() || (self.next.0 == self.len() && !self.build_more(cx)?) {
            return Ok(None);
        }
        let (size, mut built_rows, mut input_rows) = (self.size.next(), Vec::new(), Vec::new());
        let (rows, first) = match (&mut self.spilled, self.next.0.checked_sub(self.built.len())) {
            (Some((file, reader)), Some(row)) => {
                reader.row(file, row).map(|(block, at)| (block, self.next.0 - at))?
            }
            _ => (&self.built, 0),
        };
        while input_rows.len() < size && self.next.0 < first + rows.len() {
            let (built, from) = self.next;
            let to = self.input.len().min(from + size - input_rows.len());
            input_rows.extend(from as u32..to as u32);
            built_rows.resize(input_rows.len(), (built - first) as u32);
            self.next = if to == self.input.len() { (built + 1, 0) } else { (built, to) };
        }
        let mut batch = self.input.gather(&input_rows, &self.live);
        let mut built = rows.gather(&built_rows, &self.payload);
        self.payload.iter().for_each(|var| batch.set(*var, built.take(*var)));
        batch.scale(built.weights())?;
        Ok(Some(batch))
    }

    fn is_satisfied(&self) -> bool {
        self.build.is_none() && self.len() == 0
    }
}
