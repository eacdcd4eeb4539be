//! Each function takes hundreds of short-lived tables, and the system's allocator is slow at that.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;

/// By default freed pages are kept for a second, which doubles the peak after a large function.
/// Call this before any thread starts.
#[allow(unsafe_code)]
pub(crate) fn return_memory_promptly() {
    // SAFETY: it only stores a number, and no other thread can be reading that.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, 10) }
}
