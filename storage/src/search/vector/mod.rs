//! The vector index: the nearest of some lists of numbers.

mod builder;
mod graph;
mod kernels;
mod segment;
mod stored;

use triskel_ir::{RuleKind, Search, Similarity, Value, VectorOptions};

use super::blocks::Block;
use super::hits::{Best, Hit};
use super::{Content, KeepGoing, Searcher, SecondaryIndex, SegmentBuilder, Values, failure};
use crate::dictionary::TermReader;
use crate::error::Result;
use crate::ids::Id;
use kernels::{Floats, dot, squared_distance};
use segment::VectorSegment;
pub use stored::StoredVectors;

/// How many candidates a search keeps. The more, the likelier it is to find the very nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breadth {
    /// As many as the index was found to need when it was built.
    Usual,
    /// So many.
    Candidates(usize),
    /// It compares every vector.
    Exact,
}

/// Numbers as floats of 32 bits. It can be filled again and again.
#[derive(Clone, Default)]
pub struct Vector {
    numbers: Vec<f32>,
    floats: Vec<[u8; 4]>,
    length: f32,
}

/// A vector's floats, wherever they are, and its length.
#[derive(Clone, Copy)]
pub struct VectorRef<'a> {
    floats: &'a Floats,
    length: f32,
}

/// The lower, the nearer two vectors are. It is never NaN.
#[inline]
fn remoteness(similarity: Similarity, a: VectorRef<'_>, b: VectorRef<'_>) -> f32 {
    match similarity {
        Similarity::Cosine => -dot(a.floats, b.floats) / (a.length * b.length),
        Similarity::Euclidean => squared_distance(a.floats, b.floats),
    }
    .min(f32::MAX)
}

/// A remoteness on Neo4j's scale, from 0 to 1.
fn score(similarity: Similarity, remoteness: f32) -> f32 {
    match similarity {
        Similarity::Cosine => ((1.0 - remoteness) / 2.0).clamp(0.0, 1.0),
        Similarity::Euclidean => 1.0 / (1.0 + remoteness),
    }
}

impl Vector {
    fn settle(&mut self) {
        self.floats.clear();
        self.floats.extend(self.numbers.iter().map(|number| number.to_le_bytes()));
        self.length = dot(&self.floats, &self.floats).sqrt();
    }

    /// Becomes some values, and tells whether all of them are numbers.
    pub fn set(&mut self, values: &[Value]) -> bool {
        self.numbers.clear();
        self.numbers.extend(values.iter().map_while(|value| match value {
            Value::Float(float) => Some(*float as f32),
            other => other.as_f64().map(|number| number as f32),
        }));
        self.settle();
        self.numbers.len() == values.len()
    }

    /// Becomes a stored term, and tells whether that is a list of numbers.
    pub fn read(&mut self, id: Id, terms: &mut TermReader) -> Result<bool> {
        self.numbers.clear();
        terms.numbers(id, &mut self.numbers).inspect(|_| self.settle())
    }

    /// Its numbers.
    pub fn numbers(&self) -> &[f32] {
        &self.numbers
    }

    /// Why it cannot be compared with others, if so.
    pub fn fault(&self, similarity: Similarity) -> Option<String> {
        let is_cosine = similarity == Similarity::Cosine;
        let unfit = || self.numbers.iter().position(|number| !number.is_finite());
        Some(match self.length {
            _ if self.numbers.is_empty() => "it is empty".to_owned(),
            length if length.is_normal() => return None,
            _ if let Some(at) = unfit() => {
                format!("its element {at} is NaN, or too large for a float of 32 bits")
            }
            _ if !is_cosine => return None,
            f32::INFINITY => "its length is too large for a float of 32 bits".to_owned(),
            _ => "its length is zero, so it has no angle".to_owned(),
        })
    }

    /// It as it is compared.
    pub fn as_ref(&self) -> VectorRef<'_> {
        VectorRef { floats: &self.floats, length: self.length }
    }
}

