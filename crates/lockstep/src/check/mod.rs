//! Checking two programs against each other.

mod caveats;
mod chain;
mod counterexample;
mod exports;
pub(crate) mod modules;
mod options;
mod outcome;
mod programs;

use lockstep_certificate::Certificate;
use lockstep_kernel::Both;
use lockstep_source::{Content, File};

use crate::{Error, Origin, compile, il, threads};
pub use chain::{Chain, ProvedChain};
pub use counterexample::Counterexample;
pub use options::CheckOptions;
pub use outcome::{Checked, Verdict};

/// Decides whether two IL programs, or two WebAssembly modules, are related.
///
/// With the certificate of [`compile`](crate::compile), `left` may be IL and `right` a module. With no
/// certificate it searches for one, and failing that for a counterexample.
/// A certificate that is well formed but proves nothing gives [`Verdict::Unknown`], not an error.
pub fn check(left: &[u8], right: &[u8], options: &CheckOptions) -> Result<Checked, Error> {
    check_link(left, right, options, None)
}

/// A proof goes onto the end of `chain`, if that is given. It ends at `left`.
fn check_link(
    left: &[u8],
    right: &[u8],
    options: &CheckOptions,
    chain: Option<&mut lockstep_proof::Chain>,
) -> Result<Checked, Error> {
    let checked = decide(left, right, options, chain)?;
    let report =
        options.report.as_ref().map(|request| request.of_checked(Both::new(left, right), &checked, options));
    Ok(Checked { report: report.transpose()?, ..checked })
}

fn decide(
    left: &[u8],
    right: &[u8],
    options: &CheckOptions,
    chain: Option<&mut lockstep_proof::Chain>,
) -> Result<Checked, Error> {
    let about_right = |error: Error| error.about(Origin::Right);
    let files = Both::new(File::read(left)?, File::read(right).map_err(|error| about_right(error.into()))?);
    let certificate = options.certificate.as_deref().map(Certificate::from_bytes).transpose();
    let certificate = certificate.map_err(|error| Error::input(error).about(Origin::Certificate))?;
    match (files.left.content(), files.right.content()) {
        (Content::Il(_), Content::Il(_)) if !options.keep_exports.is_empty() => {
            Err(Error::usage("IL text has no exports to keep"))
        }
        (Content::Il(left), Content::Il(text)) => {
            let link = chain.map(|chain| (chain, right));
            let left = il::Program::from_source(left.clone())?;
            let right = il::Program::from_source(text.clone()).map_err(about_right)?;
            programs::check(Both::new(&left, &right), certificate, options, link)
        }
        (Content::Wasm { .. }, Content::Wasm { .. }) => {
            threads::run(options.jobs, || modules::check(files.as_ref(), right, certificate, options, chain))
        }
        (Content::Il(_), Content::Wasm { .. })
            if let Some(Certificate::Compilation(stored)) = certificate =>
        {
            threads::run(options.jobs, || {
                compile::check_again(Both::new(left, right), &files.right, stored, options)
            })
        }
        _ => Err(Error::usage(format!("cannot compare {} with {}", files.left.kind(), files.right.kind()))),
    }
}
