//! The pairs chosen so far, in every index space.

use lockstep_certificate::{BySpace, Space};
use lockstep_kernel::Both;
use lockstep_wasm::Module;

pub(super) struct Partners {
    /// As a certificate has them.
    pub by_left: BySpace<Vec<Option<u32>>>,
    /// How many left entities each right one stands for.
    counts: BySpace<Vec<u32>>,
}

impl Partners {
    pub fn new(modules: Both<&Module<'_>>) -> Self {
        Self {
            by_left: Space::ALL.map(|space| vec![None; modules.left.count(space) as usize]),
            counts: Space::ALL.map(|space| vec![0; modules.right.count(space) as usize]),
        }
    }

    pub fn of(&self, space: Space, left: u32) -> Option<u32> {
        self.by_left[space][left as usize]
    }

    pub fn count(&self, space: Space, right: u32) -> u32 {
        self.counts[space][right as usize]
    }

    pub fn is_taken(&self, space: Space, right: u32) -> bool {
        self.count(space, right) > 0
    }

    pub fn set(&mut self, space: Space, left: u32, right: Option<u32>) {
        let counts = &mut self.counts[space];
        if let Some(before) = std::mem::replace(&mut self.by_left[space][left as usize], right) {
            counts[before as usize] -= 1;
        }
        right.into_iter().for_each(|right| counts[right as usize] += 1);
    }

    /// Pairs the two if neither has a partner yet.
    pub fn offer(&mut self, space: Space, left: u32, right: u32) -> bool {
        let are_free = self.of(space, left).is_none() && !self.is_taken(space, right);
        if are_free {
            self.set(space, left, Some(right));
        }
        are_free
    }

    pub fn pairs(&self, space: Space) -> impl Iterator<Item = (u32, u32)> + '_ {
        (0..).zip(&self.by_left[space]).filter_map(|(left, right)| Some((left, (*right)?)))
    }
}
