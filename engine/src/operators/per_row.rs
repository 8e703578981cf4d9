//! OPTIONAL, EXISTS, MINUS and correlated subqueries, a batch at a time.
//!
//! The whole batch goes through the body at once, each row tagged with its number. The tags that
//! come out say which rows had a match, and where to find the columns that the body did not need.
//! Where the order of the rows matters, or the body must run anew for each, they go through singly.

use triskel_ir::{Var, VarSet};
use triskel_storage::{Id, inline};

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::{Outcome, PerRow, Step};
use crate::runtime::{Batch, Context};

pub(super) struct ForEachRow {
    outcome: Outcome,
    body: Pipeline,
    tag: Var,
    reads: Vec<Var>,
    binds: VarSet,
    live: Vec<Var>,
    input: Option<Batch>,
    matched: Vec<bool>,
    unmatched: usize,
    /// If rows go through singly: the batch that they come from, and the next of them.
    singly: Option<(Batch, u32)>,
}

impl ForEachRow {
    pub fn new(plan: &PerRow, step: &Step, cx: &mut Context) -> Result<Self> {
        Ok(Self {
            outcome: plan.outcome,
            body: Pipeline::new(&plan.body, cx)?,
            tag: plan.tag,
            reads: plan.reads.clone(),
            binds: plan.binds.clone(),
            live: step.live.clone(),
            input: None,
            matched: Vec::new(),
            unmatched: 0,
            singly: plan.singly.then(Default::default),
        })
    }

    fn rows_where(&self, input: Batch, matched: bool) -> Batch {
        let rows: Vec<u32> =
            (0..).zip(&self.matched).filter(|row| *row.1 == matched).map(|row| row.0).collect();
        input.keep(&rows, &self.live)
    }
}

impl ForEachRow {
    fn open(&mut self, batch: Batch) {
        let mut argument = Batch::blank(batch.len());
        self.reads.iter().for_each(|var| argument.set(*var, batch.column(*var).to_vec()));
        argument.set(self.tag, (0..batch.len() as u64).map(Id::from_bits).collect());
        self.body.open(argument);
        (self.matched, self.unmatched) = (vec![false; batch.len()], batch.len());
        self.input = Some(batch);
    }
}

impl Operator for ForEachRow {
    fn reset(&mut self, _: &Batch) {
        self.input = None;
        self.singly.iter_mut().for_each(|waiting| *waiting = Default::default());
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        match &mut self.singly {
            Some(waiting) => *waiting = (batch, 0),
            None => self.open(batch),
        }
        Ok(())
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if let (None, Some((batch, next))) = (&self.input, &mut self.singly)
            && (*next as usize) < batch.len()
        {
            let row = batch.gather(&[*next], &[&self.live[..], &self.reads].concat());
            *next += 1;
            self.open(row);
        }
        let Some(mut input) = self.input.take() else { return Ok(None) };
        let joins = matches!(self.outcome, Outcome::Join | Outcome::Optional);
        while (joins || self.unmatched > 0)
            && let Some(mut found) = self.body.next(cx)?
        {
            let origins: Vec<u32> =
                (0..found.len()).map(|row| found.get(self.tag, row).bits() as u32).collect();
            for origin in &origins {
                self.unmatched -=
                    usize::from(!std::mem::replace(&mut self.matched[*origin as usize], true));
            }
            if joins {
                let mut batch = input.gather(&origins, &self.live);
                self.binds.iter().for_each(|var| batch.set(var, found.take(var)));
                batch.scale(found.weights())?;
                self.input = Some(input);
                return Ok(Some(batch));
            }
        }
        Ok(match self.outcome {
            Outcome::Join => self.singly.is_some().then(Batch::default),
            Outcome::Optional | Outcome::Anti => Some(self.rows_where(input, false)),
            Outcome::Semi => Some(self.rows_where(input, true)),
            Outcome::Mark(var) => {
                input.set(
                    var,
                    self.matched.iter().map(|matched| inline::boolean(*matched)).collect(),
                );
                Some(input)
            }
        })
    }
}
