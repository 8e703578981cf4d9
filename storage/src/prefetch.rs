//! Asking for memory before it is needed.
//!
//! Unlike a load, this holds nothing up. But a processor drops such hints when it has many, so they
//! have to be spread through other work.

/// Starts to bring the first bytes of a value into the processor's cache.
#[inline(always)]
pub(crate) fn prefetch<T: Copy>(value: &T) {
    if cfg!(target_arch = "x86_64") {
        prefetch_any(value);
    } else {
        std::hint::black_box(*value);
    }
}

/// The same for any value, on processors that take such a hint.
#[inline(always)]
pub fn prefetch_any<T>(_value: &T) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "the instruction has no safe form")]
    // SAFETY: every x86-64 processor has the instruction, and it changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(_value).cast());
    }
}
