//! The functions that are left as they were, and what the user is told of them.

use std::collections::BTreeMap;

use lockstep_certificate::{ModuleCertificate, Space};
use lockstep_opt::analysis::MAX_LIVE;
use lockstep_wasm::InvalidModule;

/// Why a function's optimised form was given up.
#[derive(Clone)]
pub(crate) enum Setback {
    /// A non-nullable local cannot be shown to be set where the emitter has put its reads.
    Inexpressible,
    Unproved(String),
}

pub(crate) type Setbacks = BTreeMap<u32, Setback>;

/// The input's functions whose new bodies are not valid.
pub(crate) fn blame(certificate: &ModuleCertificate, error: &InvalidModule) -> Setbacks {
    let setback = match error.message.starts_with("uninitialized local") {
        true => Setback::Inexpressible,
        false => Setback::Unproved(format!("it is not valid: {error}")),
    };
    let blamed = certificate
        .pairs(Space::Function)
        .filter(|(_, partner)| error.functions.binary_search(partner).is_ok());
    blamed.map(|(function, _)| (function, setback.clone())).collect()
}

/// One for each function of the output whose optimised form was not proved.
pub(crate) fn warnings(setbacks: &Setbacks, certificate: &ModuleCertificate) -> Vec<String> {
    let warning = |(&function, setback): (&u32, &Setback)| {
        let Setback::Unproved(reason) = setback else { return None };
        certificate.partner(Space::Function, function)?;
        Some(format!(
            "function {function} was left as it was, because its optimised form was not proved ({reason}); \
             this is a bug in Lockstep"
        ))
    };
    setbacks.iter().filter_map(warning).collect()
}

pub(crate) fn too_large(function: u32) -> String {
    format!(
        "function {function} is too large to optimise, and was left as it was: more than {MAX_LIVE} values \
         are live across its labels"
    )
}
