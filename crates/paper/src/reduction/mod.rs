//! The paper's reduction systems, and (bi)similarity decided exactly on finite ones.
//!
//! Nothing here is shared with the kernel, so it can judge what the kernel accepts.

mod decide;
mod finite;
mod fixed_point;
mod system;

pub use decide::{Behaviour, Difference};
pub use finite::{FiniteSystem, State, TooManyConfigurations};
pub use fixed_point::StateRelation;
pub use system::{Reduction, ReductionSystem};
