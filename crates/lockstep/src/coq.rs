//! A run as a theorem for the Coq development in `proofs/`.

use lockstep_certificate::Certificate;
use lockstep_kernel::{Both, ProofRelation, Relation};
use lockstep_paper::coq::{OutsideModel, Run, module};
use lockstep_passes::Pass;
use lockstep_source::File;
use lockstep_wasm::Module;

use crate::{Error, files};

/// The passes whose proofs can need rules that the Coq model lacks. They leave IL text as it is.
pub(crate) const BEYOND_COQ: [Pass; 4] = [Pass::Globals, Pass::Tables, Pass::Hoist, Pass::Floats];

pub(crate) fn theorem(run: Run<'_>, proof: &ProofRelation) -> String {
    run.theorem(proof).expect("the model has all of IL text, and of its certificates")
}

/// `certificate` proves that `left` is related to the file with the bytes `right`.
pub(crate) fn theorem_of_modules(
    left: &File<'_>,
    right: &[u8],
    certificate: &Certificate,
    relation: Relation,
) -> Result<String, Error> {
    let Certificate::Module(certificate) = certificate else {
        return Err(refusal(&"the Coq model has no components"));
    };
    of_modules(left, right, |modules| module::theorem(modules, certificate, relation))
}

/// What `write` makes of two plain modules.
pub(crate) fn of_modules(
    left: &File<'_>,
    right: &[u8],
    write: impl FnOnce(Both<&Module<'_>>) -> Result<String, OutsideModel>,
) -> Result<String, Error> {
    let (left, output) = (files::read(left)?, File::read(right)?);
    let right = left.beside(&output).map_err(|error| files::unreadable(&output, error))?;
    let modules = Both::new(&files::modules(&left)?.modules[0], &files::modules(&right)?.modules[0]);
    write(modules).map_err(|lacking| refusal(&lacking))
}

pub(crate) fn refusal(cause: &dyn std::fmt::Display) -> Error {
    Error::usage(format!("no Coq theorem can be written: {cause}"))
}
