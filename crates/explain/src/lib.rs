//! Shows people what is in a module and what became of it. Untrusted. Internal to Lockstep: this
//! API changes without notice.

mod demangle;
mod names;
mod printable;
pub mod report;
mod sizes;
pub mod uses;

pub use names::Names;
pub use printable::{is_steering, printable};
pub use sizes::{Part, part_sizes};
