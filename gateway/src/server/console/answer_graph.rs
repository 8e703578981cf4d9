//! Which part of the graph an answer is about.
//!
//! Most answers name nodes and no edges, and SPARQL's hardly can. So a row without an edge gets the
//! stored edges between its nodes: those of a type that the row names, or else that the query does.
//! Those that the row does not prove to have matched are drawn as context.

use std::collections::HashSet;

use serde_json::Value as Json;
use triskel_ir::vocabulary::rdf;
use triskel_ir::{Arg, Atom, Pattern};

use super::matches::Matches;
use super::picture::{Picture, around};
use crate::server::http::request::Head;
use crate::{Answer, Result, TermId, Terms, Value};

/// How many values and pairs are looked up for one answer.
const MOST_STEPS: usize = 50_000;
/// Up to this size, a picture also gets the edges on its edges that lead out of it.
const SMALL: usize = 60;
/// How many edges on one edge, or types between two nodes, are looked at.
const MOST_LINKS: usize = 16;

pub(super) struct AnswerGraph {
    picture: Picture,
    /// Whether each row is a triple, which the store need not have.
    is_graph: bool,
    /// The types that the query's patterns name, unless any type may match.
    asked: Option<Vec<TermId>>,
    matches: Matches,
    steps: usize,
}

/// Collects the types of a pattern's edges. One that is a variable is none.
fn collect_types(pattern: &Pattern, types: &mut Vec<Option<Value>>) {
    for atom in if let Pattern::Atoms(atoms) = pattern { &atoms[..] } else { &[] } {
        match atom {
            Atom::Edge { edge_type, .. }
            | Atom::Relationship { edge_type, .. }
            | Atom::Triple { predicate: edge_type, .. } => {
                types.push(if let Arg::Const(name) = edge_type {
                    Some(name.clone())
                } else {
                    None
                });
            }
            Atom::Path(path) => {
                path.expr.each_type(&mut |name| types.push(Some(Value::Iri(name.to_owned()))));
            }
            _ => {}
        }
    }
    pattern.inputs().into_iter().for_each(|input| collect_types(input, types));
}

impl AnswerGraph {
    pub fn new(answer: &Answer, head: &Head) -> Result<Self> {
        let mut picture = Picture::new(answer.reader(), answer.language, head)?;
        let mut types = Vec::new();
        collect_types(&answer.query.pattern, &mut types);
        let find = |name: &Value| picture.graph.id(name).transpose();
        let ids = types.iter().flatten().filter_map(find).collect::<Result<_>>()?;
        let asked = (!types.is_empty() && !types.contains(&None)).then_some(ids);
        let matches = Matches::of(&answer.query);
        Ok(Self { picture, is_graph: answer.is_graph(), asked, matches, steps: 0 })
    }

    /// Whether there is room and time for one more look at the store.
    fn step(&mut self) -> bool {
        self.steps += 1;
        self.picture.is_partial |= self.steps > MOST_STEPS;
        self.steps <= MOST_STEPS && self.picture.has_room()
    }

    pub fn add(&mut self, row: &[Value]) -> Result<()> {
        if let (true, [subject, predicate, object]) = (self.is_graph, row) {
            return self.add_triple([subject, predicate, object]);
        }
        // A row that finds no room may still match an edge that is drawn.
        if !self.picture.is_partial || self.picture.has_context() {
            self.matches.mark(row, &mut self.picture)?;
        }
        let mut ids = Vec::new();
        row.iter().try_for_each(|value| self.collect(value, &mut ids))?;
        if ids.is_empty() {
            return Ok(());
        }
        let mut types = Vec::new();
        for edge in ids.iter().filter(|id| id.is(Terms::EDGES)) {
            self.picture.mark(*edge)?;
            types.extend(self.picture.graph.triple_of(*edge)?.map(|[_, edge_type, _]| edge_type));
        }
        if types.is_empty() {
            for value in row.iter().filter(|value| is_literal(value)) {
                if self.step() {
                    ids.extend(self.picture.graph.id(value)?);
                }
            }
            types = self.add_named_links(&ids)?;
            if types.is_empty() {
                self.connect(&ids)?;
            }
        }
        // A type shows on its edges, even if it is a node too.
        let types = HashSet::<TermId>::from_iter(types);
        for id in ids.into_iter().filter(|id| !types.contains(id)) {
            if self.picture.graph.has_element(id)? && self.picture.has_room() {
                self.picture.add(id)?;
            }
        }
        Ok(())
    }

    /// Finds the names, nodes and edges in a value.
    fn collect(&mut self, value: &Value, ids: &mut Vec<TermId>) -> Result<()> {
        if is_literal(value) || value.is_null() || !self.step() {
            return Ok(());
        }
        let mut all = |values: &mut dyn Iterator<Item = &Value>| {
            for value in values {
                self.collect(value, ids)?;
            }
            Ok(None)
        };
        let found = match value {
            Value::List(items) => all(&mut items.iter()),
            Value::Map(entries) => all(&mut entries.values()),
            Value::Triple(parts) => all(&mut parts.iter()),
            Value::Path(path) => all(&mut path.elements()),
            _ => self.picture.graph.id(value),
        };
        ids.extend(found?);
        Ok(())
    }

