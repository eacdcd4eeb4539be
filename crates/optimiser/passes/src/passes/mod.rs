//! The passes, a file each.

pub(crate) mod dispatch;
pub(crate) mod dve;
pub(crate) mod hoist;
pub(crate) mod jumps;
pub(crate) mod propagate;
pub(crate) mod select;
pub(crate) mod sink;
pub(crate) mod straighten;
pub(crate) mod tails;
pub(crate) mod thread;
pub(crate) mod uce;
