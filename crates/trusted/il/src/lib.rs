//! The language IL. Trusted. Internal to Lockstep: this API changes without notice.
//!
//! A [`Program`] is a set of arenas, so nothing here recurses on a program's size.

mod cell;
mod expr;
mod list;

mod program;
pub mod symbolic;

mod value;

pub use cell::Cell;
pub use expr::{Exprs, Key, Op, Opaque, OpaqueData, Region, Token};
pub use list::{List, Pool};
pub use program::{
    Action, ActionData, Fun, FunData, Program, Semantics, Switch, SwitchData, Term, TermData, Var, Writes,
};
pub use value::{IntOp, Value, Width};
