//! Valid modules, made from a seed.

pub mod program;
pub mod smith;
