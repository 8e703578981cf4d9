//! The DB argument: a database, or for some commands a data file in its place.

use std::path::{Path, PathBuf};

use triskel::{Database, ImportOptions, OpenOptions};
use triskel_formats::import::{COMPRESSED_EXTENSIONS, Format};

use crate::client::Client;
use crate::commands::import;
use crate::failure::{Failure, near_miss};
use crate::interrupt;
use crate::temporary::Temporary;

/// An open database, and the folder to remove afterwards if it is a temporary one.
pub struct Opened {
    pub database: Database,
    pub temporary: Option<Temporary>,
}

fn must_exist(path: &Path) -> Result<(), Failure> {
    let name = path.display();
    match path.exists() {
        true if path.is_dir() => Ok(()),
        true => Err(Failure::Failed(format!("{name} is a file, and a database is a folder"))),
        false => {
            let make = || format!("`triskel import {name}` makes an empty one");
            let advice = near_miss(path).unwrap_or_else(make);
            Err(Failure::Failed(format!("there is no database or data file at {name}; {advice}")))
        }
    }
}

fn is_named_like_data(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    extension.parse::<Format>().is_ok()
        || ["json", "jsonl", "xml", "owl"].contains(&extension.as_str())
        || COMPRESSED_EXTENSIONS.contains(&extension.as_str())
}

/// How a command opens a database.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Without its lock, so that a server may be holding it.
    Read,
    /// The same, and its later commits show.
    Follow,
    Write,
    /// To write, and it is made if it is missing, unless it is named like a data file.
    Create,
}

/// Opens a database's folder, with a page buffer if that has a size.
pub fn folder(path: &Path, access: Access, buffer: Option<usize>) -> Result<Database, Failure> {
    if Client::of(path)?.is_some() {
        return Err(Failure::Usage("this command takes a database's folder, and not a URL".into()));
    }
    let is_mistyped = !path.exists() && is_named_like_data(path);
    if access == Access::Create && !Database::exists(path) && !is_mistyped {
        Database::open(path)?;
    }
    must_exist(path)?;
    let mut options = OpenOptions::default();
    (options.read_only, options.buffer_size) = (access == Access::Read, buffer);
    options.follow = access == Access::Follow;
    Ok(Database::open_with(path, &options)?)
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
    access: Access,
    buffer: Option<usize>,
) -> Result<Opened, Failure> {
    if path.as_os_str() != "-" && (path.is_dir() || !path.exists()) {
        return Ok(Opened { database: folder(path, access, buffer)?, temporary: None });
    }
    let mut options = ImportOptions::default();
    options.allowed_urls = allowed_urls.to_vec();
    options.cancel = interrupt::cancellation();
    let temporary =
        Temporary::new().map_err(|error| Failure::io("cannot make a temporary folder", &error))?;
    import::with_progress(options, |options| Database::create(temporary.path(), &[path], options))?;
    let database = folder(&temporary.path(), Access::Write, buffer)?;
    Ok(Opened { database, temporary: Some(temporary) })
}
