//! The file of the records that an import skips.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use triskel_formats::import::Rejects;

/// Writes rejects to a file, which is made when the first one comes.
pub(super) fn writer(path: PathBuf) -> Rejects {
    let file = Mutex::new(None);
    Arc::new(move |entry| {
        let write = || {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            match &mut *file {
                Some(file) => file,
                none => none.insert(File::create(&path)?),
            }
            .write_all(format!("{entry}\n").as_bytes())
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()).into())
    })
}
