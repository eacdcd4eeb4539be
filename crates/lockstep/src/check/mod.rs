//! Checking two programs against each other.

mod counterexample;
mod derivations;
mod failure;
mod modules;
mod options;
mod outcome;
mod programs;
mod unproved;

pub use counterexample::Counterexample;
pub use failure::{Failure, Instruction, Site};
pub use options::CheckOptions;
pub use outcome::{Checked, Verdict};
pub(crate) use programs::Comparison;

use lockstep_certificate::Certificate;
use lockstep_kernel::Both;

use crate::input::Input;
use crate::wasm::Binary;
use crate::{Error, Kind, Origin, coq, il, threads};

/// Decides whether two IL programs, or two WebAssembly modules, are related.
///
/// With no certificate it searches for one, and failing that for a counterexample.
/// A certificate that is well formed but proves nothing gives [`Verdict::Unknown`], not an error.
pub fn check(left: &[u8], right: &[u8], options: &CheckOptions) -> Result<Checked, Error> {
    let checked = decide(left, right, options)?;
    let report =
        options.report.as_ref().map(|request| request.of_checked(Both::new(left, right), &checked, options));
    Ok(Checked { report: report.transpose()?, ..checked })
}

fn decide(left: &[u8], right: &[u8], options: &CheckOptions) -> Result<Checked, Error> {
    let about_right = |error: Error| error.about(Origin::Right);
    let (left, right) = (Input::read(left)?, Input::read(right).map_err(about_right)?);
    coq::refuse_modules(options.record_coq, &left)?;
    let certificate = options.certificate.as_deref().map(Certificate::from_bytes).transpose();
    let certificate = certificate.map_err(|error| Error::input(error).about(Origin::Certificate))?;
    match (left, right) {
        (Input::Il(left), Input::Il(right)) => {
            let left = il::Program::from_source(left)?;
            let right = il::Program::from_source(right).map_err(about_right)?;
            programs::check(Both::new(&left, &right), certificate, options)
        }
        (left, right) if left.kind() == Kind::Il || right.kind() == Kind::Il => {
            Err(Error::usage(format!("cannot compare {} with {}", left.kind(), right.kind())))
        }
        (left, right) => {
            let (left, right) = (Binary::new(left)?, Binary::new(right).map_err(about_right)?);
            threads::run(options.jobs, || modules::check(Both::new(&left, &right), certificate, options))
        }
    }
}
