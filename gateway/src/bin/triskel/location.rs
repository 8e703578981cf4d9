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

/// How to open a database's folder.
#[derive(Clone, Copy)]
pub enum Access {
    /// With its lock, creating it if it is missing.
    Hold,
    /// Without its lock, so that a server may be holding it.
    Read,
}

pub fn open(path: &Path, access: Access) -> Result<Opened, Failure> {
    if path.as_os_str() == "-" || (path.exists() && !path.is_dir()) {
        let folder = tempfile::Builder::new().prefix("triskel-").tempdir();
        let folder =
            folder.map_err(|error| Failure::io("cannot make a temporary folder", &error))?;
        let (database, _) = import::with_progress(ImportOptions::default(), |options| {
            Database::create(folder.path(), &[path], options)
        })?;
        return Ok(Opened { database, _temporary: Some(folder) });
    }
    let database = match access {
        Access::Hold => Database::open(path)?,
        Access::Read if path.exists() => Database::open_read_only(path)?,
        Access::Read => {
            let path = path.display();
            return Err(Failure::Failed(format!("there is no database or data file at {path}")));
        }
    };
    Ok(Opened { database, _temporary: None })
}
