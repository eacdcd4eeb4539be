//! The paper's definitions as tools. Untrusted. Internal to Lockstep: this API changes without notice.

pub mod annotation;
pub mod coq;
pub mod machine;
pub mod reduction;
