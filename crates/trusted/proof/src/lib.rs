//! The one way to a proof. Trusted. Internal to Lockstep: this API changes without notice.
//!
//! Two files' bytes, a certificate and a relation give a [`Proof`] or a [`Rejection`]. The left
//! file comes as a [`Reading`] of its bytes, so that an optimiser and its proof read it only once.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod chain;
mod compilation;
mod modules;
mod programs;
mod reading;
mod rejection;

use std::borrow::Cow;

use lockstep_kernel::{Both, ProofRelation, Relation, Unobserved};
use lockstep_source::File;
use lockstep_wasm::rule::ModuleWitness;

pub use self::chain::Chain;
pub use self::compilation::{Compilable, Compilation};
pub use self::programs::{Setting, TextClaim, has_text_constants};
pub use self::reading::{Modules, Reading, Subject};
pub use self::rejection::{Rejection, Unreadable};

/// A certificate. Nothing in it is trusted.
pub enum Witness<'a> {
    Programs(Setting, &'a ProofRelation),
    /// One for each core module, in the order of the binary.
    Modules(Vec<&'a dyn ModuleWitness>),
    Compilation(Compilation<'a>),
}

/// The token for "proved". Only [`prove`] makes one, and a [`Chain`] joins those.
#[derive(Clone, Debug)]
pub struct Token {
    dropped_exports: Vec<String>,
}

impl Token {
    /// The left side's exports that the right lacks, and that the proof therefore leaves out.
    pub fn dropped_exports(&self) -> &[String] {
        &self.dropped_exports
    }
}

/// A [`Token`], with the bytes of the right file that it is for.
#[derive(Clone, Debug)]
pub struct Proof<'r> {
    token: Token,
    right: Cow<'r, [u8]>,
}

impl<'r> Proof<'r> {
    pub fn token(&self) -> &Token {
        &self.token
    }

    pub fn right(&self) -> &[u8] {
        &self.right
    }

    pub fn into_right(self) -> Cow<'r, [u8]> {
        self.right
    }
}

/// Reads `right`, calls `once_read`, and checks that `witness` relates the two files.
pub fn prove<'r>(
    left: &Reading<'_>,
    right: Cow<'r, [u8]>,
    witness: &Witness<'_>,
    relation: Relation,
    once_read: impl FnOnce(),
) -> Result<Proof<'r>, Rejection> {
    let file = File::read(&right).map_err(Unreadable::Source)?;
    let reading = left.beside(&file)?;
    once_read();
    let dropped_exports = match (left.subject(), reading.subject(), witness) {
        (Subject::Program(left), Subject::Program(right), &Witness::Programs(setting, proof)) => {
            let claim = TextClaim::new(Both::new(left, right), setting, relation);
            claim.check(proof, &mut Unobserved).map_err(Rejection::Programs)?;
            Vec::new()
        }
        (Subject::Modules(left), Subject::Modules(right), Witness::Modules(witnesses)) => {
            modules::check(Both::new(left, right), witnesses, relation)?
        }
        (Subject::Program(left), Subject::Modules(right), Witness::Compilation(witness)) => {
            witness.check(left, right, relation).map(|()| Vec::new())?
        }
        _ => return Err(Rejection::Incomparable),
    };
    drop(reading);
    drop(file);
    Ok(Proof { token: Token { dropped_exports }, right })
}
