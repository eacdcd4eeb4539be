//! Constant propagation across calls.

use cranelift_entity::EntitySet;
use lockstep_il::Value;
use lockstep_wasm::FuncIdx;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::summary::{Argument, Slot, Summary};

/// For each parameter that something is passed for: the one constant that always is, or `None`.
pub(crate) fn constant_params(
    summaries: &[(FuncIdx, Summary)],
    fixed: &EntitySet<FuncIdx>,
) -> FxHashMap<Slot, Option<Value>> {
    let mut handed_on: FxHashMap<Slot, Vec<Slot>> = FxHashMap::default();
    let mut pending = Vec::new();
    let called: FxHashSet<FuncIdx> =
        summaries.iter().flat_map(|(_, summary)| &summary.callees).copied().collect();
    for &(caller, ref summary) in summaries {
        for &(slot, argument) in &summary.arguments {
            match (argument, slot) {
                (_, Slot::Param(callee, _)) if fixed.contains(callee) => pending.push((slot, None)),
                (Argument::Constant(value), _) => pending.push((slot, Some(value))),
                (Argument::Param(position), _) if !fixed.contains(caller) && called.contains(&caller) => {
                    handed_on.entry(Slot::Param(caller, position)).or_default().push(slot);
                }
                _ => pending.push((slot, None)),
            }
        }
    }
    let mut constants = FxHashMap::default();
    let mut is_settled = false;
    loop {
        while let Some((slot, value)) = pending.pop() {
            let met = constants.get(&slot).map_or(value, |&known| value.filter(|_| known == value));
            if constants.insert(slot, met) != Some(met) {
                pending.extend(handed_on.get(&slot).into_iter().flatten().map(|&next| (next, met)));
            }
        }
        if std::mem::replace(&mut is_settled, true) {
            return constants;
        }
        // What only a cycle of unreachable functions passes is not known to be anything.
        pending
            .extend(handed_on.keys().filter(|slot| !constants.contains_key(slot)).map(|&slot| (slot, None)));
    }
}
