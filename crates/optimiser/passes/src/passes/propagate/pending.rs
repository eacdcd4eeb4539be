//! The regions that are still to be run. They come in sweeps, so that a loop's header waits for all of its back edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lockstep_analysis::Block;

#[derive(Default)]
pub(super) struct Pending {
    /// Each with the number of its sweep. One may be there twice.
    queue: BinaryHeap<Reverse<(u32, Block)>>,
    last: Option<(u32, Block)>,
}

impl Pending {
    pub fn insert(&mut self, root: Block) {
        let sweep = self.last.map_or(0, |(sweep, last)| sweep + u32::from(root <= last));
        self.queue.push(Reverse((sweep, root)));
    }

    pub fn next(&mut self) -> Option<Block> {
        let next = std::iter::from_fn(|| self.queue.pop()).find(|next| Some(next.0) != self.last)?;
        Some(self.last.insert(next.0).1)
    }
}
