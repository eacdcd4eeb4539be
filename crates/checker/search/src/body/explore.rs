//! One attempt at a proof relation: walks from every pair until nothing changes.

use lockstep_analysis::Block;
use lockstep_il::Term;
use lockstep_kernel::{Both, Claim, ProofRelation, Reason, Rejection, Rule, Side, State};
use rustc_hash::FxHashSet;

use super::facts::Facts;
use super::graph::{Graph, NodeId};
use super::shape::Shape;
use super::stops::{Stop, Stops};
use super::strategy::Strategy;
use super::trace::Tracer;
use super::trail::Trail;
use super::vocabulary::Vocabulary;
use super::{HasRemedy, Stuck};

/// How many retreats in a row may leave the first failure where it was.
const MAX_IN_VAIN: usize = 4;
const SHARE_AFTER_STALL: usize = 32;
const SHARE_FOR_CASES: usize = 32;

pub(super) struct Explorer<'a> {
    pub claim: Claim<'a>,
    pub state: State<'a>,
    pub stops: Both<Stops>,
    pub graph: Graph,
    /// The work that is left.
    pub budget: usize,
    full_budget: usize,
    /// How much of it stays unspent.
    floor: usize,
    /// The [`Self::cost`] of the strategies that were tried before.
    pub earlier_cost: usize,
    /// Whether a dropped header came back, so that earlier walks no longer are the kernel's.
    pub is_stale: bool,
    /// How many paths have failed.
    pub stalls: usize,
    pub tracer: Option<Tracer>,
    pub words: Option<Both<Vocabulary<'a>>>,
    /// Only kept with `words`.
    pub trail: Trail,
    shapes: &'a Both<Shape>,
    pub strategy: Strategy,
    /// The pairs whose paths split at `select` and the like.
    pub choosers: FxHashSet<Both<Term>>,
    peeled: FxHashSet<Both<Term>>,
}

/// What comes of two sides that both wait.
pub(super) enum Meeting {
    /// The path ends: at a pair, or to be walked again with a stop less.
    Done,
    Failed(Reason),
}

impl<'a> Explorer<'a> {
    pub fn new(claim: Claim<'a>, shapes: &'a Both<Shape>, strategy: Strategy, budget: usize) -> Self {
        let stops = Both::from_fn(|side| {
            let header = if side == strategy.optimised { Stop::Pinned } else { Stop::Header };
            Stops::new(claim.programs[side], &shapes[side], strategy.places, header)
        });
        let (state, graph) = (State::new(claim.programs), Graph::default());
        Self {
            claim,
            state,
            stops,
            graph,
            budget,
            full_budget: budget,
            floor: budget - budget / strategy.share,
            earlier_cost: 0,
            is_stale: false,
            stalls: 0,
            tracer: None,
            words: None,
            trail: Trail::default(),
            shapes,
            strategy,
            choosers: FxHashSet::default(),
            peeled: FxHashSet::default(),
        }
    }

    pub fn go_beyond_equalities(&mut self, words: Both<Vocabulary<'a>>) {
        (self.words, self.state.keeps_types) = (Some(words), true);
    }

    pub fn work(&self) -> usize {
        self.full_budget - self.budget
    }

    /// The work so far, in thousandths of the budget.
    pub fn cost(&self) -> usize {
        self.earlier_cost + self.work() / self.full_budget.div_ceil(1000)
    }

