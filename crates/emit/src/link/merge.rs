//! Finds the functions that can stand in for each other: same type, same code, same callees.

use lockstep_certificate::{Signature, Space};
use lockstep_wasm::Module;
use lockstep_wasm::rule::references_can_leave;
use rustc_hash::FxHashMap;

use super::Unlinked;
use crate::{Code, Reference};

/// Refinement that takes longer than this merges nothing.
const MAX_ROUNDS: usize = 64;

/// For each function, the one whose code is written for it.
pub(super) fn stand_ins(unlinked: &Unlinked<'_>) -> Vec<u32> {
    let identity: Vec<u32> = (0..unlinked.compiled.len() as u32).collect();
    if !unlinked.settings.compact {
        return identity;
    }
    let codes = (0..)
        .zip(&unlinked.compiled)
        .filter_map(|(function, compiled)| Some((function, &compiled.as_ref()?.code)));
    let has_identity = identities(unlinked);
    let mut classes: FxHashMap<_, Vec<(u32, &Code)>> = FxHashMap::default();
    for (function, code) in codes {
        classes.entry((&code.bytes[..], unlinked.reduced_type(function))).or_default().push((function, code));
    }
    let mut classes: Vec<_> = classes.into_values().filter(|members| members.len() > 1).collect();
    let mut stand_ins = identity.clone();
    // Starts from the hope that all these are equal, so that recursive functions can be.
    for _ in 0..MAX_ROUNDS {
        stand_ins.copy_from_slice(&identity);
        for members in &classes {
            // A function whose type or identity matters must be the one that is written.
            let rank = |&&(function, _): &&(u32, &Code)| {
                (
                    !has_identity[function as usize],
                    unlinked.signatures[function as usize] != Signature::Shared,
                    function,
                )
            };
            let Some(&(leader, _)) = members.iter().min_by_key(rank) else { continue };
            members.iter().for_each(|&(function, _)| stand_ins[function as usize] = leader);
        }
        let mut is_stable = true;
        let mut refined = Vec::new();
        for members in classes {
            let mut parts: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (function, code) in members {
                let leader = stand_ins[function as usize];
                let type_id =
                    |function: u32| unlinked.module.type_id(unlinked.module.functions[function as usize]);
                let is_shared = unlinked.signatures[function as usize] == Signature::Shared;
                let stays_apart = function != leader
                    && (has_identity[function as usize] || is_shared && type_id(function) != type_id(leader));
                let key = (stays_apart.then_some(function), holes(code, &stand_ins), &code.result_lists);
                parts.entry(key).or_default().push((function, code));
            }
            is_stable &= parts.len() == 1;
            refined.extend(parts.into_values().filter(|members| members.len() > 1));
        }
        if is_stable {
            return stand_ins;
        }
        classes = refined;
    }
    identity
}

fn holes(code: &Code, stand_ins: &[u32]) -> Vec<(u32, Reference)> {
    let merged = |reference| match reference {
        Reference::Entity(Space::Function, function) => {
            Reference::Entity(Space::Function, stand_ins[function as usize])
        }
        other => other,
    };
    code.holes.iter().map(|hole| (hole.at, merged(hole.reference))).collect()
}

/// For each function, whether a host could tell it from an equal one.
fn identities(unlinked: &Unlinked<'_>) -> Vec<bool> {
    let can_leave = references_can_leave(unlinked.module);
    let mut has_identity: Vec<bool> =
        unlinked.signatures.iter().map(|signature| can_leave && *signature == Signature::Shared).collect();
    for export in Module::function_exports(&unlinked.module.exports) {
        has_identity[export.index as usize] |=
            unlinked.signatures[export.index as usize] == Signature::Shared;
    }
    has_identity
}
