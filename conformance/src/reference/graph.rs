//! A property domain graph in memory, and its three views written out as relations.

use std::collections::{BTreeMap, HashMap, HashSet};

use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;

/// The source, the type and the target of an edge.
pub type Edge = [Value; 3];

/// The paper's (O, γ, lab, prop).
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// Nodes, beyond those that the other fields mention.
    pub nodes: Vec<Value>,
    /// The edges, by number.
    pub edges: BTreeMap<u64, Edge>,
    /// The names of the named graphs.
    pub named_graphs: Vec<Value>,
    /// The graph of each edge that is not in the default graph.
    pub graph_of: BTreeMap<u64, Value>,
    /// Pairs of an object and a label.
    pub labels: Vec<[Value; 2]>,
    /// Objects, keys and values.
    pub properties: Vec<[Value; 3]>,
}

/// A set of tuples.
#[derive(Default)]
pub(super) struct Relation {
    tuples: Vec<Vec<Value>>,
    /// The tuples that have a value in a column.
    places: HashMap<(usize, Value), Vec<usize>>,
}

impl<const N: usize> FromIterator<[Value; N]> for Relation {
    fn from_iter<I: IntoIterator<Item = [Value; N]>>(tuples: I) -> Self {
        let (mut relation, mut seen) = (Self::default(), HashSet::new());
        for tuple in tuples.into_iter().filter(|tuple| seen.insert(tuple.clone())) {
            for place in tuple.iter().cloned().enumerate() {
                relation.places.entry(place).or_default().push(relation.tuples.len());
            }
            relation.tuples.push(tuple.into());
        }
        relation
    }
}

impl Relation {
    /// The tuples that have the given values. A null, or a column past the last, matches anything.
    pub fn select(&self, wanted: &[Value]) -> Vec<&[Value]> {
        let given = || wanted.iter().enumerate().filter(|(_, value)| !value.is_null());
        let places = |(column, value): (usize, &Value)| {
            self.places.get(&(column, value.clone())).map_or(&[][..], Vec::as_slice)
        };
        let candidates: Vec<&[Value]> = match given().map(places).min_by_key(|all| all.len()) {
            Some(places) => places.iter().map(|place| &self.tuples[*place][..]).collect(),
            None => self.tuples.iter().map(Vec::as_slice).collect(),
        };
        let matches = |tuple: &&[Value]| given().all(|(column, value)| tuple[column] == *value);
        candidates.into_iter().filter(matches).collect()
    }

    pub fn contains(&self, wanted: &[Value]) -> bool {
        !self.select(wanted).is_empty()
    }
}

/// A relation for each kind of atom, with the columns in the order of its arguments.
pub struct Views {
    pub(super) graph: Graph,

    pub(super) objects: Relation,
    pub(super) edges: Relation,
    pub(super) labels: Relation,
    pub(super) properties: Relation,

    pub(super) triples: Relation,

    pub(super) nodes: Relation,
    pub(super) relationships: Relation,
    pub(super) undirected_relationships: Relation,
    pub(super) node_labels: Relation,
    /// Each term that a node or an edge has for a key.
    pub(super) merged_properties: Relation,

    /// The objects and the types of edges.
    pub(super) objects_and_types: Relation,
    /// The subjects and the objects of triples.
    pub(super) triple_ends: Relation,
}

fn is_node(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_))
}

fn is_edge(value: &Value) -> bool {
    matches!(value, Value::Edge(_))
}

/// The elements of a list, or else the value itself.
pub(super) fn elements(value: &Value) -> &[Value] {
    if let Value::List(items) = value { items } else { std::slice::from_ref(value) }
}

impl Graph {
    /// The relation DomainGraph(source, type, target, id).
    fn quads(&self) -> impl Iterator<Item = [Value; 4]> {
        self.edges.clone().into_iter().map(|(id, [s, t, o])| [s, t, o, Value::Edge(id)])
    }

