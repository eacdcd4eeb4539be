//! Pairs everything but defined functions: by name where there is one, else by use and by contents.

use std::cmp::Reverse;
use std::collections::VecDeque;

use lockstep_analysis::mentions;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::Placement;
use lockstep_wasm::{Entity, FuncIdx, Space, View};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ElementKind;

use super::looks::{contents, kind};
use super::matcher::{Grounds, Matcher};
use super::summary::Access;

/// The spaces whose entities have an identity, and may have been reordered.
const NAMED_BY_USE: [Space; 4] = [Space::Table, Space::Memory, Space::Global, Space::Tag];
/// The weight of one vote, of which a weak hint gets a part.
const VOTE: u32 = 1024;

impl Matcher<'_> {
    /// Imports, exports, the start function and segments: all that can be paired without the code.
    pub(super) fn pair_interface(&mut self) {
        let Both { left, right } = self.modules;
        let exports: FxHashMap<_, _> =
            right.exports.iter().map(|export| (export.name, Entity::exported(export))).collect();
        for export in &left.exports {
            let entity = Entity::exported(export);
            if let Some(&partner) =
                exports.get(export.name).filter(|partner| partner.space() == entity.space())
            {
                self.require(entity, partner);
            }
        }
        if let Some((start, partner)) = left.start.zip(right.start) {
            self.require(start.into(), partner.into());
        }
        self.pair_imports();
        self.pair_segments();
    }

    fn pair_imports(&mut self) {
        let Both { left, right } = self.modules;
        let imports: FxHashMap<_, _> = right
            .imported_entities()
            .map(|entity| ((entity.space(), right.request(entity)), entity))
            .collect();
        for entity in left.imported_entities() {
            if let Some(&partner) = imports.get(&(entity.space(), left.request(entity))) {
                self.partners.offer(entity, partner);
            }
        }
    }

    fn pair_segments(&mut self) {
        let (left, used) = (self.modules.left, self.used_on_the_left());
        let is_active = |entity| Placement::of(left, entity).is_some();
        // A declared segment needs a partner only if code names it.
        let may_pair = |entity| match entity {
            Entity::Element(at) if matches!(left.elements[at].kind, ElementKind::Declared) => {
                used.contains(&entity)
            }
            _ => true,
        };
        for space in [Space::Element, Space::Data] {
            let count = Both::from_fn(|side| self.modules[side].count(space));
            // Of two that look alike, an optimiser keeps the one that is used.
            if count.left != count.right {
                self.pair_alike(space, count, contents, |entity| used.contains(&entity) || is_active(entity));
            }
            self.pair_alike(space, count, contents, may_pair);
            if space == Space::Element {
                self.pair_alike(space, count, kind, may_pair);
            } else if count.left == count.right {
                self.pair_alike(space, count, kind, |entity| !is_active(entity));
            }
        }
        self.pair_mentioned(Space::Element);
        self.pair_mentioned(Space::Data);
    }

    fn used_on_the_left(&self) -> FxHashSet<Entity> {
        let uses = self.summaries.left.values().flat_map(|summary| {
            summary
                .accesses
                .iter()
                .map(|&(entity, _)| entity)
                .chain(summary.functions.iter().map(|&function| function.into()))
        });
        uses.collect()
    }

    /// Pairs each free right entity below `count` with the first free left one that has its `key`.
    fn pair_alike(
        &mut self,
        space: Space,
        count: Both<u32>,
        key: fn(&View<'_>, Entity) -> u64,
        is_candidate: impl Fn(Entity) -> bool,
    ) {
        let mut free: FxHashMap<u64, VecDeque<Entity>> = FxHashMap::default();
        for left in (0..count.left)
            .map(|number| space.entity(number))
            .filter(|&left| self.partners.of(left).is_none() && is_candidate(left))
        {
            free.entry(key(&self.views.left, left)).or_default().push_back(left);
        }
        for right in (0..count.right).map(|number| space.entity(number)) {
            if !self.partners.is_taken(right)
                && let Some(left) = free.get_mut(&key(&self.views.right, right)).and_then(VecDeque::pop_front)
            {
                self.partners.set(left, Some(right));
            }
        }
    }

    /// Pairs what the initial values of the pairs in `space` name, and what they are written to.
    fn pair_mentioned(&mut self, space: Space) {
        for (left, right) in self.partners.pairs(space).collect::<Vec<_>>() {
            let targets =
                Both::new(Placement::of(self.modules.left, left), Placement::of(self.modules.right, right));
            let target = targets.left.map(|placement| placement.target);
            if let Some((left, right)) = target.zip(targets.right) {
                self.require(left, right.target);
            }
            let items = Both::new(
                mentions::in_initial_value(self.modules.left, left),
                mentions::in_initial_value(self.modules.right, right),
            );
            for (left, right) in
                items.left.iter().zip(&items.right).filter(|(left, right)| left.len() == right.len())
            {
                for (&left, &right) in
                    left.iter().zip(right).filter(|(left, right)| left.space() == right.space())
                {
                    if !target.is_some_and(|table| self.claims.excuses(self.modules.left, table, left)) {
                        self.require(left, right);
                    }
                }
            }
        }
    }

    /// Pairs the tables, memories, globals and tags that paired functions use alike, and then those that are left.
    pub(super) fn pair_by_use(&mut self) {
        for space in NAMED_BY_USE {
            let (count, votes) = (Both::from_fn(|side| self.modules[side].count(space)), self.votes(space));
            for key in [contents, kind] {
                for &(left, right) in &votes {
                    if key(&self.views.left, left) == key(&self.views.right, right) {
                        self.partners.offer(left, right);
                    }
                }
                self.pair_alike(space, count, key, |_| true);
            }
            if space == Space::Global {
                self.part_constants();
            }
            self.pair_mentioned(space);
        }
    }

    /// A number that never changes is read as a constant, so it needs no partner, and is none for another value.
    fn part_constants(&mut self) {
        for (left, right) in self.partners.pairs(Space::Global).collect::<Vec<_>>() {
            let is_constant = matches!(right, Entity::Global(global) if self.modules.right.globals[global].constant.is_some());
            if is_constant
                && !self.exported.contains(&left)
                && contents(&self.views.left, left) != contents(&self.views.right, right)
            {
                self.partners.set(left, None);
            }
        }
    }

    /// The pairs that the code speaks for, the likeliest first.
    fn votes(&self, space: Space) -> Vec<(Entity, Entity)> {
        let count = Both::from_fn(|side| self.modules[side].count(space));
        let have_moved = self.partners.functions().any(|(left, right)| left != right);
        // One use does not outweigh an unchanged index, so a changed instruction is blamed.
        let unchanged = self.modules.left.entities(space).filter(|_| count.left == count.right);
        let mut votes: FxHashMap<(Entity, Entity), u32> =
            unchanged.map(|index| ((index, index), 3 * VOTE)).collect();
        for (left, right) in self.partners.functions().filter(|_| count.left > 1) {
            let uses = Both::new(self.uses(Side::Left, left, space), self.uses(Side::Right, right, space));
            let is_in_step = uses.left.iter().map(|used| used.1).eq(uses.right.iter().map(|used| used.1));
            // Once functions have come or gone, a guessed pair of them may well be wrong.
            let weight = VOTE * if have_moved && self.grounds[left] >= Grounds::Name { 8 } else { 2 };
            let mut cast = FxHashSet::default();
            for (ours, theirs) in uses.left.iter().zip(&uses.right).filter(|_| is_in_step) {
                if cast.insert((ours.0, theirs.0)) {
                    *votes.entry((ours.0, theirs.0)).or_default() += weight;
                }
            }
            // Otherwise any two that are used in the same way may be a pair.
            let guesses = (uses.left.len() * uses.right.len()) as u32;
            for ours in uses.left.iter().filter(|_| !is_in_step && guesses <= VOTE) {
                for theirs in uses.right.iter().filter(|theirs| theirs.1 == ours.1) {
                    *votes.entry((ours.0, theirs.0)).or_default() += VOTE / guesses;
                }
            }
        }
        let mut votes: Vec<_> = votes.into_iter().collect();
        votes.sort_unstable_by_key(|&(pair, votes)| (Reverse(votes), pair));
        votes.into_iter().map(|(pair, _)| pair).collect()
    }

    /// By a function, and then by the callees that will be unfolded in it.
    fn uses(&self, side: Side, function: FuncIdx, space: Space) -> Vec<(Entity, Access)> {
        let unfolded =
            self.families[side][function].functions.iter().filter(|&&callee| !self.is_paired(side, callee));
        let accesses = [&function]
            .into_iter()
            .chain(unfolded)
            .flat_map(|&member| &self.summaries[side][member].accesses);
        let mut seen = FxHashSet::default();
        accesses.copied().filter(|&used| used.0.space() == space && seen.insert(used)).collect()
    }
}
