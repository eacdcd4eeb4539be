//! Checking two modules, or two components module by module.

use lockstep_certificate::{Certificate, ModuleCertificate, Space};
use lockstep_kernel::{Both, Side};
use lockstep_refute::module::{Problem, Suspect, Unsupported, refute};
use lockstep_search::{Found, prove_modules};
use lockstep_wasm::rule::{Mismatch, Pairing, check_modules};
use lockstep_wasm::{Module, TypeSpace};

use super::derivations::derivations;
use super::unproved::{self, Placed};
use crate::wasm::Binary;
use crate::{CheckOptions, Checked, Counterexample, Error, Failure, Origin, Site, Verdict};

pub(super) fn check(
    inputs: Both<&Binary<'_>>,
    certificate: Option<Certificate>,
    options: &CheckOptions,
) -> Result<Checked, Error> {
    let is_component = inputs.left.is_component();
    if options.contextual {
        return Err(Error::usage("contextual equivalence is defined for IL text only"));
    }

    let parts = Both::try_from_fn(|side| inputs[side].split().map_err(|error| error.on(side)))?;
    if is_component != inputs.right.is_component() {
        return Err(Error::usage("cannot compare a module with a component"));
    }
    let stored = certificate.map(|certificate| by_module(certificate, is_component)).transpose()?;
    let mut checked = Checked::unknown();
    let count = parts.left.modules.len();
    if !parts.left.is_wired_as(&parts.right) {
        checked.failures.push(Failure::new("Component", "the two differ outside their core modules"));
    } else if stored.as_ref().is_some_and(|stored| {
        stored.len() != count
            || is_component && stored.iter().any(|module| !module.dropped_exports.is_empty())
    }) {
        checked.failures.push(Failure::new("Component", Mismatch::ForeignCertificate));
    }
    let count = stored.as_ref().map_or(count, Vec::len).min(count).min(parts.right.modules.len());
    let (mut stored, mut certificates) = (stored.into_iter().flatten(), Vec::new());
    for position in 0..count {
        let mut types = TypeSpace::default();
        let parse = |side: Side| {
            let module = parts[side].modules[position];
            types.parse(module.bytes).map_err(|error| inputs[side].invalid(module.place(error)).on(side))
        };
        let modules = Both::try_from_fn(parse)?;
        let offsets = Both::from_fn(|side| parts[side].modules[position].offset);
        let placed = Placed { modules: modules.as_ref(), position, offsets };
        let (stored, is_searching) = (stored.next(), options.certificate.is_none());
        let certificate = check_pair(placed, stored, options, &mut checked);
        if options.record_proof {
            let text = derivations(placed.modules, &certificate, options.relation.inner())?;
            checked.proof.get_or_insert_default().push_str(&text);
        }
        if is_searching && !is_component && !checked.failures.is_empty() {
            seek_counterexample(placed.modules, options, &mut checked);
        }
        certificates.push(certificate);
    }
    if is_component && options.certificate.is_none() && !checked.failures.is_empty() {
        // A component may never use its module in the way that tells it from the other.
        checked.warnings.push("no counterexample was sought, as components are not run".to_owned());
    }
    if checked.failures.is_empty() {
        checked.verdict = Verdict::Proved;
        checked.certificate = match is_component {
            true => Some(Certificate::Component(certificates)),
            false => certificates.pop().map(|module| Certificate::Module(Box::new(module))),
        };
    }
    Ok(checked)
}

fn by_module(certificate: Certificate, is_component: bool) -> Result<Vec<ModuleCertificate>, Error> {
    let foreign = |kind| Error::input(format!("this certificate is for {kind}")).about(Origin::Certificate);
    match certificate {
        Certificate::Module(module) if !is_component => Ok(vec![*module]),
        Certificate::Component(modules) if is_component => Ok(modules),
        Certificate::Module(_) => Err(foreign("a module, not for a component")),
        Certificate::Component(_) => Err(foreign("a component, not for a module")),
        Certificate::Program(_) => Err(foreign("IL text, not for WebAssembly")),
    }
}

/// Checks `stored`, or searches if there is none. Adds to `checked`, and gives the certificate.
fn check_pair(
    placed: Placed<'_>,
    stored: Option<ModuleCertificate>,
    options: &CheckOptions,
    checked: &mut Checked,
) -> ModuleCertificate {
    let (modules, relation, is_stored) = (placed.modules, options.relation.inner(), stored.is_some());
    let Found { certificate, outcome } = match stored {
        Some(certificate) => Found { outcome: check_modules(modules, &certificate, relation), certificate },
        None => prove_modules(modules, relation),
    };
    let total = modules.right.defined_functions().len();
    checked.functions.total += total;
    checked.partners.push(certificate.partners[Space::Function].clone());
    if !certificate.dropped_exports.is_empty() {
        let names: Vec<_> = certificate.dropped_exports.iter().map(|name| format!("{name:?}")).collect();
        let names = names.join(", ");
        checked.warnings.push(format!("the certificate leaves out these exports, as dropped: {names}"));
    }
    let Err(unproved) = outcome else { return certificate };
    let failures = unproved::describe(placed, &certificate, &unproved);
    let mut failed: Vec<_> =
        failures.iter().filter_map(Failure::right_site).map(Site::function_index).collect();
    failed.dedup();
    // A stored certificate whose pairs do not hold is for other modules, and shows nothing of these.
    let is_void = unproved.mismatch.is_some() && (is_stored || Pairing::new(modules, &certificate).is_err());
    checked.functions.unproved += if is_void { total } else { failed.len() };
    checked.failures.extend(failures);
    certificate
}

fn seek_counterexample(modules: Both<&Module<'_>>, options: &CheckOptions, checked: &mut Checked) {
    let suspects = |site: fn(&Failure) -> Option<&Site>| {
        let sites = checked.failures.iter().filter_map(site);
        sites.map(|site| Suspect { function: site.function, offset: site.offset }).collect()
    };
    let suspects = Both::new(suspects(Failure::left_site), suspects(Failure::right_site));
    match refute(&Problem {
        modules,
        relation: options.relation.inner(),
        suspects,
        effort: options.chosen_effort(),
    }) {
        Ok(Some(found)) => checked.refute(Counterexample::of_modules(found)),
        Ok(None) => {}
        Err(Unsupported(cause)) => {
            checked.warnings.push(format!(
                "no counterexample was sought, as the embedded engine cannot run this: {cause}"
            ));
        }
    }
}
