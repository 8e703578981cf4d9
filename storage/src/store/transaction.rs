//! A transaction: an edit, and the turn to write.
//!
//! An *exclusive* one holds the turn from its start. A *concurrent* one takes it only to commit, and is then
//! validated and rebased. So the order of the commits is an order in which they could have run one by one.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::fair_lock::{KeepWaiting, Ticket};
use super::writer::{Outcome, Writer};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::snapshot::Snapshot;

/// A transaction. Dropping it rolls it back.
pub struct Transaction {
    edit: Edit,
    /// What it was before it was rebased, and how much that had read. Its snapshots may still be read.
    earlier: Option<Box<(Edit, u64)>>,
    validates: bool,
    /// With whether the state that it has started from turns out durable.
    turn: Option<(Ticket, Outcome)>,
    writer: Arc<Writer>,
}

impl Transaction {
    fn new(writer: &Arc<Writer>, edit: Edit, turn: Option<(Ticket, Outcome)>) -> Self {
        let edit = edit.sharing(writer.issued.clone());
        Self { edit, earlier: None, validates: true, turn, writer: writer.clone() }
    }

    pub(super) fn begin(
        writer: &Arc<Writer>,
        memory: usize,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<Self> {
        let (turn, start, basis) = Self::await_turn(writer, keep_waiting)?;
        Ok(Self::new(writer, Edit::new(start, memory), Some((turn, basis))))
    }

    pub(super) fn begin_concurrent(writer: &Arc<Writer>, memory: usize) -> Self {
        Self::new(
            writer,
            Edit::new(writer.published(), memory).concurrent(writer.pool.clone()),
            None,
        )
    }

    fn await_turn(
        writer: &Writer,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<(Ticket, Snapshot, Outcome)> {
        let turn = writer.await_compaction(keep_waiting).then(|| writer.turn.queue());
        let turn = turn.filter(|turn| turn.wait(keep_waiting)).ok_or(Error::Busy)?;
        let (head, basis) = writer.head();
        Ok((turn, head, basis))
    }

    /// Whether it holds the turn, so that it cannot conflict and no other commits.
    pub fn is_exclusive(&self) -> bool {
        self.turn.is_some()
    }

    /// Makes it exclusive from now on. That gives [`Error::Busy`] if `keep_waiting` says no before the turn
    /// comes, and [`Error::Conflict`] if what it has read has changed. Its savepoints are void afterwards.
    pub fn take_turn(&mut self, keep_waiting: KeepWaiting<'_>) -> Result<()> {
        if self.is_exclusive() {
            return Ok(());
        }
        self.edit.settle()?;
        let (turn, head, basis) = Self::await_turn(&self.writer, keep_waiting)?;
        if head.is_same(self.edit.start()) {
            self.edit.stop_recording();
        } else {
            let version = self.edit.reads_version();
            match self.edit.rebased(head, self.validates) {
                Ok(edit) => {
                    self.earlier =
                        Some(Box::new((std::mem::replace(&mut self.edit, edit), version)))
                }
                Err(error) => {
                    drop(turn);
                    // Another try would start without the commit that it has lost to, until that is durable.
                    self.writer.settle(&basis);
                    return Err(error);
                }
            }
        }
        self.turn = Some((turn, basis));
        Ok(())
    }

    /// Lets it commit whatever it has read. That is for showing that a checker of histories finds the harm.
    #[cfg(any(test, feature = "unvalidated"))]
    pub fn skip_validation(&mut self) {
        self.validates = false;
    }

    /// Makes the changes durable, and then visible. A concurrent transaction that has any waits for the turn,
    /// and may fail with [`Error::Conflict`].
    pub fn commit(mut self) -> Result<()> {
        if let Some((earlier, version)) = self.earlier.as_deref()
            && earlier.reads_version() != *version
        {
            earlier.validate(self.edit.start())?;
        }
        self.edit.check_whole()?;
        self.edit.settle()?;
        if self.edit.has_changes() {
            self.take_turn(&|| true)?;
        }
        let Some((turn, basis)) = self.turn else { return Ok(()) };
        let has_spilled = self.edit.has_spilled();
        let (result, changes) = self.edit.finish();
        match has_spilled {
            true => self.writer.commit_spilled(&turn, &basis, result)?,
            false => self.writer.commit(turn, basis, result, &changes.0)?,
        }
        self.writer.compact_if_due();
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
