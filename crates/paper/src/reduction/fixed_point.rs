//! The generating function `sim` and the parameterised greatest fixed point G, as the paper has them.

use lockstep_kernel::Relation;

use super::finite::{FiniteSystem, State};
use super::system::Reduction;

/// A relation on the states of one [`FiniteSystem`]. It takes space for every pair.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateRelation {
    states: usize,
    holds: Vec<bool>,
}

impl StateRelation {
    /// Whether it relates `left` to `right`.
    pub fn contains(&self, left: State, right: State) -> bool {
        self.holds[left.0 * self.states + right.0]
    }

    /// The lattice's join.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        assert_eq!(self.states, other.states, "the relations belong to different systems");
        Self { states: self.states, holds: self.holds.iter().zip(&other.holds).map(|(a, b)| a | b).collect() }
    }

    /// The lattice's order.
    pub fn is_subset(&self, other: &Self) -> bool {
        self.union(other) == *other
    }
}

impl<Event: Clone + Eq, Value: Clone + Eq> FiniteSystem<Event, Value> {
    /// The relation of the pairs for which `holds`.
    pub fn relation(&self, mut holds: impl FnMut(State, State) -> bool) -> StateRelation {
        let pairs = self.states().flat_map(|left| self.states().map(move |right| (left, right)));
        StateRelation {
            states: self.states().len(),
            holds: pairs.map(|(left, right)| holds(left, right)).collect(),
        }
    }

    /// The generating function: the pairs that one rule derives from premises in `r`.
    pub fn sim(&self, relation: Relation, r: &StateRelation) -> StateRelation {
        let right_steps =
            self.relation(|left, right| self.silent_successors(right).any(|right| r.contains(left, right)));
        self.relation(|left, right| {
            let bisim_silent = self.silent_successors(left).any(|left| right_steps.contains(left, right));
            let settled = |state: State| self.settled[state.0].map(|end| &self.reductions[end.0]);
            bisim_silent
                || match (settled(left), settled(right)) {
                    // Sim-Error
                    (Some(Reduction::Terminal(None)), _) if relation == Relation::Sim => true,
                    // Bisim-Term
                    (Some(Reduction::Terminal(left)), Some(Reduction::Terminal(right))) => left == right,
                    // Bisim-Extern
                    (Some(Reduction::Ready(lefts)), Some(Reduction::Ready(rights))) => {
                        let matched = |(a, left): &(Event, State), (b, right): &(Event, State)| {
                            a == b && r.contains(*left, *right)
                        };
                        lefts.iter().all(|left| rights.iter().any(|right| matched(left, right)))
                            && rights.iter().all(|right| lefts.iter().any(|left| matched(left, right)))
                    }
                    _ => false,
                }
        })
    }

    /// The states that one or more silent steps lead to. A loop repeats some.
    fn silent_successors(&self, state: State) -> impl Iterator<Item = State> + '_ {
        let next = |state: &State| match self.reductions[state.0] {
            Reduction::Silent(next) => Some(next),
            _ => None,
        };
        std::iter::successors(next(&state), next).take(self.reductions.len())
    }

    /// νf, for a monotone `f`.
    ///
    /// # Panics
    ///
    /// If it finds that `f` is not monotone.
    pub fn greatest_fixed_point(&self, f: impl Fn(&StateRelation) -> StateRelation) -> StateRelation {
        let mut current = self.relation(|_, _| true);
        loop {
            let next = f(&current);
            if next == current {
                return current;
            }
            assert!(next.is_subset(&current), "the function is not monotone");
            current = next;
        }
    }

    /// The paper's G f x, which is νy. f(x ⊔ y), for a monotone `f`.
    pub fn parameterised_fixed_point(
        &self,
        f: impl Fn(&StateRelation) -> StateRelation,
        x: &StateRelation,
    ) -> StateRelation {
        self.greatest_fixed_point(|y| f(&x.union(y)))
    }
}
