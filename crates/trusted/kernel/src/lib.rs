//! The proof kernel. Trusted. Internal to Lockstep: this API changes without notice.
//!
//! [`check`] decides whether a [`ProofRelation`] proves two IL/I programs (bi)similar. An IL/F
//! program is renamed apart first, after which the two semantics agree on it.
//!
//! The roots, and then each [`Pair`], are checked once, from unknowns that satisfy its equalities.
//! Soundness is one coinduction over all pairs, with their order as the measure
//! (`proofs/Kernel/CheckProof.v`). Both sides run symbolically, and every path must end in one of:
//!
//! | Rule | Premises |
//! |---|---|
//! | Application | the two terms are a pair; its equalities hold, and so does the frame; failures agree; both sides have stepped, or the pair comes later than the one being checked |
//! | Bisim-Term | equal results and failures agree; or both sides are stuck |
//! | Sim-Error | the relation is similarity, and the left side is stuck |
//!
//! On the way, a path takes:
//!
//! | Rule | Premises |
//! |---|---|
//! | Sim-Let-Op, Sim-Expansion-Closed | none: one side takes a silent step |
//! | If-Elimination | the condition is constant, or was decided earlier on the path, or compares a constant with an index whose range decides it |
//! | Sim-Cond | none: each outcome of the condition is a path of its own. A canonical pair that fails is tried again with `select`, and `&` and `|` of bits, as conditions too |
//! | Sim-Let-Call | equal actions and arguments; failures agree |
//! | Store-Folding | both sides allocate one type; silent steps that apply no operator to the object, and stores to it, give the left one the right one's fields; failures then agree |
//! | Store-Elimination | one side's store puts what the last store or allocation put there, or what the path knows to equal the last store's value; or silent steps that cannot fail lead from it to a store to the same place |
//!
//! *Failures agree* when both sides have evaluated the same expressions that can fail; under
//! similarity, when the right side has evaluated none that the left has not.
//!
//! The *frame* is what all pairs share. It is assumed once, and looked at again only where a path assigns one of its variables.
//!
//! The rules above are what makes a proof. The order in which they are tried, in `walk`, only
//! decides which certificates are accepted.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod certificate;
mod derivation;
mod range;
mod rejection;
mod split;
mod state;

mod walk;

use lockstep_il::Program;

pub use certificate::{Both, Equality, Operand, Pair, PairId, ProofRelation, Relation, Side};
pub use derivation::{Observer, Rule, Unobserved};
pub use rejection::{Reason, Rejection};
pub use split::{Decision, Split};
pub use state::{State, StateMark, Step};

/// What is to be proved: `programs` are related whenever `inputs` hold at their roots.
#[derive(Clone, Copy, Debug)]
pub struct Claim<'a> {
    pub programs: Both<&'a Program>,
    pub inputs: &'a [Equality],
    pub relation: Relation,
}

/// Evidence that the kernel accepted a claim. Nothing else can make one.
#[derive(Debug)]
pub struct Proved(());

/// Checks that `proof` establishes `claim`, telling `observer` each rule that it applies.
pub fn check(
    claim: Claim<'_>,
    proof: &ProofRelation,
    observer: &mut impl Observer,
) -> Result<Proved, Rejection> {
    walk::Walk::new(claim, proof, observer)?.check_all()?;
    Ok(Proved(()))
}

/// Reflexivity: a program is bisimilar to itself, if all variables start out equal.
pub fn check_identical(programs: Both<&Program>) -> Option<Proved> {
    (programs.left == programs.right).then_some(Proved(()))
}
