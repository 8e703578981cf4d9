//! The DB argument: a database, or for some commands a data file in its place.

use std::path::{Path, PathBuf};

use tempfile::TempDir;
use triskel::{Database, ImportOptions};

use crate::failure::Failure;
use crate::{import, interrupt};

/// An open database, and the folder to remove afterwards if it is a temporary one.
pub struct Opened {
    pub database: Database,
    pub temporary: Option<TempDir>,
}

fn must_exist(path: &Path) -> Result<(), Failure> {
    let name = path.display();
    match path.exists() {
        true if path.is_dir() => Ok(()),
        true => Err(Failure::Failed(format!("{name} is a file, and a database is a folder"))),
        false => Err(Failure::Failed(format!(
            "there is no database or data file at {name}; `triskel import {name}` makes an empty one"
        ))),
    }
}

/// Opens a database without its lock, so that a server may be holding it.
pub fn to_read(path: &Path) -> Result<Database, Failure> {
    must_exist(path)?;
    Ok(Database::open_read_only(path)?)
}

/// Opens a database with its lock.
pub fn to_write(path: &Path) -> Result<Database, Failure> {
    must_exist(path)?;
    Ok(Database::open_existing(path)?)
}

/// Where a command's LOAD CSV looks for files. Its user can read any file anyway, so unless a folder is
/// given a path is tried from the current folder, and then from the root.
pub fn import_dirs(given: Option<PathBuf>) -> Vec<PathBuf> {
    given.map_or_else(|| vec![".".into(), "/".into()], |folder| vec![folder])
}

/// Loads a data file into a temporary database, or else opens the folder in the given way.
pub fn open(
    path: &Path,
    allowed_urls: &[String],
    folder: impl FnOnce(&Path) -> Result<Database, Failure>,
) -> Result<Opened, Failure> {
    if path.as_os_str() != "-" && (path.is_dir() || !path.exists()) {
        return Ok(Opened { database: folder(path)?, temporary: None });
    }
    let mut options = ImportOptions::default();
    options.allowed_urls = allowed_urls.to_vec();
    options.cancel = interrupt::watch();
    let folder = tempfile::Builder::new().prefix("triskel-").tempdir();
    let folder = folder.map_err(|error| Failure::io("cannot make a temporary folder", &error))?;
    let (database, _) = import::with_progress(options, |options| {
        Database::create(folder.path(), &[path], options)
    })?;
    Ok(Opened { database, temporary: Some(folder) })
}
