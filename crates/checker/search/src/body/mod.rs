//! Finds the proof relation of two IL programs.
//!
//! Both run symbolically, as in the kernel, and each waits where its paths meet. Two sides that
//! wait together are a pair, and what holds on all paths to them is its entry relation. A place
//! where one side waits alone, or where the sides have computed different things, gets no pair:
//! the paths go on through it, and keep what they know.

mod beyond;
mod explore;
mod facts;
mod graph;
mod shape;
mod stall;
mod stops;
mod strategy;
mod trace;
mod trail;
mod vocabulary;
mod walk;

use lockstep_il::Term;
use lockstep_kernel::{
    Both, Claim, Observer, ProofRelation, Reason, Rejection, Rule, Side, Unobserved, check,
};
use lockstep_wasm::lift::Lifted;

use self::explore::{Explorer, unfolds_forever};
pub(crate) use self::shape::Shape;
pub(crate) use self::stall::{Argument, Stall};
use self::strategy::{FIRST_RESORTS, FOR_FUNCTIONS, FOR_TEXT, HASTY, Strategy};
use self::trace::{Parting, Tracer};
use self::vocabulary::Vocabulary;

/// The work that one attempt may do for each term and token, and for any programs at all.
const BUDGET_PER_PART: usize = 96;
const BASE_BUDGET: usize = 3 << 17;

/// Is told of each path that fails, and says whether the caller knows a better claim to try.
type HasRemedy<'a> = &'a mut dyn FnMut(&Stall) -> bool;

pub(crate) struct Proof {
    pub relation: ProofRelation,
    pub goes_beyond_equalities: bool,
}

/// Why there is no proof.
#[derive(Clone, Copy)]
pub(crate) struct Stuck {
    pub rejection: Rejection,
    /// Whether the search was cut short, as its caller has a remedy.
    pub has_remedy: bool,
}

/// The strategy that got far enough to find the latest remedy for two functions. The next round starts with it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lead {
    position: Option<usize>,
    /// Whether the last resorts have failed on these functions before.
    is_second_try: bool,
    /// What all rounds have spent.
    pub work: usize,
}

impl Lead {
    /// The strategy that knows most at its pairs, and so stalls least often on paths that cannot be taken.
    pub const THOROUGH: Self = Self { position: Some(1), is_second_try: true, work: 0 };

    pub fn needs_canonical_form(self) -> bool {
        self.position.is_some()
    }
}

/// Collects the left side's system calls from a derivation.
struct Calls(Vec<Term>);

impl Observer for Calls {
    #[inline]
    fn applied(&mut self, rule: Rule, at: Both<Term>, _: u32) {
        match rule {
            Rule::Extension(None) => self.0.clear(),
            Rule::SimLetCall => self.0.push(at.left),
            _ => {}
        }
    }
}

/// A relation that the kernel accepts for two IL texts, or where the search for one failed.
pub fn prove_programs(claim: Claim<'_>) -> Result<ProofRelation, Rejection> {
    prove(claim, None, usize::MAX, FOR_TEXT, &mut Lead::default(), &mut Unobserved, &mut |_| false)
        .map(|proof| proof.relation)
        .or_else(|stuck| {
            // Loops that end after a known number of rounds need no pairs.
            let unfolded = ProofRelation::default();
            check(claim, &unfolded, &mut Unobserved).map(|_| unfolded).map_err(|_| stuck.rejection)
        })
}

/// As [`prove_programs`], for two lifted functions. Its pairs are all at labels where paths meet.
/// It soon gives up on functions that are not canonical, as their canonical forms stand a better chance.
/// Also gives the left side's system calls that the proof matches.
pub(crate) fn prove_functions(
    claim: Claim<'_>,
    lifted: &Both<Lifted>,
    most_work: usize,
    lead: &mut Lead,
    has_remedy: HasRemedy<'_>,
) -> Result<(Proof, Vec<Term>), Stuck> {
    let strategies = match claim.programs.left.is_canonical {
        true if lead.is_second_try => &FOR_FUNCTIONS[..FIRST_RESORTS],
        true => FOR_FUNCTIONS,
        false => HASTY,
    };
    let mut calls = Calls(Vec::new());
    Ok((prove(claim, Some(lifted), most_work, strategies, lead, &mut calls, has_remedy)?, calls.0))
}

/// Where two canonical functions part, on the way to the failure that [`prove_functions`] gives.
pub(crate) fn find_parting(claim: Claim<'_>, most_work: usize) -> Option<Parting> {
    let shapes = shapes(claim).ok()?;
    let mut explorer = Explorer::new(claim, &shapes, FOR_FUNCTIONS[0], budget(claim).min(most_work));
    explorer.tracer = Some(Tracer::default());
    let at = explorer.run(&mut |_| false).err()?.rejection.at;
    explorer.tracer?.partings.remove(&at)
}

fn shapes(claim: Claim<'_>) -> Result<Both<Shape>, Rejection> {
    let roots = Both::from_fn(|side| claim.programs[side].root);
    Both::try_from_fn(|side| Shape::new(claim.programs[side]).ok_or(unfolds_forever(side, roots)))
}

fn budget(claim: Claim<'_>) -> usize {
    let size = |side: Side| claim.programs[side].terms.len() + claim.programs[side].tokens.size();
    BASE_BUDGET + BUDGET_PER_PART * (size(Side::Left) + size(Side::Right))
}

fn prove(
    claim: Claim<'_>,
    lifted: Option<&Both<Lifted>>,
    most_work: usize,
    strategies: &[Strategy],
    lead: &mut Lead,
    observer: &mut impl Observer,
    has_remedy: HasRemedy<'_>,
) -> Result<Proof, Stuck> {
    let shapes = shapes(claim)?;
    let (mut best, mut cost) = (None::<Stuck>, 0);
    let first = lead.position;
    for position in first.into_iter().chain((0..strategies.len()).filter(|&position| Some(position) != first))
    {
        let strategy = strategies[position];
        let mut explorer = Explorer::new(claim, &shapes, strategy, budget(claim).min(most_work));
        if let Some(lifted) = lifted.filter(|_| strategy.goes_beyond_equalities) {
            explorer.go_beyond_equalities(Both::from_fn(|side| Vocabulary::new(&lifted[side])));
        }
        explorer.earlier_cost = cost;
        let found = explorer.run(has_remedy);
        cost = explorer.cost();
        lead.work += explorer.work();
        match found.and_then(|proof| Ok(check(claim, &proof, observer).map(|_| proof)?)) {
            Ok(relation) => {
                return Ok(Proof { relation, goes_beyond_equalities: strategy.goes_beyond_equalities });
            }
            Err(stuck) if stuck.has_remedy => {
                lead.position = claim.programs.left.is_canonical.then_some(position);
                return Err(stuck);
            }
            Err(stuck) => {
                best = best.filter(|best| best.rejection.reason != Reason::OutOfBudget).or(Some(stuck))
            }
        }
    }
    Err(best.expect("there is a strategy"))
}

impl From<Rejection> for Stuck {
    fn from(rejection: Rejection) -> Self {
        Self { rejection, has_remedy: false }
    }
}
