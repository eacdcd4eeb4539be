//! Walks both programs from each pair, along every path, to the next pairs.

use cranelift_entity::EntityRef;
use lockstep_il::{Term, TermData};
use rustc_hash::FxHashMap;

use crate::{
    Both, Claim, Decision, Equality, Observer, Operand, PairId, ProofRelation, Reason, Rejection, Rule, Side,
    Split, State, StateMark, Step,
};

/// Work allowed for each token, term, case and pair of the input, and for any input at all.
const BUDGET_PER_PART: usize = 64;
const BASE_BUDGET: usize = 1 << 18;

/// Where a path has got to.
#[derive(Clone, Copy)]
struct Goal {
    at: Both<Term>,
    /// A side waits at a term that is part of a pair, for the other to arrive.
    waiting: Both<bool>,
    /// Whether a side has stepped since the pair under proof.
    moved: Both<bool>,
    depth: u32,
}

/// A case of a conditional that is still to be checked.
struct Case {
    goal: Goal,
    state: StateMark,
    decision: Decision,
    /// Where a side's many-way conditional goes in this case.
    arms: Both<Option<Term>>,
}

pub(crate) struct Walk<'a, O> {
    claim: Claim<'a>,
    proof: &'a ProofRelation,
    observer: &'a mut O,
    idx: FxHashMap<Both<Term>, PairId>,
    is_paired: Both<Vec<bool>>,
    state: State<'a>,
    cases: Vec<Case>,
    /// `None` for the roots, which come before every pair.
    under_proof: Option<PairId>,
    budget: usize,
}

impl<'a, O: Observer> Walk<'a, O> {
    pub(crate) fn new(
        claim: Claim<'a>,
        proof: &'a ProofRelation,
        observer: &'a mut O,
    ) -> Result<Self, Rejection> {
        let programs = claim.programs;
        let exists = |side: Side, var: lockstep_il::Var| var.index() < programs[side].var_count();
        let well_formed = |equality: &Equality| {
            exists(equality.side, equality.var)
                && match equality.equals {
                    Operand::Var(side, var) => exists(side, var),
                    Operand::Value(side, term) => {
                        matches!(programs[side].terms.get(term), Some(TermData::Let { .. }))
                    }
                    Operand::Within(mask) => mask.as_int().is_some(),
                    Operand::Const(_) | Operand::Truth(_) => true,
                }
        };
        let malformed = |pair| {
            let at = Both::from_fn(|side| programs[side].root);
            Rejection { rule: Rule::Extension(pair), at, reason: Reason::Malformed }
        };
        if !claim.inputs.iter().all(well_formed) {
            return Err(malformed(None));
        }
        let mut idx = FxHashMap::with_capacity_and_hasher(proof.pairs.len(), Default::default());
        let mut is_paired = Both::from_fn(|side| vec![false; programs[side].terms.len()]);
        let mut parts = 0;
        for (id, pair) in &proof.pairs {
            let has_terms = Side::BOTH.iter().all(|&side| programs[side].terms.is_valid(pair.terms[side]));
            if !has_terms || !pair.equalities.iter().all(well_formed) || idx.insert(pair.terms, id).is_some()
            {
                return Err(malformed(Some(id)));
            }
            for side in Side::BOTH {
                is_paired[side][pair.terms[side].index()] = true;
            }
            parts += 1;
        }
        for program in [programs.left, programs.right] {
            parts += program.terms.len() + program.tokens.size();
            parts += program.switches.values().map(|switch| switch.cases.len()).sum::<usize>();
        }
        let budget = BASE_BUDGET + BUDGET_PER_PART * parts;
        let mut state = State::new(programs);
        state.set_frame(&proof.frame).ok_or(malformed(None))?;
        let mut facts = proof.pairs.values().flat_map(|pair| &pair.equalities);
        state.keeps_types = facts.any(|fact| matches!(fact.equals, Operand::Value(..) | Operand::Within(_)));
        Ok(Self {
            claim,
            proof,
            observer,
            idx,
            is_paired,
            state,
            cases: Vec::new(),
            under_proof: None,
            budget,
        })
    }

    pub(crate) fn check_all(mut self) -> Result<(), Rejection> {
        self.extension(Both::from_fn(|side| self.claim.programs[side].root), None, self.claim.inputs)?;
        self.proof.frame.iter().for_each(|&twins| self.state.assume(&Equality::of_twins(twins)));
        for (id, pair) in &self.proof.pairs {
            self.under_proof = Some(id);
            self.extension(pair.terms, pair.held, &pair.equalities)?;
        }
        Ok(())
    }

