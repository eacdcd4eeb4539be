//! What it means for two modules, or two components, to be related.

use lockstep_kernel::{Both, Relation};
use lockstep_wasm::rule::{ModuleWitness, check_modules};
use rustc_hash::FxHashSet;

use crate::{Modules, Rejection};

/// Gives the names of the exports that only the left side has.
pub(crate) fn check(
    files: Both<&Modules<'_>>,
    witnesses: &[&dyn ModuleWitness],
    relation: Relation,
) -> Result<Vec<String>, Rejection> {
    let (mut unproved, mut dropped) = (Vec::new(), Vec::new());
    let pairs = files.left.modules.iter().zip(&files.right.modules);
    for (position, ((left, right), &witness)) in pairs.zip(witnesses).enumerate() {
        unproved.extend(
            check_modules(Both::new(left, right), witness, relation).err().map(|why| (position, why)),
        );
        let kept: FxHashSet<&str> = right.exports.iter().map(|export| export.name).collect();
        dropped.extend(
            left.exports
                .iter()
                .map(|export| export.name)
                .filter(|name| !kept.contains(name))
                .map(str::to_owned),
        );
    }
    // Equal wiring has equally many modules.
    let is_wired_alike = files.left.parts.is_wired_as(&files.right.parts);
    let certificate_fits = witnesses.len() == files.left.modules.len()
        && (files.left.parts.is_plain_module() || dropped.is_empty());
    if is_wired_alike && certificate_fits && unproved.is_empty() {
        Ok(dropped)
    } else {
        Err(Rejection::Modules { is_wired_alike, certificate_fits, unproved })
    }
}
