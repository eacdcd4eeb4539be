//! Finds the certificate of two modules.
//!
//! It guesses the pairs of entities and the functions' signatures, and searches for each pair of
//! bodies' proof in parallel. A proof that stops at two calls may show that a guess was wrong, and
//! then the bodies that this bears on are tried again.

mod bodies;
mod entities;
mod functions;
mod looks;
mod partners;
mod revise;
mod signatures;
mod summary;

use std::sync::OnceLock;

use lockstep_certificate::Space::{self, Function};
use lockstep_certificate::{Body, FunctionPair, ModuleCertificate, Signature};
use lockstep_kernel::{Both, Relation};
use lockstep_wasm::rule::{ModulesProved, Pairing, Unproved, UnprovedFunction, check_modules};
use lockstep_wasm::{Module, View};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use self::bodies::{Attempt, attempt};
use self::functions::Grounds;
use self::partners::Partners;
use self::summary::{Summary, summarise};

/// How often the pairs of functions are revised.
const MAX_REVISIONS: usize = 6;

/// The best certificate that was found, and what the module rule says of it.
pub struct Found {
    pub certificate: ModuleCertificate,
    pub outcome: Result<ModulesProved, Unproved>,
}

struct Matcher<'a> {
    modules: Both<&'a Module<'a>>,
    /// Only to compare types by.
    views: Both<View<'a>>,
    summaries: Both<Vec<Summary>>,
    partners: Partners,
    /// By left function.
    grounds: Vec<Grounds>,
    relation: Relation,
    /// By left function: what Lockstep would make of its signature. Worked out when first needed.
    planned: OnceLock<Vec<Signature>>,
}

/// The modules come from one type space.
pub fn prove_modules<'a>(modules: Both<&'a Module<'a>>, relation: Relation) -> Found {
    let mut matcher = Matcher::new(modules, relation);
    let mut attempts: Vec<Option<Attempt>> = modules.left.functions.iter().map(|_| None).collect();
    let mut certificate = ModuleCertificate::default();
    let mut tried = FxHashSet::default();
    for revision in 0..=MAX_REVISIONS {
        let before = std::mem::replace(&mut certificate, matcher.certificate());
        matcher.forget_outdated(&mut attempts, &before, &certificate);
        let pairing = match Pairing::new(modules, &certificate) {
            Ok(pairing) => pairing,
            Err(_) => return Found { outcome: check_modules(modules, &certificate, relation), certificate },
        };
        let mut pending: Vec<_> = (0..).zip(&mut attempts).filter(|(_, attempt)| attempt.is_none()).collect();
        // The largest come first, so that no thread is left alone with one at the end.
        pending.sort_by_key(|&(left, _)| std::cmp::Reverse(matcher.summaries.left[left as usize].size()));
        pending.into_iter().par_bridge().for_each(|(left, slot)| {
            let right = certificate.partner(Function, left).filter(|_| modules.left.body(left).is_some());
            *slot = right.map(|right| attempt(&pairing, Both::new(left, right), relation));
        });
        if revision == MAX_REVISIONS || !matcher.revise(&attempts, &mut tried) {
            break;
        }
    }
    for left in matcher.surplus(&attempts) {
        (certificate.partners[Function as usize][left as usize], attempts[left as usize]) = (None, None);
    }
    conclude(modules, certificate, attempts, relation)
}

/// Only a certificate with a proof for every body is worth the module rule's time.
fn conclude(
    modules: Both<&Module<'_>>,
    mut certificate: ModuleCertificate,
    attempts: Vec<Option<Attempt>>,
    relation: Relation,
) -> Found {
    let mut functions = Vec::new();
    for (left, attempt) in (0..).zip(attempts) {
        match attempt.zip(certificate.partner(Function, left)) {
            Some((Attempt::Proved { body, .. }, _)) => certificate.functions[left as usize].body = body,
            Some((Attempt::Failed { failure, .. }, right)) => {
                functions.push(UnprovedFunction { functions: Both::new(left, right), failure });
            }
            None => {}
        }
    }
    let mismatch =
        Pairing::new(modules, &certificate).and_then(|pairing| pairing.check_outside_bodies()).err();
    let outcome = if functions.is_empty() && mismatch.is_none() {
        check_modules(modules, &certificate, relation)
    } else {
        Err(Unproved { mismatch, functions })
    };
    Found { certificate, outcome }
}

impl<'a> Matcher<'a> {
    fn new(modules: Both<&'a Module<'a>>, relation: Relation) -> Self {
        let mut matcher = Self {
            modules,
            views: Both::from_fn(|side| View::planned(modules[side], &[], true)),
            summaries: Both::from_fn(|side| summarise(modules[side])),
            partners: Partners::new(modules),
            grounds: vec![Grounds::Guess; modules.left.functions.len()],
            relation,
            planned: OnceLock::new(),
        };
        matcher.pair_interface();
        matcher.pair_by_name();
        matcher.pair_by_looks();
        matcher.pair_by_order();
        matcher.pair_the_rest();
        matcher.pair_by_use();
        // The initial values of tables and globals may have named more functions.
        matcher.pair_the_rest();
        matcher
    }

    /// Pairs two entities that stand in the same place outside the code.
    fn require(&mut self, space: Space, left: u32, right: u32) {
        if space != Function {
            self.partners.offer(space, left, right);
        } else if self.grounds[left as usize] != Grounds::Required {
            self.grounds[left as usize] = Grounds::Required;
            self.partners.set(space, left, Some(right));
        }
    }

    /// With no proofs of bodies.
    fn certificate(&self) -> ModuleCertificate {
        let pair = |signature| FunctionPair { signature, body: Body::default() };
        let functions = self.signatures().into_iter().map(pair).collect();
        ModuleCertificate { partners: self.partners.by_left.clone(), functions, dropped_exports: Vec::new() }
    }
}