    /// Checks all paths from `at`, knowing only `equalities` and, at a pair, the frame.
    fn extension(
        &mut self,
        at: Both<Term>,
        held: Option<Side>,
        equalities: &[Equality],
    ) -> Result<(), Rejection> {
        let blank = self.state.mark();
        let mut outcome = self.paths(at, held, equalities);
        if outcome.is_err() && self.state.is_canonical() {
            self.observer.retracted();
            self.state.restore(blank);
            self.cases.clear();
            self.state.splits_choices = true;
            outcome = self.paths(at, held, equalities).or(outcome);
            self.state.splits_choices = false;
        }
        self.state.restore(blank);
        outcome
    }

    fn paths(&mut self, at: Both<Term>, held: Option<Side>, facts: &[Equality]) -> Result<(), Rejection> {
        self.observer.applied(Rule::Extension(self.under_proof), at, 0);
        facts.iter().for_each(|fact| self.state.assume(fact));
        let waiting = Both::from_fn(|side| match self.under_proof {
            Some(_) => held == Some(side),
            None => self.is_paired[side][at[side].index()],
        });
        self.follow(Goal { at, waiting, moved: Both::default(), depth: 0 })?;
        while let Some(mut case) = self.cases.pop() {
            self.state.restore(case.state);
            self.state.decide(case.decision);
            for side in Side::BOTH {
                case.arms[side].into_iter().for_each(|arm| self.arrive(&mut case.goal, side, arm));
            }
            self.follow(case.goal)?;
        }
        Ok(())
    }

    /// Follows one path until it ends or splits.
    fn follow(&mut self, mut goal: Goal) -> Result<(), Rejection> {
        loop {
            let left = self.run(Side::Left, &mut goal, false)?;
            if left == Some(Step::Stuck) && self.claim.relation == crate::Relation::Sim {
                return self.conclude(Rule::SimError, &goal, Ok(()));
            }
            let left_is_at_if = matches!(left, Some(Step::Undecided(_)))
                && matches!(self.claim.programs.left.terms[goal.at.left], TermData::If { .. });
            let steps = Both::new(left, self.run(Side::Right, &mut goal, left_is_at_if)?);
            if steps.left != steps.right && self.eliminate_store(steps, &mut goal)? {
                continue;
            }
            match (steps.left, steps.right) {
                (Some(Step::Undecided(_)), _) | (_, Some(Step::Undecided(_))) => {
                    return self.sim_cond(steps, goal);
                }
                (None, None) => match self.idx.get(&goal.at) {
                    Some(&pair) => {
                        let premises = self.application(pair, &goal);
                        return self.conclude(Rule::Application(pair), &goal, premises);
                    }
                    // An optimiser shortens paths, so unless one side is held the left is behind.
                    None if goal.moved.left && !goal.moved.right => goal.waiting.right = false,
                    None => goal.waiting.left = false,
                },
                (None, _) => goal.waiting.left = false,
                (_, None) => goal.waiting.right = false,
                (Some(Step::Stuck), Some(Step::Stuck)) => {
                    return self.conclude(Rule::BisimTerm, &goal, Ok(()));
                }
                (Some(Step::Ready), Some(Step::Ready)) => {
                    let rule = self.rule_when_ready(&goal);
                    let outcome = self.state.synchronise(goal.at, self.claim.relation);
                    if outcome.is_err() && self.eliminate_store(steps, &mut goal)? {
                        continue;
                    }
                    self.conclude(rule, &goal, outcome.map(|_| ()))?;
                    let Ok(Some(next)) = outcome else { return Ok(()) };
                    Side::BOTH.into_iter().for_each(|side| self.arrive(&mut goal, side, next[side]));
                }
                _ => {
                    return self.conclude(
                        self.rule_when_ready(&goal),
                        &goal,
                        Err(Reason::DifferentBehaviour),
                    );
                }
            }
        }
    }

