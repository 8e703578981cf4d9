//! Sorted access to one index of a snapshot: its tree, merged with its overlay.
//!
//! The overlay has a weight of +1 for each row that the tree lacks and -1 for each row of the tree
//! that is gone. Between two of its entries, rows come from the tree a run at a time.
//!
//! ```text
//! tree     1  2  4  5  8  9
//! overlay  4: -1   6: +1
//! cursor   [1 2]  [5]  6  [8 9]      and its count is 6 - 1 + 1, without reading the tree's rows
//! ```

use std::ops::Range;

use super::overlay::{Delta, Overlay};
use super::reads::Recorder;
use crate::error::Result;
use crate::generation::Layer;
use crate::ids::{Id, IdRange};
use crate::index::{Row, padded};
use crate::tree::{FANOUT, KeyRange, Place, Tree, TreeReader};

/// Once so many rows have had one id, the rest of them are counted and not read.
const LONG_RUN: u64 = 256;

/// The next rows of a selection.
enum Piece {
    /// Positions in the tree's current leaf.
    Run(Range<usize>),
    Added(Row),
    End,
}

/// Leaves one of each run of equal ids from a place on, and appends the runs' lengths.
#[inline]
fn collapse(ids: &mut Vec<Id>, from: usize, lengths: &mut Vec<u64>) {
    let (rows, mut ends) = (&mut ids[from..], [0; FANOUT + 1]);
    // Runs are mostly short and irregular, so this has no branch to mispredict.
    let mut runs = 1;
    for (pair, end) in rows.windows(2).zip(1_u16..) {
        ends[runs % FANOUT] = end;
        runs += usize::from(pair[0] != pair[1]);
    }
    ends[runs] = rows.len() as u16;
    let ends = &ends[..=runs];
    lengths.extend(ends.iter().zip(&ends[1..]).map(|(start, end)| u64::from(end - start)));
    (0..runs).zip(ends).for_each(|(run, start)| rows[run] = rows[usize::from(*start)]);
    ids.truncate(from + runs);
}

/// A cursor. Select some rows, then read them in order.
///
/// Selections may come in any order, and are cheapest when each starts a little after the last.
#[derive(Clone)]
pub struct Cursor {
    tree: TreeReader,
    overlay: Option<Box<Overlay>>,
    /// In a concurrent transaction, what is told of each read.
    pub(super) recorder: Option<Box<Recorder>>,
    range: KeyRange,
    /// The selected positions that are left in the current leaf.
    run: Range<usize>,
    /// Whether the selection may go on in the next leaf.
    continues: bool,
    /// Whether the overlay's current entry is selected.
    overlay_selected: bool,
}

impl Cursor {
    /// A cursor with nothing selected.
    pub(crate) fn new(tree: &Tree, layers: &[Layer], delta: &Delta) -> Self {
        let has_overlay = !layers.is_empty() || !delta.is_empty();
        Self {
            tree: TreeReader::new(tree),
            overlay: has_overlay.then(|| Overlay::new(layers, delta).into()),
            recorder: None,
            range: KeyRange::with_prefix(&[]),
            run: 0..0,
            continues: false,
            overlay_selected: false,
        }
    }

    /// A cursor with all of a tree selected.
    pub(crate) fn over(tree: &Tree) -> Result<Self> {
        Self::new(tree, &[], &Delta::default()).selecting_all()
    }

    pub(crate) fn selecting_all(mut self) -> Result<Self> {
        self.select(&[]).map(|()| self)
    }

    /// Reads the tree with another delta from the next selection on.
    pub(crate) fn set_delta(&mut self, delta: &Delta) {
        match &mut self.overlay {
            Some(overlay) => overlay.set_delta(delta),
            None if delta.is_empty() => {}
            none => *none = Some(Overlay::new(&[], delta).into()),
        }
        self.overlay_selected = false;
    }

    #[inline]
    fn record(&mut self, range: impl FnOnce() -> KeyRange) {
        if let Some(recorder) = &mut self.recorder {
            recorder.add(range());
        }
    }

    #[inline]
    fn record_keys(&mut self, prefix: &[Id], keys: &[Id]) {
        if let Some(recorder) = &mut self.recorder {
            recorder.add_keys(prefix, keys);
        }
    }

    /// Selects the rows that start with some ids.
    #[inline]
    pub fn select(&mut self, prefix: &[Id]) -> Result<()> {
        self.record(|| KeyRange::with_prefix(prefix));
        self.select_keys(KeyRange::with_prefix(prefix))
    }

    /// Selects the rows that start with some ids and whose next column is in a range.
    #[inline]
    pub fn select_range(&mut self, prefix: &[Id], range: IdRange) -> Result<()> {
        self.record(|| KeyRange::new(prefix, range));
        self.select_keys(KeyRange::new(prefix, range))
    }

