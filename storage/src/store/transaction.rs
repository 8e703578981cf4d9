//! A transaction: an edit, and the turn to write.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::fair_lock::{KeepWaiting, Ticket};
use super::writer::{Outcome, Writer};
use crate::edit::Edit;
use crate::error::{Error, Result};

/// A transaction. It is the only writer while it lives, and dropping it rolls it back.
pub struct Transaction {
    writer: Arc<Writer>,
    turn: Ticket,
    basis: Outcome,
    edit: Edit,
}

impl Transaction {
    pub(super) fn begin(
        writer: &Arc<Writer>,
        memory: usize,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<Self> {
        let turn = writer.await_compaction(keep_waiting).then(|| writer.turn.queue());
        let turn = turn.filter(|turn| turn.wait(keep_waiting)).ok_or(Error::Busy)?;
        let (start, basis) = writer.head();
        let edit = Edit::new(start, memory).sharing(writer.issued.clone());
        Ok(Self { writer: writer.clone(), turn, basis, edit })
    }

    /// Makes the changes durable, and then visible.
    pub fn commit(self) -> Result<()> {
        let (result, changes) = self.edit.finish();
        self.writer.commit(self.turn, self.basis, result.clone(), &changes.0)?;
        self.writer.compact_if_due(&result);
        Ok(())
    }
}

impl Deref for Transaction {
    type Target = Edit;

    fn deref(&self) -> &Edit {
        &self.edit
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Edit {
        &mut self.edit
    }
}
