//! A generation: the immutable files that one manifest lists, opened.

pub(crate) mod manifest;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use triskel_ir::Names;

use crate::dictionary::{Part, SECTIONS, open_term_file};
use crate::error::Result;
use crate::files::{BlockFile, Folder};
use crate::ids::{Class, Id};
use crate::index::Index;
use crate::log::LogWriter;
use crate::snapshot::statistics;
use crate::tree::Tree;
use manifest::{Manifest, PartEntry};

/// A tree for each index, in the order of [`Index::ALL`].
pub(crate) type Trees = [Tree; Index::ALL.len()];

/// The next unused numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    pub anonymous: u64,
    pub edge: u64,
}

/// The next numbers that no transaction has had, even one that was rolled back. A client may have
/// seen those, so they are not given out again. Only the holder of the turn to write changes them.
#[derive(Default)]
pub(crate) struct Issued {
    anonymous: AtomicU64,
    edge: AtomicU64,
}

impl Issued {
    /// Some counters, moved past all that has been given out.
    pub fn skip(&self, counters: Counters) -> Counters {
        Counters {
            anonymous: counters.anonymous.max(self.anonymous.load(Relaxed)),
            edge: counters.edge.max(self.edge.load(Relaxed)),
        }
    }

    /// Takes the number for an anonymous node.
    pub fn anonymous(&self, counters: &mut Counters) -> u64 {
        take(&self.anonymous, &mut counters.anonymous)
    }

    /// Takes the number for an edge.
    pub fn edge(&self, counters: &mut Counters) -> u64 {
        take(&self.edge, &mut counters.edge)
    }
}

fn take(issued: &AtomicU64, counter: &mut u64) -> u64 {
    let number = issued.load(Relaxed).max(*counter);
    *counter = number + 1;
    issued.store(*counter, Relaxed);
    number
}

/// A generation.
#[derive(Clone)]
pub(crate) struct Generation {
    pub folder: Folder,
    pub names: Names,
    pub counters: Counters,
    pub trees: Trees,
    pub statistics: Tree,
    pub dictionary: [Vec<Part>; SECTIONS],
}

/// Where edges are numbered in type-source-target order, that tree is sorted by id as well, and
/// serves as the edge table.
pub(crate) fn as_edge_table(edges: &Tree) -> Tree {
    edges.rearranged(Index::EdgeTable.columns())
}

impl Generation {
    pub fn empty(folder: &Folder) -> Self {
        Self {
            folder: folder.clone(),
            names: Names::default(),
            counters: Counters::default(),
            trees: Trees::default(),
            statistics: Tree::default(),
            dictionary: Default::default(),
        }
    }

    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let mut generation = Self::empty(folder);
        generation.names = Names::new(&manifest.namespace);
        manifest.prefixes.iter().for_each(|(name, iri)| generation.names.set_prefix(name, iri));
        generation.counters =
            Counters { anonymous: manifest.next_anonymous, edge: manifest.next_edge };
        let is_known = |name: &String| Index::ALL.iter().any(|index| index.name() == name);
        if manifest.version > 1 && !manifest.indexes.keys().all(is_known) {
            return Err(folder.corrupt(manifest::FILE_NAME, "it lists an unknown index"));
        }
        for index in Index::ALL {
            let Some(name) = manifest.indexes.get(index.name()) else { continue };
            let edges = &generation.trees[Index::TypeSourceTarget as usize];
            generation.trees[index as usize] = if edges.file_name() == Some(name) {
                as_edge_table(edges)
            } else {
                Tree::open(folder, name, index.arity())?
            };
        }
        if let Some(name) = &manifest.statistics {
            generation.statistics = Tree::open(folder, name, statistics::ARITY)?;
        }
        for entry in &manifest.dictionary {
            let class = Class::from_byte(entry.class);
            let Some(section) = class.section() else {
                return Err(folder.corrupt(manifest::FILE_NAME, "it lists an unknown class"));
            };
            let permutation = match &entry.permutation {
                Some([a, b]) => Some([Tree::open(folder, a, 2)?, Tree::open(folder, b, 2)?]),
                None => None,
            };
            let (first, keys) = (generation.end_of(class), open_term_file(folder, &entry.keys)?);
            let part = generation.dictionary[section].push_mut(Part::new(first, keys, permutation));
            if let Some(name) = &entry.tags {
                part.tags = Tree::open(folder, name, 2)?;
            }
        }
        Ok(generation)
    }

    /// The first id of a class that none of the parts holds.
    pub fn end_of(&self, class: Class) -> Id {
        let last = class.section().and_then(|section| self.dictionary[section].last());
        last.map_or(class.range().first, Part::end)
    }

    /// Each data file once.
    pub fn files(&self) -> Vec<&Arc<BlockFile>> {
        let parts = self.dictionary.iter().flatten();
        let of_parts =
            parts.clone().flat_map(|part| part.permutation.iter().flatten().chain([&part.tags]));
        let trees = self.trees.iter().chain([&self.statistics]).chain(of_parts);
        let mut files: Vec<_> =
            trees.filter_map(Tree::file).chain(parts.map(|part| &part.keys)).collect();
        files.sort_by_key(|file| file.name());
        files.dedup_by_key(|file| file.name());
        files
    }

    /// The manifest that lists the generation with a log.
    pub fn manifest(&self, log: &LogWriter) -> Manifest {
        let name = |tree: &Tree| tree.file_name().map(str::to_owned);
        let entry = |part: &Part| PartEntry {
            class: part.first.class() as u8,
            keys: part.keys.name().to_owned(),
            permutation: part.permutation.as_ref().and_then(|[a, b]| Some([name(a)?, name(b)?])),
            tags: name(&part.tags),
        };
        let indexes = Index::ALL.iter().zip(&self.trees);
        Manifest {
            version: manifest::FORMAT_VERSION,
            id: log.folder().id(),
            namespace: self.names.namespace().to_owned(),
            prefixes: self
                .names
                .prefixes()
                .iter()
                .map(|p| (p.name.clone(), p.iri.clone()))
                .collect(),
            next_anonymous: self.counters.anonymous,
            next_edge: self.counters.edge,
            indexes: indexes.filter_map(|(i, tree)| Some((i.name().into(), name(tree)?))).collect(),
            statistics: name(&self.statistics),
            dictionary: self.dictionary.iter().flatten().map(entry).collect(),
            log: log.name().to_owned(),
            log_length: log.end(),
            obsolete: Vec::new(),
        }
    }
}
