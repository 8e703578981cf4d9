//! Data files that no manifest lists yet.
//!
//! A compaction and a large transaction may build files at the same time, and either may be given up. So a new
//! file belongs to whoever holds it, and is removed with its last holder unless it has been published.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::parallel::locked;

/// The names of one folder's drafts.
pub(super) type Drafts = Mutex<HashSet<String>>;

/// The claim to a new file.
pub(super) struct Draft {
    pub folder: super::Folder,
    pub name: String,
}

impl Draft {
    /// Leaves the file to the manifest, and to the sweep after that.
    pub fn publish(&self) -> bool {
        locked(&self.folder.drafts).remove(&self.name)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if self.publish() {
            self.folder.discard(&self.name);
        }
    }
}
