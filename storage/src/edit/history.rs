//! What an edit has done: going back, listing its changes, spilling them to files, and handing them to the log.
//!
//! A spill is a compaction of the edit's own. From then on its commit is a new generation, and not a frame
//! of the log. A savepoint holds a whole state, so it keeps the files that it needs.

use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashSet;

use super::Edit;
use crate::compaction::{Effort, compacted, compacted_while};
use crate::error::{Error, Result};
use crate::generation::Generation;
use crate::ids::{Id, IdRange};
use crate::index::{Index, Row};
use crate::log::Changes;
use crate::search::KeepGoing;
use crate::snapshot::difference::Difference;
use crate::snapshot::{ROW_BYTES, Snapshot, State};
use crate::tree::KeyRange;

/// Changes spill when they take a quarter of the caller's memory, within these bounds. Savepoints and
/// snapshots may hold as much again, and more would make nothing faster.
const UNSPILLED_BYTES: RangeInclusive<usize> = 32 << 10..=64 << 20;

#[derive(Default)]
pub(super) struct History {
    /// The changes before the first spill, and then those since the last.
    pub changes: Changes,
    before_spill: usize,
    /// Tells one stretch between spills from another, and is zero before the first.
    run: u64,
    runs: u64,
    /// The terms that were added before the first spill. A concurrent edit keeps those that it has rolled back.
    pub terms: Vec<(Id, Arc<[u8]>)>,
    /// A range that holds their ids, and each id within it that a primary index has gained meanwhile.
    span: Option<IdRange>,
    used: Vec<Id>,
    /// Whether it was sent back to before it was rebased, which cannot be done.
    pub is_lost: bool,
}

impl History {
    pub fn add_term(&mut self, id: Id, key: &Arc<[u8]>) {
        if self.run == 0 {
            self.terms.push((id, key.clone()));
            let span = self.span.get_or_insert(IdRange::single(id));
            (span.first, span.last) = (span.first.min(id), span.last.max(id));
        }
    }

    #[inline]
    pub fn add_row(&mut self, index: Index, row: &Row, weight: i64) {
        self.changes.row(index, row, weight);
        if let Some(span) = self.span.filter(|_| weight > 0 && self.run == 0)
            && Index::PRIMARY.contains(&index)
        {
            let may_be_new = |id: &&Id| span.contains(**id) && id.class().section().is_some();
            self.used.extend(row.iter().filter(may_be_new));
        }
    }

    fn start_run(&mut self) {
        if self.run == 0 {
            self.before_spill = self.changes.0.len();
        }
        self.changes.0.truncate(self.before_spill);
        self.runs += 1;
        self.run = self.runs;
    }
}

/// A moment in an edit that it can go back to.
pub struct Savepoint {
    start: Snapshot,
    pub(super) state: State,
    run: u64,
    changes: usize,
    terms: usize,
    used: usize,
}

impl Edit {
    /// Whether any row has changed.
    pub fn has_changes(&self) -> bool {
        self.has_spilled() || self.state.logged + self.staged.rows() != self.start.logged_rows()
    }

    pub(crate) fn has_spilled(&self) -> bool {
        self.history.run > 0
    }

    /// How many bytes of changes it holds before it spills them.
    pub(super) fn room(&self) -> usize {
        (self.memory / 4).clamp(*UNSPILLED_BYTES.start(), *UNSPILLED_BYTES.end())
    }

    /// Spills the changes if they have filled their memory. No change may be half made.
    #[inline]
    pub(super) fn make_room(&mut self) -> Result<()> {
        let inherited = if self.has_spilled() { 0 } else { self.start.state().size() };
        let bytes = self.state.size() - inherited + ROW_BYTES * self.staged.rows();
        if bytes <= self.room() as u64
            && self.share.as_mut().is_none_or(|share| share.grow_to(bytes))
        {
            return Ok(());
        }
        self.spill(|state, memory| compacted(state, Effort::Spill, memory))
    }