    pub fn run(&mut self, has_remedy: HasRemedy<'_>) -> Result<ProofRelation, Stuck> {
        let (mut retreats, mut in_vain) = (0, 0);
        let mut earlier = None;
        // A path that is about to fail may drop stops that others need.
        let mut unspoilt = self.strategy.retreats_at_once.then(|| self.stops.clone());

        loop {
            self.converge(has_remedy)
                .map_err(|stuck| Stuck { rejection: earlier.unwrap_or(stuck.rejection), ..stuck })?;
            if self.is_stale {
                continue;
            }
            let failures = self.graph.failures();
            let Some(&(_, first)) = failures.first() else {
                return Ok(std::mem::take(&mut self.graph).into_relation());
            };
            let is_same_place = earlier.replace(first).is_some_and(|before| before.at == first.at);
            if failures.iter().filter(|&&(id, _)| self.holds_by_cases(id)).count() > 0 {
                continue;
            }
            in_vain = if is_same_place { in_vain + 1 } else { 0 };
            if retreats == self.strategy.retreats || in_vain == MAX_IN_VAIN {
                return Err(first.into());
            }
            let changes = self.retreat(&failures)?;
            let stops = unspoilt.as_mut().unwrap_or(&mut self.stops);
            changes.into_iter().for_each(|(side, term, stop)| stops[side].set(term, stop));
            unspoilt.iter().for_each(|stops| self.stops.clone_from(stops));
            retreats += 1;
        }
    }

    /// A path may have failed for want of what was known before its pair, so those pairs are to go.
    fn retreat(&mut self, failures: &[(NodeId, Rejection)]) -> Result<Vec<(Side, Term, Stop)>, Rejection> {
        let mut changes = Vec::new();
        for &(id, failure) in failures {
            let terms = self.graph.nodes[id].terms;
            let before = changes.len();
            let joins = Side::BOTH.into_iter().filter(|&side| self.stops[side].at(terms[side]) == Stop::Join);
            changes.extend(joins.map(|side| (side, terms[side], Stop::None)));
            if changes.len() == before
                && id != NodeId::ROOT
                && self.strategy.peels_loops
                && self.peeled.insert(terms)
            {
                changes.extend(Side::BOTH.map(|side| (side, terms[side], Stop::Peeled)));
            }
            if changes.len() == before {
                return Err(failure);
            }
        }
        Ok(changes)
    }

    /// Whether a pair that has failed holds once its paths split at `select` and the like. Then they will.
    fn holds_by_cases(&mut self, id: NodeId) -> bool {
        let terms = self.graph.nodes[id].terms;
        if !self.state.is_canonical() || self.strategy.splits_choices || !self.choosers.insert(terms) {
            return false;
        }
        let (floor, tracer) = (self.floor, self.tracer.take());
        self.floor = floor.max(self.budget.saturating_sub(self.full_budget / SHARE_FOR_CASES));
        let holds = self.walk(id, &mut |_| false).is_ok() && self.graph.nodes[id].failure.is_none();
        (self.floor, self.tracer) = (floor, tracer);
        if !holds {
            self.choosers.remove(&terms);
        }
        holds
    }

    /// From the roots, with no pairs. Fails only when the budget runs out, at a stall with a remedy, or in haste.
    fn converge(&mut self, has_remedy: HasRemedy<'_>) -> Result<(), Stuck> {
        self.tracer.iter_mut().for_each(Tracer::start_over);
        (self.graph, self.is_stale) = (Graph::default(), false);
        let mut inputs = Facts::default();
        inputs.equalities.extend(self.claim.inputs);
        self.graph.add(Both::from_fn(|side| self.claim.programs[side].root), Block::ENTRY, inputs);
        // The other paths may show more remedies, and each saves a round.
        let mut remedied = None;
        while let Some(id) = self.graph.next() {
            let stalled = self.walk(id, has_remedy).map_err(|stuck| remedied.unwrap_or(stuck))?;
            if remedied.is_none() && stalled.is_some() {
                // Paths that have stalled may have lost each other, and are not worth much more work.
                self.floor = self.floor.max(self.budget.saturating_sub(self.full_budget / SHARE_AFTER_STALL));
            }
            remedied = remedied.or(stalled);
            if let Some(failure) =
                self.graph.nodes[id].failure.filter(|_| self.strategy.is_hasty && stalled.is_none())
            {
                return Err(remedied.unwrap_or(failure.into()));
            }
            if self.strategy.retreats_at_once && self.graph.nodes[id].failure.is_some() {
                break;
            }
        }
        remedied.map_or(Ok(()), Err)
    }

