//! The passes, a file each.

pub(crate) mod dve;
pub(crate) mod jumps;
pub(crate) mod propagate;
pub(crate) mod uce;
