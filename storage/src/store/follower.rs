//! Reading a database that another process writes.
//!
//! Each snapshot starts with a look at the manifest and at the end of the log, so it has every commit that
//! was acknowledged before it was asked for.

use super::{Loaded, REREADS, load_unlocked};
use crate::error::Result;
use crate::files::Folder;
use crate::generation::Generation;
use crate::generation::manifest::{self, Manifest};
use crate::log::{LogReader, Replay};
use crate::snapshot::{Snapshot, State};

pub(super) struct Follower {
    folder: Folder,
    /// The manifest's bytes at the last look, and what they say.
    listed: Option<(Vec<u8>, Manifest)>,
    /// The log that the snapshot has come from, unless that is of format version 1.
    log: Option<LogReader>,
    snapshot: Snapshot,
    /// Why the snapshot is not the latest.
    pub failure: Option<String>,
}

impl Follower {
    pub fn new(folder: Folder, Loaded { snapshot, manifest, end, .. }: Loaded) -> Self {
        let log = LogReader::open(&folder, &manifest.log).ok().filter(|_| manifest.version > 1);
        let (listed, log) = (Some((Vec::new(), manifest)), log.map(|log| log.after(end)));
        Self { folder, listed, log, snapshot, failure: None }
    }

    /// The latest state that can be read. The writer may replace the generation meanwhile and remove its files.
    pub fn latest(&mut self) -> Snapshot {
        for _ in 0..=REREADS {
            self.failure = self.catch_up().err().map(|error| error.to_string());
            if self.failure.is_none() {
                break;
            }
            (self.listed, self.log) = (None, None);
        }
        self.snapshot.clone()
    }

    fn catch_up(&mut self) -> Result<()> {
        let bytes = self.folder.read(manifest::FILE_NAME)?;
        let manifest = match self.listed.take() {
            Some((known, manifest)) if known == bytes => manifest,
            known => {
                let manifest = Manifest::read(&self.folder)?;
                if known.is_none_or(|(_, known)| known.log != manifest.log) {
                    self.log = None;
                }
                if manifest.version == 1 {
                    self.snapshot = load_unlocked(&self.folder)?.snapshot;
                }
                manifest
            }
        };
        if manifest.version > 1 {
            self.read_log(&manifest)?;
        }
        self.listed = Some((bytes, manifest));
        Ok(())
    }

    fn read_log(&mut self, manifest: &Manifest) -> Result<()> {
        let (mut log, mut replay) = match self.log.take() {
            Some(log) if log.is_intact()? => (log, None),
            _ => {
                let state = State::new(Generation::open(&self.folder, manifest)?);
                (LogReader::open(&self.folder, &manifest.log)?, Some(Replay::new(state)))
            }
        };
        let mut is_sound = true;
        while is_sound && let Some(payload) = log.next_payload()? {
            is_sound = replay
                .get_or_insert_with(|| Replay::new(self.snapshot.state().clone()))
                .add(&payload);
        }
        if !is_sound || log.end() < manifest.log_length {
            return Err(self
                .folder
                .corrupt(&manifest.log, format!("the frame near byte {} is damaged", log.end())));
        }
        if let Some(replay) = replay {
            self.snapshot = replay.finish().into();
        }
        self.log = Some(log);
        Ok(())
    }
}
