//! Pairs functions from the top down: two partners that make the same calls in the same order name their callees' partners.
//!
//! Looks cannot tell apart the copies of a generic function, but their callers can.

use std::collections::VecDeque;

use cranelift_entity::EntitySet;
use lockstep_wasm::FuncIdx;
use rustc_hash::FxHashMap;

use super::functions::MARGIN;
use super::matcher::{Grounds, Matcher};

/// How alike two callees must be if their callers make equally many calls, and if they do not.
const LIKENESS_IN_STEP: i32 = 45;
const LIKENESS_OTHERWISE: i32 = 75;

/// A guessed pair is a place to start from if it has this many features, and is this alike.
const LEAST_SEED_SIZE: usize = 32;
const LEAST_SEED_LIKENESS: i32 = 75;

impl Matcher<'_> {
    /// Overrules the guesses so far. What is nearest to a sure pair comes first.
    pub(super) fn pair_by_descent(&mut self) {
        let mut seeds: Vec<_> = self.partners.functions().collect();
        let size = |left: FuncIdx| self.summaries.left[left].size();
        seeds.retain(|&(left, right)| {
            size(left) >= LEAST_SEED_SIZE && self.likeness(left, right) >= LEAST_SEED_LIKENESS
        });
        seeds.sort_by_key(|&(left, _)| std::cmp::Reverse(size(left)));
        let sure = self.partners.functions().filter(|&(left, _)| self.grounds[left] >= Grounds::Name);
        let mut pending: VecDeque<_> = sure.collect();
        let mut settled = EntitySet::new();
        settled.extend(pending.iter().map(|&(left, _)| left));
        let mut owners: FxHashMap<_, _> = pending.iter().map(|&(left, right)| (right, left)).collect();
        let mut seeds = seeds.into_iter();
        let mut best = FxHashMap::default();
        for (left, right) in self.partners.functions() {
            let likeness = self.likeness(left, right);
            best.entry(right).and_modify(|best| *best = likeness.max(*best)).or_insert(likeness);
        }
        while let Some((caller, partner)) = pending
            .pop_front()
            .or_else(|| seeds.find(|&(left, right)| !owners.contains_key(&right) && settled.insert(left)))
        {
            owners.entry(partner).or_insert(caller);
            for (left, right) in self.calls_in_step(caller, partner, &settled, &best) {
                if settled.insert(left) {
                    self.partners.set(left, Some(right));
                    self.grounds[left] = Grounds::Order;
                    owners.entry(right).or_insert(left);
                    pending.push_back((left, right));
                }
            }
        }
        let displaced = self
            .partners
            .functions()
            .filter(|&(left, right)| !settled.contains(left) && owners.contains_key(&right));
        for (left, _) in displaced.collect::<Vec<_>>() {
            self.partners.set(left, None::<FuncIdx>);
            self.grounds[left] = Grounds::Guess;
        }
    }

    /// The callees that line up from the start of two functions, and from their end. `best` has
    /// the likeness of each right function to its present partner.
    fn calls_in_step(
        &self,
        caller: FuncIdx,
        partner: FuncIdx,
        settled: &EntitySet<FuncIdx>,
        best: &FxHashMap<FuncIdx, i32>,
    ) -> Vec<(FuncIdx, FuncIdx)> {
        let (ours, theirs) =
            (&self.summaries.left[caller].functions, &self.summaries.right[partner].functions);
        let least = if ours.len() == theirs.len() { LIKENESS_IN_STEP } else { LIKENESS_OTHERWISE };
        let mut chosen = FxHashMap::default();
        let mut agree = |&(&left, &right): &(&FuncIdx, &FuncIdx)| {
            if settled.contains(left) {
                return self.partners.of(left) == Some(right);
            }
            let is_plausible = || {
                let rivals = [
                    self.partners.of(left).map(|present| self.likeness(left, present)),
                    best.get(&right).copied(),
                ];
                let least = rivals.into_iter().flatten().map(|rival| rival - MARGIN).fold(least, i32::max);
                self.fits(left, right) && self.likeness(left, right) >= least
            };
            *chosen.entry(left).or_insert_with(|| is_plausible().then_some(right)) == Some(right)
        };
        let mut pairs: Vec<_> = ours.iter().zip(theirs).take_while(&mut agree).collect();
        let (ours, theirs) = (&ours[pairs.len()..], &theirs[pairs.len()..]);
        pairs.extend(ours.iter().rev().zip(theirs.iter().rev()).take_while(&mut agree));
        pairs.into_iter().map(|(&left, &right)| (left, right)).collect()
    }
}
