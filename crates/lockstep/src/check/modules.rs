//! Checking two modules, or two components module by module.

use lockstep_analysis::function_at;
use lockstep_certificate::Certificate;
use lockstep_driver::least_signatures;
use lockstep_explain::derivation;
use lockstep_explain::failure::{Leads, Placed, describe, failure_outside_code};
use lockstep_kernel::{Both, Side};
use lockstep_proof::{Chain, Modules, Reading, Rejection, Token, Witness, prove};
use lockstep_refute::module::{Problem, Suspect, Unsupported, refute};
use lockstep_search::{Aim, Found, search_modules};
use lockstep_source::File;
use lockstep_wasm::rule::{Mismatch, Pairing, Unproved};
use lockstep_wasm::{Correspondence, Module};

use super::caveats;
use super::counterexample::Counterexample;
use super::exports::Kept;
use super::options::CheckOptions;
use super::outcome::Checked;
use crate::{Error, Failure, Origin, Site, coq, files};

/// `right_bytes` are what `inputs.right` was read from.
pub(crate) fn check(
    inputs: Both<&File<'_>>,
    right_bytes: &[u8],
    stored: Option<Certificate>,
    options: &CheckOptions,
    chain: Option<&mut Chain>,
) -> Result<Checked, Error> {
    if options.contextual {
        return Err(Error::usage("contextual equivalence is defined for IL text only"));
    }
    let left = files::read(inputs.left)?;
    let right =
        left.beside(inputs.right).map_err(|error| files::unreadable(inputs.right, error).on(Side::Right))?;
    let sides = Both::new(files::modules(&left)?, files::modules(&right)?);
    let is_component = !sides.left.parts.is_plain_module();
    if is_component == sides.right.parts.is_plain_module() {
        return Err(Error::usage("cannot compare a module with a component"));
    }
    let kept = Kept::new(options, sides.left)?;
    let mut leads = Vec::new();
    let (certificate, lacking) = match stored {
        Some(certificate) => (refuse_other_kinds(certificate, is_component)?, Vec::new()),
        None => search(sides, is_component, &kept, options, &mut leads),
    };
    let mut checked = Checked::unknown();
    // Only a certificate with a proof for every body is worth the kernel's time.
    let outcome = match lacking.is_empty() {
        true => ask(&left, right_bytes, &certificate, options, chain),
        false => Err(Rejection::Modules {
            is_wired_alike: sides.left.parts.is_wired_as(&sides.right.parts),
            certificate_fits: true,
            unproved: lacking,
        }),
    };
    match outcome {
        Ok(token) => {
            let missing = token.dropped_exports().iter().filter(|name| kept.includes(name));
            let missing = missing.map(|name| Mismatch::MissingExport(Side::Left, name.clone()));
            checked.failures.extend(missing.map(|mismatch| failure_outside_code("Module", mismatch)));
            checked.token = checked.failures.is_empty().then_some(token);
        }
        Err(rejection) => explain(rejection, sides, &certificate, &leads, options, &mut checked),
    }
    for (placed, module) in placed(sides).zip(certificate.modules()) {
        checked.functions.total += placed.modules.right.defined_functions().len();
        if checked.token.is_some() {
            let place =
                if is_component { format!("core module {}: ", placed.position) } else { String::new() };
            let caveats = caveats::of(placed.modules, module, options.relation);
            checked.warnings.extend(caveats.iter().map(|caveat| format!("{place}{caveat}")));
        }
        if options.certificate.is_some() && !module.dropped_exports.is_empty() {
            let names: Vec<_> = module.dropped_exports.iter().map(|name| format!("{name:?}")).collect();
            checked
                .warnings
                .push(format!("the certificate leaves out these exports, as dropped: {}", names.join(", ")));
        }
        if options.record_proof {
            let text =
                derivation::of_modules(placed.modules, module, options.relation).map_err(Error::input)?;
            checked.proof.get_or_insert_default().push_str(&text);
        }
    }
    if checked.token.is_none() && options.certificate.is_none() {
        match placed(sides).next().filter(|_| !is_component) {
            Some(only) => seek_counterexample(only.modules, &kept, options, &mut checked),
            // A component may never use its module in the way that tells it from the other.
            None => {
                checked.warnings.push("no counterexample was sought, as components are not run".to_owned())
            }
        }
    }
    if checked.token.is_some() && options.record_coq {
        checked.coq =
            Some(coq::theorem_of_modules(inputs.left, right_bytes, &certificate, options.relation)?);
    }
    Ok(Checked { certificate: Some(certificate), ..checked })
}

/// The core modules, two by two.
fn placed<'a>(sides: Both<&'a Modules<'a>>) -> impl Iterator<Item = Placed<'a>> {
    (0..sides.left.modules.len().min(sides.right.modules.len())).map(move |position| Placed {
        modules: Both::from_fn(|side| &sides[side].modules[position]),
        position,
        offsets: Both::from_fn(|side| sides[side].parts.modules[position].offset),
    })
}

