//! A run as a theorem for the Coq development in `proofs/`.

use lockstep_coq::Run;
use lockstep_kernel::ProofRelation;

use crate::input::Input;
use crate::{Error, Kind};

/// Comes before any work on `input`, if a theorem is `wanted`.
pub(crate) fn refuse_modules(wanted: bool, input: &Input<'_>) -> Result<(), Error> {
    match input.kind() {
        kind if wanted && kind != Kind::Il => {
            Err(Error::usage(format!("a Coq theorem can be written only for IL text, and this is {kind}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn theorem(run: Run<'_>, proof: &ProofRelation) -> String {
    run.theorem(proof).expect("the model has all of IL text, and of its certificates")
}
