//! The passes on one program or function. Untrusted. Internal to Lockstep: this API changes without notice.
//!
//! Passes see IL/I; an IL/F program is renamed apart first. They edit a program in place, keep
//! the ids of its terms and variables, and keep one invariant: *a variable that is still live
//! has the value that it had in the original*. So the proof relation of any sequence of passes
//! is the identity on the live variables, and what the passes took for granted about the original.

mod level;
pub mod lower;
mod optimizer;
mod pass;
mod passes;
mod relation;
mod target;
pub mod text;

pub use level::Level;
pub use optimizer::Optimizer;
pub use pass::Pass;
pub use passes::dve::Needed;
pub use relation::{Cut, Equalities, held_pairs};
pub use target::{Form, Sort, Target, encoded_size};
