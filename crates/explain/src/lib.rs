//! Shows people what is in a module and what became of it. Untrusted. Internal to Lockstep: this
//! API changes without notice.

mod as_il;
mod demangle;
pub mod derivation;
pub mod failure;
mod locate;
mod names;
mod printable;
mod refusal;
pub mod report;
mod sizes;
mod uses;
pub mod why;

pub use as_il::Instructions;
pub use locate::locate;
pub use names::Names;
pub use printable::{is_steering, printable};
pub use refusal::reworded;
pub use sizes::{Part, part_sizes};
