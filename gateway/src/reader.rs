//! Reading the stored graph without a query, for programs that walk it a step at a time.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use triskel_ir::vocabulary::rdf;
use triskel_storage::{Bounds, Class, Cursor, Id, IdRange, Index, Snapshot, TermReader};

use crate::{Error, NameKind, Result, Value};

/// Where the numbers of named nodes start, as in Cypher's `id()`.
const NAMED: u64 = 1 << 52;

/// A node, an edge, a name or a value, as a number that is valid for one snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub(crate) Id);

impl TermId {
    /// Whether it is one of some terms.
    pub fn is(self, terms: Terms) -> bool {
        terms.0.contains(self.0)
    }

    /// What Cypher's `id()` gives for this node or edge.
    pub fn number(self) -> u64 {
        self.0.payload() + if self.is(Terms::NAMES) { NAMED } else { 0 }
    }
}

/// What one place of a pattern matches: a kind of term, or one [`TermId`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms(IdRange);

impl Terms {
    /// Every term.
    pub const ANY: Self = Self(IdRange::ALL);
    /// IRIs: named nodes, labels, types and keys.
    pub const NAMES: Self = Self(Class::Iri.range());
    /// Names and anonymous nodes.
    pub const NODES: Self = Self(IdRange::NODES);
    /// Edges.
    pub const EDGES: Self = Self(Class::Edge.range());
    /// Nodes and edges.
    pub const ELEMENTS: Self = Self(IdRange { last: Self::EDGES.0.last, ..IdRange::NODES });
    /// Everything else: literals, lists and triple terms.
    pub const VALUES: Self = Self(IdRange::VALUES);
    /// Strings, with or without a language tag.
    pub const STRINGS: Self =
        Self(IdRange { first: Class::String.range().first, ..Class::Tagged.range() });
}

impl From<TermId> for Terms {
    fn from(id: TermId) -> Self {
        Self(IdRange::single(id.0))
    }
}

/// The indexes of a relation, and for each place of a pattern the column of the first one.
type Relation<const N: usize> = (&'static [Index], [usize; N]);

const LABELS: Relation<2> = (&[Index::ObjectLabel, Index::LabelObject], [0, 1]);
const PROPERTIES: Relation<3> = (&[Index::KeyValueObject, Index::KeyObjectValue], [0, 1, 2]);
const TRIPLES: Relation<3> = {
    use Index::*;
    (&[TypeSourceTarget, TypeTargetSource, TargetTypeSource, SourceTargetType], [1, 0, 2])
};

/// Looks up the edges, labels and properties of a [snapshot](crate::Snapshot::reader), as they are
/// stored and in all graphs. A look-up is one seek in an index, with nothing to parse or plan.
///
/// Each takes a pattern, and a range such as `0..10` that says which of the matches to give.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let db = triskel::Database::open(folder.path())?;
/// use triskel::Terms;
///
/// db.cypher("CREATE ({`~id`: 'ada'})-[:knows]->({`~id`: 'mary'})")?;
/// let mut graph = db.snapshot().reader();
/// let ada = graph.element("ada")?.unwrap();
/// let [_, _, friend] = graph.triples([ada.into(), Terms::ANY, Terms::NODES], 0..10)?[0];
/// assert_eq!(graph.element("mary")?, Some(friend));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct GraphReader {
    pub(crate) snapshot: Snapshot,
    terms: Option<Box<TermReader>>,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
}

impl GraphReader {
    pub(crate) fn new(snapshot: &Snapshot) -> Self {
        Self { snapshot: snapshot.clone(), terms: None, cursors: Default::default() }
    }

    pub(crate) fn terms(&mut self) -> &mut TermReader {
        self.terms.get_or_insert_with(|| self.snapshot.terms().into())
    }

    pub(crate) fn cursor(&mut self, index: Index) -> &mut Cursor {
        self.cursors[index as usize].get_or_insert_with(|| self.snapshot.cursor(index).into())
    }

    /// The namespace and the prefixes.
    pub(crate) fn names(&self) -> &triskel_ir::Names {
        self.snapshot.names()
    }

    /// The id of a term, a node or a relationship, unless the database has never had it.
    pub fn id(&mut self, value: &Value) -> Result<Option<TermId>> {
        match value {
            Value::Null => Ok(None),
            Value::Node(node) => self.element(&node.id),
            Value::Relationship(relationship) => self.element(&relationship.id),
            _ => Ok(self.terms().find(value).map_err(Error::storage)?.map(TermId)),
        }
    }

