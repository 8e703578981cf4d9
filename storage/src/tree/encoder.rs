//! Turning rows into the nodes of a tree's file, on the writer's thread or on one of its own.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

use super::{FANOUT, node};
use crate::error::{Error, Result};
use crate::files::{BlockFile, BlockWriter, FileKind, Folder};

/// How many lots of rows may wait for a helper.
const QUEUED: usize = 6;

/// Some rows, column by column.
pub(super) type Columns = Vec<Vec<u64>>;

pub(super) struct Encoder {
    folder: Folder,
    label: String,
    out: Option<BlockWriter>,
    node: Vec<u8>,
}

impl Encoder {
    pub fn new(folder: &Folder, label: &str) -> Self {
        Self { folder: folder.clone(), label: label.to_owned(), out: None, node: Vec::new() }
    }

    /// One to take the place of this, which has written nothing.
    pub fn twin(&self) -> Self {
        Self::new(&self.folder, &self.label)
    }

    /// Writes some rows as nodes, and leaves their columns empty.
    pub fn take(&mut self, columns: &mut Columns) -> Result<()> {
        let rows = columns[0].len();
        for first in (0..rows).step_by(FANOUT) {
            node::encode(columns, first..rows.min(first + FANOUT), &mut self.node);
            let out = match &mut self.out {
                Some(out) => out,
                none => {
                    none.insert(BlockWriter::create(&self.folder, &self.label, FileKind::Tree)?)
                }
            };
            out.push(&self.node)?;
        }
        columns.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    /// The file of a tree of so many rows, unless there are none.
    pub fn finish(self, rows: u64) -> Result<Option<Arc<BlockFile>>> {
        self.out.map(|out| out.finish(rows)).transpose()
    }
}

/// An encoder on a thread. Dropping it waits for that, so that no file is written afterwards.
pub(super) struct Helper {
    running: Option<(SyncSender<Columns>, JoinHandle<Result<Encoder>>)>,
    emptied: Receiver<Columns>,
}

impl Helper {
    /// The system may refuse the thread.
    pub fn start(mut encoder: Encoder) -> Option<Self> {
        let ((sender, filled), (back, emptied)) = (sync_channel(QUEUED), channel());
        let thread = std::thread::Builder::new().spawn(move || {
            for mut columns in filled {
                encoder.take(&mut columns)?;
                // The writer can do without them.
                let _ = back.send(columns);
            }
            Ok(encoder)
        });
        Some(Self { running: Some((sender, thread.ok()?)), emptied })
    }

    /// As [`Encoder::take`], but a failure shows only at a later call.
    pub fn take(&mut self, columns: &mut Columns) -> Result<()> {
        let empty = self.emptied.try_recv().unwrap_or_else(|_| {
            columns.iter().map(|column| Vec::with_capacity(column.len())).collect()
        });
        let filled = std::mem::replace(columns, empty);
        match &self.running {
            Some((sender, _)) if sender.send(filled).is_ok() => Ok(()),
            _ => self.finish().map(drop),
        }
    }

    /// Waits until all rows are written.
    pub fn finish(&mut self) -> Result<Encoder> {
        let (sender, thread) = self.running.take().ok_or(Error::Interrupted)?;
        drop(sender);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            // The tree is being given up for another failure, which is the one to tell.
            let _ = thread.join();
        }
    }
}
