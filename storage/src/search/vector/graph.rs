//! The HNSW graph of a segment's vectors, which usearch builds and searches.
//!
//! To usearch a vector is only a *code* of so many bytes, which our own kernel compares. Codes are always compared by
//! their distance: for cosine, vectors are first scaled to length one.
//!
//! A quantised code has a signed byte for each dimension, after the segment's centre has been subtracted. Two floats
//! follow: what a step of those bytes stands for, and the squared length.

use std::sync::{Condvar, Mutex, PoisonError};

use usearch::{Index, IndexOptions, MetricKind, ScalarKind};

use super::kernels::{Floats, dot_of_bytes, squared_distance};
use crate::error::Result;
use crate::parallel::locked;
use crate::search::blocks::Block;
use crate::search::failure;
use crate::search::segment::Doc;

/// How vectors become codes.
#[derive(Clone)]
pub(super) struct Coding {
    pub dimensions: usize,
    /// The mean of the vectors, if they are quantised.
    pub centre: Option<Vec<f32>>,
}

impl Coding {
    fn bytes(&self) -> usize {
        if self.centre.is_some() { self.dimensions + 8 } else { self.dimensions * 4 }
    }

    /// The code of a vector that is first multiplied by a factor.
    pub fn code(&self, vector: &Floats, factor: f32) -> Vec<i8> {
        let numbers = vector.iter().map(|bytes| f32::from_le_bytes(*bytes) * factor);
        let signed = |number: f32| number.to_le_bytes().map(u8::cast_signed);
        let Some(centre) = &self.centre else { return numbers.flat_map(signed).collect() };
        let offsets = Vec::from_iter(numbers.zip(centre).map(|(number, centre)| number - centre));
        let step = offsets.iter().fold(f32::MIN_POSITIVE, |most, x| most.max(x.abs())) / 127.0;
        let mut code = Vec::with_capacity(self.bytes());
        code.extend(offsets.iter().map(|x| (x / step + 0.5_f32.copysign(*x)) as i8));
        let length: i32 = code.iter().map(|byte| i32::from(*byte).pow(2)).sum();
        code.extend([step, step * step * length as f32].into_iter().flat_map(signed));
        code
    }
}

fn distance(a: &[u8], b: &[u8], is_quantized: bool) -> f32 {
    let distance = match (a.split_last_chunk::<8>(), b.split_last_chunk::<8>()) {
        (Some((a, of_a)), Some((b, of_b))) if is_quantized => {
            let float = |bytes: &[u8; 8], at: usize| f32::from_le_bytes(bytes.as_chunks().0[at]);
            let dot = float(of_a, 0) * float(of_b, 0) * dot_of_bytes(a, b) as f32;
            float(of_a, 1) + float(of_b, 1) - 2.0 * dot
        }
        _ => squared_distance(a.as_chunks().0, b.as_chunks().0),
    };
    if distance.is_finite() { distance } else { f32::MAX }
}

pub(super) struct Graph {
    index: Index,
    /// How many more threads usearch has scratch space for.
    free: Mutex<usize>,
    freed: Condvar,
    /// What the index points into, if it is a view. It is dropped after the index.
    pub saved: Block,
}

impl Graph {
    /// A graph with so many links for each vector and so many candidates for them, and with the vectors of a
    /// saved one. With room for a number of vectors it can be added to. Otherwise it is read in place.
    #[expect(unsafe_code, reason = "usearch takes and gives pointers")]
    pub fn new(
        coding: &Coding,
        (links, candidates): (usize, usize),
        saved: Block,
        room: Option<usize>,
    ) -> Result<Self> {
        let (bytes, is_quantized) = (coding.bytes(), coding.centre.is_some());
        let mut index = Index::new(&IndexOptions {
            dimensions: bytes,
            metric: MetricKind::L2sq,
            quantization: ScalarKind::I8,
            connectivity: links.max(2),
            expansion_add: candidates,
            expansion_search: 1,
            multi: false,
        })
        .map_err(failure)?;
        match room {
            // SAFETY: the bytes neither move nor change while the index lives, since it is dropped before `saved`.
            None => unsafe { index.view_from_buffer(&saved) }.map_err(failure)?,
            Some(_) if saved.is_empty() => {}
            Some(_) => index.load_from_buffer(&saved).map_err(failure)?,
        }
        if (index.dimensions(), index.scalar_kind()) != (bytes, ScalarKind::I8) {
            return Err(failure("a graph has vectors of the wrong size"));
        }
        let metric = move |a: *const i8, b: *const i8| {
            // SAFETY: usearch passes two codes, each with as many bytes as it has dimensions, which was checked.
            let [a, b] =
                [a, b].map(|code| unsafe { std::slice::from_raw_parts(code.cast(), bytes) });
            distance(a, b, is_quantized)
        };
        index.change_metric::<i8>(Box::new(metric));
        let threads = 2 * rayon::current_num_threads();
        index
            .reserve_capacity_and_threads(room.unwrap_or(index.size()), threads)
            .map_err(failure)?;
        let saved = if room.is_none() { saved } else { Block::empty() };
        Ok(Self { index, free: Mutex::new(threads), freed: Condvar::new(), saved })
    }

    pub fn len(&self) -> usize {
        self.index.size()
    }

    fn with_scratch<T>(&self, work: impl FnOnce(&Index) -> T) -> T {
        let free = self.freed.wait_while(locked(&self.free), |free| *free == 0);
        *free.unwrap_or_else(PoisonError::into_inner) -= 1;
        let result = work(&self.index);
        let mut free = locked(&self.free);
        *free += 1;
        if *free == 1 {
            self.freed.notify_all();
        }
        result
    }

    pub fn add(&self, doc: Doc, code: &[i8]) -> Result<()> {
        self.with_scratch(|index| index.add(doc.into(), code)).map_err(failure)
    }

    /// So many of the nearest documents that pass a test, the nearest first. The more, the more exact.
    pub fn search(
        &self,
        code: &[i8],
        count: usize,
        passes: impl Fn(Doc) -> bool,
    ) -> Result<Vec<Doc>> {
        let found =
            self.with_scratch(|index| index.filtered_search(code, count, |key| passes(key as Doc)));
        Ok(found.map_err(failure)?.keys.into_iter().map(|key| key as Doc).collect())
    }

    pub fn save(self) -> Result<Block> {
        let mut bytes = vec![0; self.index.serialized_length()];
        self.index.save_to_buffer(&mut bytes).map_err(failure)?;
        Ok(Block::new(bytes))
    }
}
