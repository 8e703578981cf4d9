//! Running a path search for each row.

use std::ops::Range;

use triskel_ir::Var;
use triskel_storage::Id;

use super::expand::{Expander, Output};
use crate::error::Result;
use crate::logical::Repeats;
use crate::paths::{
    Closure, Cycles, Listing, Reach, Search, Starts, Towards, TrailEnds, Trails, Walks,
};
use crate::plan::{PathStep, Step};
use crate::runtime::{Batch, Charge, Context, Map, Slot};

/// The most searches, and the most ends of all of them, that are remembered.
const MOST_REMEMBERED: usize = 1 << 18;

/// The ends of finished searches. Rows often repeat a start: many things have the same class.
struct Memory {
    searches: Map<(Id, Option<Id>), Range<usize>>,
    ends: Vec<Id>,
    /// The search that is being recorded, and where its ends start.
    recording: Option<((Id, Option<Id>), usize)>,
    /// What is left of the one that is being replayed.
    replaying: Option<Range<usize>>,
    charge: Charge,
}

pub(super) struct PathRows {
    search: Box<dyn Search>,
    /// What counts the ends in its place, if nothing reads them, and the count for each start so far.
    closure: Option<(Closure, Map<Id, u64>)>,
    ends: (Slot, Slot),
    /// The starts to go through, if the input does not bind one.
    starts: Option<Starts>,
    end_is_bound: bool,
    witness: Option<Var>,
    graph: Option<Var>,
    /// Whether one end is as good as many.
    one_is_enough: bool,
    memory: Option<Memory>,
    /// The start of the last search, and whether that search is over.
    start: Option<Id>,
    idle: bool,
    found: [Vec<Id>; 2],
}

impl PathRows {
    pub fn new(
        PathStep { path, heading, bound }: &PathStep,
        step: &Step,
        cx: &mut Context,
    ) -> Result<Self> {
        // Toward a goal, listing trails looks the last edge up, which is quicker for a few more edges.
        let most_listed = if bound.1 && !cx.is_eager { 3 } else { 0 };
        let search: Box<dyn Search> = match path.walks {
            Walks::Trails { min, max } if let Some(selection) = path.selection => {
                Box::new(Listing::new(path, *heading, (min, max), selection, cx)?)
            }
            Walks::Trails { min, max }
                if step.repeats == Repeats::Ignored
                    && path.witness.is_none()
                    && max.is_none_or(|max| max.saturating_sub(min) > most_listed) =>
            {
                Box::new(TrailEnds::new(path, *heading, min, max, cx)?)
            }
            Walks::Trails { min, max } => Box::new(Trails::new(path, *heading, min, max, cx)?),
            _ if Cycles::fits(path)? => Box::new(Cycles::new(path, *heading, cx)?),
            _ if bound.0 && path.towards_constant() == Some(*heading) => {
                Box::new(Towards::new(path, *heading, cx)?)
            }
            _ => Box::new(Reach::new(path, *heading, cx)?),
        };
        let ends = path.ends(*heading);
        let unread = |var: Option<Var>| var.is_none_or(|var| !step.live.contains(&var));
        let repeats_starts = bound.0
            && path.witness.is_none()
            && path.selection.is_none()
            && path.graph.is_none()
            && path.vars().iter().next().is_some();
        let only_counts = step.repeats == Repeats::Count
            && !bound.1
            && ends.0 != ends.1
            && ends.1.var().is_some_and(|end| !step.live.contains(&end));
        let closure = only_counts.then(|| Closure::new(path, *heading, cx)).transpose()?.flatten();
        Ok(Self {
            search,
            closure: closure.map(|closure| (closure, Map::default())),
            starts: (!bound.0).then(|| Starts::new(path, *heading, cx)).transpose()?,
            end_is_bound: bound.1,
            witness: path.witness,
            graph: path.graph,
            one_is_enough: step.repeats == Repeats::Ignored
                && unread(path.witness)
                && (bound.1 || unread(ends.1.var())),
            memory: repeats_starts.then(|| Memory {
                searches: Map::default(),
                ends: Vec::new(),
                recording: None,
                replaying: None,
                charge: cx.budget.charge(),
            }),
            ends,
            start: None,
            idle: true,
            found: Default::default(),
        })
    }

    /// The variables for the start, the end and the witness, where the search binds them.
    fn outputs(&self) -> [Option<Var>; 3] {
        let start = self.ends.0.var().filter(|_| self.starts.is_some());
        [
            start,
            self.ends
                .1
                .var()
                .filter(|end| !self.end_is_bound && start != Some(*end) && self.closure.is_none()),
            self.witness,
        ]
    }

