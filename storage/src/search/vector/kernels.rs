//! Distances between vectors, which are little-endian floats at any alignment.
//!
//! Each sum has a fixed number of lanes, so its result does not depend on the instructions that compute it.

use crate::simd::vectorized;

pub(super) type Floats = [[u8; 4]];

const LANES: usize = 32;

#[inline(always)]
fn sum(a: &Floats, b: &Floats, term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let term = |a: &[u8; 4], b: &[u8; 4]| term(f32::from_le_bytes(*a), f32::from_le_bytes(*b));
    vectorized(
        #[inline(always)]
        || {
            let mut lanes = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    lanes[lane] += term(&a[lane], &b[lane]);
                }
            }
            let rest = rest_of_a.iter().zip(rest_of_b).map(|(a, b)| term(a, b));
            total(&lanes) + rest.sum::<f32>()
        },
    )
}

/// It is apart from the loop, whose lanes the compiler would otherwise rearrange for its sake.
#[inline(never)]
fn total(lanes: &[f32; LANES]) -> f32 {
    let eight: [f32; 8] =
        std::array::from_fn(|at| (lanes[at] + lanes[at + 8]) + (lanes[at + 16] + lanes[at + 24]));
    let four: [f32; 4] = std::array::from_fn(|at| eight[at] + eight[at + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}

pub(super) fn dot(a: &Floats, b: &Floats) -> f32 {
    sum(a, b, |a, b| a * b)
}

pub(super) fn squared_distance(a: &Floats, b: &Floats) -> f32 {
    sum(a, b, |a, b| (a - b) * (a - b))
}

/// The dot product of two vectors of signed bytes.
pub(super) fn dot_of_bytes(a: &[u8], b: &[u8]) -> i32 {
    let wide = |byte: &u8| i32::from(byte.cast_signed());
    vectorized(
        #[inline(always)]
        || a.iter().zip(b).fold(0_i32, |sum, (a, b)| sum.wrapping_add(wide(a) * wide(b))),
    )
}
