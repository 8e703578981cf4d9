//! The manifest: the one file that says which files make up the database.
//!
//! It is replaced by an atomic rename, so a database is always one generation or the next. Its
//! first line, which holds the format version, keeps its shape in every version.

use std::collections::BTreeMap;
use std::io::ErrorKind;

use serde::{Deserialize, Serialize};

use crate::dictionary::SECTIONS;
use crate::error::{Error, Result};
use crate::files::{DatabaseId, File, FileKind, FileName, Folder, has_finished_data};

pub(crate) const FILE_NAME: &str = "manifest";
/// The format that this release writes.
pub(crate) const FORMAT_VERSION: u32 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    /// The format that it was read in.
    #[serde(skip)]
    pub version: u32,
    /// Version 1 has none, and takes its checksum. So a migration that is tried again has the same.
    #[serde(default)]
    pub id: DatabaseId,
    pub namespace: String,
    pub prefixes: Vec<(String, String)>,
    pub next_anonymous: u64,
    pub next_edge: u64,
    #[serde(default)]
    pub next_terms: [u64; SECTIONS],
    #[serde(default)]
    pub epoch: u64,
    #[serde(default)]
    pub lost_rows: u64,
    /// By the name of an index: the file of its tree if that has rows, the tree's epoch, and its layers.
    pub indexes: BTreeMap<String, String>,
    #[serde(default)]
    pub epochs: BTreeMap<String, u64>,
    #[serde(default)]
    pub layers: BTreeMap<String, Vec<LayerEntry>>,
    pub statistics: Option<String>,
    /// The parts of all sections, each section's from the oldest on.
    pub dictionary: Vec<PartEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub searches: Vec<SearchEntry>,
    pub log: String,
    /// How many bytes of the log were committed when this was written. The log never gets shorter.
    #[serde(default)]
    pub log_length: u64,
    /// The files without an id that the manifest before this one listed, and that are to be removed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub obsolete: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LayerEntry {
    pub added: Option<String>,
    pub removed: Option<String>,
    pub epoch: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PartEntry {
    pub class: u8,
    /// The number of its first id, and the one after its last. In version 1 they follow on from the part before.
    #[serde(default)]
    pub ids: Option<[u64; 2]>,
    #[serde(default)]
    pub epoch: u64,
    #[serde(default)]
    pub is_ordered: bool,
    pub keys: String,
    pub permutation: Option<[String; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tags: Option<String>,
}

/// A full-text or vector index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SearchEntry {
    /// The id of its entry in the catalogue.
    pub rule: u64,
    pub segments: Vec<SegmentEntry>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SegmentEntry {
    pub file: String,
    pub deleted: Option<String>,
    pub group: usize,
    pub is_full: bool,
}

/// The first line, whose checksum covers the version and the rest of the file.
fn heading(version: u32, body: &[u8]) -> String {
    let mut hasher = crc32fast::Hasher::new_with_initial(version);
    hasher.update(body);
    format!("triskel {version} {:08x}\n", hasher.finalize())
}

impl Manifest {
    pub fn read(folder: &Folder) -> Result<Self> {
        let bytes = folder.read(FILE_NAME).map_err(|error| match &error {
            Error::Io { source, .. }
                if matches!(source.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                let path = folder.path().to_path_buf();
                match has_finished_data(&folder.list().unwrap_or_default()) {
                    true => Error::ManifestMissing { path },
                    false => Error::NotADatabase { path },
                }
            }
            _ => error,
        })?;
        let (first, body) = bytes.split_at(memchr::memchr(b'\n', &bytes).map_or(0, |at| at + 1));
        let version =
            str::from_utf8(first).ok().and_then(|line| line.split(' ').nth(1)?.parse().ok());
        let version = match version.filter(|version| heading(*version, body).as_bytes() == first) {
            None => return Err(folder.corrupt(FILE_NAME, "it fails its checksum")),
            Some(found) if found > FORMAT_VERSION => {
                let path = folder.path().to_path_buf();
                return Err(Error::NewerFormat { path, found, supported: FORMAT_VERSION });
            }
            Some(version) => version,
        };
        let mut manifest: Self = serde_json::from_slice(body)
            .map_err(|error| folder.corrupt(FILE_NAME, error.to_string()))?;
        manifest.version = version;
        if version == 1 {
            manifest.id = DatabaseId(crc32fast::hash(body).into());
        }
        if manifest.next_terms.iter().any(|next| next >> 56 > 0) || manifest.epoch >> 56 > 0 {
            return Err(folder.corrupt(FILE_NAME, "a counter is out of range"));
        }
        let is_foreign = |name: &&String| FileName::parse(name).is_none();
        if let Some(name) = manifest.files().chain(&manifest.obsolete).find(is_foreign) {
            return Err(folder.corrupt(FILE_NAME, format!("it lists the foreign file {name:?}")));
        }
        Ok(manifest)
    }

    /// Makes this the folder's manifest, durably. The files that it lists must have been synced.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        let draft = folder.create(FILE_NAME, FileKind::Scratch)?;
        self.write_through(&draft).inspect_err(|_| folder.discard(draft.name()))
    }

    /// The same by way of an empty file, which is renamed.
    pub fn write_through(&self, file: &File) -> Result<()> {
        let folder = file.folder();
        let mut body = serde_json::to_vec_pretty(self)
            .map_err(|error| folder.corrupt(FILE_NAME, error.to_string()))?;
        body.push(b'\n');
        file.write_at(&[heading(FORMAT_VERSION, &body).as_bytes(), &body].concat(), 0)?;
        file.sync()?;
        folder.sync()?;
        folder.rename(file.name(), FILE_NAME)?;
        folder.sync()
    }

    /// Notes which files of the manifest that this one replaces would not be known for leftovers.
    pub fn succeed(&mut self, earlier: &Self) {
        let is_obsolete = |name: &&String| !self.lists(name) && !self.owns(name);
        self.obsolete = earlier.files().filter(is_obsolete).cloned().collect();
    }

    /// Removes the database's files that it no longer needs, and never a file of anybody else.
    pub fn sweep(&self, folder: &Folder) {
        self.sweep_but(folder, |_| false);
    }

    /// The same while some files may be in use that no manifest lists.
    pub fn sweep_but(&self, folder: &Folder, is_in_use: impl Fn(&str) -> bool) {
        for name in folder.list().unwrap_or_default() {
            let is_own = self.owns(&name) || self.obsolete.contains(&name);
            if is_own && !self.lists(&name) && !is_in_use(&name) {
                folder.discard(&name);
            }
        }
    }

    fn owns(&self, name: &str) -> bool {
        FileName::parse(name)
            .is_some_and(|name| name.id == Some(self.id) && name.kind != FileKind::Dropped)
    }

    /// Gives a data file another name.
    pub fn rename(&mut self, old: &str, new: &str) {
        let parts = self.dictionary.iter_mut();
        let parts = parts.flat_map(|p| {
            p.permutation.iter_mut().flatten().chain([&mut p.keys]).chain(&mut p.tags)
        });
        let layers = self.layers.values_mut().flatten();
        let layers = layers.flat_map(|layer| layer.added.iter_mut().chain(&mut layer.removed));
        let names =
            self.indexes.values_mut().chain(layers).chain(&mut self.statistics).chain(parts);
        let segments = self.searches.iter_mut().flat_map(|search| &mut search.segments);
        let names = names.chain(segments.flat_map(|s| s.deleted.iter_mut().chain([&mut s.file])));
        names.filter(|name| *name == old).for_each(|name| new.clone_into(name));
    }

    fn lists(&self, name: &str) -> bool {
        self.files().any(|listed| listed == name)
    }

    /// The names of the files, perhaps with repeats.
    fn files(&self) -> impl Iterator<Item = &String> {
        let parts = self.dictionary.iter();
        let parts = parts.flat_map(|part| {
            part.permutation.iter().flatten().chain([&part.keys]).chain(&part.tags)
        });
        let layers = self.layers.values().flatten();
        let layers = layers.flat_map(|layer| layer.added.iter().chain(&layer.removed));
        let segments = self.searches.iter().flat_map(|search| &search.segments);
        let segments = segments.flat_map(|segment| segment.deleted.iter().chain([&segment.file]));
        let trees = self.indexes.values().chain(layers).chain(&self.statistics);
        trees.chain(parts).chain(segments).chain([&self.log])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_format_is_refused_before_its_content_is_read() {
        let directory = tempfile::tempdir().unwrap();
        let text = heading(FORMAT_VERSION + 1, b"anything") + "anything";
        std::fs::write(directory.path().join(FILE_NAME), text).unwrap();
        let error = Manifest::read(&Folder::new(directory.path())).unwrap_err();
        assert!(error.to_string().contains("has format version 3, and this Triskel reads up to"));
    }
}
