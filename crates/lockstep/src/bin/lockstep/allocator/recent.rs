//! Hands a thread the small blocks that it has just given back.
//!
//! Each function takes much the same tables as the one before, and these blocks are still in the processor's cache.
//! New ones come from mimalloc if they are tiny, where it is much the faster. Others come from the system's allocator:
//! mimalloc has pages for each size, and could not use them for the next stage's other sizes.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::NonNull;

use mimalloc::MiMalloc;

pub const LARGEST_SIZE: usize = 16 << 10;
pub const ALIGN: usize = 8;
const CLASSES: usize = Class::of(LARGEST_SIZE).index + 1;
const LARGEST_TINY_SIZE: usize = 256;

/// Sizes are rounded up to three significant bits.
#[derive(Clone, Copy, PartialEq)]
struct Class {
    index: usize,
    size: usize,
}

impl Class {
    #[inline]
    const fn of(size: usize) -> Self {
        let shift = ((size - 1) | 32).ilog2() as usize - 2;
        let steps = (size - 1) >> shift;
        Self { index: (shift - 3) * 4 + steps, size: (steps + 1) << shift }
    }

    /// How many blocks of it a thread keeps.
    #[inline]
    fn kept(self) -> usize {
        if self.size <= 1024 { 12 } else { 3 }
    }

    fn source(self) -> &'static dyn GlobalAlloc {
        if self.size <= LARGEST_TINY_SIZE { &MiMalloc } else { &System }
    }

    fn layout(self) -> Layout {
        // SAFETY: the size is small, and the alignment is a power of two.
        unsafe { Layout::from_size_align_unchecked(self.size, ALIGN) }
    }
}

/// Free blocks of one class. Each starts with the address of the next.
struct Shelf {
    first: Cell<Option<NonNull<u8>>>,
    count: Cell<usize>,
}

impl Shelf {
    #[inline]
    fn take(&self) -> Option<NonNull<u8>> {
        let block = self.first.get()?;
        // SAFETY: `keep` has written an address there.
        self.first.set(unsafe { block.cast().read() });
        self.count.update(|count| count - 1);
        Some(block)
    }

    /// # Safety
    /// `block` is of this shelf's class, and nothing else uses it.
    #[inline]
    unsafe fn keep(&self, block: NonNull<u8>) {
        unsafe { block.cast().write(self.first.replace(Some(block))) };
        self.count.update(|count| count + 1);
    }
}

struct Shelves([Shelf; CLASSES]);

impl Drop for Shelves {
    fn drop(&mut self) {
        let next = |class: &Class| (class.size < LARGEST_SIZE).then(|| Class::of(class.size + 1));
        for class in std::iter::successors(Some(Class::of(1)), next) {
            while let Some(block) = self.0[class.index].take() {
                // SAFETY: it came from there, with that layout.
                unsafe { class.source().dealloc(block.as_ptr(), class.layout()) }
            }
        }
    }
}

thread_local! {
    static SHELVES: Shelves =
        const { Shelves([const { Shelf { first: Cell::new(None), count: Cell::new(0) } }; CLASSES]) };
}

/// Only for blocks of at most [`LARGEST_SIZE`] and [`ALIGN`].
pub struct Recent;

// SAFETY: a block has the size of its class from its source to its return there, and is on one shelf or with one caller.
unsafe impl GlobalAlloc for Recent {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout.size());
        match SHELVES.try_with(|shelves| shelves.0[class.index].take()) {
            Ok(Some(block)) => block.as_ptr(),
            _ => unsafe { class.source().alloc(class.layout()) },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let class = Class::of(layout.size());
        let is_kept = SHELVES.try_with(|shelves| {
            let shelf = Some(&shelves.0[class.index]).filter(|shelf| shelf.count.get() < class.kept());
            shelf.zip(NonNull::new(block)).map(|(shelf, block)| unsafe { shelf.keep(block) }).is_some()
        });
        if is_kept != Ok(true) {
            unsafe { class.source().dealloc(block, class.layout()) }
        }
    }
}

/// Whether a block of one size also serves for the other.
#[inline]
pub fn is_same_class(a: usize, b: usize) -> bool {
    Class::of(a) == Class::of(b)
}

#[cfg(test)]
mod tests {
    use super::{CLASSES, Class, LARGEST_SIZE};

    #[test]
    fn each_size_fits_its_class_and_no_class_has_two_sizes() {
        let mut sizes = [None; CLASSES];
        for size in 1..=LARGEST_SIZE {
            let class = Class::of(size);
            assert!(
                class.size >= size.max(size_of::<*mut u8>()) && class.size < size + size / 4 + 8,
                "{size}"
            );
            assert_eq!(*sizes[class.index].get_or_insert(class.size), class.size);
        }
    }

    /// This runs on [`super::Recent`], as the global allocator passes small blocks to it.
    #[test]
    fn blocks_that_other_threads_give_back_are_handed_out_once() {
        for size in [1, 100, 2000] {
            let blocks = move || (0..40u8).map(|filling| vec![filling; size]).collect::<Vec<_>>();
            drop(std::thread::spawn(blocks).join().unwrap());
            assert!((0..).zip(blocks()).all(|(filling, block)| block == vec![filling; size]));
        }
    }
}
