//! Takes a module or a component through the plan, the passes, the linker and the proof. Untrusted.
//! Internal to Lockstep: this API changes without notice.
//!
//! `docs/architecture.md` lists the stages.
//! Each stage works on one function at a time in each thread, so no module is ever all in IL.

#[cfg(test)]
mod broken_passes;
mod build;
mod clock;
mod compile;
mod debug;
mod download;
mod error;
mod exports;
mod options;
mod run;
mod setback;

pub use lockstep_link::Strip;
pub use lockstep_plan::{Goals, least_signatures};

pub use self::clock::Progress;
pub use self::error::Error;
pub use self::options::Options;
pub use self::run::{Optimized, optimize};
pub use self::setback::LeftUnproved;