    /// Takes silent steps on one side. Gives what stopped it, or `None` if it waits.
    #[inline(always)]
    fn run(&mut self, side: Side, goal: &mut Goal, waits_at_select: bool) -> Result<Option<Step>, Rejection> {
        while !goal.waiting[side] {
            if waits_at_select && self.state.is_at_new_select(side, goal.at[side]) {
                break;
            }
            let data = self.claim.programs[side].terms[goal.at[side]];
            self.spend(1 + data.exprs().len(), side, goal)?;
            match self.state.step(side, goal.at[side]) {
                Step::To(next) => {
                    let rule = match data {
                        TermData::Let { .. } => Rule::SimLetOp(side),
                        TermData::If { .. } | TermData::Switch { .. } => Rule::IfElimination(side),
                        _ => Rule::SimExpansionClosed(side),
                    };
                    self.observer.applied(rule, goal.at, goal.depth);
                    self.arrive(goal, side, next);
                }
                step => return Ok(Some(step)),
            }
        }
        Ok(None)
    }

    /// Takes one side past a store that the other does not make now, if that store is needless.
    fn eliminate_store(&mut self, steps: Both<Option<Step>>, goal: &mut Goal) -> Result<bool, Rejection> {
        for side in Side::BOTH.into_iter().filter(|&side| steps[side] == Some(Step::Ready)) {
            self.spend(1, side, goal)?;
            if let Some(next) = self.state.eliminate_store(side, goal.at[side]) {
                self.observer.applied(Rule::StoreElimination(side), goal.at, goal.depth);
                // It is no step: a loop of stores may trap, where a silent loop does not.
                (goal.at[side], goal.waiting[side]) = (next, self.is_paired[side][next.index()]);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn arrive(&self, goal: &mut Goal, side: Side, term: Term) {
        goal.at[side] = term;
        goal.moved[side] = true;
        goal.waiting[side] = self.is_paired[side][term.index()];
    }

    /// Leaves a case for each outcome of an undecided conditional. Its first is checked first.
    fn sim_cond(&mut self, steps: Both<Option<Step>>, goal: Goal) -> Result<(), Rejection> {
        let (state, inner) = (self.state.mark(), Goal { depth: goal.depth + 1, ..goal });
        let conditions = Both::from_fn(|side| steps[side]?.condition());
        let split = self.state.split(goal.at, conditions, |decision, arms| {
            self.cases.push(Case { goal: inner, state, decision, arms });
        });
        let Some(Split { side, work }) = split else {
            return self.conclude(Rule::SimCond(Side::Left), &goal, Err(Reason::DifferentBehaviour));
        };
        self.observer.applied(Rule::SimCond(side), goal.at, goal.depth);
        self.spend(work, side, &goal)
    }

    /// The premises for assuming `pair`.
    fn application(&mut self, pair: PairId, goal: &Goal) -> Result<(), Reason> {
        // Any cycle of pairs has a link that does not go to a later pair, and there both sides
        // step. So a side that loops silently is matched only by one that does so too.
        if Some(pair) <= self.under_proof
            && let Some(side) = Side::BOTH.into_iter().find(|&side| !goal.moved[side])
        {
            return Err(Reason::NoProgress(side));
        }
        self.state.failures_agree(self.claim.relation)?;
        let broken = self.state.twins_apart(&self.proof.frame).map(Equality::of_twins);
        let mut own = self.proof.pairs[pair].equalities.iter().copied();
        let broken = broken.or_else(|| own.find(|equality| !self.state.holds(equality)));
        broken.map_or(Ok(()), |equality| Err(Reason::EqualityFails(equality)))
    }

    fn rule_when_ready(&self, goal: &Goal) -> Rule {
        let calls =
            |side: Side| matches!(self.claim.programs[side].terms[goal.at[side]], TermData::Extern { .. });
        if calls(Side::Left) || calls(Side::Right) { Rule::SimLetCall } else { Rule::BisimTerm }
    }

    fn conclude(&mut self, rule: Rule, goal: &Goal, premises: Result<(), Reason>) -> Result<(), Rejection> {
        premises.map_err(|reason| Rejection { rule, at: goal.at, reason })?;
        self.observer.applied(rule, goal.at, goal.depth);
        Ok(())
    }

    fn spend(&mut self, work: usize, side: Side, goal: &Goal) -> Result<(), Rejection> {
        let exhausted =
            Rejection { rule: Rule::SimExpansionClosed(side), at: goal.at, reason: Reason::OutOfBudget };
        self.budget = self.budget.checked_sub(work).filter(|_| self.state.fits()).ok_or(exhausted)?;
        Ok(())
    }
}
