//! Short lists, stored end to end in one vector.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// A run of elements in a [`Pool`].
pub struct List<T> {
    start: u32,
    len: u32,
    element: PhantomData<T>,
}

impl<T> List<T> {
    pub const EMPTY: Self = Self { start: 0, len: 0, element: PhantomData };

    pub fn len(self) -> usize {
        self.len as usize
    }

    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// The part of this list at `range`, which shares its storage.
    pub fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len());
        Self { start: self.start + range.start as u32, len: range.len() as u32, element: PhantomData }
    }

    /// Where the elements lie in their pool, for side tables with an entry for each.
    pub fn positions(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len()
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for List<T> {}

/// Lists are equal if they are the same run, not if their elements are equal.
impl<T> PartialEq for List<T> {
    fn eq(&self, other: &Self) -> bool {
        self.positions() == other.positions()
    }
}

impl<T> Eq for List<T> {}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<T> fmt::Debug for List<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.positions().fmt(f)
    }
}

/// Owns the elements of many [`List`]s.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pool<T>(Vec<T>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Pool<T> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    /// The number of elements in all lists together.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn add(&mut self, elements: impl IntoIterator<Item = T>) -> List<T> {
        let start = self.0.len();
        self.0.extend(elements);
        self.since(start)
    }

    /// For short lists, where a loop beats a call of `memcpy`.
    #[inline]
    pub fn copy(&mut self, elements: &[T]) -> List<T>
    where
        T: Copy,
    {
        let start = self.0.len();
        elements.iter().for_each(|&element| self.0.push(element));
        self.since(start)
    }

    /// All elements from position `start` on, as one list.
    #[inline]
    pub fn since(&self, start: usize) -> List<T> {
        let end = u32::try_from(self.0.len()).expect("inputs are limited to far fewer elements");
        List { start: start as u32, len: end - start as u32, element: PhantomData }
    }
}

impl<T> Index<List<T>> for Pool<T> {
    type Output = [T];

    fn index(&self, list: List<T>) -> &[T] {
        &self.0[list.positions()]
    }
}

impl<T> IndexMut<List<T>> for Pool<T> {
    fn index_mut(&mut self, list: List<T>) -> &mut [T] {
        &mut self.0[list.positions()]
    }
}