    fn next_start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<Option<Id>> {
        match &mut self.starts {
            Some(starts) => starts.next(self.start.map_or(Id::NULL, Id::successor), cx),
            None => Ok(self.start.is_none().then(|| self.ends.0.get(input, row))),
        }
    }

    /// Gives one row for the next start, whose weight is the number of its ends.
    fn count(
        &mut self,
        (input, row): (&Batch, usize),
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<bool> {
        self.start = self.next_start(input, row, cx)?;
        let (Some(start), Some((closure, known))) = (self.start, &mut self.closure) else {
            return Ok(false);
        };
        let count = known.get(&start).copied().map_or_else(|| closure.count(start, cx), Ok)?;
        if let Some(memory) =
            self.memory.as_mut().filter(|_| input.len() > 1 && known.len() < MOST_REMEMBERED)
        {
            known.insert(start, count);
            memory.charge.set(known.capacity() * 17)?;
        }
        if count > 0 {
            out.origins.push(row as u32);
            out.factors.push(count);
            out.columns.iter_mut().for_each(|starts| starts.push(start));
        }
        Ok(self.starts.is_some())
    }

    /// Starts the row's next search, and tells whether there was one.
    fn begin(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<bool> {
        let Some(start) = self.next_start(input, row, cx)? else { return Ok(false) };
        (self.start, self.idle) = (Some(start), false);
        let goal = match self.ends {
            (_, end) if self.end_is_bound => Some(end.get(input, row)),
            (first, last) => (first == last).then_some(start),
        };
        if let Some(memory) = &mut self.memory {
            memory.replaying = memory.searches.get(&(start, goal)).cloned();
            if memory.replaying.is_some() {
                return Ok(true);
            }
            let has_room =
                input.len() > 1 && memory.ends.len().max(memory.searches.len()) < MOST_REMEMBERED;
            memory.recording = has_room.then_some(((start, goal), memory.ends.len()));
        }
        self.search.start(start, goal, cx)?;
        Ok(true)
    }

    /// Puts up to `room` ends of the current search in `found`.
    fn advance(&mut self, room: usize, cx: &mut Context) -> Result<()> {
        let [ends, witnesses] = &mut self.found;
        ends.clear();
        witnesses.clear();
        if let Some(Memory { replaying: Some(rest), ends: known, .. }) = &mut self.memory {
            ends.extend(rest.by_ref().take(room).map(|at| known[at]));
            self.idle = rest.start == rest.end;
            return Ok(());
        }
        let limit = if self.one_is_enough { 1 } else { room };
        self.search.advance(ends, witnesses, limit, cx)?;
        self.idle = self.one_is_enough || ends.len() < limit;
        if let Some(memory) = &mut self.memory
            && let Some((search, from)) = memory.recording
        {
            memory.ends.extend_from_slice(ends);
            if memory.ends.len() > MOST_REMEMBERED {
                memory.recording = None;
            } else if self.idle {
                memory.searches.insert(search, from..memory.ends.len());
                memory.charge.set(memory.ends.capacity() * 8 + memory.searches.capacity() * 48)?;
            }
        }
        Ok(())
    }
}

impl Expander for PathRows {
    fn vars(&self) -> Vec<Var> {
        self.outputs().into_iter().flatten().collect()
    }

    fn start(&mut self, input: &Batch, row: usize, _: &mut Context) -> Result<()> {
        if let Some(graph) = self.graph.map(|var| input.get(var, row)) {
            self.search.confine(graph);
            self.starts.iter_mut().for_each(|starts| starts.confine(graph));
        }
        self.search.observe(input, row);
        (self.start, self.idle) = (None, true);
        Ok(())
    }

    fn fill(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<bool> {
        if self.closure.is_some() {
            return self.count((input, row), out, cx);
        }
        if self.idle && !self.begin(input, row, cx)? {
            return Ok(false);
        }
        self.advance(room, cx)?;
        let ([ends, witnesses], mut columns) = (&self.found, out.columns.iter_mut());
        out.origins.resize(out.origins.len() + ends.len(), row as u32);
        let [start, end, witness] = self.outputs().map(|var| var.and_then(|_| columns.next()));
        start
            .into_iter()
            .for_each(|column| column.resize(out.origins.len(), self.start.unwrap_or_default()));
        end.into_iter().for_each(|column| column.extend_from_slice(ends));
        witness.into_iter().for_each(|column| column.extend_from_slice(witnesses));
        Ok(!self.idle || self.starts.is_some())
    }
}
