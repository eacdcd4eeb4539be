//! Work on many functions at once.

use std::cmp::Reverse;

use rayon::prelude::*;

/// Items below this size stay in their order, as neighbours need much the same parts of the module.
const SMALL: usize = 2048;

/// Does `work` for each item in parallel, and gives the results in no particular order.
///
/// This thread starts with the largest item, so that none is left alone with it at the end. The others
/// come from the small end, so that the large ones, whose tables set the peak, seldom run at once.
pub fn largest_first<Item: Copy + Send, T: Send>(
    items: &[Item],
    size: impl Fn(Item) -> usize,
    work: impl Fn(Item) -> T + Sync + Send,
) -> Vec<T> {
    let mut items = items.to_vec();
    items.sort_by_cached_key(|&item| Reverse(size(item) / SMALL));
    items.into_par_iter().with_max_len(1).map(work).collect()
}
