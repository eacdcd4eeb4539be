//! Traces a failure back to where the two sides part.
//!
//! A value is *lone* if the other side has not had it on the path. From a lone value, the trace goes
//! back through lone operands to the first that was computed from what both sides have. Each pair
//! remembers that place for the variables that it cannot equate, so the trace goes on across pairs.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Term, TermData, Token, Var};
use lockstep_kernel::{Both, Reason, Rejection, Side, State, Step};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::facts::Facts;
use super::graph::NodeId;

/// Where each side first does what the other does not, if it does.
pub(crate) type Parting = Both<Option<Term>>;

/// One step of one side.
pub(super) struct Event {
    side: Side,
    term: Term,
    operands: SmallVec<[Symbol; 3]>,
    result: Option<Symbol>,
    is_split: bool,
}

#[derive(Default)]
struct Inheritance {
    /// Where the sides took different ways to the pair, if they did.
    ways: Option<Parting>,
    vars: Vec<(Side, Var, Term)>,
}

#[derive(Default)]
pub(super) struct Tracer {
    /// The path so far.
    pub events: Vec<Event>,
    /// The values that the path started with, and that part before it.
    entries: FxHashMap<(Side, Symbol), Term>,
    inherited: FxHashMap<NodeId, Inheritance>,
    /// By the place of a failure.
    pub partings: FxHashMap<Both<Term>, Parting>,
}

/// An index of the path.
struct Path<'a> {
    tracer: &'a Tracer,
    seen: Both<FxHashSet<Symbol>>,
    makers: FxHashMap<(Side, Symbol), &'a Event>,
}

impl Tracer {
    /// The pairs have been forgotten.
    pub fn start_over(&mut self) {
        self.inherited.clear();
    }

    pub fn start_walk(&mut self, source: NodeId, state: &mut State<'_>) {
        self.events.clear();
        self.entries.clear();
        for &(side, var, term) in self.inherited.get(&source).into_iter().flat_map(|node| &node.vars) {
            self.entries.entry((side, state.read(side, var))).or_insert(term);
        }
    }

    /// Takes the step in the place of [`State::step`].
    pub fn step(&mut self, state: &mut State<'_>, side: Side, term: Term) -> Step {
        let program = state.programs()[side];
        let data = program.terms[term];
        let operand = |&token: &Token| match token {
            Token::Var(var) => Some(state.read(side, var)),
            Token::Const(value) => Some(state.symbols.constant(value)),
            Token::Op(_) => None,
        };
        let operands = program.tokens[data.exprs()].iter().filter_map(operand).collect();
        let step = state.step(side, term);
        let has_result = matches!(data, TermData::Let { .. } | TermData::If { .. } | TermData::Switch { .. });
        let result = state.values(side).first().copied().filter(|_| has_result && step != Step::Stuck);
        self.events.push(Event { side, term, operands, result, is_split: step.condition().is_some() });
        step
    }

