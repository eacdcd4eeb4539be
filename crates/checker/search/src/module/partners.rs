//! The pairs chosen so far, in every index space.

use lockstep_kernel::Both;
use lockstep_wasm::{ByEntity, Entity, EntityIndex, FuncIdx, Module, Space};

pub(super) struct Partners {
    /// As a certificate has them.
    pub by_left: ByEntity<Option<u32>>,
    /// How many left entities each right one stands for.
    counts: ByEntity<u32>,
}

impl Partners {
    pub fn new(modules: Both<&Module<'_>>) -> Self {
        Self { by_left: modules.left.by_entity(None), counts: modules.right.by_entity(0) }
    }

    pub fn of<I: EntityIndex>(&self, left: I) -> Option<I> {
        self.by_left[left].map(|number| left.renumbered(number))
    }

    pub fn count(&self, right: impl EntityIndex) -> u32 {
        self.counts[right]
    }

    pub fn is_taken(&self, right: impl EntityIndex) -> bool {
        self.count(right) > 0
    }

    pub fn set<I: EntityIndex>(&mut self, left: I, right: Option<I>) {
        self.of(left).into_iter().for_each(|before| self.counts[before] -= 1);
        self.by_left[left] = right.map(|right| right.into().number());
        right.into_iter().for_each(|right| self.counts[right] += 1);
    }

    /// Pairs the two if neither has a partner yet.
    pub fn offer<I: EntityIndex>(&mut self, left: I, right: I) -> bool {
        let are_free = self.of(left).is_none() && !self.is_taken(right);
        if are_free {
            self.set(left, Some(right));
        }
        are_free
    }

    pub fn pairs(&self, space: Space) -> impl Iterator<Item = (Entity, Entity)> + '_ {
        (0..)
            .zip(&self.by_left.0[space])
            .filter_map(move |(left, right)| Some((space.entity(left), space.entity((*right)?))))
    }

    pub fn functions(&self) -> impl Iterator<Item = (FuncIdx, FuncIdx)> + '_ {
        self.pairs(Space::Function).filter_map(|(left, right)| left.as_function().zip(right.as_function()))
    }
}
