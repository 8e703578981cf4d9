//! Partitioning rows into buckets, and listing those in order.
//!
//! A bucket that is too large to sort is partitioned again when its turn comes. That takes an unlucky
//! sample, or far more rows than memory.

use std::sync::Arc;

use super::bucket::Bucket;
use super::run::{Run, RunWriter};
use super::splitters::{SAMPLED, Splitters, sampled};
use super::workspace::Workspace;
use crate::error::Result;
use crate::ids::Id;
use crate::parallel;
use crate::tree::{Tree, TreeReader};

/// Each thread partitions this many pieces of the rows at least, so that none is left to end alone.
const PIECES: usize = 8;
const LEAST_PIECE: usize = 1 << 15;

/// The runs of one partitioning, and the numbers of the buckets that have not been listed.
struct Partitioned<'a> {
    runs: Vec<Arc<Run<'a>>>,
    numbers: std::ops::Range<usize>,
}

pub(super) struct Buckets<'a, const N: usize> {
    workspace: &'a Workspace,
    /// Rows that have not been partitioned, and come before all others.
    unsplit: Option<Bucket<'a, N>>,
    /// Each but the first is the partitioning of a bucket of the one before it.
    partitioned: Vec<Partitioned<'a>>,
    is_small: bool,
}

impl<'a, const N: usize> Buckets<'a, N> {
    pub fn of_bucket(workspace: &'a Workspace, all: Bucket<'a, N>) -> Self {
        let is_small = workspace.buckets::<N>(all.rows()) <= 1;
        Self { workspace, unsplit: Some(all), partitioned: Vec::new(), is_small }
    }

    /// See [`Sort::of_tree`](super::Sort::of_tree).
    pub fn of_tree(workspace: &'a Workspace, tree: &Tree, columns: &[usize]) -> Result<Self> {
        let (tree, rows) = (tree.for_scans()?, tree.rows() as usize);
        let columns = &columns[..N.min(columns.len())];
        let (mut reader, buckets) = (TreeReader::new(&tree), workspace.buckets::<N>(rows));
        let mut sample = Vec::new();
        for leaf in sampled(tree.leaves(), SAMPLED * buckets) {
            let row = reader.first_row_of(leaf)?;
            sample.push(std::array::from_fn(|at| columns.get(at).map_or(Id::NULL, |c| row[*c])));
        }
        let splitters = Splitters::new(sample, buckets);
        let step = piece_rows::<N>(workspace, rows) * tree.leaves() / rows.max(1) + 1;
        let pieces = (0..tree.leaves()).step_by(step);
        let pieces = pieces.map(|first| first..tree.leaves().min(first + step)).collect();
        let partitioned = partition(workspace, &splitters, pieces, |leaves, visit| {
            let (mut reader, mut ids, mut rows) = (TreeReader::new(&tree), Vec::new(), Vec::new());
            for leaf in leaves {
                for (at, column) in columns.iter().enumerate() {
                    reader.read_leaf(leaf, *column, &mut ids)?;
                    rows.resize(ids.len(), [Id::NULL; N]);
                    rows.iter_mut().zip(&ids).for_each(|(row, id)| row[at] = *id);
                }
                if rows.iter().any(|row| row[0].is_null()) {
                    rows.retain(|row| !row[0].is_null());
                }
                visit(&rows);
            }
            Ok(())
        })?;
        Ok(Self {
            workspace,
            unsplit: None,
            partitioned: vec![partitioned],
            is_small: buckets <= 1,
        })
    }

    /// Whether there is only one bucket.
    pub fn is_small(&self) -> bool {
        self.is_small
    }

    /// The next bucket, unless none is left or it has to be split first.
    pub fn next(&mut self) -> Option<Bucket<'a, N>> {
        if self.unsplit.is_some() {
            return self.unsplit.take_if(|_| self.is_small && self.partitioned.is_empty());
        }
        while let Some(Partitioned { runs, numbers }) = self.partitioned.last_mut() {
            let Some(number) = numbers.next() else {
                self.partitioned.pop();
                continue;
            };
            self.unsplit = Some(Bucket::of(runs, number));
            return self.unsplit.take_if(|bucket| bucket.rows() <= self.workspace.capacity::<N>());
        }
        None
    }

    /// Splits the bucket at which [`Self::next`] has stopped, and tells whether there was one.
    pub fn split(&mut self) -> Result<bool> {
        let (Some(bucket), workspace) = (self.unsplit.take(), self.workspace) else {
            return Ok(false);
        };
        let (rows, buckets) = (bucket.rows(), workspace.buckets::<N>(bucket.rows()));
        let splitters = Splitters::new(bucket.sample(SAMPLED * buckets)?, buckets);
        let pieces = bucket.into_pieces(piece_rows::<N>(workspace, rows));
        self.partitioned
            .push(partition(workspace, &splitters, pieces, |piece, visit| piece.for_each(visit))?);
        Ok(true)
    }
}

/// How many of some rows go into one run.
fn piece_rows<const N: usize>(workspace: &Workspace, rows: usize) -> usize {
    (rows / (PIECES * workspace.threads())).max(LEAST_PIECE).min(workspace.run_rows::<N>())
}

/// Makes a run of each piece, given how to list its rows.
fn partition<'a, const N: usize, P: Send>(
    workspace: &'a Workspace,
    splitters: &Splitters<N>,
    pieces: Vec<P>,
    list: impl Fn(P, &mut dyn FnMut(&[[Id; N]])) -> Result<()> + Sync,
) -> Result<Partitioned<'a>> {
    let workers = workspace.threads().min(pieces.len());
    let runs = parallel::map(pieces, workers, |piece| {
        let mut run = RunWriter::new(workspace, splitters.buckets());
        list(piece, &mut |rows| splitters.route(rows, |bucket, row| run.push(bucket, row)))?;
        run.finish().map(Arc::new)
    })?;
    Ok(Partitioned { runs, numbers: 0..splitters.buckets() })
}
