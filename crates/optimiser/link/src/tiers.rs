//! Short indices for what is named most.

use std::cmp::Reverse;

use lockstep_emit::by_encoded_size;

/// Moves the most used items after the first `fixed` to the shortest indices. Within indices of
/// one length the order stays, which keeps related code together for the compressor.
pub(crate) fn shorten<Item: Copy>(order: &mut [Item], fixed: usize, uses: impl Fn(Item) -> u32) {
    let mut positions: Vec<usize> = (0..order.len()).collect();
    positions[fixed..].sort_by_key(|&position| Reverse(uses(order[position])));
    for tier in by_encoded_size(fixed..order.len()) {
        positions[tier].sort_unstable();
    }
    let shortened: Vec<Item> = positions.into_iter().map(|position| order[position]).collect();
    order.copy_from_slice(&shortened);
}
