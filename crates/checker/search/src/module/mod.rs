//! Finds the certificate of two modules.
//!
//! It guesses the pairs of entities and the functions' signatures, and searches for each pair of
//! bodies' proof in parallel. A proof that stops at two calls may show that a guess was wrong, and
//! then the bodies that this bears on are tried again.

mod bodies;
mod entities;
mod functions;
mod looks;
mod matcher;
mod partners;
mod revise;
mod signatures;
mod summary;

use cranelift_entity::PrimaryMap;
use lockstep_certificate::{Body, ModuleCertificate};
use lockstep_kernel::{Both, Relation};
use lockstep_wasm::rule::{Pairing, Unproved, UnprovedFunction};
use lockstep_wasm::{Correspondence, FuncIdx, Module};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use self::bodies::{Attempt, Attempts, attempt};
pub use self::matcher::LikelySignatures;
use self::matcher::Matcher;

/// How often the pairs of functions are revised.
const MAX_REVISIONS: usize = 6;

/// The best certificate that was found.
pub struct Found {
    pub certificate: ModuleCertificate,
    /// What it lacks. With nothing, it is ready to be checked.
    pub unproved: Option<Unproved>,
}

/// The modules come from one type space.
pub fn search_modules<'a>(
    modules: Both<&'a Module<'a>>,
    relation: Relation,
    likely: LikelySignatures<'a>,
) -> Found {
    let mut matcher = Matcher::new(modules, likely);
    first_guess(&mut matcher);
    let mut attempts: Attempts = modules.left.functions.keys().map(|_| None).collect();
    let mut pairs = Correspondence::default();
    let mut tried = FxHashSet::default();
    for revision in 0..=MAX_REVISIONS {
        let (partners, signatures) = (matcher.partners.by_left.clone(), matcher.signatures());
        let before = std::mem::replace(
            &mut pairs,
            Correspondence { partners, signatures, ..Correspondence::default() },
        );
        matcher.forget_outdated(&mut attempts, &before, &pairs);
        let Ok(pairing) = Pairing::new(modules, &pairs) else {
            attempts.values_mut().for_each(|attempt| *attempt = None);
            return conclude(modules, pairs, attempts);
        };
        let mut pending: Vec<_> = attempts.iter_mut().filter(|(_, attempt)| attempt.is_none()).collect();
        // The largest come first, so that no thread is left alone with one at the end.
        pending.sort_by_key(|&(left, _)| std::cmp::Reverse(matcher.summaries.left[left].size()));
        pending.into_iter().par_bridge().for_each(|(left, slot)| {
            let right = pairs.partner(left).filter(|_| modules.left.body(left).is_some());
            *slot = right.map(|right| attempt(&pairing, Both::new(left, right), relation));
        });
        if revision == MAX_REVISIONS || !matcher.revise(&attempts, &mut tried) {
            break;
        }
    }
    for left in matcher.surplus(&attempts) {
        (pairs.partners[left], attempts[left]) = (None, None);
    }
    conclude(modules, pairs, attempts)
}

fn first_guess(matcher: &mut Matcher<'_>) {
    matcher.pair_interface();
    matcher.pair_by_name();
    matcher.pair_by_looks();
    matcher.pair_by_order();
    matcher.pair_the_rest();
    matcher.pair_by_use();
    // The initial values of tables and globals may have named more functions.
    matcher.pair_the_rest();
}

fn conclude(modules: Both<&Module<'_>>, pairs: Correspondence, attempts: Attempts) -> Found {
    let (mut bodies, mut functions) = (PrimaryMap::<FuncIdx, Body>::new(), Vec::new());
    for (left, attempt) in attempts {
        bodies.push(Body::default());
        match attempt.zip(pairs.partner(left)) {
            Some((Attempt::Proved { body, .. }, _)) => bodies[left] = body,
            Some((Attempt::Failed { failure, .. }, right)) => {
                functions.push(UnprovedFunction { functions: Both::new(left, right), failure });
            }
            None => {}
        }
    }
    let mismatch = Pairing::new(modules, &pairs).and_then(|pairing| pairing.check_outside_bodies()).err();
    let unproved = (!functions.is_empty() || mismatch.is_some()).then_some(Unproved { mismatch, functions });
    Found { certificate: ModuleCertificate { pairs, bodies }, unproved }
}
