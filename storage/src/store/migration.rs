//! From format version 1 to the present one.
//!
//! Version 1 has `object-key-value` in the place of `key-object-value` and `object-key`, and lacks
//! `key-place-value`. All three follow from indexes that it has, so every other file stays, and so does
//! every id.

use std::sync::Arc;

use crate::bulk::{derive, place_literals};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::files::Folder;
use crate::generation::manifest::Manifest;
use crate::ids::Class;
use crate::index::{Index, padded};
use crate::log::{Changes, LogWriter};
use crate::snapshot::Snapshot;
use crate::snapshot::cursor::Delta;
use crate::sort::Workspace;

/// The memory for sorting.
const MEMORY: usize = 256 << 20;

/// Completes what has been loaded from a folder of version 1, with new files in some folder.
fn migrated(old: &Snapshot, folder: &Folder) -> Result<Snapshot> {
    use Index::{KeyObjectValue, KeyPlaceValue, KeyValueObject, ObjectKey};
    let (mut generation, workspace) = (old.generation().clone(), &Workspace::new(folder, MEMORY));
    let trees = &mut generation.trees;
    for (index, from) in [(KeyObjectValue, KeyValueObject), (ObjectKey, KeyObjectValue)] {
        trees[index as usize] = derive(workspace, trees, index, from)?;
    }
    trees[KeyPlaceValue as usize] = place_literals(workspace, trees, old)?;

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
                )?;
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
        snapshot.generation().files().iter().try_for_each(|file| file.sync())?;
        Ok((LogWriter::create(folder, &Changes::of(snapshot.state()).0)?, snapshot))
    };
    let (log, snapshot) =
        migrated(old, folder).and_then(prepare).inspect_err(|_| listed.sweep(folder))?;
    let mut manifest = snapshot.generation().manifest(&log);
    manifest.succeed(listed);
    manifest.write(folder)?;
    manifest.sweep(folder);
    Ok((snapshot, manifest, log))
}

/// The same for a reader, which must not change the database's folder. The new files have no name once
/// they are open, and go with the snapshot.
pub(super) fn migrated_aside(old: &Snapshot) -> Result<Snapshot> {
    let aside =
        tempfile::tempdir().map_err(|source| Error::Io { path: std::env::temp_dir(), source })?;
    migrated(old, &old.generation().folder.elsewhere(aside.path()))
}
