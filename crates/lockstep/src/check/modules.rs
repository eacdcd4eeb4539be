//! Checking two modules, or two components module by module.

use lockstep_certificate::{Certificate, ModuleCertificate};
use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::{BodyFailure, Mismatch, UnprovedFunction, check_modules};
use lockstep_wasm::{Module, TypeSpace};

use crate::wasm::Binary;
use crate::{CheckOptions, Checked, Error, Failure, FunctionCounts, Origin, Verdict};

pub(super) fn check(
    inputs: Both<&Binary<'_>>,
    certificate: Option<Certificate>,
    options: &CheckOptions,
) -> Result<Checked, Error> {
    let is_component = inputs.left.is_component();
    if options.contextual {
        return Err(Error::usage("contextual equivalence is defined for IL text only"));
    }
    let about =
        |side| move |error: Error| if side == Side::Right { error.about(Origin::Right) } else { error };
    let parts = Both::new(inputs.left.split()?, inputs.right.split().map_err(about(Side::Right))?);
    if is_component != inputs.right.is_component() {
        return Err(Error::usage("cannot compare a module with a component"));
    }
    let foreign = |kind| Error::input(format!("this certificate is for {kind}")).about(Origin::Certificate);
    let certificates = match &certificate {
        Some(Certificate::Module(module)) if !is_component => std::slice::from_ref(&**module),
        Some(Certificate::Component(modules)) if is_component => modules,
        Some(Certificate::Module(_)) => return Err(foreign("a module, not for a component")),
        Some(Certificate::Component(_)) => return Err(foreign("a component, not for a module")),
        Some(Certificate::Program(_)) => return Err(foreign("IL text, not for WebAssembly")),
        None => return Err(Error::usage("checking two modules needs a certificate")),
    };
    let mut checked = Checked {
        coq: None,
        verdict: Verdict::Unknown,
        functions: FunctionCounts::default(),
        failures: Vec::new(),
        warnings: Vec::new(),
        certificate: None,
        proof: None,
    };
    if !parts.left.is_wired_as(&parts.right) {
        checked.failures.push(outside_bodies("Component", "the two differ outside their core modules"));
    } else if certificates.len() != parts.left.modules.len()
        || is_component && certificates.iter().any(|module| !module.dropped_exports.is_empty())
    {
        checked.failures.push(outside_bodies("Component", Mismatch::ForeignCertificate));
    }
    let count = parts.left.modules.len().min(parts.right.modules.len());
    for (position, certificate) in certificates.iter().enumerate().take(count) {
        let mut types = TypeSpace::default();
        let mut parse = |side: Side| {
            let module = parts[side].modules[position];
            types.parse(module.bytes).map_err(|error| about(side)(inputs[side].invalid(module.place(error))))
        };
        let (left, right) = (parse(Side::Left)?, parse(Side::Right)?);
        check_pair(Both::new(&left, &right), certificate, options, &mut checked);
    }
    if checked.failures.is_empty() {
        (checked.verdict, checked.certificate) = (Verdict::Proved, certificate);
    }
    Ok(checked)
}

fn check_pair(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    options: &CheckOptions,
    checked: &mut Checked,
) {
    let defined = modules.right.defined_functions();
    checked.functions.total += defined.len();
    if !certificate.dropped_exports.is_empty() {
        let names: Vec<_> = certificate.dropped_exports.iter().map(|name| format!("{name:?}")).collect();
        let names = names.join(", ");
        checked.warnings.push(format!("the certificate leaves out these exports, as dropped: {names}"));
    }
    let Err(unproved) = check_modules(modules, certificate, options.relation.inner()) else { return };
    let mut failed: Vec<u32> = unproved.functions.iter().map(|each| each.functions.right).collect();
    failed.sort_unstable();
    failed.dedup();
    // Under pairs that do not hold, no body's proof means anything.
    checked.functions.unproved += if unproved.mismatch.is_some() { defined.len() } else { failed.len() };
    checked.failures.extend(unproved.mismatch.map(|mismatch| outside_bodies("Module", mismatch)));
    checked.failures.extend(unproved.functions.iter().map(in_body));
}

fn outside_bodies(rule: &str, reason: impl ToString) -> Failure {
    Failure { function: None, rule: rule.to_owned(), reason: reason.to_string(), places: None }
}

fn in_body(unproved: &UnprovedFunction) -> Failure {
    let function = Some(format!("function {}", unproved.functions.right));
    match &unproved.failure {
        BodyFailure::Rejected { rule, reason, offsets } => {
            let places = Some(Side::BOTH.map(|side| format!("offset {:#x}", offsets[side])));
            Failure { function, rule: rule.to_string(), reason: reason.to_string(), places }
        }
        other => Failure { function, ..outside_bodies("Module", other) },
    }
}
