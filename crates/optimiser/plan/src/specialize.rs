//! Gives a function a variant for the calls that pass it the same constants, where that pays.

use std::cmp::Reverse;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_analysis::Grouped;
use lockstep_emit::FUNCTION_OVERHEAD;
use lockstep_passes::{Level, encoded_size};
use lockstep_wasm::{FuncIdx, Module, Param, Signature};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::graph::CallGraph;
use crate::summary::Constant;

/// Only bodies up to this size are tried, and only this many variants of each.
pub(crate) const MAX_BODY: usize = 2_000;
const MAX_VARIANTS: usize = 4;
/// Variants seldom take the place of their function if they start out this many bytes larger.
const MAX_COPIED: usize = 200;
/// A variant has a signature of its own, which may need a type.
const VARIANT_OVERHEAD: usize = FUNCTION_OVERHEAD as usize + 1;

/// A call's function, and its position among that one's edges.
type Call = (FuncIdx, u32);
type Constants = SmallVec<[Constant; 2]>;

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
    let mut calls = Vec::new();
    for &caller in functions {
        let edges = (0..).zip(&graph.nodes[caller].edges).filter(|(_, edge)| !edge.is_inlined);
        calls.extend(edges.map(|(position, edge)| (edge.callee, (caller.0, position))));
    }
    let calls = Grouped::new(signatures.len(), calls);
    let of_function = |&original: &FuncIdx| {
        let (size, signature) = (module.body_size(original), &signatures[original]);
        let (mut groups, mut has_general_call) = (FxHashMap::<Constants, Vec<Call>>::default(), false);
        let is_tried = graph.nodes[original].shape.is_some() && size <= MAX_BODY;
        for &(caller, position) in calls[original].iter().filter(|_| is_tried) {
            let (node, call) = (&graph.nodes[FuncIdx(caller)], (FuncIdx(caller), position));
            let passed = node.constants[node.edges[position as usize].site.constants].iter().copied();
            match passed.filter(|&(param, _)| signature.param(param as usize) == Param::Kept).collect() {
                constants if Constants::is_empty(&constants) => has_general_call = true,
                constants => groups.entry(constants).or_default().push(call),
            }
        }
        let is_complete = groups.len() <= MAX_VARIANTS && !has_general_call && !escaping.contains(original);
        let copied = groups.len().saturating_sub(1) * size;
        let is_in_loop =
            |&(caller, position): &Call| graph.nodes[caller].edges[position as usize].site.is_in_loop;
        let candidate = |(constants, calls): (Constants, Vec<Call>)| {
            let saved =
                calls.len() * constants.iter().map(|&(_, value)| encoded_size(value) as usize).sum::<usize>();
            let is_in_loop = calls.iter().any(is_in_loop);
            let is_promising = is_complete && (copied <= MAX_COPIED || level == Level::O3)
                || saved * 3 >= size
                || level == Level::O3 && is_in_loop;
            let signature = is_promising.then(|| with_constants(module, original, signature, &constants))?;
            Some(Candidate { original, signature, calls, saved, is_in_loop, is_complete })
        };
        let mut found: Vec<_> = groups.into_iter().filter_map(candidate).collect();
        found.sort_by_key(|candidate| (Reverse(candidate.saved), candidate.calls[0]));
        found.into_iter().take(MAX_VARIANTS)
    };
    functions.par_iter().flat_map_iter(of_function).collect()
}

fn with_constants(
    module: &Module<'_>,
    function: FuncIdx,
    signature: &Signature,
    constants: &[Constant],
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
            .for_each(|&(caller, position)| graph.nodes[caller].edges[position as usize].callee = variant);
    }
}