    /// Replaces `places` with one for each key, as it would follow a prefix, and ends the selection.
    /// That is several times as fast as selecting each, most of all if the keys ascend.
    pub fn locate(&mut self, prefix: &[Id], keys: &[Id], places: &mut Vec<Place>) -> Result<()> {
        (self.run, self.continues, self.overlay_selected) = (0..0, false, false);
        places.clear();
        self.record_keys(prefix, keys);
        self.tree.locate(prefix, keys, places)?;
        let Some(overlay) = &mut self.overlay else { return Ok(()) };
        let mut unchanged = Id::NULL..Id::NULL;
        for (key, place) in keys.iter().zip(places) {
            if !unchanged.contains(key) {
                overlay.seek(KeyRange::new(prefix, IdRange::single(*key)).start())?;
                let next = overlay.current().filter(|(row, _)| row.starts_with(prefix));
                unchanged = *key..next.map_or(IdRange::ALL.last, |(row, _)| row[prefix.len()]);
                if unchanged.is_empty() {
                    *place = Place::UNKNOWN;
                }
            }
        }
        Ok(())
    }

    /// Appends, for each key that may follow a prefix, a later column of one of its rows, or null. So it reads
    /// a property by its objects, fastest if those ascend. Returns how many leaves that has taken, and ends the
    /// selection.
    pub fn look_up(
        &mut self,
        prefix: &[Id],
        keys: &[Id],
        wanted: usize,
        out: &mut Vec<Id>,
    ) -> Result<usize> {
        let (column, start) = (prefix.len(), out.len());
        self.record_keys(prefix, keys);
        let leaves = self.tree.look_up(prefix, keys, wanted, out)?;
        let (mut row, mut unchanged) = (padded(prefix), Id::NULL..Id::NULL);
        for (key, value) in keys.iter().zip(&mut out[start..]) {
            let Some(overlay) = &mut self.overlay else { break };
            if unchanged.contains(key) {
                continue;
            }
            row[column] = *key;
            overlay.seek(&row)?;
            let (mut is_changed, mut added) = (false, None);
            while let Some((entry, weight)) =
                overlay.current().filter(|entry| entry.0[..=column] == row[..=column])
                && added.is_none()
            {
                (is_changed, added) = (true, (*weight > 0).then_some(entry[wanted]));
                overlay.advance()?;
            }
            let next = overlay.current().filter(|(next, _)| next.starts_with(prefix));
            let first = if is_changed { key.successor() } else { *key };
            unchanged = first..next.map_or(IdRange::ALL.last, |(next, _)| next[column]);
            *value = match added {
                Some(added) => added,
                None if is_changed => {
                    self.first(&row[..=column])?.map_or(Id::NULL, |row| row[wanted])
                }
                None => *value,
            };
        }
        (self.run, self.continues, self.overlay_selected) = (0..0, false, false);
        Ok(leaves)
    }

    /// As [`Cursor::select`], or with a range as [`Cursor::select_range`]. The prefix must start with
    /// the ids for which the place was found.
    #[inline]
    pub fn select_at(&mut self, place: Place, prefix: &[Id], ids: Option<IdRange>) -> Result<()> {
        let range = match ids {
            Some(ids) => KeyRange::new(prefix, ids),
            None => KeyRange::with_prefix(prefix),
        };
        let Some(run) = place.run() else {
            self.record(|| range);
            return self.select_keys(range);
        };
        self.run = self.tree.enter(run, (range.key().len() > place.depth()).then_some(&range))?;
        (self.range, self.continues, self.overlay_selected) = (range, false, false);
        Ok(())
    }

    fn select_keys(&mut self, range: KeyRange) -> Result<()> {
        self.range = range;
        self.run = self.tree.first_run(&range)?;
        self.continues = self.tree.may_continue(self.run.end);
        if let Some(overlay) = &mut self.overlay {
            overlay.seek(range.start())?;
            self.overlay_selected = overlay.current().is_some_and(|(row, _)| range.reaches(row));
        }
        Ok(())
    }

