//! Work on many functions at once.

use std::cmp::Reverse;

use rayon::prelude::*;

/// Does `work` for each item in parallel, and gives the results in no particular order. The
/// largest start first, so that no thread is left alone with one at the end.
pub fn largest_first<Item: Copy + Send, T: Send>(
    items: &[Item],
    size: impl Fn(Item) -> usize,
    work: impl Fn(Item) -> T + Sync + Send,
) -> Vec<T> {
    let mut items = items.to_vec();
    items.sort_by_cached_key(|&item| Reverse(size(item)));
    items.into_iter().par_bridge().map(work).collect()
}
