//! Leapfrog intersection of sorted cursors: one variable of a triejoin.
//!
//! The cursors take turns to seek to the largest id seen so far, and an id on which all of them
//! land is a match. So the work is bounded by the shortest input and not by the longest. With
//! {1, 5, 9} and {2, 3, 4, 9}, the seeks land on 1, 2, 5, 9 and 9, and never see 3 or 4.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, Row};

use super::expand::{Expander, Output};
use super::probe::key;
use crate::error::Result;
use crate::logical::Slot;
use crate::plan::Access;
use crate::runtime::{Batch, Context};

struct Input {
    cursor: Cursor,
    prefix: Vec<Slot>,
    key: Row,
}

pub(super) struct Intersect {
    var: Var,
    /// The shortest first, by estimate.
    inputs: Vec<Input>,
    /// No match is less than this.
    floor: Id,
}

impl Intersect {
    pub fn new(var: Var, inputs: &[Access], cx: &Context) -> Self {
        let input = |access: &Access| Input {
            cursor: cx.snapshot.cursor(access.index),
            prefix: access.prefix.clone(),
            key: Row::default(),
        };
        Self { var, inputs: inputs.iter().map(input).collect(), floor: Id::NULL }
    }

    #[inline]
    fn next_match(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        let (count, mut agreed, mut turn) = (self.inputs.len(), 0, 0);
        while agreed < count {
            let Input { cursor, prefix, key } = &mut self.inputs[turn];
            let Some(id) = cursor.seek(&key[..prefix.len()], self.floor)? else { return Ok(None) };
            agreed = if id == self.floor { agreed + 1 } else { 1 };
            self.floor = id;
            turn = if turn + 1 == count { 0 } else { turn + 1 };
            cx.watch.tick()?;
        }
        let found = self.floor;
        self.floor = found.successor();
        Ok(Some(found))
    }
}

impl Expander for Intersect {
    fn vars(&self) -> Vec<Var> {
        vec![self.var]
    }

    fn start(&mut self, batch: &Batch, row: usize, _: &mut Context) -> Result<()> {
        self.inputs.iter_mut().for_each(|input| input.key = key(&input.prefix, batch, row));
        self.floor = Id::NULL;
        Ok(())
    }

    fn fill(
        &mut self,
        _: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<bool> {
        for _ in 0..room {
            let Some(id) = self.next_match(cx)? else { return Ok(false) };
            out.origins.push(row as u32);
            out.columns[0].push(id);
        }
        Ok(true)
    }
}
