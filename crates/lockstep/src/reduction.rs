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

pub use lockstep_paper::reduction::{
    Behaviour, Difference, FiniteSystem, Reduction, ReductionSystem, State, StateRelation,
    TooManyConfigurations,
};
