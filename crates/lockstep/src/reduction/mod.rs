//! The paper's reduction systems, and (bi)similarity decided exactly on finite ones.
//!
//! Nothing here is shared with the kernel, so it can judge what the kernel accepts.
//!
//! ```
//! use lockstep::il::{Program, System};
//! use lockstep::reduction::{Behaviour, FiniteSystem};
//! use lockstep::{Relation, Semantics};
//!
//! let mut finite = FiniteSystem::new(1000);
//! let mut explore = |text| -> Result<_, Box<dyn std::error::Error>> {
//!     let program = Program::parse(text)?;
//!     let system = System::new(&program, Semantics::Functional, &[0, 1]);
//!     Ok(finite.explore(&system, system.start([("x", 0)]))?)
//! };
//! let (left, right) = (explore("let y = 1 / x in 5")?, explore("5")?);
//! assert!(finite.decide(Relation::Sim, left, right).is_ok());
//! let difference = finite.decide(Relation::Bisim, left, right).unwrap_err();
//! assert_eq!((difference.left, difference.right), (Behaviour::Stuck, Behaviour::Returns(5)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decide;
mod finite;
mod fixed_point;

pub use decide::{Behaviour, Difference};
pub use finite::{FiniteSystem, State, TooManyConfigurations};
pub use fixed_point::StateRelation;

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
