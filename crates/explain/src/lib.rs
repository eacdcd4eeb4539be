//! Shows people what is in a module and what became of it. Untrusted. Internal to Lockstep: this
//! API changes without notice.

mod names;
pub mod report;
mod sizes;
pub mod uses;

pub use names::{Names, is_steering, printable};
pub use sizes::{Part, part_sizes};
