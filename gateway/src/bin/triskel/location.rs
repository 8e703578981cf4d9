//! The DB argument of `query` and `serve`: a database, or a data file in its place.

use std::path::Path;

use tempfile::TempDir;
use triskel::{Database, ImportOptions};

use crate::failure::Failure;
use crate::import;

/// An open database, and the folder to remove afterwards if it is a temporary one.
pub struct Opened {
    pub database: Database,
    _temporary: Option<TempDir>,
}

/// What to do about a path at which there is nothing.
#[derive(Clone, Copy)]
pub enum IfMissing {
    Create,
    Fail,
}

pub fn open(path: &Path, if_missing: IfMissing) -> Result<Opened, Failure> {
    if path.as_os_str() == "-" || (path.exists() && !path.is_dir()) {
        let folder = tempfile::Builder::new().prefix("triskel-").tempdir();
        let folder =
            folder.map_err(|error| Failure::io("cannot make a temporary folder", &error))?;
        let (database, _) = import::with_progress(ImportOptions::default(), |options| {
            Database::create(folder.path(), &[path], options)
        })?;
        return Ok(Opened { database, _temporary: Some(folder) });
    }
    let database = match if_missing {
        IfMissing::Create => Database::open(path)?,
        IfMissing::Fail if path.exists() => Database::open_existing(path)?,
        IfMissing::Fail => {
            let path = path.display();
            return Err(Failure::Failed(format!("there is no database or data file at {path}")));
        }
    };
    Ok(Opened { database, _temporary: None })
}
