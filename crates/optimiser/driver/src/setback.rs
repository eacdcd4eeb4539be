//! The functions that are left as they were, and what the user is told of them.

use std::collections::BTreeMap;

use lockstep_analysis::MAX_LIVE;
use lockstep_certificate::{Body, ModuleCertificate};
use lockstep_wasm::rule::Unproved;
use lockstep_wasm::{FuncIdx, InvalidModule};

use crate::error::Error;

/// Why a function's optimised form was given up.
#[derive(Clone)]
pub(crate) enum Setback {
    /// A non-nullable local cannot be shown to be set where the emitter has put its reads.
    Inexpressible,
    Unproved(String),
}

pub(crate) type Setbacks = BTreeMap<FuncIdx, Setback>;

/// The input's functions whose new bodies are not valid.
pub(crate) fn for_invalid(certificate: &ModuleCertificate, error: &InvalidModule) -> Setbacks {
    let setback = match error.message.starts_with("uninitialized local") {
        true => Setback::Inexpressible,
        false => Setback::Unproved(format!("it is not valid: {error}")),
    };
    let blamed =
        certificate.function_pairs().filter(|pair| error.functions.binary_search(&pair.right).is_ok());
    let mut setbacks: Setbacks =
        blamed.map(|pair| (original(certificate, pair.left), setback.clone())).collect();
    // A helper has no partner, and its code is that of the functions that unfold it.
    let unfolds =
        |body: &Body| body.calls.right.iter().any(|site| error.functions.binary_search(&site.callee).is_ok());
    let users = certificate.bodies.iter().filter(|(_, body)| unfolds(body));
    setbacks.extend(users.map(|(function, _)| (original(certificate, function), setback.clone())));
    setbacks
}

/// The input's function that `function` is, or is a variant of.
fn original(certificate: &ModuleCertificate, function: FuncIdx) -> FuncIdx {
    let variant =
        (function.0 as usize + certificate.variants.len()).checked_sub(certificate.signatures.len());
    variant.map_or(function, |variant| certificate.variants[variant])
}

/// No function is to blame for a premise outside the bodies.
pub(crate) fn for_unproved(certificate: &ModuleCertificate, unproved: Unproved) -> Result<Setbacks, Error> {
    if let Some(mismatch) = unproved.mismatch {
        return Err(Error::Unproved(mismatch.to_string()));
    }
    let functions = unproved.functions.into_iter();
    Ok(functions
        .map(|each| (original(certificate, each.functions.left), Setback::Unproved(each.failure.to_string())))
        .collect())
}

/// A function that was left as it was, because its optimised form was not proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftUnproved {
    /// Its index in the input.
    pub function: FuncIdx,
    pub warning: String,
}

/// Those that the output still has.
pub(crate) fn left_unproved(setbacks: &Setbacks, certificate: &ModuleCertificate) -> Vec<LeftUnproved> {
    let left = |(&function, setback): (&FuncIdx, &Setback)| {
        let Setback::Unproved(reason) = setback else { return None };
        certificate.partner(function)?;
        let warning = format!(
            "function {function} was left as it was, because its optimised form was not proved ({reason}); \
             this is a bug in Lockstep"
        );
        Some(LeftUnproved { function, warning })
    };
    setbacks.iter().filter_map(left).collect()
}

pub(crate) fn too_large(function: FuncIdx) -> String {
    format!(
        "function {function} is too large to optimise, and was left as it was: more than {MAX_LIVE} operands \
         and non-null references are live across its labels"
    )
}