    /// Takes at least one row and at most `limit`, unless none is left.
    #[inline]
    fn next_piece(&mut self, limit: usize) -> Result<Piece> {
        loop {
            if self.run.is_empty() && self.continues {
                self.run = self.tree.next_run(&self.range, self.run.end)?;
                self.continues = self.tree.may_continue(self.run.end);
            }
            let mut end = self.run.end;
            if self.overlay_selected
                && let Some(overlay) = &mut self.overlay
                && let Some(&(row, weight)) = overlay.current()
            {
                if !self.run.is_empty() {
                    end = self.tree.position_in_run(&self.run, &row);
                }
                if end <= self.run.start {
                    overlay.advance()?;
                    self.overlay_selected =
                        overlay.current().is_some_and(|e| self.range.reaches(&e.0));
                    if weight > 0 {
                        return Ok(Piece::Added(row));
                    }
                    self.run.start = self.run.end.min(self.run.start + usize::from(weight < 0));
                    continue;
                }
            }
            let run = self.run.start..end.min(self.run.start.saturating_add(limit));
            self.run.start = run.end;
            return Ok(if run.is_empty() { Piece::End } else { Piece::Run(run) });
        }
    }

    /// Appends some columns of up to `limit` selected rows to `out`, which has a vector for each,
    /// and returns the number of rows. Fewer than `limit` means that none is left.
    #[inline]
    pub fn read(&mut self, columns: &[usize], out: &mut [Vec<Id>], limit: usize) -> Result<usize> {
        let mut count = 0;
        while count < limit {
            let targets = columns.iter().zip(out.iter_mut());
            match self.next_piece(limit - count)? {
                Piece::Run(run) => {
                    targets.for_each(|(column, out)| self.tree.read(run.clone(), *column, out));
                    count += run.len();
                }
                Piece::Added(row) => {
                    targets.for_each(|(column, out)| out.push(row[*column]));
                    count += 1;
                }
                Piece::End => break,
            }
        }
        Ok(count)
    }

    /// Reads selected rows as runs of equal ids in a column, by which they must be sorted. Appends
    /// the id and the length of about `limit` runs, and tells whether there may be more. A run may
    /// come in several parts.
    pub fn read_runs(
        &mut self,
        column: usize,
        (ids, lengths): (&mut Vec<Id>, &mut Vec<u64>),
        limit: usize,
    ) -> Result<bool> {
        let first = ids.len();
        while ids.len() - first < limit {
            let (id, length) = match self.next_piece(usize::MAX)? {
                Piece::Run(run) => {
                    let id = self.tree.get(run.start, column);
                    if id != self.tree.get(run.end - 1, column) {
                        let from = ids.len();
                        self.tree.read(run, column, ids);
                        collapse(ids, from, lengths);
                        continue;
                    }
                    // A run that has filled a leaf or two is likely to go on for many more.
                    let is_long = ids[first..].last() == Some(&id)
                        && lengths.last().is_some_and(|length| *length >= LONG_RUN);
                    (id, run.len() as u64 + if is_long { self.skip_run(column, id)? } else { 0 })
                }
                Piece::Added(row) => (row[column], 1),
                Piece::End => return Ok(false),
            };
            match lengths.last_mut().filter(|_| ids[first..].last() == Some(&id)) {
                Some(last) => *last += length,
                None => {
                    ids.push(id);
                    lengths.push(length);
                }
            }
        }
        Ok(true)
    }

    /// Passes the selected rows that have an id in a column, by which they are sorted, and counts them.
    fn skip_run(&mut self, column: usize, id: Id) -> Result<u64> {
        let is_ranged = self.range.key().len() > column;
        let last = if is_ranged { self.range.ids().last } else { IdRange::ALL.last };
        let rest =
            KeyRange::new(&self.range.start()[..column], IdRange { first: id.successor(), last });
        let (changes, from) = (self.changes_up_to(&rest)?, self.run.start);
        self.select_keys(rest)?;
        Ok((self.run.start.saturating_sub(from) as u64).saturating_add_signed(changes))
    }

    /// How many rows the overlay adds to the rest of the selection before a range.
    #[inline]
    fn changes_up_to(&mut self, range: &KeyRange) -> Result<i64> {
        let overlay = self.overlay.as_mut().filter(|_| self.overlay_selected);
        overlay.map_or(Ok(0), |overlay| overlay.weight_up_to(range.start()))
    }

    /// Among the rows with a prefix whose next column is in a range, that column of the row which
    /// is `part` in `parts` of the way through. It sees only the tree, and is no read.
    pub fn quantile(
        &mut self,
        prefix: &[Id],
        range: IdRange,
        part: usize,
        parts: usize,
    ) -> Result<Option<Id>> {
        let range = KeyRange::new(prefix, range);
        (self.run, self.continues, self.overlay_selected) = (0..0, false, false);
        let start = self.tree.position(&range)?;
        let rows = self.tree.position(&range.following())?.saturating_sub(start);
        let row = self.tree.row_at(start + rows * part / parts)?;
        Ok(row.filter(|_| rows > 0).map(|row| row[prefix.len()]))
    }

