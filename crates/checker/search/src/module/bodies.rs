//! Searches for the proof of one pair of bodies, and notes what that shows of the other pairs.

use cranelift_entity::PrimaryMap;
use lockstep_certificate::Body;
use lockstep_il::{Term, TermData};
use lockstep_kernel::{Both, Claim, Equality, Reason, Rejection, Relation, Side};
use lockstep_wasm::lift::{Lifted, lift};
use lockstep_wasm::rule::{BodyFailure, Pairing};
use lockstep_wasm::{Correspondence, FuncIdx, Guide, canonicalise};
use rustc_hash::FxHashSet;

use super::expansion::{Choices, Expansion};
use super::matcher::Matcher;
use super::remedy::{Doctor, Remedy, SMALL_CALLEE, Variant};
use super::stored::store;
use crate::body::{Lead, Stall, Stuck, find_parting, prove_functions};

/// How often the calls of one pair of bodies are chosen anew.
const MAX_ROUNDS: usize = 48;
/// The most that those rounds may cost together, as a stall counts.
const MAX_COST: usize = 1600;
/// Each side may unfold this many times the size of the two bodies, and some bytes for any bodies.
const ROOM_PER_BYTE: usize = 6;
const BASE_ROOM: usize = 1 << 16;

/// The most work of one search, for each byte of the two bodies. What they unfold earns none.
const WORK_PER_BYTE: usize = 32;
/// The room and the work that a module's functions have between them, beyond what their sizes earn.
const SHARED_ROOM: usize = 1 << 20;
const SHARED_WORK: usize = 1 << 24;

/// By left function or variant.
pub(super) type Attempts = PrimaryMap<FuncIdx, Option<Attempt>>;

#[derive(Default)]
pub(super) struct Attempt {
    /// Has the call sites in any case, and a relation if there is no failure.
    pub body: Body,
    pub failure: Option<BodyFailure>,
    /// The left functions whose calls the proof has matched; after a failure, those that it could have.
    pub callees: Vec<FuncIdx>,
    /// After a failure: the right functions that are called.
    pub right_callees: Vec<FuncIdx>,
    /// The pairs of functions that its stalls speak for.
    pub mismatches: Vec<Both<FuncIdx>>,
    pub wishes: Vec<Variant>,
    /// What its searches have spent.
    pub work: usize,
}

/// What every pair of bodies is proved under.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub pairing: &'a Pairing<'a>,
    pub pairs: &'a Correspondence,
    pub relation: Relation,
}

impl Attempt {
    pub fn is_proved(&self) -> bool {
        self.failure.is_none()
    }

    pub fn unfolded(&self, side: Side) -> impl Iterator<Item = FuncIdx> + '_ {
        self.body.calls[side].iter().filter(|site| site.is_unfolded).map(|site| site.callee)
    }
}

