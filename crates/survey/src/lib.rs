//! What the parts of a valid module refer to, for code that no proof rests on. Internal to
//! Lockstep: this API changes without notice.

mod custom;
pub mod mentions;

pub use custom::{Custom, function_names};
