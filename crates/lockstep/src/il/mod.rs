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
//!
//! A [`Builder`] makes a program from terms.
//!
//! ```
//! use lockstep::il::{BinaryOp, Builder, Expr, Term};
//!
//! let mut builder = Builder::new();
//! let next = builder.add(Term::Return(Expr::variable("y")));
//! let value = Expr::variable("x").binary(BinaryOp::Add, Expr::constant(1));
//! let root = builder.add(Term::Let { variable: "y".into(), value, next });
//! assert_eq!(builder.finish(root)?.to_string(), "let y = x + 1 in\ny\n");
//! # Ok::<(), lockstep::Error>(())
//! ```

mod annotated;
mod relation;

pub use annotated::{Annotated, Facts, Violation, analyze};
#[doc(inline)]
pub use lockstep_programs::{
    BinaryOp, Builder, Configuration, Definition, Event, Execution, Expr, Part, Program, Rule, Status, Stuck,
    System, SystemCall, Term, TermId, UnaryOp,
};
pub use relation::{Operand, ProofRelation, prove};
