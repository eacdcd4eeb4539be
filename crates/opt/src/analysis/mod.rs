//! What the passes learn about a program before they change it.

mod def_use;
mod flow;
mod liveness;

pub use def_use::{DefUse, Definition, Marks, Origin};
pub(crate) use flow::taken_arm;
pub use flow::{Block, Flow};
pub(crate) use liveness::Word;
pub use liveness::{Liveness, MAX_LIVE};
