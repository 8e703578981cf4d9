//! The objects of a view: what matches itself at length zero, and where a search with no bound
//! end starts.

use triskel_ir::PathView;
use triskel_storage::{Class, Cursor, Id, IdRange, Index};

use super::derived::derived_pairs;
use super::neighbours::{GRAPH, Neighbours};
use super::{Heading, Walks};
use crate::error::Result;
use crate::paths::PathSearch;
use crate::runtime::{Charge, Context, Ranges};

/// The objects of a view.
pub(super) struct Domain {
    view: PathView,
    /// The graphs whose edges count, unless all do, and whether labels and properties count.
    graphs: Option<Ranges>,
    annotations: bool,
    /// The ends of the named graphs' edges, sorted, once a search has needed them.
    listed: Option<Vec<Id>>,
    /// Indexes whose first column holds only members.
    cursors: Vec<Cursor>,
    /// The members that no such index holds, sorted. They are listed when first needed.
    others: Option<Vec<Id>>,
    charge: Charge,
}

impl Domain {
    pub fn new(path: &PathSearch, cx: &Context) -> Self {
        use Index::*;
        let (view, annotations) = (path.view, path.sees_annotations());
        let indexes: &[Index] = match view {
            PathView::Edges | PathView::Relationships => &[Objects],
            PathView::EdgesAndTypes => &[Objects, TypeSourceTarget],
            PathView::Triples if !annotations => &[SourceTargetType, TargetTypeSource],
            PathView::Triples => &[SourceTargetType, TargetTypeSource, ObjectLabel, LabelObject],
        };
        let cursors = indexes.iter().map(|index| cx.snapshot.cursor(*index)).collect();
        Self {
            view,
            graphs: path.graphs.clone(),
            annotations,
            listed: None,
            cursors,
            others: None,
            charge: cx.budget.charge(),
        }
    }

    /// The ends of the triples that stand for properties and for annotated edges.
    fn others(&mut self, cx: &mut Context) -> Result<&[Id]> {
        if self.others.is_none() && self.annotations {
            let pairs = derived_pairs(|_| true, &mut self.charge, cx)?;
            let mut ids: Vec<Id> = pairs.into_iter().flat_map(<[Id; 2]>::from).collect();
            self.charge
                .add(2 * size_of::<Id>() * cx.snapshot.rows(Index::KeyObjectValue) as usize)?;
            let mut properties = cx.snapshot.cursor(Index::KeyObjectValue);
            properties.select(&[])?;
            properties.for_each(|[_, object, value, ..]| {
                ids.extend([object, value].into_iter().filter(|_| value.class() != Class::List));
                cx.deadline.tick()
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
        for (at, cursor) in self.cursors.iter_mut().enumerate() {
            // Where graphs matter, the first two indexes are the orders of edges.
            let graphs = self.graphs.as_ref().filter(|_| at < 2);
            cursor.select(&[id])?;
            while let Some(row) = cursor.next_row()? {
                cx.deadline.tick()?;
                if graphs.is_none_or(|graphs| graphs.contains(row[GRAPH])) {
                    return Ok(true);
                }
            }
        }
        Ok(self.others(cx)?.binary_search(&id).is_ok())
    }

    pub fn confine(&mut self, graph: Id) {
        let graphs = Some(Ranges::new([IdRange::single(graph)]));
        if self.graphs != graphs {
            (self.graphs, self.listed) = (graphs, None);
        }
    }

    fn is_of_named_graphs(&self) -> bool {
        self.view == PathView::Triples && !self.annotations
    }

    fn list(&mut self, cx: &mut Context) -> Result<Vec<Id>> {
        let (mut cursor, mut ends) =
            (cx.snapshot.cursor(Index::GraphTypeSource), [Vec::new(), Vec::new()]);
        for graphs in self.graphs.iter().flat_map(Ranges::as_slice) {
            cursor.select_range(&[], *graphs)?;
            while cursor.read(&[2, 3], &mut ends, 1 << 16)? > 0 {
                cx.deadline.check()?;
                self.charge.set(4 * size_of_val(&ends[0][..]))?;
            }
        }
        let mut ids = ends.concat();
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// The least object from `floor` on that may be a member.
    fn next(&mut self, floor: Id, cx: &mut Context) -> Result<Option<Id>> {
        if self.is_of_named_graphs() {
            if self.listed.is_none() {
                self.listed = Some(self.list(cx)?);
            }
            return Ok(self
                .listed
                .as_ref()
                .and_then(|ids| ids.get(ids.partition_point(|id| *id < floor)))
                .copied());
        }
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
    /// All objects, if the path can be empty or runs in named graphs, which may be a small part.
    domain: Option<Domain>,
    first_steps: Vec<Neighbours>,
}

impl Starts {
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        let automaton = path.automaton(heading)?;
        let first = &automaton.states[0];
        let domain = Domain::new(path, cx);
        if domain.is_of_named_graphs()
            || (first.accepting && !matches!(path.walks, Walks::Trails { min: 1.., .. }))
        {
            return Ok(Self { domain: Some(domain), first_steps: Vec::new() });
        }
        let steps = first
            .transitions
            .iter()
            .map(|(symbol, _)| Neighbours::new(&automaton.symbols[*symbol], path, cx));
        Ok(Self { domain: None, first_steps: steps.collect::<Result<_>>()? })
    }

    pub fn confine(&mut self, graph: Id) {
        self.domain.iter_mut().for_each(|domain| domain.confine(graph));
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
