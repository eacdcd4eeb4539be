//! The one limit beyond the parser's: live sets can grow as the square of a program's size.

use lockstep_analysis::{Flow, Liveness, MAX_LIVE};
use lockstep_source::il::Named;

use crate::{Error, Semantics};

/// Refuses a program whose analyses and proof relation would be beyond [`MAX_LIVE`].
pub fn check_live_sets(named: &Named, semantics: Semantics) -> Result<(), Error> {
    // Under IL/F each binder is a variable of its own.
    let (program, terms) = (&named.program, named.program.terms.len());
    let binders = if semantics == Semantics::Functional { terms + program.var_lists.size() } else { 0 };
    if (program.var_count() + binders).saturating_mul(terms) <= MAX_LIVE {
        return Ok(());
    }
    let program = named.as_imperative(semantics).program;
    if Liveness::fits(&program, &Flow::with_unreachable(&program), MAX_LIVE) {
        Ok(())
    } else {
        Err(too_much_is_live())
    }
}

pub fn too_much_is_live() -> Error {
    Error::input(format!(
        "too many variables are live in too many places: the limit is {} million such pairs",
        MAX_LIVE / 1_000_000
    ))
}
