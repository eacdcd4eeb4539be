//! Where a proof stopped, in the names and instructions of the files.

mod finding;
mod lines;
mod modules;

pub use self::finding::{Failure, Instruction, Site, failure_outside_code, finding_for};
pub use self::modules::{Leads, Placed, describe};