impl VectorRef<'_> {
    /// How many numbers it has.
    pub fn dimensions(self) -> usize {
        self.floats.len()
    }

    /// Whether it is sure to have no fault, however it is compared.
    pub fn is_ordinary(self) -> bool {
        self.length.is_normal()
    }

    /// How alike it is to another of its size, from 0 to 1. Neither may have a fault.
    #[inline]
    pub fn similarity(self, other: Self, similarity: Similarity) -> f32 {
        score(similarity, remoteness(similarity, self, other))
    }
}

pub(super) struct VectorIndex(pub VectorOptions);

impl VectorIndex {
    /// Reads the first of an object's values that fits, and gives its id.
    fn read(
        &self,
        values: &Values,
        terms: &mut TermReader,
        vector: &mut Vector,
    ) -> Result<Option<Id>> {
        for id in values.iter().flatten() {
            let (is_vector, size) = (vector.read(*id, terms)?, vector.numbers.len());
            if is_vector
                && self.0.dimensions.map_or(size <= VectorOptions::MOST_DIMENSIONS, |d| d == size)
                && vector.fault(self.0.similarity).is_none()
            {
                return Ok(Some(*id));
            }
        }
        Ok(None)
    }
}

impl SecondaryIndex for VectorIndex {
    fn label(&self) -> &'static str {
        "vectors"
    }

    fn group(&self, values: &Values, terms: &mut TermReader) -> Result<Option<usize>> {
        let mut vector = Vector::default();
        Ok(self.read(values, terms, &mut vector)?.map(|_| vector.numbers.len()))
    }

    fn can_extend(&self) -> bool {
        true
    }

    fn finishing_share(&self) -> f64 {
        0.95
    }

    fn builder(
        &self,
        group: usize,
        documents: usize,
        base: Option<&Content>,
    ) -> Result<Box<dyn SegmentBuilder>> {
        let base = base.and_then(|base| base.downcast_ref());
        Ok(Box::new(builder::Builder::new(self.0, (group, documents), base)))
    }

    fn open(&self, group: usize, documents: usize, blocks: Vec<Block>) -> Result<Box<Content>> {
        Ok(Box::new(VectorSegment::open(&self.0, (group, documents), blocks)?))
    }
}

impl Searcher {
    fn vector_options(&self) -> Result<&VectorOptions> {
        match &self.rule().kind {
            RuleKind::Search(Search::Vector(options)) => Ok(options),
            _ => Err(failure("it is not a vector index")),
        }
    }

    /// Why a vector index cannot be searched for a vector, if so.
    pub fn refusal_of(&self, query: &Vector) -> Result<Option<String>> {
        let (options, size) = (self.vector_options()?, query.numbers.len());
        let mut sizes = options.dimensions.map_or_else(|| self.groups(), |only| vec![only]);
        sizes.sort_unstable();
        sizes.dedup();
        if sizes.is_empty() || sizes.contains(&size) {
            return Ok(query.fault(options.similarity));
        }
        let sizes = Vec::from_iter(sizes.iter().map(usize::to_string)).join(" or ");
        Ok(Some(format!("it has {size} dimensions, and the indexed vectors have {sizes}")))
    }

    /// So many of the objects whose vectors are nearest to one, the nearest first.
    pub fn nearest(
        &self,
        query: &Vector,
        (wanted, breadth): (usize, Breadth),
        keep_going: KeepGoing<'_>,
    ) -> Result<Vec<Hit>> {
        let (similarity, mut best) = (self.vector_options()?.similarity, Best::new(wanted));
        for (segment, documents) in self.segments::<VectorSegment>()? {
            if segment.dimensions == query.numbers.len() && documents.live > 0 {
                let found =
                    segment.search(query.as_ref(), (wanted, breadth), documents, keep_going)?;
                found
                    .into_iter()
                    .for_each(|(near, doc)| best.offer(near, || documents.object(doc)));
            }
        }
        let hit =
            |(nearness, object): (f32, Id)| Hit { object, score: score(similarity, -nearness) };
        Ok(best.finish().into_iter().map(hit).collect())
    }
}
