//! The paper's page buffer: a bounded number of bytes, shared by all files, with clock replacement.
//!
//! A page is pinned for as long as anybody else holds its `Arc`, and the clock's hand passes over
//! it. The buffer is cut into shards, each with a clock of its own, so that readers seldom meet.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use foldhash::fast::FixedState;

use super::page::Page;
use crate::error::Result;
use crate::parallel::locked;

const MOST_SHARDS: usize = 32;
const SMALLEST_SHARD: usize = 1 << 20;

/// A file's number within the buffer, and a page's number within the file.
pub(super) type PageKey = (u64, usize);

struct Frame {
    key: PageKey,
    page: Arc<Page>,
    /// Whether the page has been asked for since the hand last passed.
    is_referenced: bool,
}

#[derive(Default)]
struct Shard {
    frames: Vec<Option<Frame>>,
    free: Vec<usize>,
    places: hashbrown::HashMap<PageKey, usize, FixedState>,
    hand: usize,
    usage: BufferUsage,
}

/// What a page buffer holds, and how well it has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BufferUsage {
    /// The bytes of its pages.
    pub bytes: usize,
    /// How often it had the page that was asked for.
    pub hits: u64,
    /// How often the page had to be read.
    pub misses: u64,
}

pub(crate) struct Buffer {
    shards: Box<[Mutex<Shard>]>,
    /// The bytes that each shard may hold.
    capacity: usize,
    files: AtomicU64,
    /// About how large a page is.
    pub(super) page_bytes: usize,
}

impl Buffer {
    pub fn new(bytes: usize) -> Self {
        let count = (bytes / SMALLEST_SHARD).clamp(1, MOST_SHARDS);
        let shards = (0..count).map(|_| Mutex::default()).collect();
        Self { shards, capacity: bytes / count, files: AtomicU64::new(0), page_bytes: 4096 }
    }

    /// One that reads large pages, and keeps none past its pin.
    pub fn for_scans() -> Self {
        Self { page_bytes: 64 << 10, ..Self::new(0) }
    }

    /// A number that no other file has. The pages of a closed file go as the hand reaches them.
    pub(super) fn number_file(&self) -> u64 {
        self.files.fetch_add(1, Ordering::Relaxed)
    }

    /// Pins a page. If it has to be read, no lock is held meanwhile.
    pub(super) fn pin(
        &self,
        key: PageKey,
        read: impl FnOnce() -> Result<Page>,
    ) -> Result<Arc<Page>> {
        let hash = FixedState::with_seed(1).hash_one(key);
        let shard = &self.shards[hash as usize % self.shards.len()];
        if let Some(page) = locked(shard).find(key) {
            return Ok(page);
        }
        let page = Arc::new(read()?);
        locked(shard).admit(key, &page, self.capacity);
        Ok(page)
    }

    pub fn usage(&self) -> BufferUsage {
        let all = self.shards.iter().map(|shard| locked(shard).usage);
        all.fold(BufferUsage::default(), |a, b| BufferUsage {
            bytes: a.bytes + b.bytes,
            hits: a.hits + b.hits,
            misses: a.misses + b.misses,
        })
    }
}

impl Shard {
    fn find(&mut self, key: PageKey) -> Option<Arc<Page>> {
        let frame = self.frames[*self.places.get(&key)?].as_mut()?;
        frame.is_referenced = true;
        self.usage.hits += 1;
        Some(frame.page.clone())
    }

    /// Keeps a page, unless pinned ones leave no room. It then lasts only as long as its pin.
    fn admit(&mut self, key: PageKey, page: &Arc<Page>, capacity: usize) {
        self.usage.misses += 1;
        let Some(others) = capacity.checked_sub(page.memory()) else { return };
        if self.places.contains_key(&key) {
            return;
        }
        // The first round clears every reference bit, so the second finds a victim if there is one.
        let mut steps = 0..2 * self.frames.len();
        while self.usage.bytes > others {
            if steps.next().is_none() {
                return;
            }
            self.advance();
        }
        let at = self.free.pop().unwrap_or(self.frames.len());
        self.frames.resize_with(self.frames.len().max(at + 1), || None);
        // A page that is read once, as a scan's are, is the first to go.
        self.frames[at] = Some(Frame { key, page: page.clone(), is_referenced: false });
        self.places.insert(key, at);
        self.usage.bytes += page.memory();
    }

    /// Moves the hand on by one frame, and evicts that unless it is referenced or pinned.
    fn advance(&mut self) {
        self.hand = (self.hand + 1) % self.frames.len();
        let is_victim = |frame: &mut Frame| {
            !std::mem::take(&mut frame.is_referenced) && Arc::strong_count(&frame.page) == 1
        };
        if let Some(victim) = self.frames[self.hand].take_if(is_victim) {
            self.places.remove(&victim.key);
            self.free.push(self.hand);
            self.usage.bytes -= victim.page.memory();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_spares_pages_that_are_pinned_or_in_use() {
        let page = || Page::new(vec![0; 1000], Vec::new(), 0);
        let buffer = Buffer::new(4 * page().memory());
        let is_hit = |number| {
            let hits = buffer.usage().hits;
            buffer.pin((0, number), || Ok(page())).unwrap();
            assert!(buffer.usage().bytes <= 4 * page().memory());
            buffer.usage().hits > hits
        };
        let pinned = buffer.pin((0, 0), || Ok(page())).unwrap();
        assert!(!is_hit(1));
        for scanned in 2..50 {
            assert!(is_hit(1) && !is_hit(scanned), "{scanned}");
        }
        assert!(is_hit(0) && !is_hit(2));

        drop(pinned);
        let pins = Vec::from_iter((100..110).map(|n| buffer.pin((0, n), || Ok(page())).unwrap()));
        assert_eq!((100..110).filter(|number| is_hit(*number)).count(), 4);
        drop(pins);
        assert!(!is_hit(0) && is_hit(0));
    }
}
