//! IL programs as values, to read, build and run; and the errors that say where in a text they are.
//!
//! Depend on `lockstep`, which exports these types again. What is hidden here is for that crate alone, and
//! changes without notice. All else is part of its stable API.

#![warn(missing_docs)]

mod builder;
mod error;
mod execution;
mod expr;
#[doc(hidden)]
pub mod limits;
mod program;
mod system;

pub use builder::Builder;
pub use error::{Error, ErrorKind, Location, Origin};
pub use execution::{Execution, Rule, Status, Stuck, SystemCall};
pub use expr::{BinaryOp, Expr, Part, UnaryOp};
use lockstep_il::Semantics;
pub use program::{Definition, Program, Term, TermId};
pub use system::{Configuration, Event, System};
