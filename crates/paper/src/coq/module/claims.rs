//! A certificate's claims about globals, as a value of `proofs/Modules/Claims.v`.

use std::collections::BTreeSet;

use lockstep_wasm::rule::Pairing;
use lockstep_wasm::{Correspondence, FuncIdx, GlobalIdx, ModuleFact, Space};
use rustc_hash::FxHashMap;

use super::body::Body;
use super::certificate::left_numbers;
use super::instruction::bits;
use super::premises::{is_literal, require};
use crate::coq::OutsideModel;
use crate::coq::script::{Code, Script};

/// The functions that `roots` lead to by direct calls.
fn called_from(
    bodies: &FxHashMap<FuncIdx, Body>,
    roots: impl IntoIterator<Item = FuncIdx>,
) -> BTreeSet<FuncIdx> {
    let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
    while let Some(function) = pending.pop() {
        if let Some(body) = bodies.get(&function).filter(|_| reached.insert(function)) {
            pending.extend(&body.callees);
        }
    }
    reached
}

/// Defines `run_claims`. `bodies` are the left module's, and `referable` is as in the model.
pub(super) fn write(
    script: &mut Script,
    pairing: &Pairing<'_>,
    certificate: &Correspondence,
    bodies: &FxHashMap<FuncIdx, Body>,
    referable: BTreeSet<FuncIdx>,
) -> Result<(), OutsideModel> {
    let module = pairing.views.left.module;
    let may_run = called_from(bodies, referable.into_iter().chain(module.start));
    let named = |list: fn(&Body) -> &[GlobalIdx]| -> BTreeSet<GlobalIdx> {
        may_run.iter().flat_map(|function| list(&bodies[function])).copied().collect()
    };
    let (read, written) = (named(|body| &body.read_globals), named(|body| &body.written_globals));
    let (numbers, mut claims) = (left_numbers(pairing, certificate, Space::Global), Vec::new());
    for fact in &certificate.facts {
        let (ModuleFact::Constant(index) | ModuleFact::Unread(index)) = *fact else { continue };
        let (global, is_unread) = (&module.globals[index], matches!(fact, ModuleFact::Unread(_)));
        let first = global.init.as_ref().filter(|first| is_literal(first));
        require(first.is_some(), "a fact about a global whose first value is computed")?;
        // The model looks at all the code of a function that can run, where the lifter leaves out what cannot.
        let is_broken = if is_unread { &read } else { &written }.contains(&index);
        require(!is_broken, "a fact about a global that dead code breaks")?;
        let claim = match first.and_then(|first| module.constant(first)) {
            Some(value) if !is_unread => format!("IsConstant {}", bits(value)),
            _ => "IsUnread".to_owned(),
        };
        // An immutable one needs no claim.
        claims.extend(
            global
                .ty
                .mutable
                .then(|| Code::atom(format!("({}%positive, {claim})", numbers[index.0 as usize]))),
        );
    }
    let never_run = module.defined_functions().into_iter().filter(|function| !may_run.contains(function));
    let never_run = never_run.map(|function| Code::atom(format!("{function}%N"))).collect();
    let parts = [script.list("(positive * claim)", claims), script.list("N", never_run)];
    script.define("run_claims", &Code::apply("Claims", parts));
    Ok(())
}
