//! The folder of a database that is being made.

use std::path::Path;

use super::disk::Lock;
use super::folder::{FileKind, Folder};
use crate::error::{Error, Result};
use crate::manifest::{self, Manifest};

/// A locked folder without a database. If it still has none when this is dropped, all that was put
/// there is removed. If the process dies first, the next attempt removes it.
pub(crate) struct NewFolder {
    pub folder: Folder,
    /// Whether the folder itself was made, and so is to be removed too.
    made: bool,
    _lock: Lock,
}

impl NewFolder {
    pub fn create(path: &Path) -> Result<Self> {
        let made = !path.exists();
        std::fs::create_dir_all(path)
            .map_err(|source| Error::Io { path: path.to_owned(), source })?;
        let mut new = Self::within(Folder::new(path))?;
        new.made = made;
        if made {
            Folder::new(&path.join("..")).sync()?;
        }
        Ok(new)
    }

    pub fn within(folder: Folder) -> Result<Self> {
        let lock = folder.lock()?;
        let names = folder.list()?;
        // A log with changes in it is no leftover: that is a database which has lost its manifest.
        let has_changes = |name: &str| folder.read(name).is_ok_and(|bytes| !bytes.is_empty());
        let is_foreign = |name: &&String| match FileKind::of(name) {
            None => *name != "lost+found",
            Some((_, kind)) => kind == FileKind::Log && has_changes(name),
        };
        if let Some(file) =
            names.iter().find(|name| *name == manifest::FILE_NAME).or(names.iter().find(is_foreign))
        {
            return Err(Error::FolderInUse {
                path: folder.path().to_path_buf(),
                file: file.clone(),
            });
        }
        folder.sweep(|_| false);
        Ok(Self { folder, made: false, _lock: lock })
    }
}

impl Drop for NewFolder {
    fn drop(&mut self) {
        match Manifest::read(&self.folder) {
            Ok(manifest) => self.folder.sweep(|name| manifest.lists(name)),
            Err(Error::NotADatabase { .. }) => {
                self.folder.sweep(|_| false);
                if self.made {
                    // This fails only if somebody else has put files there.
                    let _ = std::fs::remove_dir(self.folder.path());
                }
            }
            Err(_) => {}
        }
    }
}
