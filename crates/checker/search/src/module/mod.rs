//! Finds the certificate of two modules.
//!
//! It guesses the pairs of entities, the functions' signatures and the claims about the module, and
//! searches for each pair of bodies' proof in parallel. A function with no partner is unfolded where
//! it is called. The proofs may show that a guess was wrong, and then the bodies that this bears on
//! are tried again.

mod bodies;
mod claims;
mod descent;
mod edits;
mod entities;
mod expansion;
mod family;
mod functions;
mod in_place;
mod looks;
mod matcher;
mod order;
mod partners;
mod remedy;
mod revise;
mod signatures;
mod stored;
mod summary;

use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Relation, Side};
use lockstep_wasm::rule::{Mismatch, Pairing, Unproved, UnprovedFunction};
use lockstep_wasm::{Correspondence, Entity, FuncIdx, Module, ModuleFact};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use self::bodies::{Attempt, Attempts, Setting};
pub use self::matcher::LikelySignatures;
use self::matcher::{Grounds, Matcher};

/// How often the pairs of functions are revised.
const MAX_REVISIONS: usize = 12;
/// Through how many callers a doubtful pair is unfolded.
const MAX_TRIAL_DEPTH: usize = 3;
/// By what factor the failures may grow on the way.
const MAX_TRIAL_SPREAD: usize = 2;
/// For a verdict alone, no guess is revised after this much work for each byte of the two modules.
const HASTY_WORK_PER_BYTE: usize = 24;
/// How many failures are traced to where the sides part.
const MAX_TRACES: usize = 200;

/// What a search is for, should it find no proof.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// To prove all that can be, and to show where the rest fails.
    Explanation,
    /// Only to say so, and soon.
    Verdict,
}

/// The best certificate that was found.
pub struct Found {
    pub certificate: ModuleCertificate,
    /// What it lacks. With nothing, it is ready to be checked.
    pub unproved: Option<Unproved>,
    /// For some of the unproved functions: the offsets at which the two sides part.
    pub partings: FxHashMap<Both<FuncIdx>, Both<Option<u32>>>,
    /// The right functions that have no partner, and that only unproved bodies call.
    pub unpaired: Vec<FuncIdx>,
}

struct Search<'a> {
    matcher: Matcher<'a>,
    relation: Relation,
    aim: Aim,
    /// What the attempts were made under.
    pairs: Correspondence,
    attempts: Attempts,
    /// What all attempts have spent, the forgotten ones too.
    work: usize,
}

/// The modules come from one type space.
pub fn search_modules<'a>(
    modules: Both<&'a Module<'a>>,
    relation: Relation,
    aim: Aim,
    likely: LikelySignatures<'a>,
) -> Found {
    let (pairs, mut attempts) = match in_place::attempt(modules, relation) {
        Some((pairs, attempts)) if attempts.values().flatten().all(Attempt::is_proved) => {
            let certificate = certificate(pairs, attempts);
            return Found {
                certificate,
                unproved: None,
                partings: FxHashMap::default(),
                unpaired: Vec::new(),
            };
        }
        attempted => attempted.unwrap_or_default(),
    };
    let matcher = Matcher::new(modules, likely);
    for (left, attempt) in attempts.iter_mut() {
        attempt.take_if(|attempt| !attempt.is_proved());
        attempt
            .iter_mut()
            .for_each(|attempt| attempt.callees.clone_from(&matcher.summaries.left[left].functions));
    }
    let mut search = Search { matcher, relation, aim, pairs, attempts, work: 0 };
    search.run();
    search.conclude()
}

