//! The process's allocator: mimalloc, which gets huge pages once there is something that fills one.
//!
//! They make large tables faster. But each has to be found and cleared whole, which on a virtual machine
//! can take 3 ms, and a process that only answers small queries would wait for that many times.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use mimalloc::MiMalloc;

const HUGE_PAGE: usize = 2 << 20;

pub struct Allocator {
    is_holding_back: AtomicBool,
}

impl Allocator {
    pub const fn new() -> Self {
        Self { is_holding_back: AtomicBool::new(false) }
    }

    /// Turns huge pages off until the next large allocation. If they are off already, they stay so.
    pub fn start_small(&self) {
        #[cfg(target_os = "linux")]
        if rustix::thread::transparent_huge_pages_are_disabled() == Ok(false) {
            self.is_holding_back
                .store(rustix::thread::disable_transparent_huge_pages(true).is_ok(), Relaxed);
        }
    }

    #[inline]
    fn expect(&self, bytes: usize) {
        if bytes >= HUGE_PAGE && self.is_holding_back.swap(false, Relaxed) {
            #[cfg(target_os = "linux")]
            let _ = rustix::thread::disable_transparent_huge_pages(false);
        }
    }
}

#[expect(unsafe_code, reason = "the trait is unsafe")]
// SAFETY: each call goes to mimalloc as it came, and `expect` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.expect(layout.size());
        // SAFETY: as above.
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.expect(layout.size());
        // SAFETY: as above.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        self.expect(bytes);
        // SAFETY: as above.
        unsafe { MiMalloc.realloc(old, layout, bytes) }
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { MiMalloc.dealloc(old, layout) }
    }
}
