//! Random graphs, each built twice: in a store, and in memory for the reference evaluator.

use std::collections::{HashMap, HashSet};

use tempfile::TempDir;
use triskel_conformance::reference::{Edge, Graph, Views};
use triskel_ir::vocabulary::rdf;
use triskel_ir::{Handle, Named, Names, Sink, Value, Variables};
use triskel_storage::{Class, Edit, Id, Import, Index, Snapshot, Store};

use super::dice::{Dice, KEYS, LABELS, TYPES, name, rdf_type};

const IMPORT_MEMORY: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// A few nodes, so that most patterns match.
    Small,
    /// A few more, and seldom anything but edges between them and labels.
    Plain,
    /// Enough for several leaves and batches, bitmaps of visited nodes, and top-k cut-backs.
    Large,
}

/// What a graph may have. Without each of these, the engine takes a shortcut.
#[derive(Clone, Copy)]
struct Features {
    parallel_edges: bool,
    loops: bool,
    annotated_edges: bool,
    value_ends: bool,
    labels: bool,
    type_edges: bool,
    properties: bool,
    lists: bool,
    spellings: bool,
    anonymous_nodes: bool,
    named_graphs: bool,
}

/// What one import or transaction adds.
#[derive(Default)]
struct Part {
    graph: Graph,
    /// Each with its graph, which is null for the default graph.
    triples: Vec<(Edge, Value)>,
}

pub struct Sample {
    pub graph: Graph,
    pub views: Views,
    pub snapshot: Snapshot,
    pub store: Store,
    _folder: TempDir,
}

struct Generator<'a> {
    dice: &'a mut Dice,
    features: Features,
    /// Everything so far, but for the triples of the present part.
    whole: Graph,
    edges: HashSet<Edge>,
    keyed: HashSet<[Value; 2]>,
}