impl Search<'_> {
    fn run(&mut self) {
        self.matcher.first_guess();
        if self.aim == Aim::Verdict
            && let Some(pairs) = self.hopeless_pairs()
        {
            self.attempts = pairs.signatures.keys().map(|_| None).collect();
            self.pairs = pairs;
            return;
        }
        self.attempt_all();
        let mut tried = FxHashSet::default();
        for _ in 0..MAX_REVISIONS {
            if self.gives_up() {
                break;
            }
            let (matcher, attempts) = (&mut self.matcher, &self.attempts);
            let is_revised = attempts.values().flatten().any(|attempt| !attempt.is_proved())
                && (matcher.revise_claims(attempts, &self.pairs)
                    || matcher.revise(attempts, &mut tried)
                    || matcher.promote_wrappers(attempts)
                    || matcher.part_strangers(attempts)
                    || matcher.grant_wishes(attempts));
            if !is_revised {
                break;
            }
            self.attempt_all();
        }
        self.try_parting();
        for left in self.matcher.surplus(&self.attempts, &self.pairs) {
            (self.pairs.partners[left], self.attempts[left]) = (None, None);
        }
    }

    /// The present pairs, if they merge two functions that a host can hold. No revision mends that.
    fn hopeless_pairs(&self) -> Option<Correspondence> {
        let (matcher, pairs) = (&self.matcher, self.matcher.correspondence());
        let outside =
            Pairing::new(matcher.modules, &pairs).and_then(|pairing| pairing.check_outside_bodies());
        let Err(Mismatch::Merged(Entity::Function(merged))) = outside else { return None };
        let is_required = |&(left, right): &(FuncIdx, FuncIdx)| {
            right == merged && matcher.grounds[left] == Grounds::Required
        };
        (matcher.partners.functions().filter(is_required).count() > 1).then_some(pairs)
    }

    /// Unfolds the doubtful pairs in their callers, and those in theirs, as far as that leads to a proof.
    fn try_parting(&mut self) {
        let (mut parted, failures) = (Vec::new(), self.failures());
        for depth in 0..MAX_TRIAL_DEPTH {
            if self.gives_up() {
                break;
            }
            let doubtful = self.matcher.part_on_trial(&self.attempts, depth == 0);
            if doubtful.is_empty() {
                break;
            }
            parted.extend(doubtful);
            self.attempt_all();
            for _ in 0..MAX_REVISIONS {
                if self.gives_up() || !self.matcher.grant_wishes(&self.attempts) {
                    break;
                }
                self.attempt_all();
            }
            // A fault in a callee spreads to all of its callers, and on to theirs.
            if self.failures() > failures * MAX_TRIAL_SPREAD {
                break;
            }
        }
        if self.aim == Aim::Explanation && self.matcher.end_trial(&self.attempts, parted) {
            self.attempt_all();
        }
    }

    fn gives_up(&self) -> bool {
        let Both { left, right } = self.matcher.modules;
        self.aim == Aim::Verdict && self.work > HASTY_WORK_PER_BYTE * (left.bytes.len() + right.bytes.len())
    }

    /// Variants count as their functions.
    fn failures(&self) -> usize {
        let failed = revise::failed(&self.attempts).map(|(left, _)| self.matcher.original(left));
        failed.collect::<FxHashSet<_>>().len()
    }

    /// Brings the attempts up to date with the matcher's guesses.
    fn attempt_all(&mut self) {
        let (matcher, attempts) = (&self.matcher, &mut self.attempts);
        let before = std::mem::replace(&mut self.pairs, matcher.correspondence());
        let pairs = &self.pairs;
        (attempts.len()..pairs.signatures.len()).for_each(|_| _ = attempts.push(None));
        matcher.forget_outdated(attempts, &before, pairs);
        let Ok(pairing) = Pairing::new(matcher.modules, pairs) else {
            return attempts.values_mut().for_each(|attempt| *attempt = None);
        };
        let setting = Setting { pairing: &pairing, pairs, relation: self.relation };
        let is_defined = |left: FuncIdx| matcher.modules.left.body(matcher.original(left)).is_some();
        let pending = attempts.iter_mut().filter(|(left, attempt)| attempt.is_none() && is_defined(*left));
        let mut pending: Vec<_> =
            pending.filter_map(|(left, slot)| Some((Both::new(left, pairs.partner(left)?), slot))).collect();
        // The largest come first, so that no thread is left alone with one at the end.
        pending.sort_by_key(|(functions, _)| {
            std::cmp::Reverse(matcher.modules.right.body_size(functions.right))
        });
        let attempt = |(functions, slot): (_, &mut Option<Attempt>)| {
            slot.insert(setting.attempt(matcher, functions)).work
        };
        self.work += pending.into_iter().par_bridge().map(attempt).sum::<usize>();
    }

    fn conclude(self) -> Found {
        let Self { matcher, relation, aim, pairs, attempts, .. } = self;
        let traces = if aim == Aim::Explanation { MAX_TRACES } else { 0 };
        let tried = || {
            attempts.iter().filter_map(|(left, attempt)| {
                Some((Both::new(left, pairs.partner(left)?), attempt.as_ref()?))
            })
        };
        let failed: Vec<_> = tried().filter(|(_, attempt)| !attempt.is_proved()).collect();
        let originals =
            |functions: Both<FuncIdx>| Both::new(matcher.original(functions.left), functions.right);
        let unproved = |&(functions, attempt): &(_, &Attempt)| {
            Some(UnprovedFunction { functions: originals(functions), failure: attempt.failure.clone()? })
        };
        let functions: Vec<_> = failed.iter().filter_map(unproved).collect();
        let (mismatch, partings) = match Pairing::new(matcher.modules, &pairs) {
            Ok(pairing) => {
                let setting = Setting { pairing: &pairing, pairs: &pairs, relation };
                let trace = |&(functions, attempt): &(_, &Attempt)| {
                    let edit = edits::only_edit(matcher.modules, originals(functions))
                        .filter(|_| attempt.body.calls == Both::default());
                    let edit = edit.map(|offsets| Both::from_fn(|side| Some(offsets[side])));
                    Some((originals(functions), edit.or_else(|| setting.parting(functions, attempt))?))
                };
                (
                    pairing.check_outside_bodies().err(),
                    failed.par_iter().take(traces).filter_map(trace).collect(),
                )
            }
            Err(mismatch) => (Some(mismatch), FxHashMap::default()),
        };
        let in_proofs = tried()
            .filter(|(_, attempt)| attempt.is_proved())
            .flat_map(|(_, attempt)| attempt.unfolded(Side::Right));
        let mut settled: FxHashSet<FuncIdx> =
            in_proofs.chain(pairs.function_pairs().map(|pair| pair.right)).collect();
        let called = failed.iter().flat_map(|(_, attempt)| {
            attempt.unfolded(Side::Right).chain(attempt.right_callees.iter().copied())
        });
        let called = called.collect();
        let candidates = if mismatch.is_some() { matcher.live_functions(Side::Right) } else { called };
        let is_unpaired =
            |&right: &FuncIdx| matcher.modules.right.body(right).is_some() && settled.insert(right);
        let unpaired =
            candidates.into_iter().filter(|_| aim == Aim::Explanation).filter(is_unpaired).collect();
        let unproved =
            (!functions.is_empty() || mismatch.is_some()).then_some(Unproved { mismatch, functions });
        Found { certificate: certificate(pairs, attempts), unproved, partings, unpaired }
    }
}

fn certificate(mut pairs: Correspondence, attempts: Attempts) -> ModuleCertificate {
    let mut sites = attempts.values().flatten().flat_map(|attempt| &attempt.body.calls.left);
    if sites.all(|site| site.slot.is_none()) {
        pairs.facts.retain(|fact| !matches!(fact, ModuleFact::Fixed(_)));
    }
    let bodies = attempts.into_iter().map(|(_, attempt)| attempt.unwrap_or_default().body).collect();
    ModuleCertificate { pairs, bodies }
}
