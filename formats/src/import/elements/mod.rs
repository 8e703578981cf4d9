//! Nodes and edges of a property graph on their way to a sink, whatever file they came from.
//!
//! An id names a node as it would in backticks, and `_a` with digits is an anonymous node that all
//! files of the import share. Nothing of an element reaches the sink until all of it has passed.

pub(super) mod ids;
pub(super) mod naming;

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::HashMap;
use triskel_ir::{Handle, Names, Sink, TermRef, Value};

use super::iri::{check_iri, is_usual};
use super::json::Map;
use super::report::error::Fault;
use super::report::reporter::Reporter;
use super::{Known, Options};
use crate::export::is_anonymous;
use ids::Ids;

/// The type of an edge that is given none.
pub(super) const DEFAULT_TYPE: &str = "edge";

/// The key under which an edge keeps the id that its format gives it.
pub(super) const EDGE_ID: &str = "id";

/// What is said where nodes that share an id may be different ones.
pub const ID_SPACES: &str = "tables that each have their own ids need id spaces, as in the headings \
                             `id:ID(Person)` and `:START_ID(Person)`";

/// The scope of the anonymous nodes that ids stand for.
const SHARED_SCOPE: u32 = u32::MAX;

/// The most bytes of a key that is joined from those of nested maps, and so repeated for each entry.
const LONGEST_PATH: usize = 1000;

/// The IRI of a label, a type, a key or an id.
pub(super) fn iri_of(name: &str, names: &Names) -> Result<String, Fault> {
    let mut iri = String::with_capacity(names.namespace().len() + name.len());
    write_iri(name, names, &mut iri).map(|()| iri)
}

#[inline]
fn write_iri(name: &str, names: &Names, iri: &mut String) -> Result<(), Fault> {
    iri.clear();
    if name.is_empty() {
        return Err(Fault::invalid("an id or a name is empty"));
    }
    if is_usual(name) {
        iri.push_str(names.namespace());
        iri.push_str(name);
        return Ok(());
    }
    *iri = names.resolve(name);
    check_iri(iri).or_else(|_| {
        *iri = names.plain(name);
        check_iri(iri).map_err(Fault::Invalid)
    })
}

/// What is said of a node or an edge. Labels and keys are IRIs.
#[derive(Default)]
pub(super) struct Annotations<'a> {
    pub labels: Vec<Cow<'a, str>>,
    pub properties: Vec<(Cow<'a, str>, Value)>,
}

impl Annotations<'_> {
    /// Adds the entries of a map as properties. A value that no property can hold is taken apart: the
    /// entries of a map get keys such as `home.city`, and the elements of a list `stops.0`.
    pub fn set_all(&mut self, map: Map, names: &Names) -> Result<(), Fault> {
        let is_nested = |item: &Value| matches!(item, Value::Null | Value::List(_) | Value::Map(_));
        let mut open = Vec::from_iter(map);
        while let Some((key, value)) = open.pop() {
            let parts: Vec<(String, Value)> = match value {
                Value::Null => continue,
                Value::Map(map) => map.into_iter().collect(),
                Value::List(items) if items.iter().any(is_nested) => {
                    (0..).map(|at: usize| at.to_string()).zip(items).collect()
                }
                value => {
                    self.properties.push((iri_of(&key, names)?.into(), value));
                    continue;
                }
            };
            if key.len() > LONGEST_PATH {
                let cause = format!("the keys above a value have more than {LONGEST_PATH} bytes");
                return Err(Fault::Invalid(cause));
            }
            open.extend(parts.into_iter().map(|(part, value)| (format!("{key}.{part}"), value)));
        }
        self.properties.sort_by(|a, b| a.0.cmp(&b.0));
        match self.properties.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0] != pair[1]) {
            Some(pair) => {
                let key = names.shortest(&pair[0].0);
                Err(Fault::Invalid(format!("the key `{key}` has two values")))
            }
            None => Ok(()),
        }
    }
}

/// A node's id, and how many of its first bytes are the name of an id space.
#[derive(Clone, Copy)]
pub(super) struct Id<'a> {
    pub text: &'a str,
    pub space: usize,
}

impl<'a> From<&'a String> for Id<'a> {
    fn from(text: &'a String) -> Self {
        Self { text, space: 0 }
    }
}

/// The nodes that some files have listed.
#[derive(Default)]
pub(super) struct NodeIds {
    ids: Ids,
    /// The lengths of their id spaces' names.
    spaces: Vec<usize>,
    /// The hash of each value, by that of its node and key. The store finds conflicts only at the end,
    /// so a lenient import needs these to skip them.
    values: HashMap<u64, u64>,
    /// The relationships that have ids, by which they are the same in any file.
    pub edges: Ids,
}

