//! What the attempts on bodies show of the pairs of functions.

use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::BodyFailure;
use lockstep_wasm::{Correspondence, FuncIdx, GlobalIdx, ModuleFact, decode};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{BinaryReader, Operator};

use super::bodies::{Attempt, Attempts};
use super::matcher::{Grounds, Matcher};
use super::summary::likeness;

/// How much less alike than its present partner a function's next one may be, with a proof and without.
const TOLERANCE_IF_PROVED: i32 = 5;
const TOLERANCE_IF_UNPROVED: i32 = 15;
/// How alike a function and its first partner must be.
const LEAST_FIRST_LIKENESS: i32 = 35;
/// A guess that has no proof stands if the two are as alike as this.
const CONVINCING_LIKENESS: i32 = 50;
/// The bytes of a function that is unfolded on trial although it looks like its partner.
const MAX_TRIAL_SIZE: usize = 1024;

fn is_proved(attempts: &Attempts, left: FuncIdx) -> bool {
    attempts[left].as_ref().is_some_and(Attempt::is_proved)
}

pub(super) fn failed(attempts: &Attempts) -> impl Iterator<Item = (FuncIdx, &Attempt)> {
    attempts
        .iter()
        .filter_map(|(left, attempt)| Some((left, attempt.as_ref().filter(|attempt| !attempt.is_proved())?)))
}

