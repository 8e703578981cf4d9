//! How far objects are from one end of a path, the root.
//!
//! To reach one far object, a second search comes from there, and the two meet in the middle. Of
//! the far half, only the objects on shortest paths then get a distance, which is all that listing
//! those paths needs.

use triskel_ir::Var;
use triskel_storage::{Id, IdRange};

use super::neighbours::Neighbours;
use super::trails::edges_from;
use crate::error::Result;
use crate::expressions::Code;
use crate::runtime::{Batch, Context, IdStep, Map, Set};

/// The steps that a search may take, from either end.
pub(super) struct Graph {
    /// Those from the start, and those from the goal.
    pub steps: [Vec<Neighbours>; 2],
    pub each_edge: Option<(Var, Code)>,
    /// The one row that the conditions see.
    pub row: Batch,
}

impl Graph {
    /// Appends the edges from an object that meet the condition.
    pub fn edges(
        &mut self,
        side: usize,
        object: Id,
        out: &mut Vec<IdStep>,
        cx: &mut Context,
    ) -> Result<()> {
        let start = out.len();
        edges_from(object, &mut self.steps[side], IdRange::NODES, out)?;
        let Some((var, condition)) = &self.each_edge else { return Ok(()) };
        for step in out.split_off(start) {
            self.row.put(*var, 0, step.edge);
            out.extend((condition.truth(&self.row, 0, cx)? == Some(true)).then_some(step));
        }
        Ok(())
    }

    /// Visits the ends of those edges. Without a condition, that needs no edge's id.
    fn ends(
        &mut self,
        side: usize,
        object: Id,
        mut visit: impl FnMut(Id),
        cx: &mut Context,
    ) -> Result<()> {
        if self.each_edge.is_some() {
            let mut edges = Vec::new();
            self.edges(side, object, &mut edges, cx)?;
            edges.iter().for_each(|step| visit(step.end));
            return Ok(());
        }
        for step in &mut self.steps[side] {
            step.open(object)?;
            while let Some(ends) = step.next(1024)? {
                ends.iter().copied().for_each(&mut visit);
            }
        }
        Ok(())
    }
}

/// A breadth-first search that goes only as far as it is asked to.
#[derive(Default)]
pub(super) struct Distances {
    /// Whether the root is the start (0) or the goal (1).
    pub side: usize,
    /// The objects in the order that they were reached, the root first, and how many are expanded.
    pub order: Vec<Id>,
    expanded: usize,
    known: Map<Id, usize>,
    /// The distances of the objects beyond those, on the shortest paths to the last far object.
    guide: Map<Id, usize>,
    /// How many objects the searches from far objects have expanded, in all.
    spent: usize,
    /// Objects from which no step leads to the root.
    pub dead: Set<Id>,
}

impl Distances {
    pub fn new(side: usize, root: Id) -> Self {
        Self { side, order: vec![root], known: Map::from_iter([(root, 0)]), ..Self::default() }
    }

    /// An object's distance, if that is known.
    #[inline]
    pub fn of(&self, object: Id) -> Option<usize> {
        self.known.get(&object).or_else(|| self.guide.get(&object)).copied()
    }

    pub fn memory(&self) -> usize {
        32 * (self.known.capacity() + self.guide.capacity() + self.dead.capacity())
    }

    /// How many objects wait to be expanded, and the distance of the first, unless none does.
    fn frontier(&self) -> Option<(usize, usize)> {
        Some((self.order.len() - self.expanded, self.known[self.order.get(self.expanded)?]))
    }

    /// Finds the distances along every shortest path to an object, if that is within `limit`.
    ///
    /// The side with the smaller frontier takes the next level. Work from far objects is lost with
    /// each of them, so it counts toward the root's turn.
    pub fn reach(
        &mut self,
        far: Id,
        limit: usize,
        graph: &mut Graph,
        cx: &mut Context,
    ) -> Result<()> {
        self.guide = Map::default();
        if self.known.contains_key(&far) {
            return Ok(());
        }
        let (mut other, mut charge, mut have_met) =
            (Self::new(1 - self.side, far), cx.budget.charge(), false);
        while let (Some(own), Some(its), false) = (self.frontier(), other.frontier(), have_met)
            && own.1 + its.1 < limit
        {
            let (growing, waiting, level) = match own.0 <= its.0 + self.spent {
                true => (&mut *self, &other, own.1),
                false => (&mut other, &*self, its.1),
            };
            let first_new = growing.order.len();
            while growing.grow(level + 1, graph, cx)? {
                charge.set(growing.memory())?;
            }
            have_met = growing.order[first_new..].iter().any(|new| waiting.known.contains_key(new));
        }
        self.spent += other.expanded;
        let through = |object: &Id| Some(self.known.get(object)? + other.known[object]);
        let Some(length) = other.order.iter().filter_map(through).min() else { return Ok(()) };
        // From the middle back to the far object.
        for object in other.order[1..].iter().rev() {
            let left = other.known[object];
            if self.of(*object).is_some_and(|distance| distance + left == length) {
                cx.watch.tick()?;
                let visit = |end| {
                    if other.known.get(&end) == Some(&(left - 1)) {
                        self.guide.insert(end, length - left + 1);
                    }
                };
                graph.ends(self.side, *object, visit, cx)?;
            }
        }
        Ok(())
    }

    /// Expands one more object, if one is left that is nearer than `limit`.
    pub fn grow(&mut self, limit: usize, graph: &mut Graph, cx: &mut Context) -> Result<bool> {
        let next = self.order.get(self.expanded).map(|object| (*object, self.known[object]));
        let Some((object, distance)) = next.filter(|next| next.1 < limit) else { return Ok(false) };
        cx.watch.tick()?;
        self.expanded += 1;
        let visit = |end| {
            self.known.entry(end).or_insert_with(|| {
                self.order.push(end);
                distance + 1
            });
        };
        graph.ends(self.side, object, visit, cx).map(|()| true)
    }
}
