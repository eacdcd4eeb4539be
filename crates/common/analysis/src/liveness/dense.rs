//! Solves all variables at once, for the many programs that are small enough for a full table.

use cranelift_entity::EntityRef;

use super::{Accesses, Word};
use crate::grouped::Grouped;
use crate::{Block, Flow};

/// Each round goes through all blocks, and a program can need a round for each of its loops.
pub(super) const MAX_BLOCKS: usize = 4096;

#[derive(Clone, Copy)]
struct Sets<const GROUPS: usize> {
    live: [u64; GROUPS],
    assigned: [u64; GROUPS],
}

/// `numbers` are by variable. Those that do not fit the groups are left out.
pub(super) fn solve<const GROUPS: usize>(
    flow: &Flow,
    accesses: &Accesses,
    numbers: &[u32],
) -> Grouped<Block, Word> {
    let mut sets = vec![Sets { live: [0; GROUPS], assigned: [0; GROUPS] }; flow.block_count()];
    let insert = |set: &mut [u64; GROUPS], number: u32| {
        let number = number as usize;
        set[number / 64 % GROUPS] |= u64::from(number < 64 * GROUPS) << (number % 64);
    };
    accesses
        .exposed
        .iter()
        .for_each(|(block, var)| insert(&mut sets[block.index()].live, numbers[var.index()]));
    accesses
        .assigned
        .iter()
        .for_each(|(block, var)| insert(&mut sets[block.index()].assigned, numbers[var.index()]));
    // The blocks before this one may have missed something that came round a loop.
    let (mut stale, mut is_first_round) = (flow.block_count(), true);
    while stale > 0 {
        for block in (0..std::mem::take(&mut stale)).rev().map(Block::new) {
            let Sets { live: before, assigned } = sets[block.index()];
            let mut live = before;
            for next in flow.successors(block) {
                (0..GROUPS)
                    .for_each(|group| live[group] |= sets[next.index()].live[group] & !assigned[group]);
            }
            sets[block.index()].live = live;
            if let Some(&last) = flow.predecessors(block).last().filter(|&&last| last >= block)
                && (is_first_round || live != before)
            {
                stale = stale.max(last.index() + 1);
            }
        }
        is_first_round = false;
    }
    if GROUPS == 1 {
        return Grouped::one_each(sets.iter().map(|sets| Word { group: 0, bits: sets.live[0] }).collect());
    }
    let words = |sets: &Sets<GROUPS>| {
        (0..).zip(sets.live).filter(|&(_, bits)| bits != 0).map(|(group, bits)| Word { group, bits })
    };
    Grouped::in_order(sets.iter().map(words))
}