    /// Draws the edges whose type and ends are all among some ids, and returns their types.
    fn add_named_links(&mut self, ids: &[TermId]) -> Result<Vec<TermId>> {
        let mut types = Vec::new();
        for &edge_type in ids.iter().filter(|id| id.is(Terms::NAMES)) {
            let of_type = [Terms::ANY, edge_type.into(), Terms::ANY];
            if self.picture.graph.triples(of_type, 0..1)?.is_empty() {
                continue;
            }
            for [source, target] in pairs(ids) {
                if !self.step() {
                    return Ok(types);
                }
                if self.picture.add_link([source, edge_type, target])? {
                    types.push(edge_type);
                }
            }
        }
        Ok(types)
    }

    /// Draws the edges between some ids. One to a value is a mere property, unless it bears edges.
    fn connect(&mut self, ids: &[TermId]) -> Result<()> {
        for [source, target] in pairs(ids).filter(|pair| pair[0].is(Terms::ELEMENTS)) {
            if !self.step() {
                break;
            }
            let between = [source.into(), Terms::ANY, target.into()];
            for link in self.picture.graph.triples(between, 0..MOST_LINKS)? {
                if self.asked.as_ref().is_some_and(|types| !types.contains(&link[1])) {
                    continue;
                }
                match target.is(Terms::ELEMENTS) {
                    true => _ = self.picture.add_link(link)?,
                    false => self.picture.add_annotated(link)?,
                }
            }
        }
        Ok(())
    }

    fn add_triple(&mut self, [subject, predicate, object]: [&Value; 3]) -> Result<()> {
        if !self.step() {
            return Ok(());
        }
        let picture = &mut self.picture;
        let [source, edge_type, target] =
            [subject, predicate, object].map(|value| picture.graph.id(value));
        let (source, edge_type, target) = (source?, edge_type?, target?);
        if let (Some(source), Some(edge_type), Some(target)) = (source, edge_type, target)
            && picture.add_link([source, edge_type, target])?
        {
            let edges = picture.edges_of([source, edge_type, target])?;
            return edges.into_iter().try_for_each(|edge| picture.mark(edge));
        }
        // That an edge reifies its own triple is what drawing it says.
        if let (Some(edge), Value::Triple(_)) = (source.filter(|id| id.is(Terms::EDGES)), object)
            && matches!(predicate, Value::Iri(iri) if iri == rdf::REIFIES)
            && picture.graph.has_element(edge)?
        {
            return picture.add(edge).and_then(|_| picture.mark(edge));
        }
        let is_stored =
            source.map_or(Ok(false), |id| picture.has_attribute(id, predicate, object))?;
        let key = format!("triple {}", self.steps);
        let mut end = |value: &Value, id: Option<TermId>| match id {
            Some(id) if picture.graph.has_element(id)? => {
                picture.mark(id).and_then(|()| picture.add(id))
            }
            _ if is_literal(value) => picture.add_loose(format!("{key} target"), value),
            _ => {
                let own = format!("made {}", picture.cells.text(value));
                picture.add_loose(own, value)
            }
        };
        let ends = [end(subject, source)?, end(object, target)?];
        picture.add_triple(key, if is_stored { "attribute" } else { "made" }, predicate, ends);
        Ok(())
    }

    /// Draws the edges on the edges so far: those that stay within the picture, and more if it is small.
    fn add_edges_on_edges(&mut self) -> Result<()> {
        let drawn = self.picture.drawn.clone();
        let (within, is_small) =
            (HashSet::<&TermId>::from_iter(&drawn), self.picture.size() <= SMALL);
        for &edge in drawn.iter().filter(|id| id.is(Terms::EDGES)) {
            for pattern in around(edge) {
                for link in self.picture.graph.triples(pattern, 0..MOST_LINKS)? {
                    let stays = within.contains(&link[0]) && within.contains(&link[2]);
                    if stays || (is_small && self.picture.size() <= 3 * SMALL) {
                        self.picture.add_link(link)?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Json> {
        if !self.is_graph {
            // A list of nodes says more with the edges among them.
            if !self.picture.has_edges() && self.picture.size() <= SMALL {
                self.asked = None;
                self.connect(&self.picture.drawn.clone())?;
            }
            self.add_edges_on_edges()?;
        }
        Ok(self.picture.finish())
    }
}

fn is_literal(value: &Value) -> bool {
    use Value::{Boolean, Float, Integer, Literal, String};
    matches!(value, Boolean(_) | Integer(_) | Float(_) | String(_) | Literal(_))
}

/// The ordered pairs of different places.
fn pairs(ids: &[TermId]) -> impl Iterator<Item = [TermId; 2]> {
    let places = (0..ids.len()).flat_map(|a| (0..ids.len()).map(move |b| (a, b)));
    places.filter(|(a, b)| a != b).map(|(a, b)| [ids[a], ids[b]])
}
