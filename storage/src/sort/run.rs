//! A *run*: the rows that one thread has partitioned at one go, in chunks that each belong to a bucket.
//!
//! It stays in memory if that fits. If not, it is written out bucket by bucket, so that reading a
//! bucket back takes one seek for each run.

use std::ops::Range;
use std::sync::Arc;

use super::chunk;
use super::workspace::Workspace;
use crate::error::Result;
use crate::files::SharedScratch;
use crate::ids::Id;

/// Chunks of one bucket that lie one after another.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    bucket: u32,
    pub rows: u32,
    /// An offset in the file, or in the slabs as if they were joined.
    start: u64,
    bytes: u32,
}

pub(super) struct Run<'a> {
    workspace: &'a Workspace,
    /// In the order of their buckets, and then of their rows' arrival.
    pub extents: Vec<Extent>,
    /// The chunks are in the file if there is one, and otherwise in the slabs.
    file: Option<Arc<SharedScratch>>,
    slabs: Vec<Vec<u8>>,
}

impl Extent {
    fn within<'s>(&self, slabs: &'s [Vec<u8>], workspace: &Workspace) -> &'s [u8] {
        let (start, size) = (self.start as usize, workspace.slab_bytes());
        &slabs[start / size][start % size..][..self.bytes as usize]
    }
}

impl Run<'_> {
    /// Which of the extents are a bucket's.
    pub fn extents_of(&self, bucket: usize) -> Range<usize> {
        let before = |end| self.extents.partition_point(|extent| (extent.bucket as usize) < end);
        before(bucket)..before(bucket + 1)
    }

    /// Appends the rows of an extent. Its bytes may pass through `buffer`.
    pub fn read<const N: usize>(
        &self,
        extent: &Extent,
        buffer: &mut Vec<u8>,
        out: &mut Vec<[Id; N]>,
    ) -> Result<()> {
        let bytes = match &self.file {
            Some(file) => {
                buffer.resize(extent.bytes as usize, 0);
                file.read(buffer, extent.start).map(|()| &buffer[..])?
            }
            None => extent.within(&self.slabs, self.workspace),
        };
        let expected = out.len() + extent.rows as usize;
        chunk::decode(bytes, out).filter(|()| out.len() == expected).ok_or_else(|| {
            let in_memory = || self.workspace.folder().corrupt("", "rows have changed in memory");
            self.file.as_deref().map_or_else(in_memory, SharedScratch::malformed)
        })
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.workspace.release(&mut self.slabs);
    }
}

/// Makes runs.
pub(super) struct RunWriter<'a, const N: usize> {
    workspace: &'a Workspace,
    /// For each bucket, the rows of its next chunk and how many of them there are.
    next: Vec<[[Id; N]; chunk::ROWS]>,
    counts: Vec<u8>,
    extents: Vec<Extent>,
    slabs: Vec<Vec<u8>>,
}

impl<'a, const N: usize> RunWriter<'a, N> {
    pub fn new(workspace: &'a Workspace, buckets: usize) -> Self {
        Self {
            workspace,
            next: vec![[[Id::NULL; N]; chunk::ROWS]; buckets],
            counts: vec![0; buckets],
            extents: Vec::new(),
            slabs: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, bucket: usize, row: [Id; N]) {
        let count = usize::from(self.counts[bucket]) % chunk::ROWS;
        self.next[bucket][count] = row;
        self.counts[bucket] = count as u8 + 1;
        if count + 1 == chunk::ROWS {
            self.end_chunk(bucket);
        }
    }

    #[inline(never)]
    fn end_chunk(&mut self, bucket: usize) {
        let mut rows = &self.next[bucket][..std::mem::take(&mut self.counts[bucket]).into()];
        let Some(first) = rows.first() else { return };
        // No splitter can part the repeats of one row. This makes them fewer each time they are partitioned.
        if rows.iter().all(|row| row == first) {
            rows = &rows[..1];
        }
        let size = self.workspace.slab_bytes();
        if self.slabs.last().is_none_or(|slab| slab.len() + chunk::MOST_BYTES > size) {
            self.slabs.push(self.workspace.slab());
        }
        let at = self.slabs.len() - 1;
        let slab = &mut self.slabs[at];
        let start = slab.len();
        chunk::encode(rows, slab);
        self.extents.push(Extent {
            bucket: bucket as u32,
            rows: rows.len() as u32,
            start: (at * size + start) as u64,
            bytes: (slab.len() - start) as u32,
        });
    }

    /// Takes the rows so far.
    pub fn finish(&mut self) -> Result<Run<'a>> {
        (0..self.counts.len()).for_each(|bucket| self.end_chunk(bucket));
        let (workspace, mut extents) = (self.workspace, std::mem::take(&mut self.extents));
        let mut slabs = std::mem::take(&mut self.slabs);
        extents.sort_by_key(|extent| extent.bucket);
        if workspace.admit(slabs.len()) {
            return Ok(Run { workspace, extents, file: None, slabs });
        }
        let file = workspace.file()?;
        let extents = spill(&extents, &slabs, &file, workspace)?;
        workspace.recycle(&mut slabs);
        Ok(Run { workspace, extents, file: Some(file), slabs })
    }
}

/// Writes some extents to a file, and gives them as they are there: joined, up to the size of a slab.
fn spill(
    extents: &[Extent],
    slabs: &[Vec<u8>],
    file: &SharedScratch,
    workspace: &Workspace,
) -> Result<Vec<Extent>> {
    let mut start = file.reserve(extents.iter().map(|extent| u64::from(extent.bytes)).sum());
    let (mut joined, mut buffer) = (Vec::<Extent>::new(), Vec::new());
    let size = workspace.slab_bytes();
    for (at, extent) in extents.iter().enumerate() {
        match joined.last_mut() {
            Some(last)
                if last.bucket == extent.bucket && (last.bytes + extent.bytes) as usize <= size =>
            {
                (last.rows, last.bytes) = (last.rows + extent.rows, last.bytes + extent.bytes);
            }
            _ => joined.push(Extent { start: start + buffer.len() as u64, ..*extent }),
        }
        buffer.extend_from_slice(extent.within(slabs, workspace));
        if buffer.len() >= size || at + 1 == extents.len() {
            file.write(&buffer, start)?;
            start += buffer.len() as u64;
            buffer.clear();
        }
    }
    Ok(joined)
}
