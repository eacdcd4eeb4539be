//! Finds the proof relation of two IL programs.
//!
//! Both run symbolically, as in the kernel, and each waits where its paths meet. Two sides that
//! wait together are a pair, and what holds on all paths to them is its entry relation. A place
//! where one side waits alone, or where the sides have computed different things, gets no pair:
//! the paths go on through it, and keep what they know.

mod explore;
mod facts;
mod graph;
mod shape;
mod stops;
mod strategy;
mod walk;

use lockstep_kernel::{Both, Claim, Observer, ProofRelation, Reason, Rejection, Side, Unobserved, check};

use self::explore::{Explorer, unfolds_forever};
pub(crate) use self::shape::Shape;
use self::strategy::{FOR_FUNCTIONS, FOR_TEXT, HASTY, Strategy};

/// The work that one attempt may do for each term and token, and for any programs at all.
const BUDGET_PER_PART: usize = 96;
const BASE_BUDGET: usize = 3 << 17;

/// A relation that the kernel accepts for two IL texts, or where the search for one failed.
pub fn prove_programs(claim: Claim<'_>) -> Result<ProofRelation, Rejection> {
    prove(claim, FOR_TEXT, &mut Unobserved).or_else(|rejection| {
        // Loops that end after a known number of rounds need no pairs.
        let unfolded = ProofRelation::default();
        check(claim, &unfolded, &mut Unobserved).map(|_| unfolded).map_err(|_| rejection)
    })
}

/// As [`prove_programs`], for two lifted functions. Its pairs are all at labels where paths meet.
/// It soon gives up on functions that are not canonical, as their canonical forms stand a better chance.
pub(crate) fn prove_functions(
    claim: Claim<'_>,
    observer: &mut impl Observer,
) -> Result<ProofRelation, Rejection> {
    prove(claim, if claim.programs.left.is_canonical { FOR_FUNCTIONS } else { HASTY }, observer)
}

fn prove(
    claim: Claim<'_>,
    strategies: &[Strategy],
    observer: &mut impl Observer,
) -> Result<ProofRelation, Rejection> {
    let shape = |side: Side| {
        let roots = Both::from_fn(|side| claim.programs[side].root);
        Shape::new(claim.programs[side]).ok_or(unfolds_forever(side, roots))
    };
    let shapes = Both::try_from_fn(shape)?;
    let size = |side: Side| claim.programs[side].terms.len() + claim.programs[side].tokens.size();
    let budget = BASE_BUDGET + BUDGET_PER_PART * (size(Side::Left) + size(Side::Right));
    let mut best: Option<Rejection> = None;
    for &strategy in strategies {
        let found = Explorer::new(claim, &shapes, strategy, budget).run();
        match found.and_then(|proof| check(claim, &proof, observer).map(|_| proof)) {
            Ok(proof) => return Ok(proof),
            Err(rejection) => {
                best = best.filter(|best| best.reason != Reason::OutOfBudget).or(Some(rejection))
            }
        }
    }
    Err(best.expect("there is a strategy"))
}
