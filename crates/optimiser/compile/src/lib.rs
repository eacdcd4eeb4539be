//! Translates an IL program to a plain module, which the optimiser then improves. Untrusted. Internal to
//! Lockstep: this API changes without notice.
//!
//! | IL | Wasm |
//! |---|---|
//! | the program | the function `main` |
//! | a variable | a local, which others may have before and after it |
//! | a system call | a call of an import |
//! | a function | the code after a `block`, in a `loop` if it is recursive |
//! | an application | assignments to the parameters, and a branch |
//! | a cycle of functions with several entries | a `loop` around a `br_table` on a local that each branch sets |
//!
//! `proofs/Compile/Generate.v` writes the same code from the same [`Step`]s.

mod encode;
mod layout;
mod limits;
mod locals;
mod nesting;

use lockstep_analysis::{Flow, Liveness};
use lockstep_certificate::{Body, CompilationCertificate};
use lockstep_il::{Fun, Semantics, Var};
use lockstep_kernel::Relation;
use lockstep_proof::{Chain, Compilable, Compilation, Rejection, Witness};
use lockstep_source::il::{Name, Named};

pub use self::layout::Step;
pub use self::limits::TooLarge;
pub use self::locals::Locals;

/// How a program becomes the code of `main`.
pub struct Translation {
    pub source: Compilable,
    pub steps: Vec<Step>,
    pub locals: Locals,
    flow: Flow,
    liveness: Liveness,
}

/// A module that is not optimised, and the proof relation of the program and its `main`.
pub struct Plain {
    pub bytes: Vec<u8>,
    pub body: Body,
}

impl Translation {
    /// `parsed` applies only functions that it defines, and each to as many arguments as that takes.
    pub fn new(parsed: &Named, semantics: Semantics) -> Result<Self, TooLarge> {
        let source = Compilable::new(parsed, semantics);
        limits::check_interface(&source)?;
        let program = &source.named.program;
        let flow = Flow::new(program);
        let (liveness, steps) = (Liveness::new(program, &flow), layout::steps(program, &flow));
        let mut translation = Self { source, steps, locals: Locals::default(), flow, liveness };
        translation.locals = Locals::allocate(&translation);
        limits::check_locals(translation.locals.count)?;
        Ok(translation)
    }

    /// What a host has to know of the interface.
    pub fn warnings(&self) -> Vec<String> {
        let shared = self.source.imports.chunk_by(|a, b| a.0 == b.0).filter(|imports| imports.len() > 1);
        let warning = |imports: &[(Name, usize)]| {
            let (name, count) = (&imports[0].0, imports.len());
            format!(
                "`{name}` is given {count} different numbers of arguments, so it is imported with {count} types"
            )
        };
        shared.map(warning).collect()
    }

    /// The variables that the body of `fun` may read before it assigns them, with such parameters.
    pub fn live_in(&self, fun: Fun) -> impl Iterator<Item = Var> + '_ {
        self.flow.body(fun).into_iter().flat_map(|block| self.liveness.at(block))
    }
}

/// The proof from the IL text `source` to the plain module of `certificate`, for the rest of that to go on from.
pub fn first_link(
    source: &[u8],
    semantics: Semantics,
    certificate: &CompilationCertificate,
    relation: Relation,
) -> Result<Chain, Rejection> {
    let mut chain = Chain::new(source.to_vec(), relation);
    let relation = &|program: &_, main: &_| certificate.relation(program, main);
    let witness = Witness::Compilation(Compilation { semantics, cuts: certificate.cuts(), relation });
    chain.extend(&certificate.plain, &witness)?;
    Ok(chain)
}
