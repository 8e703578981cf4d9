//! The memory and the work files that some sorts share.
//!
//! Rows wait in *slabs* of one size. These are used again by the next sort, since fresh memory costs
//! about as much as sorting what it holds.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::chunk;
use crate::error::Result;
use crate::files::{Folder, SharedScratch};
use crate::ids::Id;
use crate::index::Row;

/// Partitioning and sorting each get a quarter of the memory, but gain nothing from more than this for
/// each thread.
const MOST_PER_THREAD: usize = 96 << 20;
/// A thread is not worth starting with less than this.
const LEAST_PER_THREAD: usize = 2 << 20;
/// A bucket of this many rows is sorted within the processor's cache.
const BUCKET_ROWS: usize = 1 << 15;
/// Past this many buckets, partitioning leaves the cache instead. There are more only if they must fit.
const USUAL_BUCKETS: usize = 1 << 10;
/// A work file takes no more rows past this size, so that it can be removed once those are read.
const FILE_BYTES: u64 = 1 << 30;

pub(crate) struct Workspace {
    folder: Folder,
    threads: usize,
    /// The bytes for each thread's partitioning, and as many for its sorting.
    per_thread: usize,
    slab_bytes: usize,
    /// How many more slabs may hold rows that wait.
    allowance: AtomicUsize,
    unused: Mutex<Vec<Vec<u8>>>,
    file: Mutex<Weak<SharedScratch>>,
}

impl Workspace {
    pub fn new(folder: &Folder, memory: usize) -> Self {
        Self::with_threads(
            folder,
            memory,
            rayon::current_num_threads().min(memory / 4 / LEAST_PER_THREAD),
        )
    }

    pub fn with_threads(folder: &Folder, memory: usize, threads: usize) -> Self {
        let threads = threads.max(1);
        let per_thread = (memory / 4 / threads).min(MOST_PER_THREAD);
        let slab_bytes = (per_thread / 64).clamp(2 * chunk::MOST_BYTES, 256 << 10);
        Self {
            folder: folder.clone(),
            threads,
            per_thread,
            slab_bytes,
            allowance: AtomicUsize::new((memory - 2 * threads * per_thread) / slab_bytes),
            unused: Mutex::default(),
            file: Mutex::default(),
        }
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// How many buckets are sorted at once. A worker to spare goes on while another waits its turn.
    pub(super) fn sorters(&self) -> usize {
        self.threads + usize::from(self.threads > 1)
    }

    /// The most rows that a bucket can have when it is sorted. They are held twice, and as columns.
    pub(super) fn capacity<const N: usize>(&self) -> usize {
        let bytes = self.per_thread * self.threads / self.sorters();
        (bytes / (2 * size_of::<[Id; N]>() + 2 * size_of::<Row>())).max(8 * chunk::ROWS)
    }

    /// How many buckets to partition some rows into.
    pub(super) fn buckets<const N: usize>(&self, rows: usize) -> usize {
        let wanted = rows.div_ceil(BUCKET_ROWS).min(USUAL_BUCKETS);
        let most = self.per_thread / 4 / size_of::<[[Id; N]; chunk::ROWS]>();
        wanted.max(rows.div_ceil(self.capacity::<N>() / 2)).min(most.max(8))
    }

    /// The most rows of a run.
    pub(super) fn run_rows<const N: usize>(&self) -> usize {
        (self.per_thread / 4 * 3 / size_of::<[Id; N]>()).max(16 * chunk::ROWS)
    }

    pub(super) fn slab_bytes(&self) -> usize {
        self.slab_bytes
    }

    /// An empty slab.
    pub(super) fn slab(&self) -> Vec<u8> {
        let unused = self.unused.lock().unwrap_or_else(PoisonError::into_inner).pop();
        unused.unwrap_or_else(|| Vec::with_capacity(self.slab_bytes))
    }

    pub(super) fn recycle(&self, slabs: &mut Vec<Vec<u8>>) {
        slabs.iter_mut().for_each(Vec::clear);
        self.unused.lock().unwrap_or_else(PoisonError::into_inner).append(slabs);
    }

    /// Whether so many more slabs may wait in memory. If so, they count until they are released.
    pub(super) fn admit(&self, slabs: usize) -> bool {
        self.allowance.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(slabs)).is_ok()
    }

    pub(super) fn release(&self, slabs: &mut Vec<Vec<u8>>) {
        let count = slabs.len();
        self.recycle(slabs);
        self.allowance.fetch_add(count, Relaxed);
    }

    /// Does some work that needs so many of the bytes in which rows would wait.
    pub fn setting_aside<T>(&self, bytes: usize, work: impl FnOnce() -> T) -> T {
        let slabs = bytes.div_ceil(self.slab_bytes);
        let rest = |left: usize| Some(left.saturating_sub(slabs));
        let before = self.allowance.fetch_update(Relaxed, Relaxed, rest).unwrap_or(0);
        let result = work();
        self.allowance.fetch_add(before.min(slabs), Relaxed);
        result
    }

    /// A file for rows that cannot wait in memory.
    pub(super) fn file(&self) -> Result<Arc<SharedScratch>> {
        let mut current = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = current.upgrade().filter(|file| file.length() < FILE_BYTES) {
            return Ok(file);
        }
        let file = Arc::new(SharedScratch::create(&self.folder, "rows")?);
        *current = Arc::downgrade(&file);
        Ok(file)
    }
}