    fn path(&self, state: &State<'_>) -> Path<'_> {
        let mut path = Path { tracer: self, seen: Both::default(), makers: FxHashMap::default() };
        for event in &self.events {
            let values = event.operands.iter().chain(&event.result);
            path.seen[event.side].extend(values.flat_map(|&value| [value, state.symbols.tested(value).0]));
            let program = state.programs()[event.side];
            let is_copy = matches!(program.tokens[program.terms[event.term].exprs()], [Token::Var(_)]);
            if let Some(result) = event.result.filter(|_| !is_copy) {
                path.makers.entry((event.side, result)).or_insert(event);
            }
        }
        path
    }

    /// The path from `source` has reached `target`, where `needed` are the variables that matter.
    pub fn meet(
        &mut self,
        source: NodeId,
        target: NodeId,
        needed: Both<Vec<Var>>,
        facts: &Facts,
        state: &mut State<'_>,
    ) {
        let values =
            Both::from_fn(|side| needed[side].iter().map(|&var| state.read(side, var)).collect::<Vec<_>>());
        let mut node = self.inherited.remove(&target).unwrap_or_default();
        let path = self.path(state);
        let (ways, lone) = (self.ways(source, &path, state), path.lone_splits(state));
        node.ways = node.ways.or(ways);
        let known: FxHashSet<_> = node.vars.iter().map(|&(side, var, _)| (side, var)).collect();
        for side in Side::BOTH {
            let theirs: FxHashSet<Symbol> = values[side.other()].iter().copied().collect();
            // On each path the other side may have the value, but in another variable.
            let orphans: FxHashSet<Var> = facts.orphans(side).into_iter().collect();
            for (&var, &value) in needed[side].iter().zip(&values[side]) {
                let is_missing = !theirs.contains(&value);
                if (is_missing || orphans.contains(&var) && lone[side].is_some())
                    && !known.contains(&(side, var))
                {
                    let assigns = |event: &&Event| {
                        event.side == side && state.programs()[side].assigned(event.term).contains(&var)
                    };
                    let origin = (ways.and_then(|ways| ways[side]))
                        .or_else(|| path.origin(side, value).filter(|_| is_missing))
                        .or(lone[side])
                        .or_else(|| self.events.iter().rfind(assigns).map(|event| event.term));
                    node.vars.extend(origin.map(|term| (side, var, term)));
                }
            }
        }
        self.inherited.insert(target, node);
    }

    /// Where both sides have split on a condition of their own, on this path or on the way to it.
    fn ways(&self, source: NodeId, path: &Path<'_>, state: &State<'_>) -> Option<Parting> {
        let own = || Some(path.lone_splits(state)).filter(|lone| lone.left.is_some() && lone.right.is_some());
        self.inherited.get(&source).and_then(|node| node.ways).or_else(own)
    }

    pub fn fail(&mut self, source: NodeId, rejection: Rejection, state: &State<'_>) {
        let path = self.path(state);
        // Constants can hide on an early path that the conditions differ.
        let ways = self.ways(source, &path, state);
        if ways.is_none() && self.partings.contains_key(&rejection.at) {
            return;
        }
        let by_value = |side: Side| match rejection.reason {
            Reason::DifferentArguments(position) | Reason::DifferentResults(position) => {
                // A narrow store cuts its operand short by itself.
                let operand = || {
                    self.events.iter().rfind(|event| event.side == side)?.operands.iter().find(|&&operand| {
                        path.is_lone(side, operand) && state.symbols.as_constant(operand).is_none()
                    })
                };
                path.origin(side, *state.values(side).get(position)?)
                    .or_else(|| path.origin(side, *operand()?))
            }
            Reason::MayFailAlone(_) => {
                let program = state.programs()[side];
                let can_fail = |event: &&Event| {
                    event.side == side && program.can_fail(program.terms[event.term].exprs())
                };
                let results = self.events.iter().filter(can_fail).filter_map(|event| event.result);
                results
                    .filter(|&result| path.is_lone(side, result))
                    .find_map(|result| path.origin(side, result))
            }
            _ => None,
        };
        let last_split = |side: Side| {
            let split = self.events.iter().rfind(|event| event.side == side && event.is_split);
            split
                .filter(|_| matches!(rejection.reason, Reason::DifferentActions | Reason::DifferentBehaviour))
        };
        let candidates = [
            ways.unwrap_or_default(),
            Both::from_fn(by_value),
            path.lone_splits(state),
            Both::from_fn(|side| Some(last_split(side)?.term)),
        ];
        let parting = candidates.into_iter().find(|&parting| parting != Parting::default());
        self.partings.insert(rejection.at, parting.unwrap_or_default());
    }
}

impl Path<'_> {
    fn is_lone(&self, side: Side, value: Symbol) -> bool {
        !self.seen[side.other()].contains(&value)
    }

    /// Where `value` comes from, or the first lone value that it is made of.
    fn origin(&self, side: Side, mut value: Symbol) -> Option<Term> {
        let mut origin = None;
        let mut visited = FxHashSet::default();
        while visited.insert(value) {
            if let Some(&term) = self.tracer.entries.get(&(side, value)) {
                return Some(term);
            }
            let Some(event) = self.makers.get(&(side, value)) else { break };
            origin = Some(event.term);
            let has_origin = |key| self.makers.contains_key(&key) || self.tracer.entries.contains_key(&key);
            let mut operands = event.operands.iter().copied();
            value = operands
                .find(|&operand| self.is_lone(side, operand) && has_origin((side, operand)))
                .unwrap_or(value);
        }
        origin
    }

    /// For each side, the origin of the first lone condition that it has split on.
    fn lone_splits(&self, state: &State<'_>) -> Parting {
        Both::from_fn(|side| {
            let mut splits = self.tracer.events.iter().filter(|event| event.side == side && event.is_split);
            splits.find_map(|event| {
                event.result.filter(|&condition| self.is_lone(side, state.symbols.tested(condition).0))?;
                let origin = event.operands.first().and_then(|&condition| self.origin(side, condition));
                Some(origin.unwrap_or(event.term))
            })
        })
    }
}
