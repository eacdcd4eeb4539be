//! Pairs defined functions: by their names, looks and order, and by who calls them.

use std::hash::Hash;

use lockstep_analysis::function_names;
use lockstep_kernel::Both;
use lockstep_wasm::{FuncIdx, Space};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::looks::is_subsequence;
use super::matcher::{Grounds, Matcher};

/// A function with fewer features may well look like another by chance.
const LEAST_DISTINCTIVE_SIZE: usize = 6;
/// How many calls away from where it is expected a call's counterpart is looked for.
const WINDOW: usize = 6;
/// In the points of `Summary::likeness`.
const LEAST_LIKENESS: i32 = 20;
const COST_OF_DISTANCE: i32 = 3;
const COST_OF_SHARING: i32 = 8;
/// How many functions one that nothing else has paired is compared with.
const MAX_CANDIDATES: usize = 64;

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

    pub(super) fn likeness(&self, left: FuncIdx, right: FuncIdx) -> i32 {
        self.summaries.left[left].likeness(&self.summaries.right[right])
    }

    /// Pairs two functions that have one name, which no other has.
    pub(super) fn pair_by_name(&mut self) {
        self.pair_unique(Both::from_fn(|side| {
            function_names(self.modules[side]).map(|(function, name)| (name, function)).collect()
        }));
    }

    /// Pairs two functions that look just like each other and like no other.
    pub(super) fn pair_by_looks(&mut self) {
        let keys = Both::from_fn(|side| {
            let summaries = self.summaries[side].iter();
            let distinctive = summaries.filter(|(_, summary)| summary.size() >= LEAST_DISTINCTIVE_SIZE);
            distinctive.map(|(function, summary)| (summary.fingerprint(), function)).collect()
        });
        self.pair_unique(keys);
    }

    /// Pairs the functions whose key occurs once on each side.
    fn pair_unique<Key: Eq + Hash>(&mut self, keys: Both<Vec<(Key, FuncIdx)>>) {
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
            {
                self.partners.offer(left, right);
            }
        }
    }

    /// Most optimisers keep the order of functions. If this one has, then two runs of equal length
    /// between the same two pairs are the same functions.
    pub(super) fn pair_by_order(&mut self) {
        let defined = Both::from_fn(|side| {
            self.modules[side].import_count(Space::Function)..self.modules[side].count(Space::Function)
        });
        let is_sole = |&(left, right): &(FuncIdx, FuncIdx)| {
            defined.left.contains(&left.0)
                && defined.right.contains(&right.0)
                && self.partners.count(right) == 1
        };
        let pairs: Vec<_> =
            self.partners.functions().filter(is_sole).map(|(left, right)| (left.0, right.0)).collect();
        let ordered = longest_ascending(&pairs);
        if ordered.len() * 10 < pairs.len() * 9 {
            return;
        }
        let mut start = (defined.left.start, defined.right.start);
        for end in ordered.into_iter().chain([(defined.left.end, defined.right.end)]) {
            let run = (start.0..end.0).map(FuncIdx).zip((start.1..end.1).map(FuncIdx));
            let likeness: i32 = run.clone().map(|(left, right)| self.likeness(left, right)).sum();
            if end.0 - start.0 == end.1 - start.1
                && run.clone().all(|(left, right)| self.fits(left, right))
                && (run.len() == 1 || likeness >= 2 * LEAST_LIKENESS * run.len() as i32)
            {
                for (left, right) in run {
                    if self.grounds[left] != Grounds::Required {
                        self.partners.set(left, Some(right));
                        self.grounds[left] = Grounds::Order;
                    }
                }
            }
            start = (end.0 + 1, end.1 + 1);
        }
    }

    /// Pairs the callees of pairs, and so on, and then whatever is left on the right.
    pub(super) fn pair_the_rest(&mut self) {
        self.follow_calls(self.partners.functions().map(|(left, _)| left).collect());
        self.pair_by_order();
        let leftovers = self.pair_leftovers();
        self.follow_calls(if leftovers {
            self.partners.functions().map(|(left, _)| left).collect()
        } else {
            Vec::new()
        });
    }

    fn follow_calls(&mut self, mut callers: Vec<FuncIdx>) {
        while !callers.is_empty() {
            let mut proposals: Vec<_> =
                callers.par_iter().flat_map_iter(|&caller| self.propose(caller)).collect();
            proposals.sort_unstable_by_key(|&(score, left, right)| (-score, left, right));
            callers.clear();
            for (_, left, right) in proposals {
                if self.partners.of(left).is_none() {
                    self.partners.set(left, Some(right));
                    callers.push(left);
                }
            }
        }
    }

    /// Lines up the calls of a pair. Gives a score and a partner for each callee that has none.
    fn propose(&self, caller: FuncIdx) -> Vec<(i32, FuncIdx, FuncIdx)> {
        let Some(partner) = self.partners.of(caller) else { return Vec::new() };
        let theirs = &self.summaries.right[partner].functions;
        let (mut proposals, mut expected) = (Vec::new(), 0usize);
        for &left in &self.summaries.left[caller].functions {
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
                        self.likeness(left, right) - COST_OF_DISTANCE * distance(position) - sharing
                    };
                    let scored = near
                        .filter(|&position| self.fits(left, theirs[position]))
                        .map(|position| (score(position), position));
                    let is_plausible = |&(score, position): &(i32, usize)| {
                        score >= LEAST_LIKENESS
                            || position == expected && !self.partners.is_taken(theirs[position])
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
        let is_free = |&left: &FuncIdx| self.partners.of(left).is_none();
        let free: Vec<FuncIdx> = self.modules.left.defined_functions().into_iter().filter(is_free).collect();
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
                    proposals.push((-self.likeness(left, right), position.abs_diff(place), left, right));
                }
            }
            skipped += 1;
        }
        proposals.sort_unstable();
        proposals.into_iter().filter(|&(.., left, right)| self.partners.offer(left, right)).count() > 0
    }
}

/// The most of `pairs`, which ascend on the left, that ascend on the right too.
fn longest_ascending(pairs: &[(u32, u32)]) -> Vec<(u32, u32)> {
    let (mut ends, mut previous) = (Vec::<usize>::new(), Vec::with_capacity(pairs.len()));
    for (position, &(_, right)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].1 < right);
        previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = position,
            None => ends.push(position),
        }
    }
    let chain = std::iter::successors(ends.last().copied(), |&position| previous[position]);
    let mut longest: Vec<_> = chain.map(|position| pairs[position]).collect();
    longest.reverse();
    longest
}

#[cfg(test)]
mod tests {
    use super::longest_ascending;

    #[test]
    fn pairs_that_are_out_of_order_are_left_out() {
        let pairs = [(0, 7), (1, 1), (2, 2), (3, 0), (4, 3)];
        assert_eq!(longest_ascending(&pairs), [(1, 1), (2, 2), (4, 3)]);
    }
}