    /// Whatever is an end of an edge, or has a label or a property.
    fn mentioned(&self) -> impl Iterator<Item = Value> {
        let ends = self.quads().flat_map(|[source, _, target, _]| [source, target]);
        ends.chain(self.labels.iter().map(|label| label[0].clone()))
            .chain(self.properties.iter().map(|property| property[0].clone()))
    }

    fn objects(&self) -> impl Iterator<Item = Value> {
        let edges = self.edges.keys().copied().map(Value::Edge);
        self.nodes.iter().cloned().chain(edges).chain(self.mentioned())
    }

    /// The triples of some graphs, with repeats. Null is the default graph.
    pub fn triples(&self, is_chosen: impl Fn(&Value) -> bool) -> Vec<[Value; 3]> {
        let iri = |iri: &str| Value::Iri(iri.to_owned());
        let is_in =
            |(id, _): &(&u64, &Edge)| is_chosen(self.graph_of.get(id).unwrap_or(&Value::Null));
        let mut triples: Vec<_> =
            self.edges.iter().filter(is_in).map(|edge| edge.1.clone()).collect();
        if !is_chosen(&Value::Null) {
            return triples;
        }
        triples.extend(self.labels.iter().cloned().map(|[x, label]| [x, iri(rdf::TYPE), label]));
        for [x, key, value] in &self.properties {
            triples.extend(elements(value).iter().map(|item| [x, key, item].map(Value::clone)));
        }
        let annotated: HashSet<Value> = self.mentioned().collect();
        for [s, t, o, id] in self.quads().filter(|quad| annotated.contains(&quad[3])) {
            triples.push([id, iri(rdf::REIFIES), Value::Triple(Box::new([s, t, o]))]);
        }
        triples
    }

    fn relationships(&self) -> impl Iterator<Item = [Value; 4]> {
        self.quads().filter(|[source, _, target, _]| is_node(source) && is_node(target))
    }

    fn node_labels(&self) -> impl Iterator<Item = [Value; 2]> {
        let typed = self.quads().filter_map(|[source, edge_type, target, _]| {
            matches!((&edge_type, &target), (Value::Iri(name), Value::Iri(_)) if name == rdf::TYPE)
                .then_some([source, target])
        });
        self.labels.iter().cloned().chain(typed).filter(|[node, _]| is_node(node))
    }

    fn merged_properties(&self) -> impl Iterator<Item = [Value; 3]> {
        let is_property = |[source, _, target]: &Edge| {
            !is_edge(target) && (is_edge(source) || (is_node(source) && !is_node(target)))
        };
        self.properties
            .iter()
            .cloned()
            .chain(self.edges.values().filter(move |edge| is_property(edge)).cloned())
    }

    /// Writes out the views.
    pub fn views(&self) -> Views {
        self.views_with(self.triples(Value::is_null))
    }

    /// The same with these as the triples of the active graph.
    pub(super) fn views_with(&self, triples: Vec<[Value; 3]>) -> Views {
        let both_ways = |[s, t, o, id]: [Value; 4]| {
            [[o.clone(), t.clone(), s.clone(), id.clone()], [s, t, o, id]]
        };
        let types = self.edges.values().map(|edge| edge[1].clone());
        Views {
            graph: self.clone(),
            objects: self.objects().map(|object| [object]).collect(),
            edges: self.quads().collect(),
            labels: self.labels.iter().cloned().collect(),
            properties: self.properties.iter().cloned().collect(),
            triples: triples.iter().cloned().collect(),
            nodes: self.objects().filter(is_node).map(|node| [node]).collect(),
            relationships: self.relationships().collect(),
            undirected_relationships: self.relationships().flat_map(both_ways).collect(),
            node_labels: self.node_labels().collect(),
            merged_properties: self.merged_properties().collect(),
            objects_and_types: self.objects().chain(types).map(|object| [object]).collect(),
            triple_ends: triples.into_iter().flat_map(|[s, _, o]| [[s], [o]]).collect(),
        }
    }
}
