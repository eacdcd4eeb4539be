//! IL programs as values: parse or build them, run them, annotate them, and prove your own passes.
//!
//! ```
//! use lockstep::Semantics;
//! use lockstep::il::{Execution, Program, Status};
//!
//! let program = Program::parse("fun f() = x in let x = 2 in f()")?;
//! let result = |semantics| Execution::new(&program, semantics, [("x", 1)]).run();
//! assert_eq!(result(Semantics::Functional), Status::Value(1));
//! assert_eq!(result(Semantics::Imperative), Status::Value(2));
//! # Ok::<(), lockstep::Error>(())
//! ```

mod annotated;
mod builder;
mod execution;
mod expr;
mod program;
mod relation;
mod system;

pub use annotated::{Annotated, Facts, Violation, analyze};
pub use builder::Builder;
pub use execution::{Execution, Rule, Status, Stuck, SystemCall};
pub use expr::{BinaryOp, Expr, Part, UnaryOp};
pub use program::{Definition, Program, Term, TermId};
pub use relation::{Operand, ProofRelation, prove};
pub use system::{Configuration, Event, System};
