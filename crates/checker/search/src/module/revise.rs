//! What the attempts on bodies show of the pairs of functions.

use lockstep_kernel::Both;
use lockstep_wasm::{Correspondence, FuncIdx};
use rustc_hash::FxHashSet;

use super::bodies::{Attempt, Attempts};
use super::matcher::{Grounds, Matcher};

/// How much less alike than its present partner a function's next one may be, with a proof and without.
const TOLERANCE_IF_PROVED: i32 = 5;
const TOLERANCE_IF_UNPROVED: i32 = 15;
/// How alike a function and its first partner must be.
const LEAST_FIRST_LIKENESS: i32 = 35;

impl Matcher<'_> {
    /// Forgets the attempts on functions whose pair has changed, or that of one of their callees.
    pub(super) fn forget_outdated(
        &self,
        attempts: &mut Attempts,
        before: &Correspondence,
        now: &Correspondence,
    ) {
        let has_changed = |&function: &FuncIdx| {
            before.partner(function) != now.partner(function)
                || before.signatures.get(function) != now.signatures.get(function)
        };
        for ((left, attempt), summary) in attempts.iter_mut().zip(self.summaries.left.values()) {
            if has_changed(&left) || summary.functions.iter().any(has_changed) {
                *attempt = None;
            }
        }
    }

    /// Pairs the callees at which proofs have stopped, where that is plausible. Says whether any was.
    pub(super) fn revise(&mut self, attempts: &Attempts, tried: &mut FxHashSet<Both<FuncIdx>>) -> bool {
        let mut revised = FxHashSet::default();
        for attempt in attempts.values() {
            let Some(Attempt::Failed { callees: Some(callees), .. }) = *attempt else { continue };
            let Both { left, right } = callees;
            let is_proved = matches!(attempts[left], Some(Attempt::Proved { .. }));
            let is_open = match self.grounds[left] {
                Grounds::Guess => true,
                Grounds::Order => !is_proved,
                Grounds::Required => false,
            };
            let present = self.partners.of(left);
            let tolerance = if is_proved { TOLERANCE_IF_PROVED } else { TOLERANCE_IF_UNPROVED };
            let least =
                present.map_or(LEAST_FIRST_LIKENESS, |present| self.likeness(left, present) - tolerance);
            tried.extend(present.map(|present| Both::new(left, present)));
            if is_open
                && self.fits(left, right)
                && self.likeness(left, right) >= least
                && tried.insert(callees)
                && revised.insert(left)
            {
                self.partners.set(left, Some(right));
                self.grounds[left] = Grounds::Guess;
            }
        }
        if !revised.is_empty() {
            self.pair_the_rest();
        }
        !revised.is_empty()
    }

    /// The left functions that share a partner, and that no proof needs. A call of one may have
    /// looked alive, and the optimiser knew better.
    pub(super) fn surplus(&self, attempts: &Attempts) -> Vec<FuncIdx> {
        let is_proved = |left: FuncIdx| matches!(attempts[left], Some(Attempt::Proved { .. }));
        let pairs = || self.partners.functions();
        let has_proof: FxHashSet<FuncIdx> =
            pairs().filter(|&(left, _)| is_proved(left)).map(|(_, right)| right).collect();
        let mut covered = FxHashSet::default();
        let mut stack: Vec<FuncIdx> = pairs()
            .filter(|&(left, right)| {
                let is_best = is_proved(left) || !has_proof.contains(&right);
                is_best && covered.insert(right) || self.grounds[left] == Grounds::Required
            })
            .map(|(left, _)| left)
            .collect();
        let mut needed: FxHashSet<FuncIdx> = stack.iter().copied().collect();
        while let Some(left) = stack.pop() {
            let summary = &self.summaries.left[left];
            let callees = match &attempts[left] {
                Some(Attempt::Proved { callees, .. }) => callees,
                _ => &summary.functions,
            };
            stack.extend(callees.iter().chain(&summary.referenced).filter(|&&callee| needed.insert(callee)));
        }
        pairs().map(|(left, _)| left).filter(|left| !needed.contains(left)).collect()
    }
}
