//! Solves one group of variables at a time, visiting only the blocks where one of them is live.

use cranelift_entity::EntityRef;

use crate::{Block, Flow};

#[derive(Clone, Copy, Default)]
struct Sets {
    live: u64,
    assigned: u64,
}

/// Its tables are all zero between groups.
pub(super) struct Solver<'a> {
    flow: &'a Flow,
    sets: Vec<Sets>,
    /// A bit for each block whose predecessors have not seen its latest set.
    pending: Vec<u64>,
    touched: Vec<Block>,
}

impl<'a> Solver<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        let count = flow.block_count();
        Self {
            flow,
            sets: vec![Sets::default(); count],
            pending: vec![0; count.div_ceil(64)],
            touched: Vec::with_capacity(count),
        }
    }

    /// Takes the accesses of a group, each with its variable's bit, and reports each block where any is live.
    /// It stops short once that is more than `most_blocks`.
    pub fn solve(
        &mut self,
        exposed: impl Iterator<Item = (Block, u64)>,
        assigned: impl Iterator<Item = (Block, u64)> + Clone,
        most_blocks: usize,
        mut report: impl FnMut(Block, u64),
    ) {
        assigned.clone().for_each(|(block, bit)| self.sets[block.index()].assigned |= bit);
        exposed.for_each(|(block, bit)| self.add(block, bit));
        let mut unstable = true;
        while std::mem::take(&mut unstable) {
            for index in (0..self.pending.len()).rev() {
                while let Some(bit) = self.pending[index].checked_ilog2() {
                    self.pending[index] ^= 1 << bit;
                    if self.touched.len() > most_blocks {
                        continue;
                    }
                    let block = Block::new(index * 64 + bit as usize);
                    let live = self.sets[block.index()].live;
                    for &predecessor in self.flow.predecessors(block) {
                        let sets = self.sets[predecessor.index()];
                        let new = live & !sets.assigned;
                        if new & !sets.live != 0 {
                            self.add(predecessor, new);
                            unstable |= predecessor.index() / 64 > index;
                        }
                    }
                }
            }
        }
        assigned.for_each(|(block, _)| self.sets[block.index()].assigned = 0);
        self.touched
            .drain(..)
            .for_each(|block| report(block, std::mem::take(&mut self.sets[block.index()].live)));
    }

    #[inline]
    fn add(&mut self, block: Block, bits: u64) {
        if self.sets[block.index()].live == 0 {
            self.touched.push(block);
        }
        self.sets[block.index()].live |= bits;
        self.pending[block.index() / 64] |= 1 << (block.index() % 64);
    }
}
