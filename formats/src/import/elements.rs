//! Nodes and edges of a property graph on their way to a sink, whatever file they came from.
//!
//! An id names a node as it would in backticks, and `_a` with digits is an anonymous node that all
//! files of the import share. Nothing of an element reaches the sink until all of it has passed.

use triskel_ir::{Handle, Names, Sink, TermRef, Value};

use super::error::Fault;
use super::ids::Ids;
use super::iri::{check_iri, is_usual};
use super::rejects::Judge;
use super::{Known, Options};

/// The type of an edge that is given none.
pub(super) const DEFAULT_TYPE: &str = "edge";

/// What is said of a file that gives its edges ids.
pub(super) const EDGE_IDS: &str = "the ids of edges are not kept";

/// The scope of the anonymous nodes that ids stand for.
const SHARED_SCOPE: u32 = u32::MAX;

/// Whether an id stands for an anonymous node.
pub(crate) fn is_anonymous(id: &str) -> bool {
    is_numbered(id, "_a")
}

/// Whether a word is a mark such as `_a` followed by digits.
pub(super) fn is_numbered(word: &str, mark: &str) -> bool {
    word.strip_prefix(mark).is_some_and(|n| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit()))
}

/// The IRI of a label, a type, a key or an id.
pub(super) fn iri_of(name: &str, names: &Names) -> Result<String, Fault> {
    let mut iri = String::new();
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
    check_iri(iri).map_err(Fault::Invalid)
}

/// What is said of a node or an edge. Labels and keys are IRIs.
#[derive(Default)]
pub(super) struct Annotations<K = String> {
    pub labels: Vec<K>,
    pub properties: Vec<(K, Value)>,
}

impl Annotations {
    /// Adds a property, unless it is there. Another value for its key is a fault.
    pub fn set(&mut self, name: &str, value: Value, names: &Names) -> Result<(), Fault> {
        let key = iri_of(name, names)?;
        match self.properties.iter().find(|(other, _)| *other == key) {
            Some((_, old)) if *old == value => {}
            Some(_) => return Err(Fault::Invalid(format!("the key `{name}` has two values"))),
            None => self.properties.push((key, value)),
        }
        Ok(())
    }
}

/// Sends elements to a sink.
pub(super) struct Elements<'a, S> {
    sink: &'a mut S,
    options: &'a Options,
    /// The scope of nodes that have no id.
    scope: u32,
    unnamed: u64,
    /// What the last ids stand for: IRIs, or the labels of anonymous nodes.
    ends: [String; 2],
    /// The files that have listed nodes before this one.
    earlier: Vec<String>,
    /// The ends that have been looked for in the database. Of those that it lacks, the first and the count.
    sought: Ids,
    made: Option<(String, u64)>,
}

impl<'a, S: Sink> Elements<'a, S> {
    pub fn new(sink: &'a mut S, scope: u32, options: &'a Options) -> Self {
        Self {
            sink,
            options,
            scope,
            unnamed: 0,
            ends: Default::default(),
            earlier: Vec::new(),
            sought: Ids::default(),
            made: None,
        }
    }

    /// The same, for a file that is read after some others with nodes.
    pub fn after(self, earlier: Vec<String>) -> Self {
        Self { earlier, ..self }
    }

    /// Warns of the nodes that edges have added to a database that had some.
    pub fn tell(&self, judge: &mut Judge) {
        if let Some((first, count)) = &self.made {
            judge.warn(&format!(
                "nodes that the database lacked were made for its edges: {count}, such as `{first:.60}`; \
                 under the headings `:START_ID` and `:END_ID` that is an error"
            ));
        }
    }

    #[cold]
    fn duplicate(&self, id: &str) -> Fault {
        let cause = format!("duplicate id `{id}`: an earlier node has it");
        let others = match &self.earlier[..] {
            [] => return Fault::Invalid(cause),
            [one] => one.clone(),
            [one, two] => format!("{one} or {two}"),
            [one, rest @ ..] => format!("{one} or the {} files after it", rest.len()),
        };
        Fault::Invalid(format!(
            "{cause}, here or in {others}; tables that each have their own ids need id spaces, as in \
             the headings `id:ID(Person)` and `:START_ID(Person)`"
        ))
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
    pub fn exists(&mut self, id: &str, nodes: &Ids) -> Result<bool, Fault> {
        self.resolve(0, id)?;
        Ok(nodes.contains(&self.ends[0]) || self.in_database(0)? != Known::No)
    }

    /// Adds a node. One with an id must be new.
    pub fn node<K: AsRef<str>>(
        &mut self,
        id: Option<&str>,
        said: &Annotations<K>,
        nodes: &mut Ids,
        line: u64,
    ) -> Result<(), Fault> {
        let node = match id {
            Some(id) => {
                self.resolve(0, id)?;
                if self.in_database(0)? == Known::Declared {
                    return Err(Fault::Invalid(format!(
                        "duplicate id `{id}`: the database has that node"
                    )));
                }
                if !nodes.insert(&self.ends[0]) {
                    return Err(self.duplicate(id));
                }
                self.handle(0)
            }
            None => {
                self.unnamed += 1;
                self.sink.anonymous(self.scope, &self.unnamed.to_string())
            }
        };
        self.sink.node(node);
        self.annotate(node, said, line)
    }

    /// Adds an edge. Its ends must exist, or without `nodes` are made.
    #[inline]
    pub fn edge<K: AsRef<str>>(
        &mut self,
        ids: [&str; 2],
        edge_type: &str,
        said: &Annotations<K>,
        nodes: Option<[&Ids; 2]>,
        line: u64,
    ) -> Result<(), Fault> {
        self.resolve(0, ids[0])?;
        self.resolve(1, ids[1])?;
        let listed =
            nodes.map_or([true; 2], |nodes| Ids::contain(nodes, [&self.ends[0], &self.ends[1]]));
        for (end, id) in ids.into_iter().enumerate() {
            if !listed[end] && self.in_database(end)? == Known::No {
                let end = ["source", "target"][end];
                return Err(Fault::Invalid(format!(
                    "the edge's {end} is missing: no node has the id `{id}`"
                )));
            }
        }
        let (source, target) = (self.handle(0), self.handle(1));
        if nodes.is_none() {
            self.sink.node(source);
            self.sink.node(target);
            for (end, id) in ids.into_iter().enumerate().filter(|_| self.options.known.is_some()) {
                if self.sought.insert(&self.ends[end]) && self.in_database(end)? == Known::No {
                    self.made.get_or_insert_with(|| (id.to_owned(), 0)).1 += 1;
                }
            }
        }
        let edge_type = self.sink.term(TermRef::Iri(edge_type));
        let edge = self.sink.edge(source, edge_type, target);
        self.annotate(edge, said, line)
    }

    #[inline]
    fn annotate<K: AsRef<str>>(
        &mut self,
        object: Handle,
        said: &Annotations<K>,
        line: u64,
    ) -> Result<(), Fault> {
        for label in &said.labels {
            let label = self.sink.term(TermRef::Iri(label.as_ref()));
            self.sink.label(object, label);
        }
        for (key, value) in &said.properties {
            let (key, value) =
                (self.sink.term(TermRef::Iri(key.as_ref())), self.sink.value(value)?);
            self.sink.property(object, key, value, line.try_into().unwrap_or(u32::MAX));
        }
        Ok(self.sink.end_record()?)
    }
}