impl Generator<'_> {
    fn value(&mut self) -> Value {
        if self.features.spellings { self.dice.value() } else { self.dice.plain_value() }
    }

    /// A node, or one of the part's own edges. The first nodes are hubs.
    fn object(&mut self, nodes: &[Value], part: &Part, chance_of_edge: usize) -> Value {
        let edges: Vec<u64> = part.graph.edges.keys().rev().take(6).copied().collect();
        if self.features.annotated_edges && !edges.is_empty() && self.dice.percent(chance_of_edge) {
            return Value::Edge(self.dice.pick(&edges));
        }
        let hubs = if self.dice.percent(3) { 3 } else { nodes.len() };
        self.dice.pick(&nodes[..hubs])
    }

    fn edge(&mut self, nodes: &[Value], part: &Part) -> Edge {
        let Features { value_ends, type_edges, parallel_edges, annotated_edges, .. } =
            self.features;
        let (source, target) = (self.object(nodes, part, 15), self.object(nodes, part, 6));
        let edge_type = name(self.dice.pick(TYPES));
        match (self.dice.below(100), part.graph.edges.values().next_back()) {
            (..12, _) if type_edges => [source, rdf_type(), name(self.dice.pick(LABELS))],
            (12..14, _) if type_edges => [source, rdf_type(), target],
            (14..34, _) if value_ends => [source, name(self.dice.pick(KEYS)), self.value()],
            (34..38, _) if value_ends && annotated_edges => [self.value(), edge_type, target],
            (38..50, Some(last)) if parallel_edges => last.clone(),
            (50, _) if value_ends && annotated_edges => {
                // No edge has this source, so none absorbs the reifier.
                let triple = Value::Triple(Box::new([name("unasserted"), edge_type, name("n1")]));
                [source, Value::Iri(rdf::REIFIES.to_owned()), triple]
            }
            _ => [source, edge_type, target],
        }
    }

    fn part(&mut self, nodes: &[Value], edges: usize) -> Part {
        let (features, mut part) = (self.features, Part::default());
        let declared = |node: &&Value| matches!(node, Value::Anonymous(_)) || self.dice.percent(50);
        part.graph.nodes = nodes.iter().filter(declared).cloned().collect();
        let as_triples = self.dice.pick(&[0, 0, 30, 100]);
        for _ in 0..edges {
            let edge = self.edge(nodes, &part);
            if features.named_graphs
                && self.dice.percent(60)
                && (edge[0] != edge[2] || features.loops)
            {
                let graphs = self.dice.some(&["g0", "g1", "n0"], 50);
                part.triples.extend(graphs.into_iter().map(|graph| (edge.clone(), name(graph))));
                if self.dice.percent(60) {
                    continue;
                }
            }
            if (edge[0] == edge[2] && !features.loops)
                || (!self.edges.insert(edge.clone()) && !features.parallel_edges)
            {
                continue;
            }
            if self.dice.percent(as_triples) {
                part.triples.push((edge, Value::Null));
            } else {
                let number = self.whole.edges.len() + part.graph.edges.len();
                part.graph.edges.insert(number as u64, edge);
            }
        }
        for _ in (0..nodes.len()).filter(|_| features.labels) {
            let label = [self.object(nodes, &part, 15), name(self.dice.pick(LABELS))];
            part.graph.labels.push(label);
        }
        for _ in (0..2 * nodes.len()).filter(|_| features.properties) {
            let (object, key) = (self.object(nodes, &part, 25), name(self.dice.pick(KEYS)));
            let value = match features.lists && self.dice.percent(25) {
                true => Value::List((0..self.dice.below(4)).map(|_| self.value()).collect()),
                false => self.value(),
            };
            if self.keyed.insert([object.clone(), key.clone()]) {
                part.graph.properties.push([object, key, value]);
            }
        }
        part
    }

    /// Adds an imported part to the whole. The store chooses the numbers of the new triples.
    fn absorb(&mut self, Part { graph, triples }: Part, snapshot: &Snapshot) {
        self.whole.nodes.extend(graph.nodes);
        self.whole.edges.extend(graph.edges);
        self.whole.labels.extend(graph.labels);
        self.whole.properties.extend(graph.properties);
        let mut new: HashSet<(Edge, Value)> = triples.into_iter().collect();
        let (mut table, mut terms) = (snapshot.cursor(Index::EdgeTable), snapshot.terms());
        table.select(&[]).unwrap();
        while let Some([id, edge_type, source, target, graph]) = table.next_row().unwrap() {
            let edge = [source, edge_type, target].map(|id| terms.value(id).unwrap());
            let (quad, whole) = ((edge, terms.value(graph).unwrap()), &mut self.whole);
            let is_new = new.remove(&quad);
            let known = whole.edges.entry(id.payload()).or_insert_with(|| {
                assert!(is_new, "the store has an extra edge {quad:?}");
                quad.0.clone()
            });
            assert_eq!(*known, quad.0);
            if !quad.1.is_null() {
                whole
                    .named_graphs
                    .extend((!whole.named_graphs.contains(&quad.1)).then(|| quad.1.clone()));
                whole.graph_of.insert(id.payload(), quad.1);
            }
        }
        // A transaction adds no edge for a triple that a label or a property shows.
        let shown = self.whole.triples(Value::is_null);
        new.retain(|(triple, graph)| !(graph.is_null() && shown.contains(triple)));
        assert_eq!(new, HashSet::new(), "the store lacks these triples");
    }

    /// Removes some of the labels, the properties, and the edges of which nothing is said.
    fn thin_out(&mut self, edit: &mut Edit) {
        let Self { dice, whole, .. } = self;
        for label in whole.labels.clone().iter().filter(|_| dice.percent(20)) {
            let [object, id] = label.each_ref().map(|value| edit.intern(value).unwrap());
            edit.set_label(object, id, false).unwrap();
            whole.labels.retain(|other| other != label);
        }
        for property in whole.properties.extract_if(.., |_| dice.percent(20)) {
            let [object, key, _] = property.map(|value| edit.intern(&value).unwrap());
            edit.set_property(object, key, None).unwrap();
        }
        whole.edges.retain(|number, _| {
            let id = Id::new(Class::Edge, *number);
            let goes = dice.percent(20) && !edit.is_annotated(id).unwrap();
            !goes || edit.remove_edges(&[id]).unwrap().is_empty()
        });
    }
}

fn handle(sink: &mut dyn Sink, edges: &HashMap<u64, Handle>, value: &Value) -> Handle {
    match value {
        Value::Edge(number) => edges[number],
        Value::Anonymous(number) => sink.anonymous(0, &number.to_string()),
        other => sink.value(other).unwrap(),
    }
}

fn import(part: &Part, import: Import) {
    let mut sink = import.sink();
    feed(part, &mut sink);
    sink.finish().unwrap();
    import.commit(&Names::default(), &|_| {}).unwrap();
}

