//! Unpacking a column's codes with vector instructions, on the processors that turn out to have them.
//!
//! Eight codes take a whole number of bytes, so every eight lie alike. Four at a time are read as sixteen
//! bytes, shuffled into a lane each, and shifted into place.

use std::arch::x86_64::*;
use std::ops::Range;

use crate::ids::Id;

/// Four codes of this width fit in sixteen bytes, wherever the first starts.
const WIDEST: usize = 30;
/// Fewer rows are not worth setting up for.
const LEAST_ROWS: usize = 16;

/// What turns codes into values. The top bits of a code choose its frame.
pub(super) struct Scheme {
    pub width: usize,
    pub frame_bits: usize,
    pub bases: [u64; 4],
    pub strides: [u64; 4],
    /// What each row adds.
    pub rise: u64,
}

/// Appends the values of the first few of some rows, and tells where it has stopped.
#[inline]
#[expect(unsafe_code, reason = "only a run-time check shows that the instructions are there")]
pub(super) fn unpack(
    codes: &[u8],
    rows: Range<usize>,
    scheme: impl FnOnce() -> Option<Scheme>,
    out: &mut Vec<Id>,
) -> usize {
    if rows.len() >= LEAST_ROWS
        && is_x86_feature_detected!("avx2")
        && let Some(scheme) = scheme().filter(|scheme| scheme.width <= WIDEST)
    {
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(codes, rows, &scheme, out) };
    }
    rows.start
}

#[target_feature(enable = "avx2")]
fn with_avx2(codes: &[u8], rows: Range<usize>, scheme: &Scheme, out: &mut Vec<Id>) -> usize {
    let Scheme { width, frame_bits, bases, strides, rise } = *scheme;
    let lanes = |[a, b, c, d]: [u64; 4]| _mm256_set_epi64x(d as i64, c as i64, b as i64, a as i64);
    // For each four of eight: their first byte, the bytes of each lane from there, and its shift.
    let [first, second] = [rows.start, rows.start + 4].map(|row| {
        let bits = [0, 1, 2, 3].map(|lane| (row * width % 8 + lane * width) as u64);
        let bytes = bits.map(|bit| bit / 8 * 0x0101_0101_0101_0101 + 0x0706_0504_0302_0100);
        (row * width / 8, lanes(bytes), lanes(bits.map(|bit| bit % 8)))
    });
    let (bases, strides, mask) = (lanes(bases), lanes(strides), (1 << width) - 1);
    let (whole, offset) = (lanes([mask; 4]), lanes([mask >> frame_bits; 4]));
    let (to_frame, step) = (lanes([(width - frame_bits) as u64; 4]), lanes([4 * rise; 4]));
    let mut risen = lanes([0, 1, 2, 3].map(|lane| (rows.start as u64 + lane) * rise));
    let mut four = |bytes: &[u8; 16], shuffle: __m256i, shifts: __m256i| {
        let bytes = u128::from_le_bytes(*bytes);
        let bytes = _mm256_broadcastsi128_si256(_mm_set_epi64x((bytes >> 64) as i64, bytes as i64));
        let code =
            _mm256_and_si256(_mm256_srlv_epi64(_mm256_shuffle_epi8(bytes, shuffle), shifts), whole);
        // A frame's number becomes those of the two halves of its lane.
        let frame = _mm256_slli_epi64::<1>(_mm256_srlv_epi64(code, to_frame));
        let halves =
            _mm256_or_si256(_mm256_shuffle_epi32::<0b1010_0000>(frame), lanes([1 << 32; 4]));
        let stride = _mm256_permutevar8x32_epi32(strides, halves);
        let base = _mm256_add_epi64(_mm256_permutevar8x32_epi32(bases, halves), risen);
        let ids = _mm256_add_epi64(base, _mm256_mul_epu32(_mm256_and_si256(code, offset), stride));
        risen = _mm256_add_epi64(risen, step);
        [
            _mm256_extract_epi64::<0>(ids),
            _mm256_extract_epi64::<1>(ids),
            _mm256_extract_epi64::<2>(ids),
            _mm256_extract_epi64::<3>(ids),
        ]
        .map(|bits| Id::from_bits(bits as u64))
    };
    let (before, mut done) = (out.len(), 0);
    out.resize(before + rows.len() / 8 * 8, Id::NULL);
    for [low, high] in out[before..].as_chunks_mut().0.as_chunks_mut().0 {
        let bytes = |start: usize| codes.get(start + done / 8 * width..)?.first_chunk();
        let (Some(a), Some(b)) = (bytes(first.0), bytes(second.0)) else { break };
        (*low, *high) = (four(a, first.1, first.2), four(b, second.1, second.2));
        done += 8;
    }
    out.truncate(before + done);
    rows.start + done
}
