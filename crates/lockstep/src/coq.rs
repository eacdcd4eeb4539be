//! A run as a theorem for the Coq development in `proofs/`.

use lockstep_kernel::ProofRelation;
use lockstep_paper::coq::Run;

use crate::{Error, Kind};

/// Comes before any work on an input, if a theorem is `wanted`.
pub(crate) fn refuse_modules(wanted: bool, kind: Kind) -> Result<(), Error> {
    if wanted && kind != Kind::Il {
        return Err(Error::usage(format!(
            "a Coq theorem can be written only for IL text, and this is {kind}"
        )));
    }
    Ok(())
}

pub(crate) fn theorem(run: Run<'_>, proof: &ProofRelation) -> String {
    run.theorem(proof).expect("the model has all of IL text, and of its certificates")
}
