//! What a reduction system is.

use std::hash::Hash;

/// An internally deterministic reduction system (IDRS).
pub trait ReductionSystem {
    /// The states.
    type Configuration: Clone + Eq + Hash;
    /// The events other than the silent one.
    type Event: Clone + Eq;
    /// The results.
    type Value: Clone + Eq;

    /// All that `configuration` can do.
    fn reduce(
        &self,
        configuration: &Self::Configuration,
    ) -> Reduction<Self::Configuration, Self::Event, Self::Value>;
}

/// The transitions of a configuration. These three cases are the axioms of an IDRS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reduction<Configuration, Event, Value> {
    /// One silent step, and no other.
    Silent(Configuration),
    /// A successor for each of some distinct events. With no event at all it is stuck.
    Ready(Vec<(Event, Configuration)>),
    /// No step. This is `res`, with `None` for ⊥.
    Terminal(Option<Value>),
}