    /// The same for one of Cypher's element ids: a name, or `_a12` or `_e12`.
    pub fn element(&mut self, element_id: &str) -> Result<Option<TermId>> {
        for (prefix, class) in [("_a", Class::Anonymous), ("_e", Class::Edge)] {
            let number = element_id.strip_prefix(prefix).and_then(|digits| digits.parse().ok());
            if let Some(number) = number.filter(|number| *number < NAMED) {
                return Ok(Some(TermId(Id::new(class, number))));
            }
        }
        self.id(&Value::Iri(self.names().resolve(element_id)))
    }

    /// The term that an id stands for.
    pub fn value(&mut self, id: TermId) -> Result<Value> {
        self.terms().value(id.0).map_err(Error::storage)
    }

    /// Whether an id is that of a node or an edge which exists.
    pub fn has_element(&mut self, id: TermId) -> Result<bool> {
        Ok(id.is(Terms::ELEMENTS)
            && self.cursor(Index::Objects).contains(&[id.0]).map_err(Error::storage)?)
    }

    /// Whether an id is the name of a graph.
    pub fn has_graph(&mut self, id: TermId) -> Result<bool> {
        self.cursor(Index::Graphs).contains(&[id.0]).map_err(Error::storage)
    }

    /// The source, the type and the target of an edge.
    pub fn triple_of(&mut self, edge: TermId) -> Result<Option<[TermId; 3]>> {
        let row = self.cursor(Index::EdgeTable).first(&[edge.0]).map_err(Error::storage)?;
        Ok(row.map(|[_, edge_type, source, target, _]| [source, edge_type, target].map(TermId)))
    }

    /// The edges that have a source, a type and a target.
    pub fn edges_of(&mut self, triple: [TermId; 3], range: Range<usize>) -> Result<Vec<TermId>> {
        let [source, edge_type, target] = triple.map(Terms::from);
        let relation = (&[Index::TypeSourceTarget][..], [0, 1, 2, 3, 4]);
        let rows =
            self.find(relation, [edge_type, source, target, Terms::ANY, Terms::ANY], range)?;
        Ok(rows.into_iter().map(|[.., edge]| edge).collect())
    }

    /// The matching sources, types and targets. Parallel edges may give theirs once or each.
    pub fn triples(
        &mut self,
        pattern: [Terms; 3],
        range: Range<usize>,
    ) -> Result<Vec<[TermId; 3]>> {
        self.find(TRIPLES, pattern, range)
    }

    /// How many of those there are. Where an index serves the whole pattern, it reads none of them.
    pub fn count_triples(&mut self, pattern: [Terms; 3]) -> Result<u64> {
        match self.select(TRIPLES, pattern)? {
            (index, true) => self.cursor(index).count().map_err(Error::storage),
            _ => Ok(self.triples(pattern, 0..usize::MAX)?.len() as u64),
        }
    }

    /// The nodes and edges among some terms.
    pub fn elements_among(&mut self, terms: Terms, range: Range<usize>) -> Result<Vec<TermId>> {
        let rows = self.find((&[Index::Objects], [0]), [terms], range)?;
        Ok(rows.into_iter().map(|[id]| id).filter(|id| id.is(Terms::ELEMENTS)).collect())
    }

    /// Those of [`Terms::NAMES`] or [`Terms::STRINGS`] that start with a text. An import's come as one
    /// entry, however many they are. Of those that any later batch of writes has added, it gives the first `most`.
    pub fn starting_with(&mut self, kind: Terms, text: &str, most: usize) -> Result<Vec<Terms>> {
        let (bounds, mut ranges) = (Bounds::starting_with(text), Vec::new());
        for class in [Class::Iri, Class::String, Class::Tagged] {
            if !kind.0.contains(class.range().first) || most == 0 {
                continue;
            }
            let reader = self.terms();
            for mut terms in reader.sorted(class, Id::NULL, &bounds).map_err(Error::storage)? {
                if terms.ids().is_none() {
                    let last = terms.places.first.bits().saturating_add(most as u64 - 1);
                    terms.places.last = terms.places.last.min(Id::from_bits(last));
                }
                reader.list(&terms, &mut ranges).map_err(Error::storage)?;
            }
        }
        Ok(ranges.into_iter().map(Terms).collect())
    }

