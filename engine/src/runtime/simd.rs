//! Loops over columns, compiled for the widest vector instructions that the processor turns out to have.

pub use triskel_storage::vectorized;

/// The result for each pair of items. The kernel should have no branch.
#[inline(always)]
pub(crate) fn zip_with<A: Copy, B: Copy, T: Copy + Default>(
    a: &[A],
    b: &[B],
    kernel: impl Fn(A, B) -> T,
) -> Vec<T> {
    let mut results = vec![T::default(); a.len()];
    vectorized(
        #[inline(always)]
        || {
            for ((result, a), b) in results.iter_mut().zip(a).zip(b) {
                *result = kernel(*a, *b);
            }
        },
    );
    results
}

/// The result for each item.
#[inline(always)]
pub(crate) fn map<A: Copy, T: Copy + Default>(items: &[A], kernel: impl Fn(A) -> T) -> Vec<T> {
    zip_with(items, items, |item, _| kernel(item))
}

/// Whether every item passes a test. It tests them all.
#[inline(always)]
pub(crate) fn all<A: Copy>(items: &[A], passes: impl Fn(A) -> bool) -> bool {
    vectorized(
        #[inline(always)]
        || {
            let mut failed = 0_u64;
            for item in items {
                failed |= u64::from(!passes(*item));
            }
            failed == 0
        },
    )
}

/// Lists the places of the items that pass a test, which should have no branch.
#[inline(always)]
pub(crate) fn select<A: Copy>(items: &[A], places: &mut Vec<u32>, passes: impl Fn(A) -> bool) {
    places.clear();
    places.reserve(items.len());
    vectorized(
        #[inline(always)]
        || {
            for (first, items) in (0..).step_by(64).zip(items.chunks(64)) {
                let bits =
                    items.iter().enumerate().map(|(at, item)| u64::from(passes(*item)) << at);
                let mut mask = bits.fold(0, |mask, bit| mask | bit);
                match mask.count_ones() {
                    64 => places.extend(first..first + 64),
                    count => places.extend((0..count).map(|_| {
                        let at = mask.trailing_zeros();
                        mask &= mask - 1;
                        first + at
                    })),
                }
            }
        },
    );
}
