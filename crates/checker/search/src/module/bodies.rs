//! Searches for the proof of one pair of bodies, and notes what that shows of the other pairs.

use cranelift_entity::PrimaryMap;
use lockstep_certificate::{Body, Place};
use lockstep_il::Term;
use lockstep_kernel::{Both, Claim, Equality, Observer, Reason, Rejection, Relation, Rule, Side};
use lockstep_wasm::lift::{Lifted, lift};
use lockstep_wasm::rule::{BodyFailure, Pairing};
use lockstep_wasm::{FuncIdx, Point, canonicalise};
use rustc_hash::FxHashMap;

use crate::body::prove_functions;

/// By left function.
pub(super) type Attempts = PrimaryMap<FuncIdx, Option<Attempt>>;

pub(super) enum Attempt {
    Proved {
        body: Body,
        /// The left functions whose calls the proof has matched.
        callees: Vec<FuncIdx>,
    },
    Failed {
        failure: BodyFailure,
        /// The functions that the two sides were about to call.
        callees: Option<Both<FuncIdx>>,
    },
}

/// Collects the left side's calls from a derivation.
struct Calls<'a> {
    lifted: &'a Lifted,
    callees: Vec<FuncIdx>,
}

impl Observer for Calls<'_> {
    #[inline]
    fn applied(&mut self, rule: Rule, at: Both<Term>, _: u32) {
        if rule == Rule::SimLetCall {
            self.callees.extend(callee_at(self.lifted, at.left));
        }
    }
}

fn callee_at(lifted: &Lifted, term: Term) -> Option<FuncIdx> {
    lifted.origin_of_call(lifted.program.terms[term])?.callee()
}

pub(super) fn attempt(pairing: &Pairing<'_>, functions: Both<FuncIdx>, relation: Relation) -> Attempt {
    let lift_side = |side| {
        lift(&pairing.views[side], functions[side], &lockstep_wasm::Guide::default())
            .map(Lifted::with_shortcuts)
    };
    let mut lifted = match Both::try_from_fn(lift_side) {
        Ok(lifted) => lifted,
        Err(error) => return Attempt::Failed { failure: BodyFailure::NotLifted(error), callees: None },
    };
    if pairing.check_identical(functions.left, &lifted).is_some() {
        let callees = lifted.left.actions.values().filter_map(|&origin| origin.callee()).collect();
        return Attempt::Proved { body: Body::default(), callees };
    }
    let inputs = pairing.inputs(functions.left);
    let proved = prove(&lifted, &inputs, relation).or_else(|plain| {
        canonicalise(&mut lifted, pairing.views.right.module);
        prove(&lifted, &inputs, relation)
            .map_err(|last| if last.reason == Reason::OutOfBudget { plain } else { last })
    });
    proved.unwrap_or_else(|rejection| {
        let offsets = Both::from_fn(|side| lifted[side].offsets[rejection.at[side]]);
        let [left, right] = Side::BOTH.map(|side| callee_at(&lifted[side], rejection.at[side]));
        Attempt::Failed {
            failure: BodyFailure::Rejected { rule: rejection.rule, reason: rejection.reason, offsets },
            callees: left.zip(right).map(|(left, right)| Both::new(left, right)),
        }
    })
}

fn prove(lifted: &Both<Lifted>, inputs: &[Equality], relation: Relation) -> Result<Attempt, Rejection> {
    let claim = Claim { programs: Both::from_fn(|side| &lifted[side].program), inputs, relation };
    let mut calls = Calls { lifted: &lifted.left, callees: Vec::new() };
    let proof = prove_functions(claim, &mut calls)?;
    let points = Both::from_fn(|side| points(&lifted[side]));
    let body = Body::store(
        &proof,
        |side, term| points[side][&term],
        |side, _, var| Place::of(&lifted[side], var).expect("what is live at a label has a place"),
    );
    calls.callees.sort_unstable();
    calls.callees.dedup();
    Ok(Attempt::Proved { body, callees: calls.callees })
}

/// The point at which each label's body starts. Every label where paths meet has one.
fn points(lifted: &Lifted) -> FxHashMap<Term, Point> {
    lifted.labels.iter().filter_map(|(fun, label)| lifted.program.funs[fun].body.zip(label.point)).collect()
}
