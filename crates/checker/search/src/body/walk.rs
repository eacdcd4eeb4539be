//! The paths from one pair. They take the kernel's steps in the kernel's order, but where the
//! kernel looks a pair up, they make one.

use lockstep_il::{Term, TermData};
use lockstep_kernel::{
    Both, Decision, PairId, Reason, Rejection, Relation, Rule, Side, Split, StateMark, Step,
};

use super::explore::{Explorer, Meeting, unfolds_forever};
use super::graph::NodeId;
use super::stall::Stall;
use super::stops::Stop;
use super::{HasRemedy, Stuck};

/// How often one path may go round a loop that stays unpaired.
const MAX_LAPS: usize = 4;

/// Sides that fail on more paths than this have lost each other, and their paths only multiply.
const MAX_STALLS: usize = 200;

#[derive(Clone, Copy)]
struct Goal {
    at: Both<Term>,
    waiting: Both<bool>,
}

struct Case {
    goal: Goal,
    state: StateMark,
    headers: usize,
    trail: usize,
    /// The length of the trace.
    events: usize,
    decision: Decision,
    arms: Both<Option<Term>>,
}

/// Why a path goes no further.
enum End {
    Done,
    Failed(Rejection),
    OutOfBudget(Rejection),
}

struct Walk<'e, 'a> {
    explorer: &'e mut Explorer<'a>,
    source: NodeId,
    cases: Vec<Case>,
    /// The loop headers that the path has gone past.
    headers: Vec<(Side, Term)>,
}

impl Explorer<'_> {
    /// Fails only when the budget runs out. Gives the first stall for which there is a remedy.
    pub(super) fn walk(&mut self, source: NodeId, has_remedy: HasRemedy<'_>) -> Result<Option<Stuck>, Stuck> {
        let blank = self.state.mark();
        self.trail.restore(0);
        let node = &self.graph.nodes[source];
        self.state.splits_choices = self.strategy.splits_choices || self.choosers.contains(&node.terms);
        node.facts.stated().iter().for_each(|equality| self.state.assume(equality));
        let goal = Goal { at: node.terms, waiting: Both::default() };
        if let Some(tracer) = &mut self.tracer {
            tracer.start_walk(source, &mut self.state);
        }
        let mut walk = Walk { explorer: self, source, cases: Vec::new(), headers: Vec::new() };
        let (mut failure, mut stuck) = (None, None);
        let mut outcome = walk.follow(goal);
        loop {
            match outcome {
                Ok(()) | Err(End::Done) => {}
                Err(End::Failed(rejection)) => {
                    let cost = walk.explorer.cost();
                    let Explorer { state, tracer, .. } = &mut *walk.explorer;
                    tracer.iter_mut().for_each(|tracer| tracer.fail(source, rejection, state));
                    if has_remedy(&Stall::new(rejection, cost, state)) {
                        stuck = stuck.or(Some(Stuck { rejection, has_remedy: true }));
                    }
                    failure = failure.or(Some(rejection));
                    walk.explorer.stalls += 1;
                    if walk.explorer.strategy.retreats_at_once && stuck.is_none() {
                        break;
                    }
                    if walk.explorer.stalls > MAX_STALLS {
                        self.state.restore(blank);
                        return Err(stuck.unwrap_or(failure.unwrap_or(rejection).into()));
                    }
                }
                Err(End::OutOfBudget(rejection)) => {
                    self.state.restore(blank);
                    return Err(stuck.unwrap_or(failure.unwrap_or(rejection).into()));
                }
            }
            let Some(case) = walk.cases.pop() else { break };
            outcome = walk.resume(case);
        }
        self.graph.nodes[source].failure = failure;
        self.state.restore(blank);
        Ok(stuck)
    }
}

impl Walk<'_, '_> {
    fn resume(
        &mut self,
        Case { mut goal, state, headers, trail, events, decision, arms }: Case,
    ) -> Result<(), End> {
        self.explorer.state.restore(state);
        self.explorer.state.decide(decision);
        self.headers.truncate(headers);
        self.explorer.trail.restore(trail);
        self.explorer.tracer.iter_mut().for_each(|tracer| tracer.events.truncate(events));
        for side in Side::BOTH {
            if let Some(arm) = arms[side] {
                self.arrive(&mut goal, side, arm)?;
            }
            // Another path may have dropped the stop since.
            goal.waiting[side] &= self.explorer.stops[side].at(goal.at[side]).waits();
        }
        self.follow(goal)
    }

