//! The commonest step of an optimiser: some bodies have changed, and everything keeps its index.

use lockstep_analysis::largest_first;
use lockstep_kernel::{Both, Relation};
use lockstep_wasm::rule::Pairing;
use lockstep_wasm::{ByEntity, Correspondence, FuncIdx, Guide, Module, Signature};

use super::bodies::{Attempt, Attempts, Setting};
use crate::body::Lead;

/// The pairs, and an attempt for each defined function. `None` if the modules do not fit so.
pub(super) fn attempt(modules: Both<&Module<'_>>, relation: Relation) -> Option<(Correspondence, Attempts)> {
    let Both { left, right } = modules;
    let pairs = Correspondence {
        partners: ByEntity(left.counts().map(|count| (0..count).map(Some).collect())),
        signatures: left.functions.keys().map(|_| Signature::Shared).collect(),
        ..Correspondence::default()
    };
    let pairing = Pairing::new(modules, &pairs).ok().filter(|_| left.counts() == right.counts())?;
    pairing.check_outside_bodies().ok()?;
    let keeps_indices = pairing.keeps_indices();
    let (setting, guide) = (Setting { pairing: &pairing, pairs: &pairs, relation }, &Guide::default());
    let attempt = |function: FuncIdx| {
        let bytes = Both::from_fn(|side| modules[side].body(function).map(|body| body.as_bytes()));
        match keeps_indices && bytes.left == bytes.right {
            true => Attempt::default(),
            false => setting.guided(
                Both::new(function, function),
                Both::new(guide, guide),
                &mut Lead::default(),
                &mut |_, _| false,
            ),
        }
    };
    let mut attempts: Attempts = left.functions.keys().map(|_| None).collect();
    let size = |function| left.body_size(function);
    for (function, attempt) in
        largest_first(&left.defined_functions(), size, |function| (function, attempt(function)))
    {
        attempts[function] = Some(attempt);
    }
    Some((pairs, attempts))
}
