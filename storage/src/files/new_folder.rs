//! The folder of a database that is being made, or removed.
//!
//! Such a folder has a *mark*: a file that is made before any other, and that becomes the manifest by
//! a rename. So data files come with a mark or with a manifest, and a folder that has neither has
//! lost its manifest and must be left alone.

use std::path::{Path, PathBuf};

use super::disk::Lock;
use super::durable::create_folders;
use super::folder::{File, Folder};
use super::names::{DatabaseId, FileKind, FileName};
use crate::error::{Error, Result};
use crate::generation::manifest::{self, Manifest};

/// A locked folder without a database. If it still has none when this is dropped, all that was put
/// there is removed. If the process dies first, the next attempt removes it.
pub(crate) struct NewFolder {
    pub folder: Folder,
    mark: File,
    /// The folders that were made for it, and so are to be removed too.
    made: Vec<PathBuf>,
    _lock: Lock,
}

/// The id of the unfinished database that a file marks.
fn marked_by(name: &str) -> Option<DatabaseId> {
    FileName::parse(name).filter(|name| name.kind == FileKind::Unfinished)?.id
}

/// Whether some files are those of a database, and not of an import that never ended.
pub(crate) fn has_finished_data(names: &[String]) -> bool {
    let marked = Vec::from_iter(names.iter().filter_map(|name| marked_by(name)));
    let mut files = names.iter().filter_map(|name| FileName::parse(name));
    files.any(|file| file.holds_data() && file.id.is_none_or(|id| !marked.contains(&id)))
}

/// Removes the files that a mark covers, and the mark once they are surely gone.
fn clear(folder: &Folder, mark: &str) -> Result<()> {
    let id = marked_by(mark);
    let is_covered = |name: &String| FileName::parse(name).is_some_and(|name| name.id == id);
    for name in folder.list()?.into_iter().filter(is_covered).filter(|name| name != mark) {
        folder.remove(&name)?;
    }
    folder.sync()?;
    folder.remove(mark)
}

/// Removes a database's files, and no others.
pub(crate) fn remove_database(folder: &Folder) -> Result<()> {
    let _lock = folder.lock()?;
    let id = Some(Manifest::read(folder)?.id);
    let mark = FileName { number: 0, id, label: "manifest", kind: FileKind::Unfinished };
    folder.rename(manifest::FILE_NAME, &mark.to_string())?;
    folder.sync()?;
    clear(folder, &mark.to_string())
}

impl NewFolder {
    pub fn create(path: &Path) -> Result<Self> {
        let made =
            create_folders(path).map_err(|source| Error::Io { path: path.to_owned(), source })?;
        let mut new = Self::within(Folder::new(path))?;
        new.made = made;
        Ok(new)
    }

    pub fn within(folder: Folder) -> Result<Self> {
        let (lock, path) = (folder.lock()?, folder.path().to_path_buf());
        let names = folder.list()?;
        if names.iter().any(|name| name == manifest::FILE_NAME) {
            return Err(Error::FolderInUse { path, file: manifest::FILE_NAME.to_owned() });
        }
        if has_finished_data(&names) {
            return Err(Error::ManifestMissing { path });
        }
        let marks = Vec::from_iter(names.iter().filter(|name| marked_by(name).is_some()));
        let is_leftover = |name: &str| {
            let id = FileName::parse(name).and_then(|name| name.id);
            marks.iter().any(|mark| marked_by(mark) == id)
        };
        if let Some(file) = names.iter().find(|name| *name != "lost+found" && !is_leftover(name)) {
            return Err(Error::FolderInUse { path, file: file.clone() });
        }
        marks.iter().try_for_each(|mark| clear(&folder, mark))?;
        let folder = folder.of_database(DatabaseId::random())?;
        let mark = folder.create(manifest::FILE_NAME, FileKind::Unfinished)?;
        let new = Self { folder, mark, made: Vec::new(), _lock: lock };
        new.folder.sync().map(|()| new)
    }

    /// Makes the folder a database. The files that the manifest lists must have been synced.
    pub fn finish(&self, manifest: &Manifest) -> Result<()> {
        manifest.write_through(&self.mark).inspect_err(|_| {
            // What is reported as failed must not stay. This fails if there is no manifest yet.
            let _ = self.folder.rename(manifest::FILE_NAME, self.mark.name());
        })
    }
}

impl Drop for NewFolder {
    fn drop(&mut self) {
        self.folder.discard_drafts();
        match Manifest::read(&self.folder) {
            Ok(manifest) => manifest.sweep(&self.folder),
            Err(Error::NotADatabase { .. }) => {
                // What stays is still marked, and a folder stays if it has somebody else's files.
                let _ = self.folder.sync().and_then(|()| clear(&self.folder, self.mark.name()));
                let _ = self.made.iter().try_for_each(std::fs::remove_dir);
            }
            Err(_) => {}
        }
    }
}