    /// Follows one path until it ends or splits.
    fn follow(&mut self, mut goal: Goal) -> Result<(), End> {
        let (programs, relation) = (self.explorer.claim.programs, self.explorer.claim.relation);
        loop {
            let left = self.run(Side::Left, &mut goal, false)?;
            if left == Some(Step::Stuck) && relation == Relation::Sim {
                return Ok(());
            }
            let left_is_at_if = matches!(left, Some(Step::Undecided(_)))
                && matches!(programs.left.terms[goal.at.left], TermData::If { .. });
            let steps = Both::new(left, self.run(Side::Right, &mut goal, left_is_at_if)?);
            let at = goal.at;
            let fail = |rule, reason| End::Failed(Rejection { rule, at, reason });
            if goal.waiting.left && goal.waiting.right {
                return match self.explorer.meet(at, self.source) {
                    Meeting::Done => Ok(()),
                    Meeting::Failed(reason) => Err(fail(Rule::Application(PairId::from_u32(0)), reason)),
                };
            }
            if steps.left != steps.right && self.eliminate_store(steps, &mut goal)? {
                continue;
            }
            let alone = Side::BOTH.into_iter().find(|&side| goal.waiting[side]);
            if alone.is_some_and(|side| self.explorer.drop_stop(side, at[side], self.source)) {
                return Ok(());
            }
            if Side::BOTH.into_iter().any(|side| matches!(steps[side], Some(Step::Undecided(_)))) {
                return self.split(steps, goal);
            }
            if let Some(side) = alone {
                goal.waiting[side] = false;
                if self.lap(side, at[side]) > MAX_LAPS {
                    return Err(End::Failed(unfolds_forever(side, at)));
                }
                continue;
            }
            let calls = |side: Side| matches!(programs[side].terms[at[side]], TermData::Extern { .. });
            let rule = if Side::BOTH.into_iter().any(calls) { Rule::SimLetCall } else { Rule::BisimTerm };
            let next = match (steps.left, steps.right) {
                (Some(Step::Stuck), Some(Step::Stuck)) => Ok(None),
                (Some(Step::Ready), Some(Step::Ready)) => self.explorer.state.synchronise(at, relation),
                _ => Err(Reason::DifferentBehaviour),
            };
            if next.is_err() && steps.left == steps.right && self.eliminate_store(steps, &mut goal)? {
                continue;
            }
            let Some(next) = next.map_err(|reason| fail(rule, reason))? else { return Ok(()) };
            Side::BOTH.into_iter().try_for_each(|side| self.arrive(&mut goal, side, next[side]))?;
        }
    }

    fn eliminate_store(&mut self, steps: Both<Option<Step>>, goal: &mut Goal) -> Result<bool, End> {
        for side in Side::BOTH.into_iter().filter(|&side| steps[side] == Some(Step::Ready)) {
            if let Some(next) = self.explorer.state.eliminate_store(side, goal.at[side]) {
                return self.arrive(goal, side, next).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Takes silent steps on one side. Gives what stopped it, or `None` if it waits.
    #[inline]
    fn run(&mut self, side: Side, goal: &mut Goal, waits_at_select: bool) -> Result<Option<Step>, End> {
        while !goal.waiting[side] {
            if waits_at_select && self.explorer.state.is_at_new_select(side, goal.at[side]) {
                break;
            }
            let work = 1 + self.explorer.claim.programs[side].terms[goal.at[side]].exprs().len();
            self.explorer.spend(work, side, goal.at).map_err(End::OutOfBudget)?;
            let step = match &mut self.explorer.tracer {
                None => self.explorer.state.step(side, goal.at[side]),
                Some(tracer) => tracer.step(&mut self.explorer.state, side, goal.at[side]),
            };
            match step {
                Step::To(next) => {
                    if self.explorer.words.is_some()
                        && let TermData::Let { var, .. } =
                            self.explorer.claim.programs[side].terms[goal.at[side]]
                    {
                        self.explorer.trail.assign(side, var, goal.at[side]);
                    }
                    self.arrive(goal, side, next)?;
                }
                step => return Ok(Some(step)),
            }
        }
        Ok(None)
    }

    #[inline]
    fn arrive(&mut self, goal: &mut Goal, side: Side, term: Term) -> Result<(), End> {
        let stop = self.explorer.stops[side].at(term);
        (goal.at[side], goal.waiting[side]) = (term, stop.waits());
        if matches!(stop, Stop::Passed | Stop::Peeled)
            && self.lap(side, term) > if stop == Stop::Passed { 1 } else { MAX_LAPS }
        {
            self.explorer.stops[side].set(term, Stop::Pinned);
            self.explorer.is_stale = true;
            return Err(End::Done);
        }
        Ok(())
    }

    /// Notes that the path goes past a header, and says how often it has.
    fn lap(&mut self, side: Side, header: Term) -> usize {
        self.headers.push((side, header));
        self.explorer.budget = self.explorer.budget.saturating_sub(self.headers.len() / 16);
        self.headers.iter().filter(|&&passed| passed == (side, header)).count()
    }

    fn split(&mut self, steps: Both<Option<Step>>, goal: Goal) -> Result<(), End> {
        let (state, headers) = (self.explorer.state.mark(), self.headers.len());
        let events = self.explorer.tracer.as_ref().map_or(0, |tracer| tracer.events.len());
        let conditions = Both::from_fn(|side| steps[side]?.condition());
        let trail = self.explorer.trail.mark();
        let split = self.explorer.state.split(goal.at, conditions, |decision, arms| {
            self.cases.push(Case { goal, state, headers, trail, events, decision, arms });
        });
        let Some(Split { side, work }) = split else { return Ok(()) };
        self.explorer.spend(work, side, goal.at).map_err(End::OutOfBudget)
    }
}
