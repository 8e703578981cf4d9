//! A segment of vectors of one size, and the two ways to search it.
//!
//! Its blocks are the vectors as floats, their lengths, the ids of their lists, and unless there are few: the breadth of a search, the
//! centre, and the graph. A score always comes from the floats.

use std::sync::OnceLock;

use foldhash::HashMap;
use triskel_ir::{Similarity, VectorOptions};

use super::graph::{Coding, Graph};
use super::kernels::Floats;
use super::{Breadth, VectorRef, remoteness};
use crate::error::Result;
use crate::ids::Id;
use crate::prefetch::prefetch;
use crate::search::blocks::Block;
use crate::search::hits::Best;
use crate::search::segment::{Doc, Documents};
use crate::search::{KeepGoing, failure, go_on};

/// A search of the graph compares about so many vectors for each candidate that it keeps.
pub(super) const COMPARED_PER_CANDIDATE: usize = 20;
/// A scan asks whether to go on after so many vectors.
const SCANNED: usize = 4096;

/// Starts to fetch a vector. The processor goes on by itself once it is being read.
#[inline(always)]
fn approach(floats: &Floats) {
    for line in floats.as_chunks::<16>().0.iter().take(32) {
        prefetch(&line[0]);
    }
}

/// Vectors as floats, and their lengths.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a> {
    pub similarity: Similarity,
    pub dimensions: usize,
    pub floats: &'a Floats,
    pub lengths: &'a Floats,
}

impl<'a> Matrix<'a> {
    #[inline]
    pub fn row(&self, doc: Doc) -> VectorRef<'a> {
        let at = doc as usize;
        let floats = &self.floats[at * self.dimensions..][..self.dimensions];
        VectorRef { floats, length: f32::from_le_bytes(self.lengths[at]) }
    }

    /// What a vector of some length is multiplied by for the graph.
    pub fn factor(&self, length: f32) -> f32 {
        if self.similarity == Similarity::Cosine { 1.0 / length } else { 1.0 }
    }

    pub fn code(&self, coding: &Coding, vector: VectorRef<'_>) -> Vec<i8> {
        coding.code(vector.floats, self.factor(vector.length))
    }

    /// The higher, the nearer a document is to a query.
    #[inline]
    pub fn nearness(&self, doc: Doc, query: VectorRef<'_>) -> f32 {
        -remoteness(self.similarity, self.row(doc), query)
    }

    /// The documents that a graph gives as the nearest, if it keeps so many candidates.
    pub fn approximate(
        &self,
        (graph, coding): (&Graph, &Coding),
        query: VectorRef<'_>,
        (wanted, breadth): (usize, usize),
        passes: impl Fn(Doc) -> bool,
    ) -> Result<Vec<(f32, Doc)>> {
        let mut docs = graph.search(&self.code(coding, query), breadth, passes)?;
        docs.retain(|doc| (*doc as usize) < self.lengths.len());
        // Quantisation blurs the order, so more than are wanted get their true distances.
        docs.truncate(if coding.centre.is_some() { (2 * wanted).max(breadth / 3) } else { wanted });
        docs.iter().for_each(|doc| prefetch(&self.row(*doc).floats[0]));
        let mut best = Best::new(wanted);
        docs.into_iter().for_each(|doc| best.offer(self.nearness(doc, query), || doc));
        Ok(best.finish())
    }
}

pub(super) struct VectorSegment {
    similarity: Similarity,
    pub dimensions: usize,
    pub floats: Block,
    pub lengths: Block,
    pub lists: Block,
    /// The document of each of those, once one is looked for.
    by_list: OnceLock<HashMap<Id, Doc>>,
    /// With how many candidates a search of it should keep.
    pub graph: Option<(Graph, Coding, usize)>,
}