fn refuse_other_kinds(certificate: Certificate, is_component: bool) -> Result<Certificate, Error> {
    let foreign =
        |kind| Err(Error::input(format!("this certificate is for {kind}")).about(Origin::Certificate));
    match certificate {
        Certificate::Module(_) if is_component => foreign("a module, not for a component"),
        Certificate::Component(_) if !is_component => foreign("a component, not for a module"),
        Certificate::Program(_) => foreign("IL text, not for WebAssembly"),
        Certificate::Compilation(_) => foreign("IL text and the module that it was compiled to"),
        _ => Ok(certificate),
    }
}

/// The best certificate, and what it lacks in each core module. Each adds to `leads`.
fn search(
    sides: Both<&Modules<'_>>,
    is_component: bool,
    kept: &Kept,
    options: &CheckOptions,
    leads: &mut Vec<Leads>,
) -> (Certificate, Vec<(usize, Unproved)>) {
    let (mut modules, mut lacking) = (Vec::new(), Vec::new());
    // A dropped export looks like a difference until it is excused.
    let aim =
        if options.verdict_only && options.keep_exports.is_empty() { Aim::Verdict } else { Aim::Explanation };
    for Placed { modules: pair, position, .. } in placed(sides) {
        let mut found =
            search_modules(pair, options.relation, aim, &|| least_signatures(pair.left, options.relation));
        excuse(&mut found, pair, kept.excused(pair));
        leads.push(Leads { partings: found.partings, unpaired: found.unpaired });
        modules.push(found.certificate);
        lacking.extend(found.unproved.map(|unproved| (position, unproved)));
    }
    (Certificate::of_modules(modules, is_component), lacking)
}

/// Lets the certificate that was found leave out the `dropped` exports.
fn excuse(found: &mut Found, modules: Both<&Module<'_>>, dropped: Vec<String>) {
    let Some(unproved) = found.unproved.as_mut().filter(|_| !dropped.is_empty()) else { return };
    found.certificate.pairs.dropped_exports = dropped;
    unproved.mismatch =
        Pairing::new(modules, &found.certificate).and_then(|pairing| pairing.check_outside_bodies()).err();
    found.unproved.take_if(|unproved| unproved.mismatch.is_none() && unproved.functions.is_empty());
}

fn ask(
    left: &Reading<'_>,
    right: &[u8],
    certificate: &Certificate,
    options: &CheckOptions,
    chain: Option<&mut Chain>,
) -> Result<Token, Rejection> {
    let witness = Witness::Modules(certificate.module_witnesses());
    match chain {
        Some(chain) => chain.extend(right, &witness),
        None => Ok(prove(left, right.into(), &witness, options.relation, || ())?.token().clone()),
    }
}

/// Adds the failures to `checked`, and counts the functions that they leave unproved.
fn explain(
    rejection: Rejection,
    sides: Both<&Modules<'_>>,
    certificate: &Certificate,
    leads: &[Leads],
    options: &CheckOptions,
    checked: &mut Checked,
) {
    let Rejection::Modules { is_wired_alike, certificate_fits, unproved } = rejection else {
        return checked.failures.push(failure_outside_code("Module", "the files cannot be read again"));
    };
    if !is_wired_alike {
        checked.failures.push(failure_outside_code("Component", "the two differ outside their core modules"));
    } else if !certificate_fits {
        checked.failures.push(failure_outside_code("Component", Mismatch::ForeignCertificate));
    }
    let placed: Vec<_> = placed(sides).collect();
    for (position, unproved) in unproved {
        let (placed, pairs): (_, &Correspondence) = (placed[position], &certificate.modules()[position]);
        let failures = describe(placed, pairs, &unproved, leads.get(position).unwrap_or(&Leads::default()));
        let mut failed: Vec<_> =
            failures.iter().filter_map(Failure::right_site).map(Site::function_index).collect();
        failed.dedup();
        // A stored certificate whose pairs do not hold is for other modules, and shows nothing of these.
        let is_void = unproved.mismatch.is_some()
            && (options.certificate.is_some() || Pairing::new(placed.modules, pairs).is_err());
        checked.functions.unproved +=
            if is_void { placed.modules.right.defined_functions().len() } else { failed.len() };
        checked.failures.extend(failures);
    }
}

fn seek_counterexample(
    modules: Both<&Module<'_>>,
    kept: &Kept,
    options: &CheckOptions,
    checked: &mut Checked,
) {
    let suspects = Both::from_fn(|side| {
        let site = if side == Side::Left { Failure::left_site } else { Failure::right_site };
        let sites = checked.failures.iter().filter_map(site);
        let offsets = sites.flat_map(|site| site.parting().into_iter().chain([site.offset()]));
        offsets
            .filter_map(|offset| Some(Suspect { function: function_at(modules[side], offset)?, offset }))
            .collect()
    });
    let (relation, effort) = (options.relation, options.chosen_effort());
    match refute(&Problem { modules, relation, dropped_exports: &kept.excused(modules), suspects, effort }) {
        Ok(found) => checked.counterexample = found.map(Counterexample::of_modules),
        Err(Unsupported(cause)) => {
            checked.warnings.push(format!(
                "no counterexample was sought, as the embedded engine cannot run this: {cause}"
            ));
        }
    }
}
