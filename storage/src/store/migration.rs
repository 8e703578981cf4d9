//! From format version 1 to the present one.
//!
//! Version 1 has `object-key-value` in the place of `key-object-value` and `object-key`, and lacks
//! `key-place-value`. All three follow from indexes that it has, so every other file stays, and so does
//! every id.

use std::path::Path;
use std::sync::{Arc, Mutex, Weak};
use std::time::SystemTime;

use super::locked;
use crate::bulk::{derive, place_literals};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::files::Folder;
use crate::generation::manifest::{self, Manifest};
use crate::generation::{Generation, Trees};
use crate::ids::Class;
use crate::index::Index::{self, KeyObjectValue, KeyPlaceValue, KeyValueObject, ObjectKey};
use crate::index::padded;
use crate::log::{Changes, LogWriter};
use crate::snapshot::overlay::Delta;
use crate::snapshot::{Snapshot, State};
use crate::sort::Workspace;

/// The memory for sorting.
const MEMORY: usize = 256 << 20;

/// The trees of what has been loaded from a folder of version 1, with the new ones in some folder.
fn derived(old: &Snapshot, folder: &Folder) -> Result<Trees> {
    let (mut trees, workspace) = (old.generation().trees.clone(), &Workspace::new(folder, MEMORY));
    for (index, from) in [(KeyObjectValue, KeyValueObject), (ObjectKey, KeyObjectValue)] {
        trees[index as usize] = derive(workspace, &trees, index, from)?;
    }
    trees[KeyPlaceValue as usize] =
        place_literals(workspace, &State::new(old.generation().clone()), old)?;
    Ok(trees)
}

/// The same database with those trees, and with its log's changes to them.
fn completed(old: &Snapshot, trees: Trees) -> Result<Snapshot> {
    let generation = Generation { trees, ..old.generation().clone() };
    // The log's rows for `object-key-value` have been read into the delta of the index in its place.
    let mut state = old.state().clone();
    (state.generation, state.deltas[KeyObjectValue as usize]) =
        (Arc::new(generation), Delta::default());
    let mut edit = Edit::new(state.into(), usize::MAX);
    for index in Index::BY_VALUE {
        for ([key, value, object, ..], weight) in old.state().deltas[index as usize].iter() {
            if index == KeyValueObject {
                edit.change(
                    &[KeyObjectValue, ObjectKey],
                    &padded(&[*object, *key, *value]),
                    *weight,
                );
            }
            if value.class() == Class::Typed {
                edit.set_placed([*key, *value], false)?;
            }
        }
    }
    Ok(edit.finish().0)
}

/// Migrates the folder, whose lock is held. It is of version 1 until its manifest is replaced.
pub(super) fn migrate(
    old: &Snapshot,
    listed: &Manifest,
) -> Result<(Snapshot, Manifest, LogWriter)> {
    let folder = &old.generation().folder;
    let prepare = |snapshot: Snapshot| {
        snapshot.generation().publish()?;
        Ok((LogWriter::create(folder, &Changes::of(snapshot.state()).0)?, snapshot))
    };
    let (log, snapshot) = derived(old, folder)
        .and_then(|trees| prepare(completed(old, trees)?))
        .inspect_err(|_| listed.sweep(folder))?;
    let mut manifest = snapshot.generation().manifest(&log);
    manifest.succeed(listed);
    manifest.write(folder)?;
    manifest.sweep(folder);
    Ok((snapshot, manifest, log))
}

/// The same for a reader, which must not change the database's folder. The new files have no name once
/// they are open, and go with the snapshot. While that lives, other readers of its generation share them.
pub(super) fn migrated_aside(old: &Snapshot, listed: &Manifest) -> Result<Snapshot> {
    type Derived = (Manifest, SystemTime, Weak<Generation>);
    static OPEN: Mutex<Vec<Derived>> = Mutex::new(Vec::new());
    let folder = &old.generation().folder;
    // Two databases can have equal manifests, but not from the same instant.
    let written = std::fs::metadata(folder.path().join(manifest::FILE_NAME))
        .and_then(|file| file.modified())
        .ok();
    let is_same = |open: &&Derived| (&open.0, Some(open.1)) == (listed, written);
    let known = locked(&OPEN)
        .iter()
        .filter(is_same)
        .filter_map(|open| open.2.upgrade())
        .find(|known| known.folder.path() == folder.path());
    let trees = match (known, tempfile::tempdir()) {
        (Some(known), _) => known.trees.clone(),
        (None, Ok(aside)) => derived(old, &folder.elsewhere(aside.path()))?,
        // Without properties or typed literals it needs no file.
        (None, Err(source)) => derived(old, &folder.elsewhere(Path::new("/dev/null")))
            .map_err(|_| Error::NotMigrated { path: folder.path().to_path_buf(), source })?,
    };
    let snapshot = completed(old, trees)?;
    let mut open = locked(&OPEN);
    open.retain(|open| open.2.strong_count() > 0);
    open.extend(
        written
            .map(|written| (listed.clone(), written, Arc::downgrade(&snapshot.state().generation))),
    );
    Ok(snapshot)
}
