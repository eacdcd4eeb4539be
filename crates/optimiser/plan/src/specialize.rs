//! Gives a function a variant for the calls that pass it the same constants, where that pays.

use std::cmp::Reverse;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_emit::FUNCTION_OVERHEAD;
use lockstep_il::Value;
use lockstep_passes::{Level, encoded_size};
use lockstep_wasm::{FuncIdx, Module, Param, Signature};
use rustc_hash::FxHashMap;

use crate::graph::CallGraph;

/// Only bodies up to this size are tried, and only this many variants of each.
const MAX_BODY: usize = 2_000;
const MAX_VARIANTS: usize = 4;
/// Variants seldom take the place of their function if they start out this many bytes larger.
const MAX_COPIED: usize = 200;
/// A variant has a signature of its own, which may need a type.
const VARIANT_OVERHEAD: usize = FUNCTION_OVERHEAD as usize + 1;

/// A call's function, and its position among that one's edges.
type Call = (FuncIdx, usize);
/// Arguments by position.
type Constants = Vec<(u32, Value)>;

/// The calls of one function that pass the same constants.
pub(crate) struct Candidate {
    pub original: FuncIdx,
    pub signature: Signature,

    calls: Vec<Call>,
    /// The bytes of the constants in all those calls.
    saved: usize,
    is_in_loop: bool,
    /// Whether the candidates of its function cover all uses of that.
    is_complete: bool,
}

/// In the order of their functions. `functions` are those whose code is written.
pub(crate) fn candidates(
    module: &Module<'_>,
    graph: &CallGraph,
    functions: &[FuncIdx],
    signatures: &PrimaryMap<FuncIdx, Signature>,
    escaping: &EntitySet<FuncIdx>,
    level: Level,
) -> Vec<Candidate> {
    let mut groups = FxHashMap::<FuncIdx, FxHashMap<Constants, Vec<Call>>>::default();
    for &caller in functions {
        for (position, edge) in graph.nodes[caller].edges.iter().enumerate() {
            if !edge.is_inlined
                && graph.nodes[edge.callee].shape.is_some()
                && module.body_size(edge.callee) <= MAX_BODY
            {
                let is_kept =
                    |(param, _): &(u32, Value)| signatures[edge.callee].param(*param as usize) == Param::Kept;
                let constants = edge.site.constants.iter().copied().filter(is_kept).collect();
                groups.entry(edge.callee).or_default().entry(constants).or_default().push((caller, position));
            }
        }
    }
    let mut all = Vec::new();
    for (original, groups) in groups {
        let is_complete =
            groups.len() <= MAX_VARIANTS && !groups.contains_key(&Vec::new()) && !escaping.contains(original);
        let copies = groups.len() - 1;
        let candidate = |(constants, calls): (Constants, Vec<Call>)| Candidate {
            original,
            signature: with_constants(module, original, &signatures[original], &constants),
            saved: calls.len()
                * constants.iter().map(|&(_, value)| encoded_size(value) as usize).sum::<usize>(),
            is_in_loop: calls
                .iter()
                .any(|&(caller, position)| graph.nodes[caller].edges[position].site.is_in_loop),
            calls,
            is_complete,
        };

        let is_promising = |candidate: &Candidate| {
            is_complete && (copies * module.body_size(original) <= MAX_COPIED || level == Level::O3)
                || candidate.saved * 3 >= module.body_size(original)
                || level == Level::O3 && candidate.is_in_loop && candidate.saved > 0
        };
        let mut found: Vec<_> = groups.into_iter().map(candidate).filter(is_promising).collect();
        found.sort_by_key(|candidate| (Reverse(candidate.saved), candidate.calls[0]));
        all.extend(found.into_iter().take(MAX_VARIANTS));
    }
    all.sort_by_key(|candidate| candidate.original);
    all
}

fn with_constants(
    module: &Module<'_>,
    function: FuncIdx,
    signature: &Signature,
    constants: &[(u32, Value)],
) -> Signature {
    let ty = module.signature(function);
    let mut params: Vec<_> = (0..ty.params().len()).map(|position| signature.param(position)).collect();
    constants.iter().for_each(|&(position, value)| params[position as usize] = Param::Constant(value));
    let kept_results = (0..ty.results().len()).map(|position| signature.keeps_result(position)).collect();
    Signature::Reduced { params, kept_results, added: Vec::new() }
}

/// Which of one function's candidates pay, given its size and theirs.
pub(crate) fn choose<'c>(
    general: usize,
    tried: &[(&'c Candidate, usize)],
    level: Level,
) -> Vec<&'c Candidate> {
    let gain =
        |&(candidate, size): &(&Candidate, usize)| candidate.saved as i64 - (size + VARIANT_OVERHEAD) as i64;
    let replaces_it = tried[0].0.is_complete
        && tried.iter().map(gain).sum::<i64>() + (general + VARIANT_OVERHEAD) as i64 > 0;
    // Code that is a third shorter has lost its tests on those parameters.
    let is_faster = |&(candidate, size): &(&Candidate, usize)| {
        level == Level::O3 && candidate.is_in_loop && size * 3 <= general * 2
    };
    tried
        .iter()
        .filter(|each| replaces_it || gain(each) > 0 || is_faster(each))
        .map(|&(candidate, _)| candidate)
        .collect()
}

impl Candidate {
    /// Sends its calls to `variant`.
    pub fn redirect(&self, graph: &mut CallGraph, variant: FuncIdx) {
        self.calls
            .iter()
            .for_each(|&(caller, position)| graph.nodes[caller].edges[position].callee = variant);
    }
}
