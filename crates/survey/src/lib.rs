//! What the parts of a valid module refer to, for code that no proof rests on. Internal to
//! Lockstep: this API changes without notice.

mod custom;
mod label_names;
pub mod mentions;

pub use custom::{Custom, function_names};
pub use label_names::{MAX_DEPTH_OF_NAMED_LABELS, with_printable_labels};
