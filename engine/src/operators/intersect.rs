//! One variable of a triejoin: the ids that are in every input, and in none that is excluded.
//!
//! A row whose inputs are all unpacked intersects those arrays. Any other takes a [`Leapfrog`].

use triskel_ir::Var;
use triskel_storage::Id;

use super::expand::{Expander, Output};
use super::intersector::{Intersector, occurrences};
use super::leapfrog::Leapfrog;
use super::probe::Mode;
use crate::error::Result;
use crate::logical::Repeats;
use crate::plan::{Access, Intersect, Step};
use crate::runtime::{Adjacency, Batch, Content, Context, Pages, Ranges, Shape, Slot};

/// The most inputs that are intersected as arrays. Each may double how often an id occurs.
const MOST_LISTS: usize = 4;
/// About how many seeks a leapfrog makes in one input for one row.
const SEEKS: u32 = 8;

/// An input as arrays.
struct List {
    adjacency: Adjacency,
    key: Var,
    intersector: Intersector,
}

impl List {
    fn new(access: &Access, ranges: &Option<Ranges>, cx: &Context) -> Option<Self> {
        let constants = access.constants();
        let [Slot::Var(key)] = access.prefix[constants.len()..] else { return None };
        let shape = Shape {
            indexes: access.indexes().collect(),
            constants,
            content: Content::List,
            ranges: ranges.clone(),
        };
        Some(Self { adjacency: Adjacency::new(shape), key, intersector: Intersector::new(cx) })
    }
}

pub(super) struct IntersectRows {
    var: Var,
    mode: Mode,
    weighs: bool,
    leapfrog: Leapfrog,
    /// The inputs and then those that are excluded, or nothing unless all can be unpacked.
    lists: Vec<List>,
    included: usize,
    unequal: Vec<Var>,
    /// The ids of `unequal` in the current row, each once.
    barred: Vec<Id>,
    is_announced: bool,
    /// If the current row has been answered from arrays: how many matches it has left.
    left: Option<usize>,
    /// The matches are at the end of the first, if they are to be read.
    buffers: [Vec<Id>; 3],
}

impl IntersectRows {
    pub fn new(plan: &Intersect, step: &Step, cx: &Context) -> Self {
        let included = plan.inputs.iter().map(|input| List::new(input, &plan.ranges, cx));
        let excluded = plan.excluded.iter().map(|input| List::new(input, &None, cx));
        let lists: Option<Vec<List>> = included.chain(excluded).collect();
        Self {
            var: plan.var,
            mode: match step.repeats {
                _ if step.live.contains(&plan.var) => Mode::Read,
                Repeats::Count => Mode::Count,
                Repeats::Ignored => Mode::Test,
            },
            weighs: step.repeats == Repeats::Count,
            leapfrog: Leapfrog::new(plan, cx),
            lists: lists.filter(|lists| lists.len() <= MOST_LISTS).unwrap_or_default(),
            included: plan.inputs.len(),
            unequal: plan.unequal.clone(),
            barred: Vec::new(),
            is_announced: false,
            left: None,
            buffers: Default::default(),
        }
    }