impl VectorSegment {
    pub fn open(
        options: &VectorOptions,
        (dimensions, documents): (usize, usize),
        blocks: Vec<Block>,
    ) -> Result<Self> {
        let malformed = || failure("a segment of vectors is malformed");
        let ([floats, lengths, lists], rest) = blocks.split_first_chunk().ok_or_else(malformed)?;
        let graph = match rest {
            [] => None,
            [breadth, centre, saved] if [0, 4 * dimensions].contains(&centre.len()) => {
                let breadth = u64::from_le_bytes(*breadth.first_chunk().ok_or_else(malformed)?);
                let centre = centre.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes));
                let centre = Some(Vec::from_iter(centre)).filter(|centre| !centre.is_empty());
                let (coding, shape) = (Coding { dimensions, centre }, (options.m, 1));
                Some((Graph::new(&coding, shape, saved.clone(), None)?, coding, breadth as usize))
            }
            _ => return Err(malformed()),
        };
        if (floats.len(), lengths.len())
            != (dimensions.saturating_mul(4 * documents), 4 * documents)
            || lists.len() != 8 * documents
            || graph.as_ref().is_some_and(|graph| graph.0.len() != documents)
        {
            return Err(malformed());
        }
        let (similarity, floats, lengths) = (options.similarity, floats.clone(), lengths.clone());
        let (lists, by_list) = (lists.clone(), OnceLock::new());
        Ok(Self { similarity, dimensions, floats, lengths, lists, by_list, graph })
    }

    /// The vector of a stored list, given the document that was read last. A list keeps its id for ever, so a
    /// deleted document will do.
    #[inline]
    pub fn of_list(&self, list: Id, last: &mut Doc) -> Option<VectorRef<'_>> {
        let (lists, id) =
            (self.lists.as_chunks().0, |id: &[u8; 8]| Id::from_bits(u64::from_le_bytes(*id)));
        let doc = match lists.get(*last as usize + 1).map(id) {
            Some(next) if next == list => *last + 1,
            _ => {
                *self.by_list.get_or_init(|| lists.iter().map(id).zip(0..).collect()).get(&list)?
            }
        };
        *last = doc;
        let matrix = self.matrix();
        if (doc as usize) + 2 < matrix.lengths.len() {
            approach(matrix.row(doc + 2).floats);
        }
        Some(matrix.row(doc))
    }

    fn matrix(&self) -> Matrix<'_> {
        let (floats, lengths) = (self.floats.as_chunks().0, self.lengths.as_chunks().0);
        Matrix { similarity: self.similarity, dimensions: self.dimensions, floats, lengths }
    }

    /// So many of the nearest live documents, each with its nearness.
    pub fn search(
        &self,
        query: VectorRef<'_>,
        (wanted, breadth): (usize, Breadth),
        documents: &Documents,
        keep_going: KeepGoing<'_>,
    ) -> Result<Vec<(f32, Doc)>> {
        let (matrix, wanted) = (self.matrix(), wanted.min(documents.live));
        if let Some((graph, coding, usual)) = &self.graph {
            let breadth = match breadth {
                Breadth::Usual => {
                    wanted.saturating_sub(10).saturating_mul(2).saturating_add(*usual)
                }
                Breadth::Candidates(candidates) => candidates.max(wanted),
                Breadth::Exact => usize::MAX,
            };
            // The fewer documents may be found, the more of the graph it takes to meet enough of them.
            let share = documents.live as f64 / documents.len() as f64;
            if breadth as f64 * COMPARED_PER_CANDIDATE as f64 / share < documents.live as f64 {
                let is_live = |doc| documents.is_live(doc);
                let found =
                    matrix.approximate((graph, coding), query, (wanted, breadth), is_live)?;
                if found.len() == wanted {
                    return Ok(found);
                }
            }
        }
        let (mut best, mut docs, mut some) = (Best::new(wanted), documents.live(), Vec::new());
        loop {
            some.clear();
            some.extend(docs.by_ref().take(SCANNED));
            for (at, doc) in some.iter().enumerate() {
                some.get(at + 2).into_iter().for_each(|doc| approach(matrix.row(*doc).floats));
                best.offer(matrix.nearness(*doc, query), || *doc);
            }
            if some.len() < SCANNED {
                return Ok(best.finish());
            }
            go_on(keep_going)?;
        }
    }
}
