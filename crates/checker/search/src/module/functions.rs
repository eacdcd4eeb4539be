//! Pairs defined functions: by their names and looks, and by who calls them.

use std::hash::Hash;

use lockstep_analysis::function_names;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::FuncIdx;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::looks::is_subsequence;
use super::matcher::{Grounds, Matcher};
use super::summary::likeness;

/// A function with fewer features may well look like another by chance.
const LEAST_DISTINCTIVE_SIZE: usize = 6;
/// How many calls away from where it is expected a call's counterpart is looked for.
const WINDOW: usize = 6;
/// In the points of `likeness`.
pub(super) const LEAST_LIKENESS: i32 = 20;
const SURE_LIKENESS: i32 = 60;
/// A smaller difference in likeness does not decide between two functions.
pub(super) const MARGIN: i32 = 8;
const COST_OF_ANOTHER_TYPE: i32 = 6;
const COST_OF_FAMILY: i32 = 2;
const COST_OF_DISTANCE: i32 = 3;
const COST_OF_SHARING: i32 = 8;
/// How many functions one that nothing else has paired is compared with.
const MAX_CANDIDATES: usize = 64;
/// A feature of more functions than this is not rare.
const MAX_OWNERS: usize = 6;

impl Matcher<'_> {
    /// Whether the right function could be the left one, less some parameters and results.
    pub(super) fn fits(&self, left: FuncIdx, right: FuncIdx) -> bool {
        if self.modules.left.body(left).is_none() || self.modules.right.body(right).is_none() {
            return false;
        }
        let types = Both::new(self.modules.left.signature(left), self.modules.right.signature(right));
        is_subsequence(&self.views, types.left.params(), types.right.params())
            && is_subsequence(&self.views, types.left.results(), types.right.results())
    }

    pub(super) fn have_same_type(&self, left: FuncIdx, right: FuncIdx) -> bool {
        let functions = Both::new(left, right);
        let types =
            Both::from_fn(|side| self.modules[side].type_id(self.modules[side].functions[functions[side]]));
        types.left == types.right
    }

    /// Those of its whole family.
    fn features(&self, side: Side, function: FuncIdx) -> &[u64] {
        let family = &self.families[side][function].features;
        if family.is_empty() { &self.summaries[side][function].features } else { family }
    }

    /// Of the two alone, or with their families.
    pub(super) fn likeness(&self, left: FuncIdx, right: FuncIdx) -> i32 {
        let alone = likeness(&self.summaries.left[left].features, &self.summaries.right[right].features);
        if self.families.left[left].features.is_empty() && self.families.right[right].features.is_empty() {
            return alone;
        }
        alone.max(
            likeness(self.features(Side::Left, left), self.features(Side::Right, right)) - COST_OF_FAMILY,
        )
    }

    pub(super) fn score(&self, left: FuncIdx, right: FuncIdx) -> i32 {
        self.likeness(left, right) - if self.have_same_type(left, right) { 0 } else { COST_OF_ANOTHER_TYPE }
    }

    /// Pairs two functions that have one name, which no other has.
    pub(super) fn pair_by_name(&mut self) {
        let named = |side: Side| {
            function_names(self.modules[side]).map(|(function, name)| (name, function)).collect()
        };
        self.pair_unique(Both::from_fn(named), Grounds::Name);
    }

    /// Pairs two functions that look just like each other and like no other.
    pub(super) fn pair_by_looks(&mut self) {
        let keys = Both::from_fn(|side| {
            let summaries = self.summaries[side].iter();
            let distinctive = summaries.filter(|(_, summary)| summary.size() >= LEAST_DISTINCTIVE_SIZE);
            distinctive.map(|(function, summary)| (summary.fingerprint(), function)).collect()
        });
        self.pair_unique(keys, Grounds::Guess);
    }

    /// Pairs the functions whose key occurs once on each side.
    fn pair_unique<Key: Eq + Hash>(&mut self, keys: Both<Vec<(Key, FuncIdx)>>, grounds: Grounds) {
        let unique = Both::from_fn(|side| {
            let mut unique = FxHashMap::default();
            for &(ref key, function) in &keys[side] {
                unique.entry(key).and_modify(|only| *only = None).or_insert(Some(function));
            }
            unique
        });
        for (key, &left) in &unique.left {
            if let Some((left, right)) = left.zip(unique.right.get(key).copied().flatten())
                && self.fits(left, right)
                && self.partners.offer(left, right)
            {
                self.grounds[left] = grounds;
            }
        }
    }

    /// Pairs a right function and the left one that shares most of its rare features, if they are alike.
    fn pair_by_rare_features(&mut self) {
        let mut owners = FxHashMap::<u64, SmallVec<[FuncIdx; 2]>>::default();
        for left in self.modules.left.defined_functions().into_iter().filter(|&left| self.is_free(left)) {
            for feature in self.features(Side::Left, left).chunk_by(PartialEq::eq) {
                let owners = owners.entry(feature[0]).or_default();
                owners.extend((owners.len() <= MAX_OWNERS).then_some(left));
            }
        }
        let propose = |right: FuncIdx| {
            let features = self.features(Side::Right, right).chunk_by(PartialEq::eq);
            let rare = features
                .filter_map(|feature| owners.get(&feature[0]))
                .filter(|owners| owners.len() <= MAX_OWNERS);
            let mut candidates: Vec<FuncIdx> =
                rare.flatten().copied().filter(|&left| self.fits(left, right)).collect();
            candidates.sort_unstable();
            candidates.dedup();
            let mut scored: Vec<_> =
                candidates.into_iter().map(|left| (self.score(left, right), left)).collect();
            scored.sort_unstable();
            let ((score, left), second) = (scored.pop()?, scored.pop().map_or(0, |(score, _)| score));
            (score >= SURE_LIKENESS && score >= second + MARGIN).then_some((-score, left, right))
        };
        let rights = self.modules.right.defined_functions().into_par_iter();
        let is_open = |&right: &FuncIdx| {
            !self.partners.is_taken(right)
                && self.features(Side::Right, right).len() >= LEAST_DISTINCTIVE_SIZE
        };
        let mut proposals: Vec<_> = rights.filter(is_open).filter_map(propose).collect();
        proposals.sort_unstable();
        proposals.into_iter().for_each(|(_, left, right)| _ = self.partners.offer(left, right));
    }

    /// From the surest grounds to the weakest. A function that none of them speaks for gets no partner.
    pub(super) fn pair_the_rest(&mut self) {
        self.follow_calls(SURE_LIKENESS);
        self.pair_by_rare_features();
        self.follow_calls(SURE_LIKENESS);
        self.pair_by_order();
        self.pair_within_gaps();
        self.pair_callees();
        self.pair_by_order();
        if self.pair_leftovers() {
            self.pair_callees();
        }
    }

    pub(super) fn pair_callees(&mut self) {
        self.follow_calls(LEAST_LIKENESS);
    }

    /// Whether its looks say what it does. One thunk looks like any other.
    pub(super) fn is_distinctive(&self, left: FuncIdx) -> bool {
        let summary = &self.summaries.left[left];
        summary.size() >= LEAST_DISTINCTIVE_SIZE
            || summary.functions.iter().all(|&callee| self.modules.left.body(callee).is_none())
    }

    fn is_free(&self, left: FuncIdx) -> bool {
        self.partners.of(left).is_none() && !self.parted.contains(left)
    }

    /// Pairs the callees of pairs, and so on, if they have this score at least.
    fn follow_calls(&mut self, least: i32) {
        let mut callers: Vec<_> = self.partners.functions().map(|(left, _)| left).collect();
        let mut owners: FxHashMap<_, _> =
            self.partners.functions().map(|(left, right)| (right, left)).collect();
        while !callers.is_empty() {
            let mut proposals: Vec<_> =
                callers.par_iter().flat_map_iter(|&caller| self.propose(caller, least)).collect();
            proposals.sort_unstable_by_key(|&(score, left, right)| (-score, left, right));
            callers.clear();
            for (_, left, right) in proposals {
                // Functions share a partner if they were duplicates.
                let is_twin = |&owner: &FuncIdx| {
                    self.is_distinctive(left)
                        && self.likeness(left, right) + MARGIN
                            >= self.likeness(owner, right).max(SURE_LIKENESS)
                };
                if self.is_free(left) && owners.get(&right).is_none_or(is_twin) {
                    self.partners.set(left, Some(right));
                    owners.entry(right).or_insert(left);
                    callers.push(left);
                }
            }
        }
    }

    /// Lines up the calls of a pair. Gives a score and a partner for each callee that has none.
    fn propose(&self, caller: FuncIdx, least: i32) -> Vec<(i32, FuncIdx, FuncIdx)> {
        let ours = &self.families.left[caller].functions;
        let Some(partner) = self.partners.of(caller).filter(|_| ours.iter().any(|&left| self.is_free(left)))
        else {
            return Vec::new();
        };
        let theirs = &self.families.right[partner].functions;
        // With as many calls on both sides, its place alone speaks for a callee.
        let is_in_step = least <= LEAST_LIKENESS && ours.len() == theirs.len();
        let (mut proposals, mut expected) = (Vec::new(), 0usize);
        for &left in ours {
            let near = expected.saturating_sub(WINDOW)..theirs.len().min(expected + WINDOW);
            let distance =
                |position: usize| position.abs_diff(expected) as i32 + i32::from(position < expected);
            let found = match self.partners.of(left) {
                Some(right) => near
                    .filter(|&position| theirs[position] == right)
                    .min_by_key(|&position| distance(position)),
                None => {
                    let score = |position: usize| {
                        let right = theirs[position];
                        let sharing = COST_OF_SHARING * i32::from(self.partners.is_taken(right));
                        self.score(left, right) - COST_OF_DISTANCE * distance(position) - sharing
                    };
                    let scored = near
                        .filter(|&position| self.fits(left, theirs[position]))
                        .map(|position| (score(position), position));
                    let is_plausible = |&(score, position): &(i32, usize)| {
                        score >= least
                            || is_in_step && position == expected && !self.partners.is_taken(theirs[position])
                    };
                    let best = scored.filter(is_plausible).max();
                    proposals.extend(best.map(|(score, position)| (score, left, theirs[position])));
                    best.map(|(_, position)| position)
                }
            };
            expected = found.map_or(expected, |position| position + 1);
        }
        proposals
    }

    /// Gives each right function with no partner the likest free left one near its place.
    fn pair_leftovers(&mut self) -> bool {
        let free: Vec<FuncIdx> =
            self.modules.left.defined_functions().into_iter().filter(|&left| self.is_free(left)).collect();
        let by_right: FxHashMap<FuncIdx, FuncIdx> =
            self.partners.functions().map(|(left, right)| (right, left)).collect();
        let (mut proposals, mut neighbour, mut skipped) = (Vec::new(), FuncIdx(0), 0);
        for right in self.modules.right.defined_functions() {
            if let Some(&left) = by_right.get(&right) {
                (neighbour, skipped) = (left, 0);
                continue;
            }
            let place = free.partition_point(|&left| left < neighbour) + skipped;
            let first =
                place.saturating_sub(MAX_CANDIDATES / 2).min(free.len().saturating_sub(MAX_CANDIDATES));
            for (position, &left) in free.iter().enumerate().skip(first).take(MAX_CANDIDATES) {
                if self.fits(left, right) {
                    proposals.push((-self.score(left, right), position.abs_diff(place), left, right));
                }
            }
            skipped += 1;
        }
        proposals.retain(|&(negated, ..)| -negated >= SURE_LIKENESS);
        proposals.sort_unstable();
        proposals.into_iter().filter(|&(.., left, right)| self.partners.offer(left, right)).count() > 0
    }
}
