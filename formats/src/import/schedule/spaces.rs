//! The nodes of an import, by id space.
//!
//! The files of one space are read in order on one thread, so the same row is always the duplicate. No id
//! is in two spaces, so those are read side by side, and a table of edges waits only for its own two. If
//! any file may list or name a node without a space, all files count as one space.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::plan::{Content, Planned};
use crate::import::elements::NodeIds;

pub(crate) struct Space {
    /// The files that list its nodes, in the order of their reading.
    pub files: Vec<usize>,
    /// Set once they have been read.
    pub ids: OnceLock<NodeIds>,
}

pub(crate) struct Spaces {
    /// The largest first.
    pub all: Vec<Space>,
    /// For each file, the spaces of its edges' ends, or twice that of its nodes.
    of_files: Vec<[usize; 2]>,
}

/// The names of the spaces that a file uses, unless it may use any.
fn names<'a>(file: &'a Planned) -> Option<[&'a str; 2]> {
    match &file.content {
        Content::Table(table) => table.layout.header.own_spaces(),
        _ => (!file.lists_nodes()).then_some([""; 2]),
    }
}

impl Spaces {
    pub fn new(planned: &[Planned]) -> Self {
        let used: Option<Vec<_>> = planned.iter().map(names).collect();
        let used = used.unwrap_or_else(|| vec![[""; 2]; planned.len()]);
        let mut files = BTreeMap::from_iter(used.as_flattened().iter().map(|name| (*name, vec![])));
        for file in (0..planned.len()).filter(|file| planned[*file].lists_nodes()) {
            files.entry(used[file][0]).or_default().push(file);
        }
        let size = |file: &usize| planned[*file].size.unwrap_or(0);
        let mut files = Vec::from_iter(files);
        files.sort_by_cached_key(|(_, files)| Reverse(files.iter().map(size).sum::<u64>()));
        let places = BTreeMap::from_iter(files.iter().zip(0..).map(|((name, _), at)| (*name, at)));
        let of_files = used.iter().map(|names| names.map(|name| places[name])).collect();
        let space = |(_, mut files): (_, Vec<usize>)| {
            files.sort_by_key(|file| planned[*file].starts_with_edges);
            Space { files, ids: OnceLock::new() }
        };
        let all = files.into_iter().map(space).collect();
        Self { all, of_files }
    }

    pub fn of(&self, file: usize) -> [&Space; 2] {
        self.of_files[file].map(|at| &self.all[at])
    }
}
