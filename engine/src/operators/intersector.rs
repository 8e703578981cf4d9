//! Intersecting sorted lists of ids, in which an id may occur more than once.

use triskel_storage::Id;

use crate::runtime::{Charge, Context};

/// A list this many times as long as another is searched, and not read.
const LOPSIDED: usize = 16;
/// The most ids between the first and the last of a list that is marked.
const WIDEST_MARKED: u64 = 1 << 22;

/// How often a list has an id.
#[inline]
pub(super) fn occurrences(list: &[Id], id: Id) -> usize {
    if list.len() <= 8 {
        return list.iter().filter(|other| **other == id).count();
    }
    list[list.partition_point(|other| *other < id)..]
        .iter()
        .take_while(|other| **other == id)
        .count()
}

/// A list, and what it is the list of if another row may bring it again.
pub(super) type Keyed<'a> = (&'a [Id], Option<Id>);

/// Intersects pairs of lists. While one side stays the same from row to row, it is marked in an
/// array, and the other side is only read against that.
pub(super) struct Intersector {
    last: [Option<Id>; 2],
    /// The side and the key that are marked, and their ids.
    marked: Option<(usize, Id)>,
    ids: Vec<Id>,
    /// How often each id from the first of `ids` on is among them. The last entry is always zero.
    marks: Vec<u8>,
    charge: Charge,
}

impl Intersector {
    pub fn new(cx: &Context) -> Self {
        Self {
            last: [None; 2],
            marked: None,
            ids: Vec::new(),
            marks: Vec::new(),
            charge: cx.budget.charge(),
        }
    }

    /// Puts in `out` each id as often as one list has it, times as often as the other does.
    pub fn common(&mut self, sides: [Keyed<'_>; 2], out: &mut Vec<Id>, cx: &Context) {
        out.clear();
        match self.unmarked(sides, cx) {
            Some(list) => self.sift(list, out),
            None => each_common(sides[0].0, sides[1].0, |id| out.push(id)),
        }
    }

    /// How many ids that would be.
    pub fn count(&mut self, sides: [Keyed<'_>; 2], cx: &Context) -> usize {
        let mut count = 0;
        match self.unmarked(sides, cx) {
            Some(list) => count = list.iter().map(self.marks()).map(usize::from).sum(),
            None => each_common(sides[0].0, sides[1].0, |_| count += 1),
        }
        count
    }

    /// How many ids of the first list are neither in the second, which has no repeats, nor some other
    /// id. It gives nothing unless the second is marked, and that id can be for a moment too.
    #[inline]
    pub fn count_missing(&mut self, sides: [Keyed<'_>; 2], other: Id) -> Option<usize> {
        let [(list, _), (marked, key)] = sides;
        let (first, last) = (*marked.first()?, *marked.last()?);
        if self.marked != Some((1, key?))
            || !(first..=last).contains(&other)
            || list.len() >= LOPSIDED * marked.len()
        {
            return None;
        }
        let at = (other.bits() - first.bits()) as usize;
        let before = std::mem::replace(&mut self.marks[at], 1);
        let found: usize = list.iter().map(self.marks()).map(usize::from).sum();
        self.marks[at] = before;
        Some(list.len() - found)
    }

    /// One side, if it is best read against the marks of the other.
    fn unmarked<'a>(&mut self, sides: [Keyed<'a>; 2], cx: &Context) -> Option<&'a [Id]> {
        let side = self.marked_side(sides, cx)?;
        Some(sides[1 - side].0).filter(|other| other.len() < LOPSIDED * sides[side].0.len())
    }

    /// What tells how often the marked list has an id.
    #[inline]
    fn marks(&self) -> impl Fn(&Id) -> u8 {
        let (first, marks) = (self.ids[0].bits(), &self.marks[..]);
        // Slicing once tells the compiler that every place is in bounds.
        let last = marks[1..].len() as u64;
        move |id| marks[id.bits().wrapping_sub(first).min(last) as usize]
    }

    fn marked_side(&mut self, sides: [Keyed<'_>; 2], cx: &Context) -> Option<usize> {
        let last = std::mem::replace(&mut self.last, sides.map(|side| side.1));
        if let Some((side, _)) = self.marked.filter(|(side, key)| sides[*side].1 == Some(*key)) {
            return Some(side);
        }
        let side = (0..2).find(|side| last[*side].is_some() && last[*side] == sides[*side].1)?;
        let (list, key) = sides[side];
        let first = list.first()?.bits();
        let width = list.last()?.bits() - first;
        let bytes = self.marks.len().max(width.min(WIDEST_MARKED) as usize + 2);
        if width > WIDEST_MARKED || !cx.budget.can_spare(bytes) {
            return None;
        }
        self.charge.set(bytes).ok()?;
        self.ids.iter().for_each(|id| self.marks[(id.bits() - self.ids[0].bits()) as usize] = 0);
        self.marks.resize(bytes, 0);
        list.clone_into(&mut self.ids);
        list.iter().for_each(|id| self.marks[(id.bits() - first) as usize] += 1);
        self.marked = key.map(|key| (side, key));
        Some(side)
    }

    fn sift(&self, list: &[Id], out: &mut Vec<Id>) {
        let mark = self.marks();
        out.resize(list.len(), Id::NULL);
        let (mut count, mut seen) = (0, 0);
        for id in list {
            let mark = mark(id);
            out[count] = *id;
            count += usize::from(mark > 0);
            seen |= mark;
        }
        out.truncate(count);
        if seen > 1 {
            *out = out.iter().flat_map(|id| std::iter::repeat_n(*id, mark(id).into())).collect();
        }
    }
}

#[inline]
fn each_common(a: &[Id], b: &[Id], mut visit: impl FnMut(Id)) {
    let (mut short, mut long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let is_lopsided = long.len() >= LOPSIDED * short.len();
    while let Some(id) = short.first() {
        if is_lopsided {
            long = &long[long.partition_point(|other| other < id)..];
        }
        let Some(other) = long.first() else { return };
        if id == other {
            long.iter().take_while(|other| *other == id).for_each(|id| visit(*id));
        }
        (short, long) = (&short[usize::from(id <= other)..], &long[usize::from(other < id)..]);
    }
}