    /// Builds the full-text and vector indexes that it has added to the catalogue, and removes those that it has
    /// taken out. That fails with [`Error::Interrupted`] if it is told to stop.
    pub fn build_searches(&mut self, keep_going: KeepGoing<'_>) -> Result<()> {
        self.spill(|state, memory| compacted_while(state, Effort::Spill, memory, keep_going))
    }

    /// Goes on from a generation that is built from its state.
    #[cold]
    pub(super) fn spill(
        &mut self,
        build: impl FnOnce(&State, usize) -> Result<Generation>,
    ) -> Result<()> {
        if self.reads.is_some() {
            return Err(Error::NeedsTurn);
        }
        self.settle()?;
        self.set_state(State::new(build(&self.state, self.room())?));
        self.history.start_run();
        Ok(())
    }

    fn set_state(&mut self, state: State) {
        if !state.shares_files(&self.state) {
            (self.terms, self.cursors) = (state.files().terms(), Default::default());
        }
        (self.state, self.last_object, self.last_property) = (state, None, None);
        self.staged = Default::default();
    }

    /// This moment.
    pub fn savepoint(&self) -> Savepoint {
        debug_assert_eq!(self.staged.rows(), 0);
        let History { run, changes, terms, used, .. } = &self.history;
        let (start, state) = (self.start.clone(), self.state.clone());
        Savepoint {
            start,
            state,
            run: *run,
            changes: changes.0.len(),
            terms: terms.len(),
            used: used.len(),
        }
    }

    /// Undoes the changes since one of this edit's savepoints. If the transaction has taken the turn since,
    /// it may be unable to commit.
    pub fn roll_back_to(&mut self, savepoint: Savepoint) {
        let history = &mut self.history;
        if !savepoint.start.is_same(&self.start) {
            history.is_lost = true;
            return;
        }
        if savepoint.run == history.run || savepoint.run == 0 {
            history.changes.0.truncate(savepoint.changes);
            history.run = savepoint.run;
        } else {
            history.start_run();
        }
        history.used.truncate(savepoint.used);
        if self.reads.is_none() {
            history.terms.truncate(savepoint.terms);
        }
        self.set_state(savepoint.state);
    }

    /// Calls `visit` with each row that an index has gained or lost since one of this edit's savepoints, in
    /// order, and with whether it was gained.
    pub fn for_each_change<E: From<Error>>(
        &self,
        savepoint: &Savepoint,
        index: Index,
        mut visit: impl FnMut(Row, bool) -> Result<(), E>,
    ) -> Result<(), E> {
        if savepoint.run == self.history.run && savepoint.start.is_same(&self.start) {
            let changes = self.history.changes.net_rows(savepoint.changes, index);
            return changes.into_iter().try_for_each(|(row, weight)| visit(row, weight > 0));
        }
        let Some(mut difference) = Difference::of(&savepoint.state, &self.state, index) else {
            return Ok(());
        };
        difference.select(KeyRange::with_prefix(&[]))?;
        while let Some((row, change)) = difference.next_row()? {
            if change != 0 {
                visit(row, change > 0)?;
            }
        }
        Ok(())
    }

    /// The result, and the changes that lead to it. They are none if no row has changed, or if it has spilled.
    pub(crate) fn finish(mut self) -> (Snapshot, Changes) {
        if !self.has_changes() {
            return (self.start, Changes::default());
        }
        if self.has_spilled() {
            return (self.state.into(), Changes::default());
        }
        let History { mut changes, terms, used, .. } = self.history;
        let mut unused = HashSet::from_iter(terms.iter().map(|term| term.0));
        used.iter().for_each(|id| _ = unused.remove(id));
        for (id, key) in terms {
            match id.class().section().filter(|_| unused.contains(&id)) {
                Some(section) => self.state.tails[section].remove(id),
                None => changes.term(id, &key),
            }
        }
        if self.state.counters != self.start.state().counters {
            changes.counters(self.state.counters);
        }
        (self.state.into(), changes)
    }
}
