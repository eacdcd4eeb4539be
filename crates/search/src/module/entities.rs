//! Pairs everything but defined functions: by name where there is one, else by use and by contents.

use std::cmp::Reverse;
use std::collections::VecDeque;

use lockstep_certificate::Space;
use lockstep_kernel::{Both, Side};
use lockstep_survey::mentions::{self, Entity};
use lockstep_wasm::rule::Placement;
use lockstep_wasm::{Module, View};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ElementKind;

use super::Matcher;
use super::functions::Grounds;
use super::looks::{contents, kind};

/// The spaces whose entities have an identity, and may have been reordered.
const NAMED_BY_USE: [Space; 4] = [Space::Table, Space::Memory, Space::Global, Space::Tag];

/// What the initial value of an entity names, item by item.
fn initial_mentions(module: &Module<'_>, space: Space, index: u32) -> Vec<Vec<Entity>> {
    let at = index as usize;
    match space {
        Space::Global => module.globals[at].init.iter().map(mentions::in_constant).collect(),
        Space::Table => module.tables[at].init.iter().map(mentions::in_constant).collect(),
        Space::Element if !matches!(module.elements[at].kind, ElementKind::Declared) => {
            mentions::in_items(&module.elements[at])
        }
        _ => Vec::new(),
    }
}

impl Matcher<'_> {
    /// Imports, exports, the start function and segments: all that can be paired without the code.
    pub(super) fn pair_interface(&mut self) {
        let Both { left, right } = self.modules;
        let exports: FxHashMap<_, _> = right
            .exports
            .iter()
            .map(|export| ((export.name, Module::export_space(export.kind)), export.index))
            .collect();
        for export in &left.exports {
            let space = Module::export_space(export.kind);
            exports
                .get(&(export.name, space))
                .into_iter()
                .for_each(|&partner| self.require(space, export.index, partner));
        }
        left.start
            .zip(right.start)
            .into_iter()
            .for_each(|(start, partner)| self.require(Space::Function, start, partner));
        let used = self.used_on_the_left();
        for space in Space::ALL {
            let is_segment = matches!(space, Space::Element | Space::Data);
            let count = Both::from_fn(|side| {
                if is_segment {
                    self.modules[side].count(space)
                } else {
                    self.modules[side].import_count(space)
                }
            });
            let is_active = |index| is_segment && Placement::of(left, space, index).is_some();
            // Of two that look alike, an optimiser keeps the one that is used.
            if count.left != count.right {
                self.pair_alike(space, count, contents, |index| {
                    used.contains(&(space, index)) || is_active(index)
                });
            }
            self.pair_alike(space, count, contents, |_| true);
            if space != Space::Data || count.left == count.right {
                self.pair_alike(space, count, kind, |index| space != Space::Data || !is_active(index));
            }
        }
        self.pair_mentioned(Space::Element);
    }

    fn used_on_the_left(&self) -> FxHashSet<(Space, u32)> {
        let uses = self.summaries.left.iter().flat_map(|summary| {
            summary
                .entities
                .iter()
                .copied()
                .chain(summary.functions.iter().map(|&index| (Space::Function, index)))
        });
        uses.collect()
    }

    /// Pairs each free right entity below `count` with the first free left one that has its `key`.
    fn pair_alike(
        &mut self,
        space: Space,
        count: Both<u32>,
        key: fn(&View<'_>, Space, u32) -> u64,
        is_candidate: impl Fn(u32) -> bool,
    ) {
        let mut free: FxHashMap<u64, VecDeque<u32>> = FxHashMap::default();
        for left in
            (0..count.left).filter(|&left| self.partners.of(space, left).is_none() && is_candidate(left))
        {
            free.entry(key(&self.views.left, space, left)).or_default().push_back(left);
        }
        for right in 0..count.right {
            if !self.partners.is_taken(space, right)
                && let Some(left) =
                    free.get_mut(&key(&self.views.right, space, right)).and_then(VecDeque::pop_front)
            {
                self.partners.set(space, left, Some(right));
            }
        }
    }

    /// Pairs what the initial values of the pairs in `space` name.
    fn pair_mentioned(&mut self, space: Space) {
        for (left, right) in self.partners.pairs(space).collect::<Vec<_>>() {
            let items = Both::new(
                initial_mentions(self.modules.left, space, left),
                initial_mentions(self.modules.right, space, right),
            );
            for (left, right) in
                items.left.iter().zip(&items.right).filter(|(left, right)| left.len() == right.len())
            {
                for (&Entity(space, left), &Entity(_, right)) in
                    left.iter().zip(right).filter(|(left, right)| left.0 == right.0)
                {
                    self.require(space, left, right);
                }
            }
        }
    }

    /// Pairs the tables, memories, globals and tags that paired functions use in the same order,
    /// and then those that are left.
    pub(super) fn pair_by_use(&mut self) {
        let have_moved = self.partners.pairs(Space::Function).any(|(left, right)| left != right);
        for space in NAMED_BY_USE {
            let count = Both::from_fn(|side| self.modules[side].count(space));
            // One use does not outweigh an unchanged index, so a changed instruction is blamed.
            let unchanged = (0..count.left).filter(|_| count.left == count.right);
            let mut votes: FxHashMap<(u32, u32), u32> = unchanged.map(|index| ((index, index), 3)).collect();
            for (left, right) in self.partners.pairs(Space::Function) {
                let uses = |side: Side, function: u32| {
                    self.summaries[side][function as usize]
                        .entities
                        .iter()
                        .filter(|used| used.0 == space)
                        .map(|used| used.1)
                };
                // Once functions have come or gone, a guessed pair of them may well be wrong.
                let is_surer = have_moved && self.grounds[left as usize] == Grounds::Required;
                if uses(Side::Left, left).count() == uses(Side::Right, right).count() {
                    uses(Side::Left, left)
                        .zip(uses(Side::Right, right))
                        .for_each(|pair| *votes.entry(pair).or_default() += if is_surer { 8 } else { 2 });
                }
            }
            let mut votes: Vec<_> = votes.into_iter().collect();
            votes.sort_unstable_by_key(|&(pair, votes)| (Reverse(votes), pair));
            for key in [contents, kind] {
                for &((left, right), _) in &votes {
                    if key(&self.views.left, space, left) == key(&self.views.right, space, right) {
                        self.partners.offer(space, left, right);
                    }
                }
                self.pair_alike(space, count, key, |_| true);
            }
            self.pair_mentioned(space);
        }
    }
}
