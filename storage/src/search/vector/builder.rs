//! Building a segment of vectors, and measuring how broadly its graph must be searched.
//!
//! That depends on the data: embeddings of text need some dozens of candidates, and random numbers thousands. So a
//! few vectors are held back, and searched for ever more broadly until their true neighbours are found.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use triskel_ir::VectorOptions;

use super::graph::{Coding, Graph};
use super::segment::{COMPARED_PER_CANDIDATE, Matrix, VectorSegment};
use super::{Vector, VectorIndex, VectorRef};
use crate::dictionary::TermReader;
use crate::error::Result;
use crate::parallel;
use crate::search::blocks::Block;
use crate::search::hits::Best;
use crate::search::segment::Doc;
use crate::search::{Progress, SegmentBuilder, Values, failure};

/// A segment is built in memory, so it ends once its floats take so many bytes.
const MOST_BYTES: usize = 1 << 30;
/// With fewer vectors a scan is as fast as a graph, and with fewer dimensions quantisation saves little.
const FEWEST_IN_GRAPH: usize = 2000;
const FEWEST_QUANTIZED: usize = 64;
/// So many vectors are searched for, and such a share of so many neighbours must be found.
const SAMPLES: usize = 100;
const RECALL: f64 = 0.985;
const NEIGHBOURS: usize = 10;
const LEAST_BREADTH: usize = 32;
/// A thread takes so many vectors at a time.
const TAKEN: usize = 64;

pub(super) struct Builder {
    options: VectorOptions,
    dimensions: usize,
    floats: Vec<u8>,
    lengths: Vec<u8>,
    lists: Vec<u8>,
    /// The saved graph of the first so many vectors, and its coding and breadth.
    base: Option<(Block, usize, Coding, usize)>,
    vector: Vector,
}

impl Builder {
    pub fn new(
        options: VectorOptions,
        (dimensions, documents): (usize, usize),
        base: Option<&VectorSegment>,
    ) -> Self {
        let (floats, lengths) = base.map_or((&[][..], &[][..]), |b| (&b.floats, &b.lengths));
        let room = (floats.len() + 4 * dimensions * documents).min(MOST_BYTES + 4 * dimensions);
        let mut all = Vec::with_capacity(room);
        all.extend_from_slice(floats);
        let lists = base.map(|base| base.lists.to_vec()).unwrap_or_default();
        let base = base.and_then(|base| base.graph.as_ref()).map(|(graph, coding, breadth)| {
            (graph.saved.clone(), graph.len(), coding.clone(), *breadth)
        });
        let (lengths, vector) = (lengths.to_vec(), Vector::default());
        Self { options, dimensions, floats: all, lengths, lists, base, vector }
    }

    fn coding(&self, matrix: Matrix<'_>) -> Coding {
        let (dimensions, count) = (self.dimensions, matrix.lengths.len());
        let centre = (self.options.is_quantized && dimensions >= FEWEST_QUANTIZED).then(|| {
            let mut sums = vec![0.0; dimensions];
            for VectorRef { floats, length } in (0..count as Doc).map(|doc| matrix.row(doc)) {
                let factor = f64::from(matrix.factor(length));
                for (sum, bytes) in sums.iter_mut().zip(floats) {
                    *sum += f64::from(f32::from_le_bytes(*bytes)) * factor;
                }
            }
            sums.into_iter().map(|sum| (sum / count as f64) as f32).collect()
        });
        Coding { dimensions, centre }
    }

