//! Short indices for what is named most.

use std::cmp::Reverse;

use lockstep_emit::by_encoded_size;

/// Moves the most used items after the first `fixed` to the shortest indices. Within indices of
/// one length the order stays, which keeps related code together for the compressor.
pub(crate) fn shorten<Item: Copy + Ord>(order: &mut [Item], fixed: usize, uses: impl Fn(Item) -> u32) {
    order[fixed..].sort_by_key(|&item| Reverse(uses(item)));
    for tier in by_encoded_size(fixed..order.len()) {
        order[tier].sort_unstable();
    }
}