fn feed(Part { graph, triples }: &Part, sink: &mut dyn Sink) {
    let mut edges = HashMap::new();
    sink.start_part(1);
    for node in &graph.nodes {
        let node = handle(sink, &edges, node);
        sink.node(node);
    }
    for (number, edge) in &graph.edges {
        let [source, edge_type, target] = edge.each_ref().map(|v| handle(sink, &edges, v));
        edges.insert(*number, sink.edge(source, edge_type, target));
    }
    for (triple, graph) in triples {
        let graph = (!graph.is_null()).then(|| handle(sink, &edges, graph));
        let triple = triple.each_ref().map(|value| handle(sink, &edges, value));
        sink.triple(triple, graph);
    }
    for label in &graph.labels {
        let [object, label] = label.each_ref().map(|value| handle(sink, &edges, value));
        sink.label(object, label);
    }
    for property in &graph.properties {
        let [object, key, value] = property.each_ref().map(|v| handle(sink, &edges, v));
        sink.property(object, key, value, 0);
    }
    sink.end_record().unwrap();
}

impl Sample {
    pub fn new(seed: u64, size: Size) -> Self {
        let dice = &mut Dice::new(seed);
        let chance = if size == Size::Plain { 10 } else { dice.pick(&[15, 50, 85, 100]) };
        let features = Features {
            parallel_edges: dice.percent(chance),
            loops: dice.percent(chance),
            annotated_edges: dice.percent(chance),
            value_ends: dice.percent(chance),
            labels: dice.percent(75),
            type_edges: dice.percent(chance),
            properties: dice.percent(75),
            lists: dice.percent(chance),
            spellings: dice.percent(chance),
            anonymous_nodes: dice.percent(chance),
            named_graphs: dice.percent(if size == Size::Plain { chance } else { 35 }),
        };
        let (nodes, edges) = match size {
            Size::Small => (dice.between(3, 6), dice.between(8, 22)),
            Size::Plain => (dice.between(5, 8), dice.between(25, 45)),
            Size::Large => (dice.between(400, 900), dice.between(2_500, 5_000)),
        };
        let mut named: Vec<Value> = (0..nodes).map(|number| name(&format!("n{number}"))).collect();
        named.extend(dice.percent(25).then(|| name("q")));
        let anonymous = (0..nodes as u64 / 3).map(Value::Anonymous);
        let all = named.iter().cloned().chain(anonymous.filter(|_| features.anonymous_nodes));
        let all: Vec<Value> = all.collect();
        // There are too few large graphs to leave this to chance.
        let needs_delta = size == Size::Large && seed % 2 == 1;
        let later_edges = if dice.percent(50) || needs_delta { edges / 3 } else { 0 };

        let (whole, folder) = (Graph::default(), tempfile::tempdir().unwrap());
        let mut generator =
            Generator { dice, features, whole, edges: HashSet::new(), keyed: HashSet::new() };
        let part = generator.part(&all, edges - later_edges);
        import(&part, Import::create(folder.path(), IMPORT_MEMORY).unwrap());
        let store = Store::open(folder.path(), None).unwrap();
        generator.absorb(part, &store.snapshot());
        if later_edges > 0 {
            // This name is appended to the dictionary, and sorts before the others.
            named.push(name("a"));
            let part = generator.part(&named, later_edges);
            if generator.dice.percent(35) && !needs_delta {
                import(&part, store.import(IMPORT_MEMORY, &|| true).unwrap());
                generator.absorb(part, &store.snapshot());
            } else {
                // These changes stay in the delta.
                let mut transaction = store.begin(IMPORT_MEMORY, &|| true).unwrap();
                feed(&part, &mut transaction.sink());
                generator.absorb(part, &transaction.snapshot());
                generator.thin_out(&mut transaction);
                transaction.commit().unwrap();
                if seed % 3 == 2 {
                    // That may leave gaps among the import's terms.
                    store.compact().unwrap();
                }
            }
        }
        let graph = generator.whole;
        Self { views: graph.views(), graph, snapshot: store.snapshot(), store, _folder: folder }
    }

    /// The graph as text, unless that is too long to read.
    pub fn describe(&self) -> String {
        let Graph { nodes, edges, labels, properties, graph_of, .. } = &self.graph;
        if edges.len() > 100 {
            return format!("{} edges\n", edges.len());
        }
        let (variables, names) = (Variables::default(), Names::default());
        let line =
            |kind: &str, all: &[Value]| format!("{kind} {}\n", Named::new(all, &variables, &names));
        let mut text = line("nodes", nodes);
        text.extend(edges.iter().map(|(number, edge)| line(&format!("_e{number}"), edge)));
        text.extend(
            graph_of
                .iter()
                .map(|(n, graph)| line(&format!("_e{n} is in"), std::slice::from_ref(graph))),
        );
        text.extend(labels.iter().map(|label| line("label", label)));
        text.extend(properties.iter().map(|property| line("property", property)));
        text
    }
}