    /// Drops a stop that a path from `source` has shown to have no counterpart, if it can go.
    pub fn drop_stop(&mut self, side: Side, term: Term, source: NodeId) -> bool {
        let is_dropped = self.stops[side].remove(term);
        if is_dropped {
            self.graph.dissolve(side, term);
            self.graph.schedule(source);
        }
        is_dropped
    }

    /// Pairs the terms `at`, or weakens their pair to what this path from `source` has.
    pub fn meet(&mut self, at: Both<Term>, source: NodeId) -> Meeting {
        let (optimised, original) = (self.strategy.optimised, self.strategy.optimised.other());
        let stops = Both::from_fn(|side| self.stops[side].at(at[side]));
        if stops[optimised] == Stop::Pinned {
            match stops[original] {
                Stop::Join if self.drop_stop(original, at[original], source) => return Meeting::Done,
                _ => self.stops[original].set(at[original], Stop::Pinned),
            }
        }
        if let Err(reason) = self.state.failures_agree(self.claim.relation) {
            return if self.drop_either(at, source) { Meeting::Done } else { Meeting::Failed(reason) };
        }
        let (id, is_changed) = match self.graph.find(at) {
            Some(id) => (id, self.graph.nodes[id].facts.meet(&mut self.state)),
            None => {
                let blocks = Both::from_fn(|side| self.stops[side].block(at[side]));
                let needed = |side: Side| {
                    self.shapes[side].needed_before(self.claim.programs[side], blocks[side], at[side])
                };
                let facts = if self.strategy.equates_in_order {
                    let mut facts = Facts::in_order(needed(Side::Left), needed(Side::Right));
                    facts.meet(&mut self.state);
                    facts
                } else {
                    let vars =
                        Side::BOTH.into_iter().flat_map(|side| needed(side).map(move |var| (side, var)));
                    match &self.words {
                        Some(words) => {
                            let before = &self.graph.nodes[source].facts;
                            let origins =
                                |side, var| self.trail.latest(side, var).or_else(|| before.origin(side, var));
                            Facts::observe_beyond(&mut self.state, words, at, &origins, vars.collect())
                        }
                        None => Facts::observe(&mut self.state, vars),
                    }
                };
                (self.graph.add(at, blocks.left, facts), true)
            }
        };
        self.graph.link(source, id);
        if let Some(tracer) = self.tracer.as_mut().filter(|_| is_changed) {
            let needed =
                Both::from_fn(|side| self.shapes[side].needed(self.stops[side].block(at[side])).collect());
            tracer.meet(source, id, needed, &self.graph.nodes[id].facts, &mut self.state);
        }
        if is_changed {
            self.budget = self.budget.saturating_sub(self.graph.nodes[id].facts.equalities.len() / 4);
            self.graph.schedule(id);
            // Code has moved across this place, unless the value was lost before.
            let has_orphan = |id: NodeId, side: Side| self.graph.nodes[id].facts.has_orphan(side);
            let mut sides = Side::BOTH.into_iter().filter(|&side| self.strategy.shuns_orphans[side]);
            if sides.any(|side| has_orphan(id, side) && !has_orphan(source, side)) {
                self.drop_either(at, source);
            }
        }
        Meeting::Done
    }

    /// The original is the likelier to have a place that the other lacks.
    fn drop_either(&mut self, at: Both<Term>, source: NodeId) -> bool {
        let sides = [self.strategy.optimised.other(), self.strategy.optimised];
        sides.into_iter().any(|side| self.drop_stop(side, at[side], source))
    }

    pub fn spend(&mut self, work: usize, side: Side, at: Both<Term>) -> Result<(), Rejection> {
        self.budget = self
            .budget
            .checked_sub(work)
            .filter(|&left| left >= self.floor)
            .ok_or(unfolds_forever(side, at))?;
        Ok(())
    }
}

pub(super) fn unfolds_forever(side: Side, at: Both<Term>) -> Rejection {
    Rejection { rule: Rule::SimExpansionClosed(side), at, reason: Reason::OutOfBudget }
}
