//! What each function of the output was compiled from.

use lockstep_emit::{Provenance, Splice};
use lockstep_wasm::FuncIdx;
use rustc_hash::FxHashMap;

use crate::numbering::Numbering;
use crate::unlinked::Unlinked;

pub struct Written {
    /// In the output.
    pub index: FuncIdx,
    /// The one whose code was written, and then those whose code is equal. A new function has none.
    pub sources: Vec<Source>,
    pub splices: Vec<Splice>,
    /// Whether its instructions were all replaced, or are those of several similar functions.
    pub is_shared: bool,
}

pub struct Source {
    /// In the input.
    pub function: FuncIdx,
    pub provenance: Provenance,
}

/// For each function that the output defines, in order. Takes the provenances out of `unlinked`.
pub(crate) fn take(unlinked: &mut Unlinked<'_>, numbering: &Numbering) -> Vec<Written> {
    let (mut written, mut positions) = (Vec::new(), FxHashMap::default());
    for leader in numbering.defined_functions(unlinked.module) {
        let (index, sources) =
            (FuncIdx(numbering.index(leader)), Vec::from_iter(take_source(unlinked, leader)));
        let compiled = unlinked.compiled[leader].as_ref().expect("a reachable function is compiled");
        positions.insert(leader, written.len());
        written.push(Written {
            index,
            sources,
            splices: compiled.splices.clone(),
            is_shared: compiled.is_shared,
        });
    }
    for function in unlinked.stand_ins.keys().filter(|&function| numbering.get(function).is_some()) {
        let leader = unlinked.stand_ins[function];
        if let Some(&position) = positions.get(&leader).filter(|_| leader != function) {
            written[position].sources.extend(take_source(unlinked, function));
        }
    }
    written
}

fn take_source(unlinked: &mut Unlinked<'_>, function: FuncIdx) -> Option<Source> {
    let original = unlinked.original(function)?;
    let provenance =
        unlinked.compiled[function].as_mut().map(|compiled| std::mem::take(&mut compiled.provenance));
    Some(Source { function: original, provenance: provenance.unwrap_or_default() })
}
