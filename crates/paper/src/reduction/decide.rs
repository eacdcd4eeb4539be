//! Whether one pair of states is in G sim ⊥, found without computing the whole relation.

use lockstep_kernel::Relation;
use rustc_hash::FxHashSet;

use super::finite::{FiniteSystem, State};
use super::system::Reduction;

/// What a configuration does once it has taken all its silent steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Behaviour<Event, Value> {
    /// It ends with this result.
    Returns(Value),
    /// It ends with no result.
    Stuck,
    /// Its silent steps never end.
    Diverges,
    /// It can take exactly these events.
    Offers(Vec<Event>),
}

/// A shortest trace that tells two configurations apart.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference<Event, Value> {
    /// The events that both take.
    pub trace: Vec<Event>,
    /// What the left one does then.
    pub left: Behaviour<Event, Value>,
    /// What the right one does then.
    pub right: Behaviour<Event, Value>,
}

/// Two states that the same trace leads to, with the pair and the event before them.
struct Visit<'a, Event> {
    states: [Option<State>; 2],
    from: Option<(usize, &'a Event)>,
}

impl<Event: Clone + Eq, Value: Clone + Eq> FiniteSystem<Event, Value> {
    /// Decides whether `left` and `right` are related, silent divergence included.
    pub fn decide(
        &self,
        relation: Relation,
        left: State,
        right: State,
    ) -> Result<(), Difference<Event, Value>> {
        let settle = |left: State, right: State| [self.settled[left.0], self.settled[right.0]];
        let mut visits = vec![Visit { states: settle(left, right), from: None }];
        let mut seen = FxHashSet::from_iter([visits[0].states]);
        let mut current = 0;
        while let Some(&Visit { states, .. }) = visits.get(current) {
            let agree = match states.map(|state| state.map(|state| &self.reductions[state.0])) {
                [Some(Reduction::Terminal(None)), _] if relation == Relation::Sim => true,
                [Some(Reduction::Terminal(left)), Some(Reduction::Terminal(right))] => left == right,
                [Some(Reduction::Ready(lefts)), Some(Reduction::Ready(rights))] => {
                    lefts.len() == rights.len()
                        && lefts.iter().all(|(event, left)| {
                            let Some((_, right)) = rights.iter().find(|(other, _)| other == event) else {
                                return false;
                            };
                            let states = settle(*left, *right);
                            visits.extend(
                                seen.insert(states).then_some(Visit { states, from: Some((current, event)) }),
                            );
                            true
                        })
                }
                [left, right] => left.is_none() && right.is_none(),
            };
            if !agree {
                let back = std::iter::successors(visits[current].from, |&(earlier, _)| visits[earlier].from);
                let mut trace: Vec<_> = back.map(|(_, event)| event.clone()).collect();
                trace.reverse();
                let [left, right] = states.map(|state| self.behaviour(state));
                return Err(Difference { trace, left, right });
            }
            current += 1;
        }
        Ok(())
    }

    fn behaviour(&self, settled: Option<State>) -> Behaviour<Event, Value> {
        match settled.map(|state| &self.reductions[state.0]) {
            Some(Reduction::Terminal(result)) => result.clone().map_or(Behaviour::Stuck, Behaviour::Returns),
            Some(Reduction::Ready(steps)) => {
                Behaviour::Offers(steps.iter().map(|(event, _)| event.clone()).collect())
            }
            Some(Reduction::Silent(_)) | None => Behaviour::Diverges,
        }
    }
}
