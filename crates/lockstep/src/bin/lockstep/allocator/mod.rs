//! The allocator, and a clean end when it has no memory left to give.
#![allow(unsafe_code, reason = "allocators and signal handlers have no safe interface")]

#[cfg(feature = "mimalloc")]
mod by_size;
#[cfg(feature = "mimalloc")]
mod recent;

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering};

#[cfg(feature = "mimalloc")]
use by_size::BySize as Inner;
#[cfg(not(feature = "mimalloc"))]
use std::alloc::System as Inner;

static HAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Notes that a request was refused. It cannot end the run itself, as some callers can do without.
struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

#[inline]
fn noted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        HAS_REFUSED.store(true, Ordering::SeqCst);
    }
    block
}

// SAFETY: every request goes to `Inner` as it came, and its answer comes back as it was.
unsafe impl GlobalAlloc for Watched {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        noted(unsafe { Inner.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        noted(unsafe { Inner.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        noted(unsafe { Inner.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { Inner.dealloc(block, layout) }
    }
}

/// From now on, running out of memory ends the run with an error.
pub fn report_exhaustion() {
    // SAFETY: the handler reads an atomic, and makes only calls that a signal handler may.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGABRT, on_abort as extern "C" fn(libc::c_int) as libc::sighandler_t);
    }
}

/// Rust aborts on a refusal that the caller cannot handle. Any other abort goes on when this returns.
#[cfg(unix)]
extern "C" fn on_abort(_signal: libc::c_int) {
    const MESSAGE: &str = "error: out of memory, so there is no result; a lower --jobs needs less\n";
    if HAS_REFUSED.load(Ordering::SeqCst) {
        // SAFETY: the pointer and the length are those of one string.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(crate::exit::Exit::BadInput as libc::c_int);
        }
    }
}
