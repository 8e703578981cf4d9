//! Copying a snapshot to another folder.
//!
//! The data files never change and the snapshot holds them open, so a writer can go on meanwhile,
//! in this process or another.

use std::path::Path;

use crate::error::Result;
use crate::files::NewFolder;
use crate::log::{Changes, LogWriter};
use crate::snapshot::Snapshot;

impl Snapshot {
    /// Writes the snapshot as a database in a folder that is missing or empty. Every checksum is
    /// verified on the way, and a failure leaves nothing behind.
    pub fn back_up(&self, path: &Path) -> Result<()> {
        let target = NewFolder::create(path)?;
        let log = LogWriter::create(&target.folder, &Changes::of(self.state()).0)?;
        let mut manifest = self.generation().manifest(&log);
        for file in self.generation().files() {
            file.verify()?;
            manifest.rename(file.name(), &file.copy_to(&target.folder)?);
        }
        target.finish(&manifest)
    }
}
