//! Checking two IL programs.

use lockstep_certificate::{Body, Certificate};
use lockstep_kernel::{Both, Reason, Rejection, Rule, Side};
use lockstep_proof::{Chain, Witness, has_text_constants};
use lockstep_refute::program::{Problem, refute};
use lockstep_search::prove_programs;
use lockstep_source::il::Name;

use super::counterexample::Counterexample;
use super::options::CheckOptions;
use super::outcome::Checked;
use crate::comparison::Comparison;
use crate::limits::check_live_sets;
use crate::{Error, Origin, il};

/// A chain that ends at the left program, and the bytes of the right one.
type Link<'a> = Option<(&'a mut Chain, &'a [u8])>;

pub(super) fn check(
    programs: Both<&il::Program>,
    certificate: Option<Certificate>,
    options: &CheckOptions,
    link: Link<'_>,
) -> Result<Checked, Error> {
    let comparison = Comparison::new(programs, options)?;
    match certificate {
        Some(Certificate::Program(body)) => Ok(check_stored(&comparison, &body)),
        Some(_) => {
            Err(Error::input("this certificate is for WebAssembly, not for IL text")
                .about(Origin::Certificate))
        }
        None => search(&comparison, options, link),
    }
}

fn check_stored(comparison: &Comparison<'_>, body: &Body) -> Checked {
    let programs = comparison.claim.claim().programs;
    match body.for_programs(programs).filter(has_text_constants) {
        Some(relation) => comparison.check(&relation),
        None => {
            let at = Both::from_fn(|side| programs[side].root);
            comparison.rejected(Rejection { rule: Rule::Extension(None), at, reason: Reason::Malformed })
        }
    }
}

/// For a proof, and failing that for a counterexample.
fn search(comparison: &Comparison<'_>, options: &CheckOptions, link: Link<'_>) -> Result<Checked, Error> {
    let programs = comparison.programs;
    for side in Side::BOTH {
        check_live_sets(programs[side].named(), options.semantics[side]).map_err(|error| error.on(side))?;
    }
    let rejection = match prove_programs(comparison.claim.claim()) {
        Ok(relation) => {
            let mut checked = comparison.check(&relation);
            if let Some((chain, right)) = link {
                checked.token = chain.extend(right, &Witness::Programs(comparison.setting, &relation)).ok();
            }
            return Ok(checked);
        }
        Err(rejection) => rejection,
    };
    let mut inputs = Vec::new();
    for side in Side::BOTH {
        let names = programs[side].inputs(options.semantics[side]).map_err(|error| error.on(side))?;
        inputs.extend(names.into_iter().map(Name::from));
    }
    inputs.sort_unstable();
    inputs.dedup();
    let problem = Problem {
        programs: Both::from_fn(|side| programs[side].named()),
        semantics: options.semantics,
        relation: options.relation,
        inputs: &inputs,
        suspects: rejection.at,
        effort: options.chosen_effort(),
    };
    let counterexample = refute(&problem).map(|found| Counterexample::of_programs(found, options.semantics));
    Ok(Checked { counterexample, ..comparison.rejected(rejection) })
}
