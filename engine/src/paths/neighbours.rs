//! Where one step leads from an object, in each view.

use triskel_ir::PathView;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Cursor, Id, IdRange, Index, Place};

use super::Heading;
use super::automaton::Symbol;
use super::derived::derived_pairs;
use crate::error::{Error, Result};
use crate::paths::PathSearch;
use crate::runtime::{Adjacency, Charge, Content, Context, IdStep, Locator, Pages, Ranges, Shape};

/// The column of the graph in the four orders of edges.
pub(super) const GRAPH: usize = 3;

fn is_blank(id: Id) -> bool {
    matches!(id.class(), Class::Anonymous | Class::Edge)
}

/// One index that holds steps.
struct Source {
    cursor: Cursor,
    index: Index,
    /// The type or the key that stands before the object in a prefix.
    name: Option<Id>,
    /// The column of the step's end, and those of its type and its graph if they are to be checked.
    columns: Vec<usize>,
}

impl Source {
    #[inline]
    fn select(&mut self, object: Id, place: Place) -> triskel_storage::Result<()> {
        let prefix: &[Id] = match self.name {
            Some(name) => &[name, object],
            None => &[object],
        };
        self.cursor.select_at(place, prefix, None)
    }
}

/// The steps of one symbol.
pub(super) struct Neighbours {
    view: PathView,
    heading: Heading,
    types: Vec<Id>,
    negated: bool,
    to_blank: bool,
    /// The graphs whose edges count, unless all do.
    graphs: Option<Ranges>,
    sources: Vec<Source>,
    /// Steps that no index holds, sorted.
    derived: Vec<(Id, Id)>,
    /// The source being read, and the object that it is read for.
    reading: (usize, Id),
    buffers: [Vec<Id>; 3],
    /// The steps as arrays, if they are the edges of one type, and how many of the object's have
    /// been listed from there.
    adjacency: Option<Adjacency>,
    listed: Option<usize>,
    /// Finds the expected objects in the first source.
    locator: Locator,
    /// For listing edges, and for finding their ids. That may come between two calls of `next`, so it
    /// must not move the cursor of a source.
    edges: [Cursor; 2],
    _charge: Charge,
}

impl Neighbours {
    pub fn new(symbol: &Symbol, path: &PathSearch, cx: &mut Context) -> Result<Self> {
        use Index::*;
        let view = path.view;
        let types =
            symbol.types.iter().map(|name| cx.terms.iri(name)).collect::<Result<Vec<_>>>()?;
        let allows = |id: Id| types.contains(&id) != symbol.negated;
        let (only, forward) = (
            types.first().copied().filter(|_| !symbol.negated),
            symbol.heading == Heading::Forward,
        );
        let snapshot = cx.snapshot.clone();
        let source = |index, name, columns: &[usize]| Source {
            cursor: snapshot.cursor(index),
            index,
            name,
            columns: columns.to_vec(),
        };
        let mut sources = vec![match (only, forward) {
            (Some(_), true) => source(TypeSourceTarget, only, &[2]),
            (Some(_), false) => source(TypeTargetSource, only, &[2]),
            (None, true) => source(SourceTargetType, None, &[1, 2]),
            (None, false) => source(TargetTypeSource, None, &[2, 1]),
        }];
        let (mut derived, mut charge) = (Vec::new(), cx.budget.charge());
        sources[0].columns.extend(path.graphs.as_ref().map(|_| GRAPH));
        if path.sees_annotations() {
            if snapshot.rows(ObjectLabel) > 0 && allows(cx.terms.iri(rdf::TYPE)?) {
                sources.push(source(if forward { ObjectLabel } else { LabelObject }, None, &[1]));
            }
            for key in snapshot.leading_ids(KeyValueObject)?.into_iter().filter(|key| allows(*key))
            {
                sources.push(source(
                    if forward { KeyObjectValue } else { KeyValueObject },
                    Some(key),
                    &[2],
                ));
            }
            derived = derived_pairs(allows, &mut charge, cx)?;
            if !forward {
                derived.iter_mut().for_each(|(a, b)| std::mem::swap(a, b));
            }
            derived.sort_unstable();
        }
        let is_plain =
            sources.len() == 1 && derived.is_empty() && path.graphs.is_none() && !symbol.to_blank;
        let shape = |edge_type| Shape {
            indexes: vec![sources[0].index],
            constants: vec![edge_type],
            content: Content::List,
            ranges: (view == PathView::Relationships).then(|| Ranges::new([IdRange::NODES])),
        };
        Ok(Self {
            adjacency: only.filter(|_| is_plain).map(shape).map(Adjacency::new),
            listed: None,
            locator: Locator::new(Vec::from_iter(only)),
            edges: [sources[0].index, TypeSourceTarget].map(|index| snapshot.cursor(index)),
            view,
            heading: symbol.heading,
            negated: symbol.negated,
            to_blank: symbol.to_blank,
            graphs: path.graphs.clone(),
            types,
            reading: (sources.len() + 1, Id::NULL),
            sources,
            derived,
            buffers: Default::default(),
            _charge: charge,
        })
    }