impl Matcher<'_> {
    /// The left functions that an attempt has needed the pairs of.
    fn needs<'s>(&'s self, left: FuncIdx, attempt: &'s Attempt) -> impl Iterator<Item = FuncIdx> + 's {
        let lifted = attempt.unfolded(Side::Left).chain([self.original(left)]);
        lifted.flat_map(|function| &self.summaries.left[function].referenced).chain(&attempt.callees).copied()
    }

    /// Forgets the attempts that would not go the same way now.
    pub(super) fn forget_outdated(
        &self,
        attempts: &mut Attempts,
        before: &Correspondence,
        now: &Correspondence,
    ) {
        let has_changed = |function: FuncIdx| {
            before.partner(function) != now.partner(function)
                || before.signatures.get(function) != now.signatures.get(function)
        };
        let was_taken: FxHashSet<FuncIdx> = before.function_pairs().map(|pair| pair.right).collect();
        // The claim that a table is fixed changes no body that keeps to it.
        let facts = |pairs: &Correspondence| -> Vec<ModuleFact> {
            pairs.facts.iter().filter(|fact| !matches!(fact, ModuleFact::Fixed(_))).cloned().collect()
        };
        let is_all_new = before.partners.0[1..] != now.partners.0[1..] || facts(before) != facts(now);
        for (left, slot) in attempts.iter_mut() {
            slot.take_if(|attempt| {
                let mut theirs = attempt.unfolded(Side::Right).chain(attempt.right_callees.iter().copied());
                is_all_new
                    || self.needs(left, attempt).chain([left]).any(has_changed)
                    || !attempt.is_proved()
                        && (attempt.unfolded(Side::Left).any(has_changed)
                            || theirs
                                .any(|right| was_taken.contains(&right) != self.partners.is_taken(right))
                            || attempt.wishes.iter().any(|wish| self.variant_index(wish).is_some()))
            });
        }
    }

    /// Pairs the callees at which proofs have stalled, where that is plausible. Says whether any was.
    pub(super) fn revise(&mut self, attempts: &Attempts, tried: &mut FxHashSet<Both<FuncIdx>>) -> bool {
        let mut revised = FxHashSet::default();
        let mut owners: FxHashMap<_, _> =
            self.partners.functions().map(|(left, right)| (right, left)).collect();
        for attempt in attempts.values().flatten() {
            for &callees in &attempt.mismatches {
                let Both { left, right } = callees;
                let (is_proved, present) = (is_proved(attempts, left), self.partners.of(left));
                let is_open = match self.grounds[left] {
                    _ if self.parted.contains(left) => false,
                    _ if attempt.is_proved() && (is_proved || present.is_none()) => false,
                    Grounds::Guess => true,
                    Grounds::Order | Grounds::Name => !is_proved,
                    Grounds::Required => false,
                };
                let tolerance = if is_proved { TOLERANCE_IF_PROVED } else { TOLERANCE_IF_UNPROVED };
                let least =
                    present.map_or(LEAST_FIRST_LIKENESS, |present| self.likeness(left, present) - tolerance);
                tried.extend(present.map(|present| Both::new(left, present)));
                // A callee that was inlined into `left` may have been taken for the result.
                let owner = owners.get(&right).copied().filter(|&owner| owner != left);
                let usurper = owner.filter(|&owner| {
                    self.grounds[owner] < Grounds::Name
                        && attempts[owner].as_ref().is_some_and(|attempt| !attempt.is_proved())
                        && self.families.left[left].functions.contains(&owner)
                });
                if is_open
                    && (owner.is_none()
                        || usurper.is_some()
                        || present.is_some()
                        || self.is_distinctive(left))
                    && self.fits(left, right)
                    && self.likeness(left, right) >= least
                    && tried.insert(callees)
                    && revised.insert(left)
                {
                    if let Some(usurper) = usurper {
                        self.part(usurper);
                        owners.insert(right, left);
                    }
                    self.partners.set(left, Some(right));
                    self.grounds[left] = Grounds::Guess;
                }
            }
        }
        if !revised.is_empty() {
            self.pair_callees();
        }
        !revised.is_empty()
    }

    /// A function that was inlined into a small caller may have been taken for the result. Gives the
    /// partner to such a caller, if the two together are more like it. Says whether any was.
    pub(super) fn promote_wrappers(&mut self, attempts: &Attempts) -> bool {
        let doubtful = self.failed_guesses(attempts).filter(|&(left, _)| self.grounds[left] < Grounds::Name);
        let mut best: FxHashMap<_, _> =
            doubtful.map(|(left, right)| (left, (right, self.likeness(left, right), None))).collect();
        for caller in
            self.reached_on_the_left().into_iter().filter(|&caller| self.partners.of(caller).is_none())
        {
            let summary = &self.summaries.left[caller];
            for callee in &summary.functions {
                let Some((right, most, wrapper)) =
                    best.get_mut(callee).filter(|best| self.fits(caller, best.0))
                else {
                    continue;
                };
                let mut features = [&summary.features[..], &self.summaries.left[*callee].features].concat();
                features.sort_unstable();
                let together = likeness(&features, &self.summaries.right[*right].features);
                if together >= *most {
                    (*most, *wrapper) = (together, Some(caller));
                }
            }
        }
        let mut promoted: Vec<_> = best
            .into_iter()
            .filter_map(|(left, (right, _, wrapper))| Some((left, right, wrapper?)))
            .collect();
        promoted.sort_unstable();
        for &(left, right, wrapper) in &promoted {
            self.part(left);
            self.parted.remove(wrapper);
            self.partners.set(wrapper, Some(right));
        }
        !promoted.is_empty()
    }

    /// Adds the variants that failed attempts have asked for. Says whether there were any.
    pub(super) fn grant_wishes(&mut self, attempts: &Attempts) -> bool {
        let count = self.variants.len();
        for wish in failed(attempts).flat_map(|(_, attempt)| &attempt.wishes) {
            if self.variant_index(wish).is_none() {
                self.variants.push(wish.clone());
            }
        }
        self.variants.len() > count
    }

    /// A global that was taken for constant, and is written, may be read only by dead code instead.
    pub(super) fn revise_claims(&mut self, attempts: &Attempts, pairs: &Correspondence) -> bool {
        let written = |(_, attempt): (FuncIdx, &Attempt)| {
            let Some(BodyFailure::Rejected { offsets, .. }) = attempt.failure else { return None };
            let mut reader = BinaryReader::new(self.modules.left.bytes.get(offsets.left as usize..)?, 0);
            let Operator::GlobalSet { global_index } = decode::operator(&mut reader).ok()? else {
                return None;
            };
            Some(GlobalIdx(global_index))
                .filter(|&global| pairs.facts.contains(&ModuleFact::Constant(global)))
        };
        let globals: Vec<_> = failed(attempts).filter_map(written).collect();
        self.unread.extend(&globals);
        !globals.is_empty()
    }

    /// The pairs with no proof that nothing outside the code demands.
    fn failed_guesses<'s>(&'s self, attempts: &'s Attempts) -> impl Iterator<Item = (FuncIdx, FuncIdx)> + 's {
        let referenced = self.referenced_on_the_left();
        let is_open = move |&(left, _): &(FuncIdx, FuncIdx)| {
            attempts[left].is_some() && self.grounds[left] != Grounds::Required && !referenced.contains(&left)
        };
        self.partners.functions().filter(is_open).filter(|&(left, _)| !is_proved(attempts, left))
    }

    /// Parts the functions that nothing speaks for, so that their calls are unfolded. Says whether any were.
    pub(super) fn part_strangers(&mut self, attempts: &Attempts) -> bool {
        let pairs = self.partners.functions();
        let has_proof: FxHashSet<_> =
            pairs.filter(|&(left, _)| is_proved(attempts, left)).map(|(_, right)| right).collect();
        let proofs = attempts.values().flatten().filter(|attempt| attempt.is_proved());
        let confirmed: FxHashSet<FuncIdx> = proofs.flat_map(|attempt| &attempt.callees).copied().collect();
        let named = self.partners.functions().filter(|&(left, _)| self.grounds[left] >= Grounds::Name);
        let named: FxHashSet<_> = named.map(|(_, right)| right).collect();
        let called = self.partners.functions().filter(|(left, _)| confirmed.contains(left));
        let called: FxHashSet<_> = called.map(|(_, right)| right).collect();
        let are_strangers = |&(left, right): &(FuncIdx, FuncIdx)| {
            let is_guess =
                self.grounds[left] != Grounds::Name && self.likeness(left, right) < CONVINCING_LIKENESS;
            let is_second = self.grounds[left] != Grounds::Name && named.contains(&right);
            (is_guess || called.contains(&right) && self.grounds[left] != Grounds::Name)
                && !confirmed.contains(&left)
                || has_proof.contains(&right)
                || is_second
        };
        let strangers: Vec<_> = self.failed_guesses(attempts).filter(are_strangers).collect();
        strangers.iter().for_each(|&(left, _)| self.part(left));
        !strangers.is_empty()
    }

    /// Parts the pairs that may hold only for what their callers pass, and gives them.
    pub(super) fn part_on_trial(&mut self, attempts: &Attempts, is_first: bool) -> Vec<(FuncIdx, FuncIdx)> {
        let modules = self.modules;
        // A function that stands for several looks like each of them.
        let may_be_merged = is_first && modules.left.functions.len() != modules.right.functions.len();
        let is_doubtful = |&(left, right): &(FuncIdx, FuncIdx)| {
            !self.have_same_type(left, right)
                || self.likeness(left, right) < CONVINCING_LIKENESS
                || may_be_merged
                    && self.grounds[left] < Grounds::Name
                    && modules.left.body_size(left) <= MAX_TRIAL_SIZE
        };
        let doubtful: Vec<_> = self.failed_guesses(attempts).filter(is_doubtful).collect();
        doubtful.iter().for_each(|&(left, _)| self.part(left));
        doubtful
    }

    /// Pairs those again that some failure involves. Says whether there were any.
    pub(super) fn end_trial(&mut self, attempts: &Attempts, parted: Vec<(FuncIdx, FuncIdx)>) -> bool {
        let involved = failed(attempts)
            .flat_map(|(_, attempt)| attempt.unfolded(Side::Left).chain(attempt.callees.iter().copied()));
        let involved: FxHashSet<FuncIdx> = involved.collect();
        let guilty = parted.into_iter().filter(|(left, _)| involved.contains(left));
        guilty.map(|(left, right)| self.partners.set(left, Some(right))).count() > 0
    }

    fn part(&mut self, left: FuncIdx) {
        self.partners.set(left, None::<FuncIdx>);
        self.parted.insert(left);
    }

    /// The left functions and variants that no proof needs, and that have no proof or share their
    /// partner. A call of one may have looked alive, and the optimiser knew better.
    pub(super) fn surplus(&self, attempts: &Attempts, pairs: &Correspondence) -> Vec<FuncIdx> {
        let mut covered = FxHashSet::default();
        let is_wanted = |pair: &Both<FuncIdx>| {
            let is_settled = attempts[pair.left].as_ref().is_none_or(Attempt::is_proved);
            is_settled && self.original(pair.left) == pair.left && covered.insert(pair.right)
                || self.grounds[pair.left] == Grounds::Required
        };
        let mut stack: Vec<FuncIdx> =
            pairs.function_pairs().filter(is_wanted).map(|pair| pair.left).collect();
        let mut needed: FxHashSet<FuncIdx> = stack.iter().copied().collect();
        while let Some(left) = stack.pop() {
            let callees = attempts[left].iter().flat_map(|attempt| self.needs(left, attempt));
            stack.extend(callees.filter(|&callee| needed.insert(callee)));
        }
        pairs.function_pairs().map(|pair| pair.left).filter(|left| !needed.contains(left)).collect()
    }
}