impl NodeIds {
    /// Fails if another id has a node's name, as `user/2` has that of `2` in the space `user`.
    fn check_namesakes(&self, id: Id, iri: &str) -> Result<(), Fault> {
        match self.spaces.iter().any(|&space| space != id.space && self.ids.has((space, iri))) {
            true => Err(Fault::Invalid(format!(
                "duplicate id `{}`: a node of another id space has that name; rename the space",
                id.text
            ))),
            false => Ok(()),
        }
    }

    /// Notes a node's values, unless it has another for some key, which is given.
    fn note<'k>(&mut self, iri: &str, said: &'k Annotations) -> Option<&'k str> {
        let hasher = self.values.hasher().clone();
        let hashes = said
            .properties
            .iter()
            .map(|(key, value)| (&**key, hasher.hash_one((iri, key)), hasher.hash_one(value)));
        let differs =
            |(_, key, new): &(_, _, _)| self.values.get(key).is_some_and(|old| old != new);
        let conflict = hashes.clone().find(differs).map(|(key, ..)| key);
        self.values.extend(hashes.filter(|_| conflict.is_none()).map(|(_, key, new)| (key, new)));
        conflict
    }
}

/// Sends elements to a sink.
pub(super) struct Elements<'a, S> {
    sink: &'a mut S,
    pub options: &'a Options,
    /// The scope of nodes that have no id.
    scope: u32,
    unnamed: u64,
    /// What the last ids stand for: IRIs, or the labels of anonymous nodes.
    ends: [String; 2],
    /// The files that have listed nodes before this one.
    earlier: Vec<String>,
    /// This file's ids, if it is said to hold another kind of node than any of those.
    own: Option<Ids>,
    /// The nodes that came again: the first, and the count.
    merged: Option<(String, u64)>,
    /// The ends that no file lists. Of those that the database lacks too, the first and the count.
    sought: Ids,
    made: Option<(String, u64)>,
}

impl<'a, S: Sink> Elements<'a, S> {
    pub fn new(sink: &'a mut S, scope: u32, options: &'a Options) -> Self {
        let (unnamed, ends, earlier, own, merged, sought, made) = Default::default();
        Self { sink, options, scope, unnamed, ends, earlier, own, merged, sought, made }
    }

    /// The same, for a file that is read after some others with nodes.
    pub fn after(self, earlier: Vec<String>, is_another_kind: bool) -> Self {
        Self { earlier, own: is_another_kind.then(Ids::default), ..self }
    }

    /// Says which nodes were merged, and which were made for edges.
    pub fn report(&self, reporter: &mut Reporter) {
        if let Some((first, count)) = &self.merged {
            reporter.outcome.has_merged = true;
            let said = format!("nodes that came again were merged: {count}, such as `{first:.60}`");
            match self.earlier.is_empty() || first.parse::<u64>().is_err() {
                true => reporter.note(&said),
                false => {
                    reporter.warn(&format!("{said}, here or in {}; {ID_SPACES}", self.others()))
                }
            }
        }
        if let Some((first, count)) = &self.made {
            let said =
                format!("missing nodes were made for its edges: {count}, such as `{first:.60}`");
            match self.options.create_missing_nodes {
                true => reporter.note(&said),
                false => reporter
                    .warn(&format!("{said}; --create-missing-nodes says that this is meant")),
            }
        }
    }

    fn others(&self) -> String {
        match &self.earlier[..] {
            [one, rest @ ..] if rest.len() > 1 => {
                format!("{one} or the {} files after it", rest.len())
            }
            few => few.join(" or "),
        }
    }

    #[inline]
    fn resolve(&mut self, end: usize, id: &str) -> Result<(), Fault> {
        if is_anonymous(id) {
            id.clone_into(&mut self.ends[end]);
            return Ok(());
        }
        write_iri(id, &self.options.names, &mut self.ends[end])
    }

    #[inline]
    fn handle(&mut self, end: usize) -> Handle {
        match self.ends[end].strip_prefix("_a") {
            Some(label) => self.sink.anonymous(SHARED_SCOPE, label),
            None => self.sink.term(TermRef::Iri(&self.ends[end])),
        }
    }

    fn in_database(&self, end: usize) -> Result<Known, Fault> {
        Ok(self.options.known.as_ref().map_or(Ok(Known::No), |known| known(&self.ends[end]))?)
    }

    /// Whether this import or the database has a node.
    #[inline]
    pub fn exists(&mut self, id: &str, nodes: &NodeIds) -> Result<bool, Fault> {
        self.resolve(0, id)?;
        Ok(nodes.ids.has((0, &self.ends[0])) || self.in_database(0)? != Known::No)
    }

