//! The objects of a view: what matches itself at length zero, and where a search with no bound
//! end starts.

use triskel_ir::PathView;
use triskel_storage::{Class, Cursor, Id, IdRange, Index};

use super::derived::derived_pairs;
use super::neighbours::Neighbours;
use super::{Heading, Walks};
use crate::error::Result;
use crate::logical::PathSearch;
use crate::runtime::{Charge, Context};

/// The objects of a view.
pub(super) struct Domain {
    view: PathView,
    /// Indexes whose first column holds only members.
    cursors: Vec<Cursor>,
    /// The members that no such index holds, sorted. They are listed when first needed.
    others: Option<Vec<Id>>,
    charge: Charge,
}

impl Domain {
    pub fn new(view: PathView, cx: &Context) -> Self {
        use Index::*;
        let indexes: &[Index] = match view {
            PathView::Edges | PathView::Relationships => &[Objects],
            PathView::EdgesAndTypes => &[Objects, TypeSourceTarget],
            PathView::Triples => &[SourceTargetType, TargetTypeSource, ObjectLabel, LabelObject],
        };
        let cursors = indexes.iter().map(|index| cx.snapshot.cursor(*index)).collect();
        Self { view, cursors, others: None, charge: cx.budget.charge() }
    }

    /// The ends of the triples that stand for properties and for annotated edges.
    fn others(&mut self, cx: &mut Context) -> Result<&[Id]> {
        if self.others.is_none() && self.view == PathView::Triples {
            let pairs = derived_pairs(|_| true, &mut self.charge, cx)?;
            let mut ids: Vec<Id> = pairs.into_iter().flat_map(<[Id; 2]>::from).collect();
            self.charge
                .add(2 * size_of::<Id>() * cx.snapshot.rows(Index::ObjectKeyValue) as usize)?;
            let mut properties = cx.snapshot.cursor(Index::ObjectKeyValue);
            properties.select(&[])?;
            properties.for_each(|[object, _, value, ..]| {
                ids.extend([object, value].into_iter().filter(|_| value.class() != Class::List));
                cx.watch.tick()
            })?;
            ids.sort_unstable();
            ids.dedup();
            self.others = Some(ids);
        }
        Ok(self.others.as_deref().unwrap_or_default())
    }

    pub fn contains(&mut self, id: Id, cx: &mut Context) -> Result<bool> {
        if self.view == PathView::Relationships && !id.is_node() {
            return Ok(false);
        }
        for cursor in &mut self.cursors {
            if cursor.contains(&[id])? {
                return Ok(true);
            }
        }
        Ok(self.others(cx)?.binary_search(&id).is_ok())
    }

    /// The least member from `floor` on.
    fn next(&mut self, floor: Id, cx: &mut Context) -> Result<Option<Id>> {
        let others = self.others(cx)?;
        let mut least = others.get(others.partition_point(|id| *id < floor)).copied();
        for cursor in &mut self.cursors {
            least = least.into_iter().chain(cursor.seek(&[], floor)?).min();
        }
        Ok(least.filter(|id| self.view != PathView::Relationships || IdRange::NODES.contains(*id)))
    }
}

/// Lists, in order, every object from which a path may have a match.
pub(crate) struct Starts {
    /// All objects, if the path can be empty.
    domain: Option<Domain>,
    first_steps: Vec<Neighbours>,
}

impl Starts {
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        let automaton = path.automaton(heading)?;
        let first = &automaton.states[0];
        if first.accepting && !matches!(path.walks, Walks::Trails { min: 1.., .. }) {
            return Ok(Self { domain: Some(Domain::new(path.view, cx)), first_steps: Vec::new() });
        }
        let steps = first
            .transitions
            .iter()
            .map(|(symbol, _)| Neighbours::new(&automaton.symbols[*symbol], path.view, cx));
        Ok(Self { domain: None, first_steps: steps.collect::<Result<_>>()? })
    }

    /// The least start from `floor` on.
    pub fn next(&mut self, floor: Id, cx: &mut Context) -> Result<Option<Id>> {
        let mut least =
            self.domain.as_mut().map(|domain| domain.next(floor, cx)).transpose()?.flatten();
        for step in &mut self.first_steps {
            least = least.into_iter().chain(step.next_start(floor)?).min();
        }
        Ok(least)
    }
}
