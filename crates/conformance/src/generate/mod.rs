//! Valid modules, made from a seed.

pub mod smith;