    /// Answers a row from arrays if it can, and returns the number of its matches.
    fn answer(&mut self, input: &Batch, row: usize, cx: &Context) -> Option<usize> {
        let ([found, spare, distinct], count) = (&mut self.buffers, self.lists.len());
        let (first, others) = self.lists.split_first_mut()?;
        let key = input.get(first.key, row);
        // The matches so far are this list, until they are in `found`.
        let mut list = Some(first.adjacency.pages().list(key)?);
        for (at, List { adjacency, key: var, intersector }) in (1..).zip(others) {
            let (other_key, pages) = (input.get(*var, row), adjacency.pages());
            let (mut other, mut other_key) = (pages.list(other_key)?, Some(other_key));
            // What is excluded twice must not be subtracted twice.
            if at >= self.included && other_key.is_some_and(|key| pages.may_repeat(key)) {
                other.clone_into(distinct);
                distinct.dedup();
                (other, other_key) = (&distinct[..], None);
            }
            let matches = list.unwrap_or(found);
            let sides = [(matches, list.map(|_| key)), (other, other_key)];
            if at + 1 == count && self.mode != Mode::Read {
                if let (true, &[id]) = (at >= self.included, &self.barred[..])
                    && let Some(count) = intersector.count_missing(sides, id)
                {
                    return Some(count);
                }
                let (mut common, mut all) = (intersector.count(sides, cx), matches.len());
                for id in &self.barred {
                    let times = occurrences(matches, *id);
                    (common, all) = (common - times * occurrences(other, *id), all - times);
                }
                return Some(if at < self.included { common } else { all - common });
            }
            intersector.common(sides, spare, cx);
            if at >= self.included {
                *spare =
                    matches.iter().filter(|id| spare.binary_search(id).is_err()).copied().collect();
            }
            std::mem::swap(found, spare);
            list = None;
        }
        if self.mode != Mode::Read {
            let matches = list.unwrap_or(found);
            return Some(
                matches.len()
                    - self.barred.iter().map(|id| occurrences(matches, *id)).sum::<usize>(),
            );
        }
        list.into_iter().for_each(|list| list.clone_into(found));
        self.barred.iter().for_each(|barred| found.retain(|id| id != barred));
        Some(found.len())
    }

    /// The next match by leapfrog, and how often it counts.
    #[inline]
    fn next(&mut self, cx: &mut Context) -> Result<Option<(Id, u64)>> {
        while let Some((id, times)) = self.leapfrog.next(cx)? {
            if !self.barred.contains(&id) {
                return Ok(Some((id, times)));
            }
        }
        Ok(None)
    }
}

impl Expander for IntersectRows {
    fn vars(&self) -> Vec<Var> {
        Vec::from_iter((self.mode == Mode::Read).then_some(self.var))
    }

    fn restart(&mut self) {
        self.is_announced = false;
        self.leapfrog.restart();
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        for list in self.lists.iter().filter(|_| row.is_multiple_of(Pages::PREFETCHED)) {
            list.adjacency.pages().prefetch(input.column(list.key).get(row..).unwrap_or_default());
        }
        self.barred.clear();
        for id in self.unequal.iter().map(|var| input.get(*var, row)) {
            self.barred.extend(Some(id).filter(|id| !self.barred.contains(id)));
        }
        self.left = self.answer(input, row, cx);
        if self.left.is_none() && !std::mem::replace(&mut self.is_announced, true) {
            for List { adjacency, key, .. } in &mut self.lists {
                adjacency.expect(&input.column(*key)[row..], SEEKS, cx)?;
            }
            self.left = self.answer(input, row, cx);
        }
        if self.left.is_none() {
            let lacks_page =
                |list: &List, row| !list.adjacency.pages().has(input.get(list.key, row));
            let needs_leapfrog =
                |row| self.lists.is_empty() || self.lists.iter().any(|list| lacks_page(list, row));
            self.leapfrog.locate((input, row), needs_leapfrog)?;
            match self.leapfrog.rules_out(row) {
                true => self.left = Some(0),
                false => self.leapfrog.start(input, row),
            }
        }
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
        if self.mode != Mode::Read {
            let mut count = self.left.unwrap_or(0) as u64;
            while self.left.is_none()
                && (self.mode == Mode::Count || count == 0)
                && let Some((_, times)) = self.next(cx)?
            {
                count = count.checked_add(times).ok_or_else(Batch::too_many_rows)?;
            }
            if count > 0 {
                out.origins.push(row as u32);
                out.factors.extend(self.weighs.then_some(count));
            }
            return Ok(false);
        }
        if let Some(left) = &mut self.left {
            let matches = &self.buffers[0][self.buffers[0].len() - *left..][..room.min(*left)];
            out.columns[0].extend_from_slice(matches);
            out.origins.resize(out.columns[0].len(), row as u32);
            *left -= matches.len();
            return Ok(*left > 0);
        }
        for _ in 0..room {
            let Some((id, times)) = self.next(cx)? else { return Ok(false) };
            if times > 1 && self.weighs {
                out.factors.resize(out.origins.len(), 1);
                out.factors.push(times);
            }
            out.origins.push(row as u32);
            out.columns[0].push(id);
        }
        Ok(true)
    }
}