    /// The matching elements and labels.
    pub fn labels(&mut self, pattern: [Terms; 2], range: Range<usize>) -> Result<Vec<[TermId; 2]>> {
        self.find(LABELS, pattern, range)
    }

    /// The matching elements, keys and values.
    pub fn properties(
        &mut self,
        pattern: [Terms; 3],
        range: Range<usize>,
    ) -> Result<Vec<[TermId; 3]>> {
        let [Terms(elements), Terms(keys), values] = pattern;
        if keys.first == keys.last || elements.first != elements.last {
            return self.find(PROPERTIES, pattern, range);
        }
        let mut found = Vec::new();
        for [element, key] in
            self.find((&[Index::ObjectKey], [0, 1]), [pattern[0], pattern[1]], 0..usize::MAX)?
        {
            if found.len() < range.end {
                found.append(&mut self.find(
                    PROPERTIES,
                    [element.into(), key.into(), values],
                    0..1,
                )?);
            }
        }
        Ok(found.split_off(range.start.min(found.len())))
    }

    /// How often each label, type or key is used, for up to so many of them. The classes that
    /// `rdf:type` gives count as labels, up to as many again.
    pub fn count_names(&mut self, kind: NameKind, most: usize) -> Result<BTreeMap<TermId, u64>> {
        let rdf_type = self.id(&Value::Iri(rdf::TYPE.to_owned()))?.map_or(Id::NULL, |id| id.0);
        let sources: &[(Index, &[Id])] = match kind {
            NameKind::Label => &[(Index::LabelObject, &[]), (Index::TypeTargetSource, &[rdf_type])],
            NameKind::Type => &[(Index::TypeSourceTarget, &[])],
            NameKind::Key => &[(Index::KeyValueObject, &[])],
        };
        let mut counts = BTreeMap::new();
        for &(index, prefix) in sources {
            let (cursor, mut floor) = (self.cursor(index), Id::NULL);
            for _ in 0..most {
                let name = cursor.seek(prefix, floor).map_err(Error::storage)?;
                let Some(name) = name.filter(|id| id.class() == Class::Iri) else { break };
                let count = cursor
                    .select_range(prefix, IdRange::single(name))
                    .and_then(|()| cursor.count());
                *counts.entry(TermId(name)).or_default() += count.map_err(Error::storage)?;
                floor = name.successor();
            }
        }
        Ok(counts)
    }

    /// Selects rows in the index that serves most of a pattern, and tells whether all of them match.
    fn select<const N: usize>(
        &mut self,
        (indexes, places): Relation<N>,
        pattern: [Terms; N],
    ) -> Result<(Index, bool)> {
        let range = |column| Some(pattern[places.iter().position(|place| place == column)?].0);
        let ranges = |index: Index| index.columns().iter().map_while(range);
        let bound = |index| ranges(index).take_while(|ids| ids.first == ids.last).count();
        let next = |index| ranges(index).nth(bound(index));
        let rank =
            |index: &Index| (bound(*index), next(*index).is_some_and(|ids| ids != IdRange::ALL));
        let index = indexes.iter().copied().max_by_key(rank).unwrap_or(indexes[0]);
        let prefix = Vec::from_iter(ranges(index).take(bound(index)).map(|ids| ids.first));
        let selected = match next(index) {
            Some(ids) => self.cursor(index).select_range(&prefix, ids),
            None => self.cursor(index).select(&prefix),
        };
        let is_exact = ranges(index).skip(prefix.len() + 1).all(|ids| ids == IdRange::ALL);
        selected.map(|()| (index, is_exact)).map_err(Error::storage)
    }

    fn find<const N: usize>(
        &mut self,
        relation: Relation<N>,
        pattern: [Terms; N],
        range: Range<usize>,
    ) -> Result<Vec<[TermId; N]>> {
        let (index, _) = self.select(relation, pattern)?;
        let (cursor, mut found, mut seen) = (self.cursor(index), Vec::new(), 0);
        while seen < range.end
            && let Some(row) = cursor.next_row().map_err(Error::storage)?
        {
            let row = relation.1.map(|column| TermId(index.restore(&row)[column]));
            if row.iter().zip(pattern).all(|(id, terms)| id.is(terms)) {
                found.extend((seen >= range.start).then_some(row));
                seen += 1;
            }
        }
        Ok(found)
    }
}

impl fmt::Debug for GraphReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GraphReader").finish_non_exhaustive()
    }
}
