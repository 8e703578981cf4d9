//! A generation: the immutable files that one manifest lists, opened.

mod counters;
pub(crate) mod manifest;

use std::sync::Arc;

pub(crate) use counters::{Counters, Issued};
use triskel_ir::Names;

use crate::dictionary::{Part, SECTIONS, open_term_file};
use crate::error::Result;
use crate::files::{BlockFile, Folder};
use crate::ids::{Class, Id};
use crate::index::Index;
use crate::log::LogWriter;
use crate::search::{Populating, SearchIndex};
use crate::snapshot::statistics;
use crate::tree::Tree;
use manifest::{LayerEntry, Manifest, PartEntry};

/// A tree for each index, in the order of [`Index::ALL`].
pub(crate) type Trees = [Tree; Index::ALL.len()];

/// Changes to an index that lie over its tree, and over the layers before this one.
#[derive(Clone)]
pub(crate) struct Layer {
    pub added: Tree,
    pub removed: Tree,
    /// That of the generation which it was written for.
    pub epoch: u64,
}

impl Layer {
    pub fn rows(&self) -> u64 {
        self.added.rows() + self.removed.rows()
    }

    pub fn for_scans(&self) -> Result<Self> {
        Ok(Self {
            added: self.added.for_scans()?,
            removed: self.removed.for_scans()?,
            epoch: self.epoch,
        })
    }
}