    /// The blocks of the breadth, the centre and the graph.
    fn graph(&self, progress: Progress<'_>) -> Result<[Block; 3]> {
        let (floats, lengths) = (self.floats.as_chunks().0, self.lengths.as_chunks().0);
        let (similarity, dimensions) = (self.options.similarity, self.dimensions);
        let (matrix, count) = (Matrix { similarity, dimensions, floats, lengths }, lengths.len());
        let (saved, first, coding, known_breadth) = self
            .base
            .clone()
            .unwrap_or_else(|| (Block::empty(), 0, self.coding(matrix), LEAST_BREADTH));
        let shape = (self.options.m, self.options.ef_construction);
        let (graph, done) = (Graph::new(&coding, shape, saved, Some(count))?, AtomicUsize::new(0));
        let add = |docs: &[Doc]| {
            parallel::map(docs.chunks(TAKEN), rayon::current_num_threads(), |docs| {
                for doc in docs {
                    graph.add(*doc, &matrix.code(&coding, matrix.row(*doc)))?;
                }
                progress(done.fetch_add(docs.len(), Relaxed) as f64 / (count - first) as f64)
            })
        };
        // Vectors that come sorted by topic would make a poor graph.
        let mut docs = Vec::from_iter(first as Doc..count as Doc);
        docs.sort_by_key(|doc| doc.wrapping_mul(0x9E37_79B9));
        let (samples, others) = docs.split_at(SAMPLES.min(docs.len()));
        add(others)?;
        let least = if samples.len() < SAMPLES { known_breadth } else { LEAST_BREADTH };
        let breadth = calibrate(matrix, (&graph, &coding), samples, least, || progress(0.0))?;
        add(samples)?;
        let centre = coding.centre.iter().flatten().flat_map(|number| number.to_le_bytes());
        let [breadth, centre] = [(breadth as u64).to_le_bytes().to_vec(), centre.collect()];
        Ok([Block::new(breadth), Block::new(centre), graph.save()?])
    }
}

/// The least breadth that finds the neighbours of some documents, which are all that the graph lacks.
fn calibrate(
    matrix: Matrix<'_>,
    graph: (&Graph, &Coding),
    samples: &[Doc],
    mut breadth: usize,
    go_on: impl Fn() -> Result<()> + Sync,
) -> Result<usize> {
    let (count, threads) = (matrix.lengths.len(), rayon::current_num_threads());
    let mut is_sample = vec![false; count];
    samples.iter().for_each(|doc| is_sample[*doc as usize] = true);
    let farthest =
        parallel::map(samples.chunks(samples.len().div_ceil(threads)), threads, |some| {
            let mut all = Vec::from_iter(some.iter().map(|_| Best::new(NEIGHBOURS)));
            for doc in (0..count as Doc).filter(|doc| !is_sample[*doc as usize]) {
                if doc % 4096 == 0 {
                    go_on()?;
                }
                for (best, sample) in all.iter_mut().zip(some) {
                    best.offer(matrix.nearness(doc, matrix.row(*sample)), || ());
                }
            }
            Ok(Vec::from_iter(
                all.into_iter().map(|best| best.finish().pop().unwrap_or_default().0),
            ))
        })?
        .concat();
    while breadth.saturating_mul(COMPARED_PER_CANDIDATE) < count {
        let found = parallel::map(samples.iter().zip(&farthest), threads, |(sample, farthest)| {
            go_on()?;
            let sizes = (NEIGHBOURS, breadth);
            let found = matrix.approximate(graph, matrix.row(*sample), sizes, |_| true)?;
            Ok(found.iter().filter(|found| found.0 >= *farthest).count())
        })?;
        if found.iter().sum::<usize>() as f64 >= RECALL * (samples.len() * NEIGHBOURS) as f64 {
            break;
        }
        breadth += breadth / 3;
    }
    Ok(breadth)
}

impl SegmentBuilder for Builder {
    fn add(&mut self, values: &Values, terms: &mut TermReader) -> Result<bool> {
        let list = VectorIndex(self.options).read(values, terms, &mut self.vector)?;
        let VectorRef { floats, length } = self.vector.as_ref();
        let list = list.filter(|_| floats.len() == self.dimensions);
        self.lists
            .extend(list.ok_or_else(|| failure("a vector has changed"))?.bits().to_le_bytes());
        self.floats.extend_from_slice(floats.as_flattened());
        self.lengths.extend(length.to_le_bytes());
        // The links count too, for vectors of few dimensions.
        Ok(self.floats.len().max(self.lengths.len() * 2 * self.options.m.max(16)) < MOST_BYTES)
    }

    fn finish(self: Box<Self>, lasts: bool, progress: Progress<'_>) -> Result<Vec<Block>> {
        let has_graph = lasts && self.lengths.len() / 4 >= FEWEST_IN_GRAPH;
        let graph = has_graph.then(|| self.graph(progress)).transpose()?;
        let own = [self.floats, self.lengths, self.lists].map(Block::new);
        Ok(own.into_iter().chain(graph.into_iter().flatten()).collect())
    }
}
