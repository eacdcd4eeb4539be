//! True liveness across calls.

use cranelift_entity::EntitySet;
use lockstep_il::Value;
use lockstep_wasm::{FuncIdx, Module};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::summary::{Slot, Summary};

/// The least set of slots that meets every function's needs.
pub(crate) fn live_slots(
    module: &Module<'_>,
    summaries: &[(FuncIdx, Summary)],
    fixed: &EntitySet<FuncIdx>,
    constants: &FxHashMap<Slot, Option<Value>>,
) -> FxHashSet<Slot> {
    let mut implied: FxHashMap<Slot, Vec<Slot>> = FxHashMap::default();
    let mut pending = Vec::new();
    for (_, summary) in summaries {
        for &(condition, slot) in &summary.needs {
            match condition {
                Some(condition @ (Slot::Param(function, _) | Slot::Result(function, _)))
                    if !fixed.contains(function) =>
                {
                    implied.entry(condition).or_default().push(slot);
                }
                _ => pending.push(slot),
            }
        }
        for &function in &summary.tail_calls {
            pending.extend(
                (0..module.signature(function).results().len() as u32)
                    .map(|position| Slot::Result(function, position)),
            );
        }
    }
    let mut live = FxHashSet::default();
    while let Some(slot) = pending.pop() {
        // Nothing is passed for a constant parameter, so it needs nothing.
        if !matches!(constants.get(&slot), Some(Some(_))) && live.insert(slot) {
            pending.extend(implied.remove(&slot).unwrap_or_default());
        }
    }
    live
}