/// A generation.
#[derive(Clone)]
pub(crate) struct Generation {
    pub folder: Folder,
    pub names: Names,
    pub counters: Counters,
    /// One more than that of the generation before it.
    pub epoch: u64,
    /// How many imports have led to it since the database was opened.
    pub imports: u64,
    pub trees: Trees,
    /// For each tree, the epoch at which it was written, and its layers, the oldest first.
    pub epochs: [u64; Index::ALL.len()],
    pub layers: [Vec<Layer>; Index::ALL.len()],
    /// How many rows the primary indexes have lost since the whole dictionary was searched for unused terms.
    pub lost_rows: u64,
    pub statistics: Tree,
    pub dictionary: [Vec<Part>; SECTIONS],
    /// The secondary indexes, which hold exactly what its trees and layers do.
    pub searches: Vec<SearchIndex>,
    /// Those that are being built for a later generation.
    pub populating: Arc<Populating>,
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
            epoch: 0,
            imports: 0,
            trees: Trees::default(),
            epochs: Default::default(),
            layers: Default::default(),
            lost_rows: 0,
            statistics: Tree::default(),
            dictionary: Default::default(),
            searches: Vec::new(),
            populating: Arc::default(),
        }
    }

    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let mut generation = Self::empty(folder);
        generation.names = Names::new(&manifest.namespace);
        manifest.prefixes.iter().for_each(|(name, iri)| generation.names.set_prefix(name, iri));
        let Manifest { next_anonymous: anonymous, next_edge: edge, next_terms: terms, .. } =
            *manifest;
        generation.counters = Counters { anonymous, edge, terms };
        (generation.epoch, generation.lost_rows) = (manifest.epoch, manifest.lost_rows);
        let is_known = |name: &String| Index::ALL.iter().any(|index| index.name() == name);
        if manifest.version > 1
            && !manifest.indexes.keys().chain(manifest.layers.keys()).all(is_known)
        {
            return Err(folder.corrupt(manifest::FILE_NAME, "it lists an unknown index"));
        }
        for index in Index::ALL {
            let open = |name: &Option<String>| {
                name.as_ref()
                    .map_or(Ok(Tree::default()), |name| Tree::open(folder, name, index.arity()))
            };
            for LayerEntry { added, removed, epoch } in
                manifest.layers.get(index.name()).into_iter().flatten()
            {
                let layer = Layer { added: open(added)?, removed: open(removed)?, epoch: *epoch };
                generation.layers[index as usize].push(layer);
            }
            generation.epochs[index as usize] =
                manifest.epochs.get(index.name()).copied().unwrap_or(0);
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
            let (keys, parts) =
                (open_term_file(folder, &entry.keys)?, &mut generation.dictionary[section]);
            let next = parts.last().map_or(0, |last| last.ids.end.payload());
            let [first, end] = entry.ids.unwrap_or([next, next + keys.items()]);
            let holes = end.checked_sub(first).and_then(|span| span.checked_sub(keys.items()));
            if holes.is_none_or(|holes| holes > 0 && permutation.is_none())
                || first == end
                || end >> 56 > 0
            {
                return Err(
                    folder.corrupt(manifest::FILE_NAME, "a part's ids do not fit its terms")
                );
            }
            let part = parts.push_mut(Part::new(
                Id::new(class, first)..Id::new(class, end),
                keys,
                permutation,
            ));
            (part.epoch, part.is_ordered) = (entry.epoch, part.is_ordered || entry.is_ordered);
            if let Some(name) = &entry.tags {
                part.tags = Tree::open(folder, name, 2)?;
            }
            generation.counters.raise_to(part.ids.end);
        }
        let searches = manifest.searches.iter().map(|entry| SearchIndex::open(folder, entry));
        generation.searches = searches.collect::<Result<_>>()?;
        Ok(generation)
    }

    /// The number of rows that its files give an index.
    pub fn rows(&self, index: Index) -> u64 {
        let over = |rows: u64, layer: &Layer| {
            (rows + layer.added.rows()).saturating_sub(layer.removed.rows())
        };
        self.layers[index as usize].iter().fold(self.trees[index as usize].rows(), over)
    }

    /// Gives an index a new tree, which holds all of its rows.
    pub fn set_tree(&mut self, index: Index, tree: Tree) {
        let at = index as usize;
        (self.trees[at], self.layers[at], self.epochs[at]) = (tree, Vec::new(), self.epoch);
    }

    /// Makes the new files durable.
    pub fn sync(&self) -> Result<()> {
        self.files().iter().try_for_each(|file| file.sync())
    }

    /// Makes them durable, and keeps them for a manifest to list.
    pub fn publish(&self) -> Result<()> {
        self.sync().map(|()| self.files().iter().for_each(|file| file.publish()))
    }

    /// The trees of the indexes and of the statistics.
    pub fn all_trees(&self) -> impl Iterator<Item = &Tree> {
        let layers = self.layers.iter().flatten().flat_map(|layer| [&layer.added, &layer.removed]);
        self.trees.iter().chain(layers).chain([&self.statistics])
    }

    /// Each data file once.
    pub fn files(&self) -> Vec<&Arc<BlockFile>> {
        let parts = self.dictionary.iter().flatten();
        let of_parts =
            parts.clone().flat_map(|part| part.permutation.iter().flatten().chain([&part.tags]));
        let trees = self.all_trees().chain(of_parts);
        let mut files: Vec<_> =
            trees.filter_map(Tree::file).chain(parts.map(|part| &part.keys)).collect();
        files.extend(self.searches.iter().flat_map(SearchIndex::files));
        files.sort_by_key(|file| file.name());
        files.dedup_by_key(|file| file.name());
        files
    }

    /// The manifest that lists the generation with a log.
    pub fn manifest(&self, log: &LogWriter) -> Manifest {
        let name = |tree: &Tree| tree.file_name().map(str::to_owned);
        let entry = |part: &Part| PartEntry {
            class: part.ids.start.class() as u8,
            ids: Some([part.ids.start, part.ids.end].map(Id::payload)),
            epoch: part.epoch,
            is_ordered: part.is_ordered,
            keys: part.keys.name().to_owned(),
            permutation: part.permutation.as_ref().and_then(|[a, b]| Some([name(a)?, name(b)?])),
            tags: name(&part.tags),
        };
        let layer = |layer: &Layer| LayerEntry {
            added: name(&layer.added),
            removed: name(&layer.removed),
            epoch: layer.epoch,
        };
        let names = || Index::ALL.iter().map(|index| index.name().to_owned());
        let layers = names().zip(&self.layers).filter(|(_, layers)| !layers.is_empty());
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
            next_terms: self.counters.terms,
            epoch: self.epoch,
            lost_rows: self.lost_rows,
            indexes: names()
                .zip(&self.trees)
                .filter_map(|(i, tree)| Some((i, name(tree)?)))
                .collect(),
            epochs: names().zip(self.epochs).filter(|(_, epoch)| *epoch > 0).collect(),
            layers: layers.map(|(index, all)| (index, all.iter().map(layer).collect())).collect(),
            statistics: name(&self.statistics),
            dictionary: self.dictionary.iter().flatten().map(entry).collect(),
            searches: self.searches.iter().map(SearchIndex::entry).collect(),
            log: log.name().to_owned(),
            log_length: log.end(),
            obsolete: Vec::new(),
        }
    }
}