    /// Takes the next selected row.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>> {
        match self.next_piece(1)? {
            Piece::Run(run) => self.tree.row_at(run.start),
            Piece::Added(row) => Ok(Some(row)),
            Piece::End => Ok(None),
        }
    }

    /// Calls `visit` with each selected row.
    pub fn for_each<E: From<crate::Error>>(
        &mut self,
        mut visit: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some(row) = self.next_row()? {
            visit(row)?;
        }
        Ok(())
    }

    /// The first row that starts with some ids. Selects the others.
    #[inline]
    pub fn first(&mut self, prefix: &[Id]) -> Result<Option<Row>> {
        self.select(prefix)?;
        self.next_row()
    }

    /// Whether any row starts with some ids.
    #[inline]
    pub fn contains(&mut self, prefix: &[Id]) -> Result<bool> {
        self.select_keys(KeyRange::with_prefix(prefix))?;
        if self.recorder.is_none() {
            return Ok(!matches!(self.next_piece(1)?, Piece::End));
        }
        // The answer stands for as long as the row that was found does.
        let found = self.next_row()?;
        self.recorder.iter_mut().for_each(|recorder| recorder.add_witness(prefix, found));
        Ok(found.is_some())
    }

    /// The same in a few seeks, however many rows with those ids are gone.
    #[inline]
    pub(crate) fn has_any(&mut self, prefix: &[Id]) -> Result<bool> {
        self.select(prefix)?;
        match self
            .overlay
            .as_ref()
            .filter(|_| self.overlay_selected)
            .and_then(|overlay| overlay.current())
        {
            Some((_, 1..)) => Ok(true),
            Some(_) => Ok(self.count()? > 0),
            None => Ok(!matches!(self.next_piece(1)?, Piece::End)),
        }
    }

    /// The least id, from `floor` on, that follows a prefix: one step of a leapfrog join.
    #[inline]
    pub fn seek(&mut self, prefix: &[Id], floor: Id) -> Result<Option<Id>> {
        self.seek_within(prefix, IdRange { first: floor, ..IdRange::ALL })
    }

    /// The least id within a range that follows a prefix.
    #[inline]
    pub fn seek_within(&mut self, prefix: &[Id], ids: IdRange) -> Result<Option<Id>> {
        let range = KeyRange::new(prefix, ids);
        let found = if self.overlay.as_ref().is_none_or(|overlay| overlay.is_empty()) {
            (self.run, self.continues) = (0..0, false);
            self.tree.first_key(&range.up_to(IdRange::ALL.last))?.filter(|id| *id <= ids.last)
        } else {
            self.select_keys(range)?;
            match self.next_piece(1)? {
                Piece::Run(run) => Some(self.tree.key_at(run.start, &range)?),
                Piece::Added(row) => Some(row[prefix.len()]),
                Piece::End => None,
            }
        };
        self.record(|| range.up_to(found.unwrap_or(ids.last)));
        Ok(found)
    }

    /// The least and the greatest id within a range that follow a prefix.
    pub fn span(&mut self, prefix: &[Id], range: IdRange) -> Result<Option<IdRange>> {
        let Some(first) = self.seek_within(prefix, range)? else { return Ok(None) };
        let (mut last, mut end) = (first.bits(), range.last.bits() + 1);
        while last + 1 < end {
            let middle = last.midpoint(end);
            let rest = IdRange { first: Id::from_bits(middle), last: Id::from_bits(end - 1) };
            match self.seek_within(prefix, rest)? {
                Some(later) => last = later.bits(),
                None => end = middle,
            }
        }
        Ok(Some(IdRange { first, last: Id::from_bits(last) }))
    }

    /// As [`Cursor::seek`]. The prefix must start with the ids for which the place was found.
    #[inline]
    pub fn seek_at(&mut self, place: Place, prefix: &[Id], floor: Id) -> Result<Option<Id>> {
        let Some(run) = place.run() else { return self.seek(prefix, floor) };
        let range = KeyRange::new(prefix, IdRange { first: floor, ..IdRange::ALL });
        (self.run, self.continues, self.overlay_selected) = (0..0, false, false);
        let rows = self.tree.enter(run, Some(&range))?;
        (!rows.is_empty()).then(|| self.tree.key_at(rows.start, &range)).transpose()
    }

    /// Counts a fresh selection without reading it, and ends it.
    #[inline]
    pub fn count(&mut self) -> Result<u64> {
        let after = self.range.following();
        let end = if self.continues { self.tree.position(&after)? } else { self.run.end };
        let count = (end.saturating_sub(self.run.start) as u64)
            .saturating_add_signed(self.changes_up_to(&after)?);
        (self.run, self.continues, self.overlay_selected) = (0..0, false, false);
        Ok(count)
    }
}
