//! The large vectors of a build, whose memory goes back to the system as they are dropped.
//!
//! An allocator may keep freed memory for a while. The next phase of an import would come on top.

use std::ops::{Deref, DerefMut};

/// Less than this is not worth a call to the system.
const LEAST_RETURNED: usize = 4 << 20;
/// A smaller vector is cheap to move.
const LEAST_RESERVED: usize = 2 << 20;

/// A vector of plain numbers.
pub(super) struct Room<T: Copy>(Vec<T>);

impl<T: Copy> Room<T> {
    /// Once it is large, lets it grow to so many bytes without being moved. Room costs nothing until it
    /// is used, but for the rest of a huge page.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        if size_of_val(&self.0[..]) < LEAST_RESERVED {
            return;
        }
        // Without it, it only grows more slowly.
        let more = (bytes / size_of::<T>()).saturating_sub(self.0.len());
        let _ = self.0.try_reserve_exact(more);
    }
}

impl<T: Copy> Default for Room<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> From<Vec<T>> for Room<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

impl<T: Copy> Deref for Room<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Copy> DerefMut for Room<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T: Copy> Drop for Room<T> {
    fn drop(&mut self) {
        self.0.clear();
        let unused = self.0.spare_capacity_mut();
        if size_of_val(unused) >= LEAST_RETURNED {
            give_back(unused);
        }
    }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no allocator has a safe call for this")]
fn give_back<T>(unused: &mut [std::mem::MaybeUninit<T>]) {
    /// A multiple of every size of page.
    const ALIGNMENT: usize = 1 << 20;
    let start = unused.as_mut_ptr().cast::<u8>();
    let skipped = start.addr().wrapping_neg() % ALIGNMENT;
    let length = size_of_val(unused).saturating_sub(skipped) / ALIGNMENT * ALIGNMENT;
    // SAFETY: these whole pages lie within memory that is borrowed here and holds no value, so it may
    // turn to zeros. If the call fails, the memory only goes back later.
    unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
fn give_back<T>(_: &mut [T]) {}
