//! The reachable part of reduction systems, as a graph.

use std::fmt;

use rustc_hash::FxHashMap;

use super::system::{Reduction, ReductionSystem};

/// A configuration of a [`FiniteSystem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State(pub(super) usize);

/// The disjoint union of finite parts of systems that have the same events and values.
#[derive(Clone, Debug)]
pub struct FiniteSystem<Event, Value> {
    pub(super) reductions: Vec<Reduction<State, Event, Value>>,
    /// Where each state's silent steps end. `None` if they never do.
    pub(super) settled: Vec<Option<State>>,
    limit: usize,
}

/// More configurations are reachable than a [`FiniteSystem`] may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyConfigurations {
    limit: usize,
}

impl<Event: Clone + Eq, Value: Clone + Eq> FiniteSystem<Event, Value> {
    /// An empty system that will hold at most `limit` configurations.
    pub fn new(limit: usize) -> Self {
        Self { reductions: Vec::new(), settled: Vec::new(), limit }
    }

    /// Adds all that `system` can reach from `start`, and gives the state of `start`. On an error
    /// it adds nothing.
    pub fn explore<System: ReductionSystem<Event = Event, Value = Value>>(
        &mut self,
        system: &System,
        start: System::Configuration,
    ) -> Result<State, TooManyConfigurations> {
        let first = self.reductions.len();
        let mut states = FxHashMap::from_iter([(start.clone(), State(first))]);
        let mut queue = std::collections::VecDeque::from([start]);
        while let Some(configuration) = queue.pop_front() {
            if first + states.len() > self.limit {
                self.reductions.truncate(first);
                return Err(TooManyConfigurations { limit: self.limit });
            }
            let mut state_of = |next: System::Configuration| {
                let unused = State(first + states.len());
                *states.entry(next).or_insert_with_key(|next| {
                    queue.push_back(next.clone());
                    unused
                })
            };
            self.reductions.push(match system.reduce(&configuration) {
                Reduction::Silent(next) => Reduction::Silent(state_of(next)),
                Reduction::Ready(steps) if steps.is_empty() => Reduction::Terminal(None),
                Reduction::Ready(steps) => {
                    Reduction::Ready(steps.into_iter().map(|(event, next)| (event, state_of(next))).collect())
                }
                Reduction::Terminal(result) => Reduction::Terminal(result),
            });
        }
        self.settle(first);
        Ok(State(first))
    }

    /// Follows the silent steps of the states from `first` on, visiting each once.
    fn settle(&mut self, first: usize) {
        self.settled.resize(self.reductions.len(), None);
        let mut visited = vec![false; self.reductions.len() - first];
        for mut state in first..self.reductions.len() {
            let mut path = Vec::new();
            while !std::mem::replace(&mut visited[state - first], true) {
                path.push(state);
                match self.reductions[state] {
                    Reduction::Silent(State(next)) => state = next,
                    _ => self.settled[state] = Some(State(state)),
                }
            }
            // A path that has run into itself is still unsettled there, as a loop should be.
            let end = self.settled[state];
            path.into_iter().for_each(|state| self.settled[state] = end);
        }
    }

    /// Every state.
    pub fn states(&self) -> impl ExactSizeIterator<Item = State> + Clone + use<Event, Value> {
        (0..self.reductions.len()).map(State)
    }
}

impl<Event: Clone + Eq, Value: Clone + Eq> ReductionSystem for FiniteSystem<Event, Value> {
    type Configuration = State;
    type Event = Event;
    type Value = Value;

    fn reduce(&self, state: &State) -> Reduction<State, Event, Value> {
        self.reductions[state.0].clone()
    }
}

impl fmt::Display for TooManyConfigurations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "more than {} configurations are reachable", self.limit)
    }
}

impl std::error::Error for TooManyConfigurations {}
