//! Finds the functions that can stand in for each other: same type, same code, same callees.

use cranelift_entity::PrimaryMap;
use lockstep_emit::{Code, Reference};
use lockstep_wasm::rule::references_can_leave;
use lockstep_wasm::{Entity, FuncIdx, Module, Signature};
use rustc_hash::FxHashMap;

use crate::unlinked::Unlinked;

pub(crate) type StandIns = PrimaryMap<FuncIdx, FuncIdx>;

/// Refinement that takes longer than this merges nothing.
const MAX_ROUNDS: usize = 64;

/// For each function, the one whose code is written for it.
pub(crate) fn stand_ins(unlinked: &Unlinked<'_>) -> StandIns {
    let identity: StandIns = unlinked.compiled.keys().collect();
    if !unlinked.settings.compact {
        return identity;
    }
    let codes = unlinked
        .compiled
        .iter()
        .filter_map(|(function, compiled)| Some((function, &compiled.as_ref()?.code)));
    let has_identity = identities(unlinked);
    let mut classes: FxHashMap<_, Vec<(FuncIdx, &Code)>> = FxHashMap::default();
    for (function, code) in codes {
        classes.entry((&code.bytes[..], unlinked.reduced_type(function))).or_default().push((function, code));
    }
    let mut classes: Vec<_> = classes.into_values().filter(|members| members.len() > 1).collect();
    let mut stand_ins = identity.clone();
    // Starts from the hope that all these are equal, so that recursive functions can be.
    for _ in 0..MAX_ROUNDS {
        stand_ins.clone_from(&identity);
        for members in &classes {
            // A function whose type or identity matters must be the one that is written.
            let rank = |&&(function, _): &&(FuncIdx, &Code)| {
                (!has_identity[function], unlinked.signatures[function] != Signature::Shared, function)
            };
            let Some(&(leader, _)) = members.iter().min_by_key(rank) else { continue };
            members.iter().for_each(|&(function, _)| stand_ins[function] = leader);
        }
        let mut is_stable = true;
        let mut refined = Vec::new();
        for members in classes {
            let mut parts: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (function, code) in members {
                let leader = stand_ins[function];
                let type_id =
                    |function: FuncIdx| unlinked.module.type_id(unlinked.module.functions[function]);
                let is_shared = unlinked.signatures[function] == Signature::Shared;
                let stays_apart = function != leader
                    && (has_identity[function] || is_shared && type_id(function) != type_id(leader));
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

fn holes(code: &Code, stand_ins: &StandIns) -> Vec<(u32, Reference)> {
    let merged = |reference| match reference {
        Reference::Entity(Entity::Function(function)) => Reference::Entity(stand_ins[function].into()),
        other => other,
    };
    code.holes.iter().map(|hole| (hole.at, merged(hole.reference))).collect()
}

/// For each function, whether a host could tell it from an equal one.
fn identities(unlinked: &Unlinked<'_>) -> PrimaryMap<FuncIdx, bool> {
    let can_leave = references_can_leave(unlinked.module);
    let mut has_identity: PrimaryMap<FuncIdx, bool> =
        unlinked.signatures.values().map(|signature| can_leave && *signature == Signature::Shared).collect();
    for (_, function) in Module::function_exports(&unlinked.module.exports) {
        has_identity[function] |= unlinked.signatures[function] == Signature::Shared;
    }
    has_identity
}