    /// Notes a node's id. One that an earlier node has is that node, unless something speaks against it.
    fn admit(&mut self, id: Id, said: &Annotations, nodes: &mut NodeIds) -> Result<(), Fault> {
        self.resolve(0, id.text)?;
        let (iri, options) = (&*self.ends[0], self.options);
        let duplicate = |cause: &str| {
            Err(Fault::skipped_if(
                options.skip_duplicate_nodes,
                format!("duplicate id `{}`: {cause}", id.text),
            ))
        };
        if self.in_database(0)? == Known::Declared {
            return duplicate("the database has that node");
        }
        nodes.check_namesakes(id, iri)?;
        let is_new = nodes.ids.add((id.space, iri));
        if !nodes.spaces.contains(&id.space) {
            nodes.spaces.push(id.space);
        }
        if !is_new && options.skip_duplicate_nodes {
            return duplicate("an earlier node has it");
        }
        if let Some(own) = self.own.as_mut().filter(|_| id.text.parse::<u64>().is_ok()) {
            if is_new {
                own.insert(iri);
            } else if !own.has((0, iri)) {
                let others = self.others();
                return duplicate(&format!(
                    "a node with other labels has it, in {others}; {ID_SPACES}, and tables of the \
                     same nodes need a label in common"
                ));
            }
        }
        if let Some(key) = options.lenient.then(|| nodes.note(iri, said)).flatten() {
            let key = options.names.shortest(key);
            return duplicate(&format!("an earlier node has it, with another value for `{key}`"));
        }
        if !is_new {
            self.merged.get_or_insert_with(|| (id.text.to_owned(), 0)).1 += 1;
        }
        Ok(())
    }

    /// Adds a node, or more about one.
    pub fn node(
        &mut self,
        id: Option<Id>,
        said: &Annotations,
        nodes: &mut NodeIds,
        line: u64,
    ) -> Result<(), Fault> {
        let node = match id {
            Some(id) => self.admit(id, said, nodes).map(|()| self.handle(0))?,
            None => {
                self.unnamed += 1;
                self.sink.anonymous(self.scope, &self.unnamed.to_string())
            }
        };
        self.sink.node(node);
        self.annotate(node, said, line)
    }

    /// Adds a node of which nothing is said, whether or not it is there already.
    pub fn ensure(&mut self, id: &str) -> Result<(), Fault> {
        self.resolve(0, id)?;
        let node = self.handle(0);
        self.sink.node(node);
        Ok(self.sink.end_record()?)
    }

    /// Adds an edge. Its ends must exist, or without `nodes` are made.
    #[inline]
    pub fn edge(
        &mut self,
        ids: [Id; 2],
        edge_type: &str,
        said: &Annotations,
        nodes: Option<[&NodeIds; 2]>,
        line: u64,
    ) -> Result<(), Fault> {
        self.resolve(0, ids[0].text)?;
        self.resolve(1, ids[1].text)?;
        let mut listed = [false; 2];
        if let Some(nodes) = nodes {
            let ends = [0, 1].map(|end| (ids[end].space, &*self.ends[end]));
            listed = Ids::contain(nodes.map(|nodes| &nodes.ids), ends);
            for end in (0..2).filter(|end| !listed[*end]) {
                if self.options.create_missing_nodes {
                    nodes[end].check_namesakes(ids[end], &self.ends[end])?;
                } else if self.in_database(end)? == Known::No {
                    return Err(self.missing(["source", "target"][end], ids[end]));
                }
            }
        }
        let ends = [self.handle(0), self.handle(1)];
        let is_making = nodes.is_none() || self.options.create_missing_nodes;
        for end in (0..2).filter(|end| is_making && !listed[*end]) {
            self.sink.node(ends[end]);
            if (nodes.is_some() || self.options.known.is_some())
                && self.sought.insert(&self.ends[end])
                && self.in_database(end)? == Known::No
            {
                self.made.get_or_insert_with(|| (ids[end].text.to_owned(), 0)).1 += 1;
            }
        }
        let edge_type = self.sink.name(edge_type);
        let edge = self.sink.edge(ends[0], edge_type, ends[1]);
        self.annotate(edge, said, line)
    }

    #[cold]
    fn missing(&self, end: &str, Id { text, space }: Id) -> Fault {
        let id = match space {
            0 => format!("`{text}`"),
            _ => format!("`{}` in the space `{}`", &text[space + 1..], &text[..space]),
        };
        let cause = format!("the edge's {end} is missing: no node has the id {id}");
        match self.options.skip_bad_relationships {
            true => Fault::Skipped(cause),
            false => Fault::Invalid(format!("{cause}; --create-missing-nodes makes it")),
        }
    }

    #[inline]
    fn annotate(&mut self, object: Handle, said: &Annotations, line: u64) -> Result<(), Fault> {
        for label in &said.labels {
            let label = self.sink.name(label);
            self.sink.label(object, label);
        }
        for (key, value) in &said.properties {
            let (key, value) = (self.sink.name(key), self.sink.value(value)?);
            self.sink.property(object, key, value, line.try_into().unwrap_or(u32::MAX));
        }
        Ok(self.sink.end_record()?)
    }
}
