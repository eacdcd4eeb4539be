//! Has Z3 prove the kernel's identities, from their Rust source. See `docs/identities.md`.
//!
//! A function with a [`Claim`] is run on arbitrary arguments, along every path. A call of a function with a
//! claim is not followed but gives what that promises, so the proofs are one induction on the depth of calls.

mod claims;
pub mod floats;
pub mod integers;
pub mod logic;
mod path;
mod run;
mod source;
mod symbols;
mod value;

use std::collections::BTreeSet;
use std::fmt;

pub use claims::{CLAIMS, Claim};
use logic::{Solver, Unproved};
use path::{Choices, Stop};
use run::Machine;
pub use source::{Place, Source, Texts};

#[derive(Debug)]
pub enum Failure {
    Unproved(Unproved),
    /// The source has Rust that this crate cannot run.
    Unsupported(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unproved(unproved) => unproved.fmt(f),
            Self::Unsupported(what) => write!(f, "the interpreter cannot run {what}"),
        }
    }
}

#[derive(Debug, Default)]
pub struct Proof {
    pub paths: usize,
    pub queries: usize,
    /// The functions and branches that some path went through.
    pub reached: BTreeSet<Place>,
}

pub fn prove(source: &'static Source, claim: &'static Claim) -> Result<Proof, Failure> {
    let (mut proof, mut solver, mut choices) = (Proof::default(), Solver::start(), Some(Choices::default()));
    while let Some(next) = choices {
        let mut machine = Machine::new(source, claim, next);
        match machine.verify() {
            Ok(()) => proof.paths += 1,
            Err(Stop::Ended) => {}
            Err(Stop::Unsupported(what)) => return Err(Failure::Unsupported(what)),
            Err(Stop::Return(_) | Stop::Break) => unreachable!("functions and loops catch these"),
        }
        for obligation in &machine.path.obligations {
            solver.prove(*obligation).map_err(Failure::Unproved)?;
        }
        proof.reached.extend(machine.reached);
        choices = machine.path.choices.next();
    }
    Ok(Proof { queries: solver.queries(), ..proof })
}
