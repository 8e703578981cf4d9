//! An external sort of rows into a tree, which drops repeats.
//!
//! It is a distribution sort. A sample of the rows gives *splitters*, every core partitions its share of
//! the rows into the *buckets* between them, and then each bucket is sorted by itself, within the
//! processor's cache. Nothing is merged, so a row costs the same however many there are.
//!
//! For example, with two threads and the splitters 10 and 20:
//!
//! ```text
//!                         below 10   10 to 19   from 20
//! thread A: 25 3 12 7     3 7        12         25        one run, in memory or on disk
//! thread B: 14 30 1 12    1          14 12      30        another
//! each bucket, sorted     1 3 7      12 14      25 30     appended to the tree in this order
//! ```
//!
//! Rows stay in the order of their source until they are sorted. So if a tree is sorted by (a, b, c),
//! the order (c, a, b) takes only a sort by c.

mod bucket;
mod buffer;
mod chunk;
mod in_memory;
mod partitioning;
mod run;
mod splitters;
mod workspace;

use std::sync::{Mutex, PoisonError};

pub(crate) use buffer::{Appender, RowBuffer};
use partitioning::Buckets;
pub(crate) use workspace::Workspace;

use crate::error::Result;
use crate::ids::Id;
use crate::parallel::{self, Sequencer};
use crate::tree::{Leaves, Nodes, Tree, TreeWriter};

/// Rows that have been partitioned into buckets, and wait to be sorted.
pub(crate) struct Sort<'a, const N: usize> {
    workspace: &'a Workspace,
    buckets: Buckets<'a, N>,
}

impl<'a, const N: usize> Sort<'a, N> {
    /// The rows of a tree, with some of its columns in some order. Any further columns are null. Rows
    /// that start with null are left out: only the default graph is null, and it has no index.
    pub fn of_tree(workspace: &'a Workspace, tree: &Tree, columns: &[usize]) -> Result<Self> {
        Ok(Self { workspace, buckets: Buckets::of_tree(workspace, tree, columns)? })
    }

    pub fn of_buffer(buffer: RowBuffer<'a, N>) -> Self {
        let workspace = buffer.workspace();
        Self { workspace, buckets: Buckets::of_bucket(workspace, buffer.into_bucket()) }
    }

    /// Writes the rows as a tree of so many columns.
    pub fn into_tree(self, label: &str, arity: usize) -> Result<Tree> {
        self.refined(label, arity, |rows, leaves| {
            leaves.extend(rows);
            Ok(())
        })
    }

    /// Writes a tree of what `refine` makes of the rows. It gets all of them in order, some at a time.
    pub fn refined(
        self,
        label: &str,
        arity: usize,
        refine: impl FnMut(&mut [[Id; N]], &mut Leaves) -> Result<()> + Send,
    ) -> Result<Tree> {
        let mut writer = TreeWriter::new(self.workspace.folder(), label, arity);
        let workers = if self.buckets.is_small() { 1 } else { self.workspace.sorters() };
        let buckets = Mutex::new((self.buckets, 0..));
        let locked = || buckets.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || {
            let (buckets, turns) = &mut *locked();
            Some((buckets.next()?, turns.next()?))
        };
        // A leaf can span buckets, so the workers take turns to cut leaves, and again to write them.
        let (leaves, file) = writer.parts();
        let (cutting, writing) = (Sequencer::new((leaves, refine)), Sequencer::new(file));
        let work = |_| {
            let guards = (cutting.guard(), writing.guard());
            let (mut rows, mut scratch) = (Vec::new(), in_memory::Scratch::default());
            let (mut columns, mut nodes) = (Vec::new(), Nodes::default());
            while let Some((bucket, turn)) = next() {
                bucket.read_into(&mut rows)?;
                in_memory::sort(&mut rows, &mut scratch);
                let cut = cutting.take(turn, |(leaves, refine)| {
                    refine(&mut rows, leaves).map(|()| leaves.cut(&mut columns))
                });
                let Some(()) = cut? else { return Ok(()) };
                nodes.encode(&columns);
                let Some(()) = writing.take(turn, |file| file.append(&nodes))? else {
                    return Ok(());
                };
            }
            guards.0.done();
            guards.1.done();
            Ok(())
        };
        // Splitting a bucket uses the pool too, so the workers stop for that.
        loop {
            parallel::map(0..workers, workers, work)?;
            if !locked().0.split()? {
                break;
            }
        }
        writer.finish()
    }
}
