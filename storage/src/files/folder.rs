//! A database's folder, and errors that name its files.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::buffer::Buffer;
use super::disk::{Access, Disk, DiskFile, Lock, Mapping, SystemDisk};
use super::draft::{Draft, Drafts};
use super::names::{DatabaseId, FileKind, FileName};
use crate::error::{Error, Result};
use crate::parallel::locked;

/// A handle on a database's folder.
#[derive(Clone)]
pub(crate) struct Folder {
    path: Arc<Path>,
    disk: Arc<dyn Disk>,
    /// What goes into the names of new files.
    id: DatabaseId,
    next_number: Arc<AtomicU64>,
    pub(super) drafts: Arc<Drafts>,
    /// What the data files are read through. Without it they are mapped.
    buffer: Option<Arc<Buffer>>,
}

/// An open file whose errors name it.
pub(crate) struct File {
    name: String,
    folder: Folder,
    file: Box<dyn DiskFile>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self::on(path, Arc::new(SystemDisk(path.to_owned())))
    }

    pub fn on(path: &Path, disk: Arc<dyn Disk>) -> Self {
        let (id, next_number) = (DatabaseId::default(), Arc::new(AtomicU64::new(1)));
        Self { path: path.into(), disk, id, next_number, drafts: Arc::default(), buffer: None }
    }

    /// The same folder for the holder of its lock, who may create that database's files.
    pub fn of_database(&self, id: DatabaseId) -> Result<Self> {
        let names = self.list()?;
        let own =
            names.iter().filter_map(|name| FileName::parse(name)).filter(|n| n.id == Some(id));
        let next = own.map(|name| name.number).max().unwrap_or(0).saturating_add(1);
        let next_number = Arc::new(AtomicU64::new(next));
        Ok(Self { id, next_number, drafts: Arc::default(), ..self.clone() })
    }

    pub fn id(&self) -> DatabaseId {
        self.id
    }

    /// The same folder with a page buffer of so many bytes, or with none.
    pub fn with_buffer(self, bytes: Option<usize>) -> Self {
        Self { buffer: bytes.map(|bytes| Arc::new(Buffer::new(bytes))), ..self }
    }

    /// Another folder that is read through the same page buffer.
    pub fn elsewhere(&self, path: &Path) -> Self {
        Self { buffer: self.buffer.clone(), ..Self::new(path) }
    }

    /// The same folder for files that are read once, from start to end.
    pub fn for_scans(&self) -> Self {
        Self { buffer: Some(Arc::new(Buffer::for_scans())), ..self.clone() }
    }

    pub fn buffer(&self) -> Option<&Arc<Buffer>> {
        self.buffer.as_ref()
    }

    pub fn path(&self) -> &Arc<Path> {
        &self.path
    }

    fn path_of(&self, name: &str) -> PathBuf {
        if name.is_empty() { self.path.to_path_buf() } else { self.path.join(name) }
    }

    fn named<T>(&self, name: &str, result: io::Result<T>) -> Result<T> {
        result.map_err(|source| Error::Io { path: self.path_of(name), source })
    }

    pub fn corrupt(&self, name: &str, detail: impl Into<String>) -> Error {
        Error::Corrupt { path: self.path_of(name), detail: detail.into() }
    }

    /// Takes the writer's lock.
    pub fn lock(&self) -> Result<Lock> {
        self.named("", self.disk.lock())?.ok_or_else(|| Error::Locked { path: self.path_of("") })
    }

    fn new_name(&self, label: &str, kind: FileKind) -> String {
        let number = self.next_number.fetch_add(1, Ordering::Relaxed);
        FileName { number, id: Some(self.id), label, kind }.to_string()
    }

    /// Creates a file with a new number.
    pub fn create(&self, label: &str, kind: FileKind) -> Result<File> {
        self.open(&self.new_name(label, kind), Access::Create)
    }

    /// The same for a data file, which stays only if it is published.
    pub(super) fn create_draft(&self, label: &str, kind: FileKind) -> Result<(File, Draft)> {
        let draft = Draft { folder: self.clone(), name: self.new_name(label, kind) };
        locked(&self.drafts).insert(draft.name.clone());
        Ok((self.open(&draft.name, Access::Create)?, draft))
    }

    /// Whether a build may still need a file that no manifest lists.
    pub fn is_being_built(&self, name: &str) -> bool {
        FileName::parse(name).is_some_and(|name| name.kind == FileKind::Scratch)
            || locked(&self.drafts).contains(name)
    }

    /// Removes the drafts that snapshots still hold. The next holder of the lock may use their names.
    pub fn discard_drafts(&self) {
        let names = std::mem::take(&mut *locked(&self.drafts));
        names.iter().for_each(|name| self.discard(name));
    }

    pub fn open(&self, name: &str, access: Access) -> Result<File> {
        let file = self.named(name, self.disk.open(name, access))?;
        Ok(File { name: name.to_owned(), folder: self.clone(), file })
    }

    /// The whole of a small file.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let file = self.open(name, Access::Read)?;
        let mut bytes = Vec::new();
        loop {
            let filled = bytes.len();
            bytes.resize(filled + filled.max(4096), 0);
            let read = file.read_at(&mut bytes[filled..], filled as u64)?;
            bytes.truncate(filled + read);
            if read == 0 {
                return Ok(bytes);
            }
        }
    }

    pub fn map(&self, name: &str) -> Result<Mapping> {
        self.named(name, self.disk.map(name))
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        self.named(to, self.disk.rename(from, to))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.named(name, self.disk.remove(name))
    }

    /// Removes a file that nothing needs. If that fails, it goes at the next sweep.
    pub fn discard(&self, name: &str) {
        let _ = self.disk.remove(name);
    }

    pub fn list(&self) -> Result<Vec<String>> {
        self.named("", self.disk.list())
    }

    pub fn sync(&self) -> Result<()> {
        self.named("", self.disk.sync())
    }
}

impl File {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    pub fn length(&self) -> Result<u64> {
        self.folder.named(&self.name, self.file.length())
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        self.folder.named(&self.name, self.file.read_at(buffer, offset))
    }

    pub fn read_exactly(&self, mut buffer: &mut [u8], mut offset: u64) -> Result<()> {
        while !buffer.is_empty() {
            match self.read_at(buffer, offset)? {
                0 => return Err(self.folder.corrupt(&self.name, "it is cut short")),
                read => (buffer, offset) = (&mut buffer[read..], offset + read as u64),
            }
        }
        Ok(())
    }

    pub fn truncate(&self, length: u64) -> Result<()> {
        self.folder.named(&self.name, self.file.truncate(length))
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.folder.named(&self.name, self.file.write_at(bytes, offset))
    }

    pub fn start_sync(&self, bytes: std::ops::Range<u64>) {
        self.file.start_sync(bytes);
    }

    pub fn sync(&self) -> Result<()> {
        self.folder.named(&self.name, self.file.sync())
    }
}