    pub fn confine(&mut self, graph: Id) {
        (self.graphs, self.adjacency) = (Some(Ranges::new([IdRange::single(graph)])), None);
    }

    /// Learns that the steps from some objects are about to be listed.
    pub fn expect(&mut self, objects: &[Id], cx: &mut Context) -> Result<()> {
        self.locator.restart();
        self.adjacency.as_mut().map_or(Ok(()), |adjacency| adjacency.expect(objects, 1, cx))
    }

    /// The ends of the steps from those objects, as far as they are unpacked. They know nothing of
    /// [`Neighbours::can_leave`].
    #[inline]
    pub fn pages(&self) -> Pages<'_> {
        self.adjacency.as_ref().map(Adjacency::pages).unwrap_or_default()
    }

    /// Whether the view has steps from such an object. It has from the end of any step.
    #[inline]
    pub fn can_leave(&self, object: Id) -> bool {
        self.view != PathView::Relationships || object.is_node()
    }

    /// Starts to list the ends of the steps from an object, and tells whether there may be any.
    #[inline]
    pub fn open(&mut self, object: Id) -> Result<bool> {
        self.open_at(object, Place::UNKNOWN)
    }

    /// The same for one of the expected objects, which are to be opened in their order.
    #[inline]
    pub fn open_expected(&mut self, objects: &[Id], at: usize) -> Result<bool> {
        let pages = self.adjacency.as_ref().map(Adjacency::pages).unwrap_or_default();
        self.locator.reach((objects, at), &mut self.sources[0].cursor, |_, id| !pages.has(id))?;
        self.open_at(objects[at], self.locator.place(at))
    }

    #[inline]
    fn open_at(&mut self, object: Id, place: Place) -> Result<bool> {
        self.listed = None;
        if (place.is_empty() && self.sources.len() == 1 && self.derived.is_empty())
            || !self.can_leave(object)
            || (self.to_blank && self.heading == Heading::Backward && !is_blank(object))
        {
            self.reading.0 = self.sources.len() + 1;
            return Ok(false);
        }
        self.reading = (0, object);
        if let Some(ends) = self.adjacency.as_ref().and_then(|all| all.pages().list(object)) {
            self.listed = Some(0);
            return Ok(!ends.is_empty());
        }
        Ok(self.sources[0].select(object, place).map(|()| true)?)
    }

    /// The next few ends, with repeats, or `None` after the last.
    #[inline]
    pub fn next(&mut self, limit: usize) -> Result<Option<&[Id]>> {
        let (at, object) = self.reading;
        if let (Some(listed), Some(adjacency)) = (&mut self.listed, &self.adjacency) {
            let ends =
                adjacency.pages().list(object).unwrap_or_default()[*listed..].chunks(limit).next();
            *listed += ends.map_or(0, <[Id]>::len);
            return Ok(ends);
        }
        if at >= self.sources.len() + usize::from(!self.derived.is_empty()) {
            return Ok(None);
        }
        self.buffers.iter_mut().for_each(Vec::clear);
        let only_blank = self.to_blank && self.heading == Heading::Forward;
        let Some(source) = self.sources.get_mut(at) else {
            let from = self.derived.partition_point(|pair| pair.0 < object);
            let pairs = self.derived[from..].iter().take_while(|pair| pair.0 == object);
            self.buffers[0]
                .extend(pairs.map(|pair| pair.1).filter(|end| !only_blank || is_blank(*end)));
            self.reading.0 += 1;
            return Ok(Some(&self.buffers[0]));
        };
        let (index, count) =
            (source.index, source.cursor.read(&source.columns, &mut self.buffers, limit)?);
        if count < limit {
            self.reading.0 += 1;
            self.sources
                .get_mut(at + 1)
                .map(|next| next.select(object, Place::UNKNOWN))
                .transpose()?;
        }
        let [ends, types, graphs] = &mut self.buffers;
        if !types.is_empty() && (self.graphs.is_some() || !self.types.is_empty()) {
            let graphs = if self.negated { &*graphs } else { &*types };
            let mut rows = 0..;
            ends.retain(|_| {
                let row = rows.next().unwrap_or_default();
                !(self.negated && self.types.contains(&types[row]))
                    && self.graphs.as_ref().is_none_or(|ids| ids.contains(graphs[row]))
            });
        }
        // A list property shows as its elements, and never as the list.
        match index {
            _ if only_blank => ends.retain(|end| is_blank(*end)),
            _ if self.view == PathView::Relationships => ends.retain(|end| end.is_node()),
            Index::KeyObjectValue => ends.retain(|end| end.class() != Class::List),
            Index::KeyValueObject if object.class() == Class::List => ends.clear(),
            _ => {}
        }
        Ok(Some(ends))
    }

    /// The least object from `floor` on that may have a step. It ends any listing of ends.
    pub fn next_start(&mut self, floor: Id) -> Result<Option<Id>> {
        let mut least = self
            .derived
            .get(self.derived.partition_point(|pair| pair.0 < floor))
            .map(|pair| pair.0);
        for source in &mut self.sources {
            let found = source.cursor.seek(source.name.as_slice(), floor)?;
            least = least.into_iter().chain(found).min();
        }
        Ok(least)
    }

    /// Appends the edges from an object, with their ids, to any end in a range.
    pub fn edges(&mut self, object: Id, ends: IdRange, out: &mut Vec<IdStep>) -> Result<()> {
        if !self.can_leave(object) {
            return Ok(());
        }
        let Source { index, name, .. } = self.sources[0];
        if index != Index::TargetTypeSource {
            let prefix: &[Id] = match name {
                Some(only) => &[only, object],
                None => &[object],
            };
            self.edges[0].select_range(prefix, ends)?;
            return self.selected_edges(object, out);
        }
        // Here the ends come after the type, so each type has its own range of them.
        let mut floor = Id::NULL;
        while let Some(edge_type) = self.edges[0].seek(&[object], floor)? {
            self.edges[0].select_range(&[object, edge_type], ends)?;
            self.selected_edges(object, out)?;
            floor = edge_type.successor();
        }
        Ok(())
    }

    /// Appends the edges of those selected steps from an object whose type is allowed.
    fn selected_edges(&mut self, object: Id, out: &mut Vec<IdStep>) -> Result<()> {
        let (source, forward) = (&self.sources[0], self.heading == Heading::Forward);
        let [steps, ids] = &mut self.edges;
        steps.for_each(|row| {
            let (end, edge_type) =
                (row[source.columns[0]], row[source.columns.get(1).copied().unwrap_or(0)]);
            let mut add = |edge| out.push(IdStep { edge, edge_type, forward, end });
            if source.index == Index::TypeSourceTarget {
                add(row[4]);
            } else if self.types.contains(&edge_type) != self.negated {
                let (from, to) = if forward { (object, end) } else { (end, object) };
                ids.select(&[edge_type, from, to, row[GRAPH]])?;
                while let Some(edge) = ids.next_row()? {
                    add(edge[4]);
                }
            }
            Ok::<_, Error>(())
        })
    }
}
