//! Making folders, and new names in them, last through a power cut.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Makes the creation or renaming of a file or a folder durable, by syncing the folder that it is in.
pub fn sync_parent(path: &Path) -> io::Result<()> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    fs::File::open(parent.unwrap_or(Path::new(".")))?.sync_all()
}

/// Durably makes a folder and those above it that are missing. Returns those, the deepest first.
pub fn create_folders(path: &Path) -> io::Result<Vec<PathBuf>> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let made = Vec::from_iter(path.ancestors().take_while(is_missing).map(Path::to_owned));
    fs::create_dir_all(path)?;
    made.iter().try_for_each(|folder| sync_parent(folder))?;
    Ok(made)
}
