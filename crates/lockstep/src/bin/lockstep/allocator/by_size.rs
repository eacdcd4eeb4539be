//! [Recent blocks](super::recent) for small requests, and the system's allocator for large ones, which it can grow in place.

use std::alloc::{GlobalAlloc, Layout, System};

use super::recent::{ALIGN, LARGEST_SIZE, Recent, is_same_class};

pub struct BySize;

#[inline]
fn is_large(layout: Layout) -> bool {
    layout.size() > LARGEST_SIZE || layout.align() > ALIGN
}

// SAFETY: callers give a block's current size with it, so each block goes back to its own allocator.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { if is_large(layout) { System.alloc(layout) } else { Recent.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { if is_large(layout) { System.alloc_zeroed(layout) } else { Recent.alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: callers promise that `size` is valid for this alignment.
        let new = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        match (is_large(layout), is_large(new)) {
            (false, false) if is_same_class(layout.size(), size) => block,
            (true, true) => unsafe { System.realloc(block, layout, size) },
            // On a refusal, callers keep the old block.
            _ => unsafe {
                let moved = self.alloc(new);
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe {
            if is_large(layout) { System.dealloc(block, layout) } else { Recent.dealloc(block, layout) }
        }
    }
}

/// These run on [`BySize`], as it is the global allocator.
#[cfg(test)]
mod tests {
    use super::LARGEST_SIZE;

    #[test]
    fn a_block_keeps_its_contents_from_any_size_to_any_other() {
        let edge = LARGEST_SIZE;
        let sizes = [1, edge - 1, edge, edge + 1, 100 * edge];
        let bytes = |size: usize| (0..size).map(|at| (at % 251) as u8).collect::<Vec<_>>();
        for (from, to) in sizes.into_iter().flat_map(|from| sizes.map(|to| (from, to))) {
            let mut block = bytes(from);
            block.truncate(to);
            block.reserve_exact(to - block.len());
            block.shrink_to(to);
            assert_eq!(block.capacity(), to);
            assert!(block == bytes(from.min(to)), "from {from} to {to}");
        }
    }

    #[test]
    fn a_block_that_cannot_grow_stays_whole() {
        let mut block = vec![7u8; 100];
        assert!(block.try_reserve(isize::MAX as usize / 2).is_err());
        assert_eq!(block, [7; 100]);
    }
}
