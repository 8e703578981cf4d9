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
        let mut rows = Vec::new();
        input.select(&mut rows, |row| self.matched[row] == matched);
        input.keep(&rows, &self.live)
    }

    /// Some matches, with the rows that they came from.
    fn joined(&self, input: &Batch, mut found: Batch, origins: &[u32]) -> Result<Batch> {
        let mut batch = input.gather(origins, &self.live);
        self.binds.iter().for_each(|var| batch.set(var, found.take(var)));
        batch.scale(found.weights())?;
        Ok(batch)
    }

    /// The last matches and the rows that have none, in the order of the input. Apart, each OPTIONAL
    /// in a row of them would halve the batches and scatter the next one's seeks.
    fn with_unmatched(&self, input: &Batch, found: &Batch, origins: &[u32]) -> Result<Batch> {
        // First how many rows each will become, and then where the next of those goes.
        let mut next: Vec<u32> = self.matched.iter().map(|matched| u32::from(!matched)).collect();
        origins.iter().for_each(|origin| next[*origin as usize] += 1);
        let mut rows = Vec::with_capacity(origins.len() + self.unmatched);
        for (row, next) in (0..).zip(&mut next) {
            let count = std::mem::replace(next, rows.len() as u32);
            rows.extend(std::iter::repeat_n(row, count as usize));
        }
        let place = |origin: &u32| {
            next[*origin as usize] += 1;
            next[*origin as usize] as usize - 1
        };
        let places: Vec<usize> = origins.iter().map(place).collect();
        let mut batch = input.gather(&rows, &self.live);
        for var in self.binds.iter() {
            let mut column = batch.take(var);
            column.resize(rows.len(), Id::NULL);
            places.iter().zip(found.column(var)).for_each(|(place, id)| column[*place] = *id);
            batch.set(var, column);
        }
        let mut factors = vec![1; if found.weights().is_empty() { 0 } else { rows.len() }];
        places.iter().zip(found.weights()).for_each(|(place, weight)| factors[*place] = *weight);
        batch.scale(&factors)?;
        Ok(batch)
    }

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

    fn holds_terms(&self) -> bool {
        self.input.is_some()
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
        let (mut found, mut origins) = (Batch::default(), Vec::new());
        while (joins || self.unmatched > 0)
            && let Some(more) = self.body.next(cx)?
        {
            for row in 0..more.len() {
                let origin = more.get(self.tag, row).bits() as u32;
                self.unmatched -=
                    usize::from(!std::mem::replace(&mut self.matched[origin as usize], true));
                origins.extend(joins.then_some(origin));
            }
            match self.outcome {
                Outcome::Optional if !found.is_empty() => {
                    found.append(&more, self.binds.as_slice())
                }
                _ => found = more,
            }
            if self.outcome == Outcome::Join || origins.len() > 2 * input.len().max(32) {
                let batch = self.joined(&input, found, &origins)?;
                self.input = Some(input);
                return Ok(Some(batch));
            }
        }
        Ok(match self.outcome {
            Outcome::Join => self.singly.is_some().then(Batch::default),
            Outcome::Optional if !origins.is_empty() => {
                Some(self.with_unmatched(&input, &found, &origins)?)
            }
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