impl Setting<'_> {
    pub fn attempt(self, matcher: &Matcher<'_>, functions: Both<FuncIdx>) -> Attempt {
        let (first, rounds) = self.in_rounds(matcher, functions, Lead::default());
        if first.is_proved() || rounds == 0 || !first.wishes.is_empty() {
            return first;
        }
        // Sides that have lost each other for want of a fact stall at calls that are not to blame.
        let (second, _) = self.in_rounds(matcher, functions, Lead::THOROUGH);
        let work = first.work + second.work;
        Attempt { work, ..if second.is_proved() { second } else { first } }
    }

    /// Unfolds the calls of functions with no partner, and then whatever the proof stalls at. Also says how often it did.
    fn in_rounds(self, matcher: &Matcher<'_>, functions: Both<FuncIdx>, mut lead: Lead) -> (Attempt, usize) {
        let roots = Both::new(
            self.pairing.views.left.original(functions.left).unwrap_or(functions.left),
            functions.right,
        );
        let size: usize =
            Side::BOTH.into_iter().map(|side| matcher.modules[side].body_size(roots[side])).sum();
        let (mut choices, mut mismatches, mut wishes) = (Both::<Choices>::default(), Vec::new(), Vec::new());
        // If two callees are unfolded and still differ, the calls are to blame and not their bodies.
        let mut at_callees = None;
        let (mut spent, mut suggested) = (0, FxHashSet::default());
        for round in 0.. {
            let expansions = self.expand(
                matcher,
                roots,
                &mut choices,
                self.share(SHARED_ROOM).min(BASE_ROOM) + ROOM_PER_BYTE * size,
            );
            let doctor = Doctor::new(matcher, self.pairs, &expansions);
            let guides = Both::from_fn(|side| &expansions[side].guide);
            let (mut remedies, earlier) = (Vec::new(), spent);
            let mut attempt = self.guided(functions, guides, &mut lead, &mut |lifted, stall| {
                spent = spent.max(earlier + stall.cost);
                let can_go_on = round < MAX_ROUNDS && earlier < MAX_COST;
                let suggestions = doctor.suggestions(lifted, stall).into_iter();
                mismatches.extend(suggestions.filter(|&pair| suggested.insert(pair)));
                let Some(remedy) = doctor.remedy(lifted, stall).filter(|_| can_go_on) else {
                    return false;
                };
                if matches!(remedy, Remedy::UnfoldBoth(_)) && at_callees.is_none() {
                    at_callees = Some((failure(lifted, stall.rejection), calls_of(guides)));
                }
                remedies.push(remedy);
                true
            });
            let changes = remedies.into_iter().map(|remedy| doctor.apply(remedy, &mut choices, &mut wishes));
            if changes.filter(|&is_changed| is_changed).count() > 0 && !attempt.is_proved() {
                continue;
            }
            if let Some(BodyFailure::Rejected { offsets, .. }) = attempt.failure {
                attempt.callees = expansions.left.callees().collect();
                attempt.right_callees = expansions.right.callees().collect();
                let body = matcher.modules.right.body(roots.right);
                let is_in_callee = body.is_some_and(|body| !body.range().contains(&offsets.right.into()));
                if let Some((failure, calls)) = at_callees.filter(|_| is_in_callee) {
                    (attempt.failure, attempt.body.calls) = (Some(failure), calls);
                }
            }
            return (Attempt { mismatches, wishes, work: lead.work, ..attempt }, round);
        }
        unreachable!("the last round has no remedies")
    }

    fn share(self, total: usize) -> usize {
        total / self.pairing.views.right.module.functions.len().max(1)
    }

    fn most_work(self, functions: Both<FuncIdx>) -> usize {
        let size = |side: Side| {
            let view = &self.pairing.views[side];
            view.module.body_size(view.original(functions[side]).unwrap_or(functions[side]))
        };
        self.share(SHARED_WORK) + WORK_PER_BYTE * (size(Side::Left) + size(Side::Right))
    }

    fn expand(
        self,
        matcher: &Matcher<'_>,
        roots: Both<FuncIdx>,
        choices: &mut Both<Choices>,
        room: usize,
    ) -> Both<Expansion> {
        let right = matcher.expand(Side::Right, roots.right, &mut choices.right, room, |_| true);
        let called: FxHashSet<FuncIdx> = right.callees().collect();
        let is_called = |callee| self.pairs.partner(callee).is_some_and(|partner| called.contains(&partner));
        let mut left = matcher.expand(Side::Left, roots.left, &mut choices.left, room, is_called);
        // An optimiser that has inlined one callee has inlined the small ones too.
        if choices.left.largest_inlined == 0 && left.guide.calls.iter().any(|site| site.is_unfolded) {
            choices.left.largest_inlined = SMALL_CALLEE;
            left = matcher.expand(Side::Left, roots.left, &mut choices.left, room, is_called);
        }
        Both::new(left, right)
    }

    /// The search ends early at a stall for which `has_remedy`.
    pub fn guided(
        self,
        functions: Both<FuncIdx>,
        guides: Both<&Guide>,
        lead: &mut Lead,
        has_remedy: &mut dyn FnMut(&Both<Lifted>, &Stall) -> bool,
    ) -> Attempt {
        let mut attempt = match self.lift(functions, guides) {
            Ok(lifted) => self.lifted(functions, lifted, lead, has_remedy),
            Err(failure) => Attempt { failure: Some(failure), ..Attempt::default() },
        };
        attempt.body.calls = calls_of(guides);
        attempt.callees.sort_unstable();
        attempt.callees.dedup();
        attempt
    }

    fn lift(self, functions: Both<FuncIdx>, guides: Both<&Guide>) -> Result<Both<Lifted>, BodyFailure> {
        let lift_side = |side| lift(&self.pairing.views[side], functions[side], guides[side]);
        Both::try_from_fn(|side| lift_side(side).map(Lifted::with_shortcuts)).map_err(BodyFailure::NotLifted)
    }

    fn lifted(
        self,
        functions: Both<FuncIdx>,
        mut lifted: Both<Lifted>,
        lead: &mut Lead,
        has_remedy: &mut dyn FnMut(&Both<Lifted>, &Stall) -> bool,
    ) -> Attempt {
        let (left, most_work) = (functions.left, self.most_work(functions));
        if self.pairing.check_identical(left, &lifted).is_some() {
            let callees = lifted.left.actions.values().filter_map(|&origin| origin.callee()).collect();
            return Attempt { callees, ..Attempt::default() };
        }
        let inputs = self.pairing.inputs(left);
        // The interface may demand a pair whose types do not fit.
        if inputs.len() > lifted.right.local_count as usize {
            return Attempt { failure: Some(BodyFailure::Malformed), ..Attempt::default() };
        }
        let is_canonical = lead.needs_canonical_form();
        if is_canonical {
            canonicalise(&mut lifted, self.pairing.views.right.module);
        }
        let proved = self.prove(&lifted, &inputs, most_work, lead, has_remedy).or_else(|plain| {
            if plain.has_remedy || is_canonical {
                return Err(plain.rejection);
            }
            canonicalise(&mut lifted, self.pairing.views.right.module);
            self.prove(&lifted, &inputs, most_work, lead, has_remedy).map_err(|last| {
                if last.rejection.reason == Reason::OutOfBudget { plain.rejection } else { last.rejection }
            })
        });
        proved.unwrap_or_else(|rejection| Attempt {
            failure: Some(failure(&lifted, rejection)),
            ..Attempt::default()
        })
    }

    fn prove(
        self,
        lifted: &Both<Lifted>,
        inputs: &[Equality],
        most_work: usize,
        lead: &mut Lead,
        has_remedy: &mut dyn FnMut(&Both<Lifted>, &Stall) -> bool,
    ) -> Result<Attempt, Stuck> {
        let claim =
            Claim { programs: Both::from_fn(|side| &lifted[side].program), inputs, relation: self.relation };
        let (proof, calls) =
            prove_functions(claim, lifted, most_work, lead, &mut |stall| has_remedy(lifted, stall))?;
        let body = store(&proof, lifted);
        let callee = |term: Term| lifted.left.origin_of_call(lifted.left.program.terms[term])?.callee();
        Ok(Attempt { body, callees: calls.into_iter().filter_map(callee).collect(), ..Attempt::default() })
    }

    /// The offsets at which the two sides of a failed attempt part.
    pub fn parting(self, functions: Both<FuncIdx>, attempt: &Attempt) -> Option<Both<Option<u32>>> {
        attempt.failure.as_ref().filter(|failure| matches!(failure, BodyFailure::Rejected { .. }))?;
        let guides =
            Both::from_fn(|side| Guide { cuts: Vec::new(), calls: attempt.body.calls[side].clone() });
        let mut lifted = self.lift(functions, guides.as_ref()).ok()?;
        canonicalise(&mut lifted, self.pairing.views.right.module);
        let (programs, inputs) =
            (Both::from_fn(|side| &lifted[side].program), &self.pairing.inputs(functions.left));
        let terms =
            find_parting(Claim { programs, inputs, relation: self.relation }, self.most_work(functions))?;
        let is_instruction = |side: Side, term: Term| {
            term >= lifted[side].first_instruction && !matches!(programs[side].terms[term], TermData::Stuck)
        };
        Some(Both::from_fn(|side| {
            terms[side].filter(|&term| is_instruction(side, term)).map(|term| lifted[side].offsets[term])
        }))
    }
}

fn calls_of(guides: Both<&Guide>) -> Both<Vec<lockstep_wasm::CallSite>> {
    Both::from_fn(|side| guides[side].calls.clone())
}

fn failure(lifted: &Both<Lifted>, Rejection { rule, reason, at }: Rejection) -> BodyFailure {
    BodyFailure::Rejected { rule, reason, offsets: Both::from_fn(|side| lifted[side].offsets[at[side]]) }
}
