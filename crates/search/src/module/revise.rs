//! What the attempts on bodies show of the pairs of functions.

use lockstep_certificate::ModuleCertificate;
use lockstep_certificate::Space::Function;
use lockstep_kernel::Both;
use rustc_hash::FxHashSet;

use super::Matcher;
use super::bodies::Attempt;
use super::functions::Grounds;

/// How much less alike than its present partner a function's next one may be, with a proof and without.
const TOLERANCE_IF_PROVED: i32 = 5;
const TOLERANCE_IF_UNPROVED: i32 = 15;
/// How alike a function and its first partner must be.
const LEAST_FIRST_LIKENESS: i32 = 35;

impl Matcher<'_> {
    /// Forgets the attempts on functions whose pair has changed, or that of one of their callees.
    pub(super) fn forget_outdated(
        &self,
        attempts: &mut [Option<Attempt>],
        before: &ModuleCertificate,
        now: &ModuleCertificate,
    ) {
        let has_changed = |&function: &u32| {
            before.partner(Function, function) != now.partner(Function, function)
                || before.functions.get(function as usize) != now.functions.get(function as usize)
        };
        for ((left, attempt), summary) in (0..).zip(attempts).zip(&self.summaries.left) {
            if has_changed(&left) || summary.functions.iter().any(has_changed) {
                *attempt = None;
            }
        }
    }

    /// Pairs the callees at which proofs have stopped, where that is plausible. Says whether any was.
    pub(super) fn revise(&mut self, attempts: &[Option<Attempt>], tried: &mut FxHashSet<Both<u32>>) -> bool {
        let mut revised = FxHashSet::default();
        for attempt in attempts {
            let Some(Attempt::Failed { callees: Some(callees), .. }) = *attempt else { continue };
            let Both { left, right } = callees;
            let is_proved = matches!(attempts[left as usize], Some(Attempt::Proved { .. }));
            let is_open = match self.grounds[left as usize] {
                Grounds::Guess => true,
                Grounds::Order => !is_proved,
                Grounds::Required => false,
            };
            let present = self.partners.of(Function, left);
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
                self.partners.set(Function, left, Some(right));
                self.grounds[left as usize] = Grounds::Guess;
            }
        }
        if !revised.is_empty() {
            self.pair_the_rest();
        }
        !revised.is_empty()
    }

    /// The left functions that share a partner, and that no proof needs. A call of one may have
    /// looked alive, and the optimiser knew better.
    pub(super) fn surplus(&self, attempts: &[Option<Attempt>]) -> Vec<u32> {
        let is_proved = |left: u32| matches!(attempts[left as usize], Some(Attempt::Proved { .. }));
        let pairs = || self.partners.pairs(Function);
        let has_proof: FxHashSet<u32> =
            pairs().filter(|&(left, _)| is_proved(left)).map(|(_, right)| right).collect();
        let mut covered = FxHashSet::default();
        let mut stack: Vec<u32> = pairs()
            .filter(|&(left, right)| {
                let is_best = is_proved(left) || !has_proof.contains(&right);
                is_best && covered.insert(right) || self.grounds[left as usize] == Grounds::Required
            })
            .map(|(left, _)| left)
            .collect();
        let mut needed: FxHashSet<u32> = stack.iter().copied().collect();
        while let Some(left) = stack.pop() {
            let summary = &self.summaries.left[left as usize];
            let callees = match &attempts[left as usize] {
                Some(Attempt::Proved { callees, .. }) => callees,
                _ => &summary.functions,
            };
            stack.extend(callees.iter().chain(&summary.referenced).filter(|&&callee| needed.insert(callee)));
        }
        pairs().map(|(left, _)| left).filter(|left| !needed.contains(left)).collect()
    }
}
