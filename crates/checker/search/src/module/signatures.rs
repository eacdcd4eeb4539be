//! Works out which parameters and results each function has lost.

use cranelift_entity::PrimaryMap;
use lockstep_analysis::Block;
use lockstep_il::Value;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::lift::lift;
use lockstep_wasm::{FuncIdx, Param, Signature, View};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ValType;

use super::looks::are_same_types;
use super::matcher::{Grounds, Matcher};
use super::summary::{Summary, keep_common};
use crate::body::Shape;

/// A parameter may be dead only because a callee's is, and so on down this many calls.
const MAX_ROUNDS: usize = 12;
const COST_OF_LOSING_A_NEEDED_VALUE: u32 = 16;

/// By function and parameter: the value that every call passes.
type Constants = FxHashMap<FuncIdx, Vec<Option<Value>>>;

impl Matcher<'_> {
    /// A signature for each left function.
    pub(super) fn signatures(&self) -> PrimaryMap<FuncIdx, Signature> {
        let left = self.modules.left;
        let mut signatures: PrimaryMap<FuncIdx, _> =
            left.functions.keys().map(|_| Signature::Shared).collect();
        let referenced = self.referenced_on_the_left();
        let mut reduced = Vec::new();
        for (function, partner) in
            self.partners.functions().filter(|&(function, partner)| self.fits(function, partner))
        {
            let ty = left.signature(function);
            let is_same_type = self.have_same_type(function, partner);
            let is_only_called =
                self.grounds[function] != Grounds::Required && !referenced.contains(&function);
            // Only functions that nobody can refer to may share a partner whatever the host does.
            if !is_same_type || is_only_called && self.partners.count(partner) > 1 {
                let (params, kept_results) =
                    (vec![Param::Kept; ty.params().len()], vec![true; ty.results().len()]);
                signatures[function] = Signature::Reduced { params, kept_results, added: Vec::new() };
                reduced.extend((!is_same_type).then_some((function, partner)));
            }
        }
        reduced.retain(|&(function, partner)| {
            self.planned(function, partner).map(|planned| signatures[function] = planned.clone()).is_none()
        });
        if reduced.is_empty() {
            return signatures;
        }
        let callers = self.reached_on_the_left().into_iter().map(|function| &self.summaries.left[function]);
        let constants =
            Both::new(constant_arguments(callers), constant_arguments(self.summaries.right.values()));
        let theirs: FxHashMap<FuncIdx, Vec<bool>> = reduced
            .par_iter()
            .map(|&(_, partner)| (partner, needed_params(&self.views.right, partner)))
            .collect();
        let mut pending = reduced.clone();
        for _ in 0..MAX_ROUNDS {
            // A constant parameter is still an unknown here, so that it shows whether it is needed.
            let assumed = signatures.values().map(without_constants).collect();
            let view = View::plain(left, true).with_signatures(&assumed);
            let infer = |&(function, partner): &(FuncIdx, FuncIdx)| {
                let ours = needed_params(&view, function);
                let needed = Both::new(&ours[..], &theirs[&partner][..]);
                (function, self.reduce(Both::new(function, partner), needed, &constants))
            };
            let inferred: Vec<_> = pending.par_iter().map(infer).collect();
            let mut changed = FxHashSet::default();
            for (function, signature) in inferred {
                if std::mem::replace(&mut signatures[function], signature) != signatures[function] {
                    changed.insert(function);
                }
            }
            let is_affected = |&(function, _): &(FuncIdx, FuncIdx)| {
                changed.contains(&function)
                    || self.summaries.left[function].functions.iter().any(|callee| changed.contains(callee))
            };
            pending = reduced.iter().copied().filter(is_affected).collect();
            if pending.is_empty() {
                break;
            }
        }
        signatures
    }

    /// The least signature that Lockstep's analyses allow, if it has the partner's type. An optimiser
    /// that has removed as much has most likely removed the same.
    fn planned(&self, function: FuncIdx, partner: FuncIdx) -> Option<&Signature> {
        let Both { left, right } = self.modules;
        let planned = self.likely_signature(function)?;
        let (ours, theirs) = (left.reduced_type(function, planned), right.signature(partner));
        (!planned.keeps_everything() && are_same_types(&self.views, &ours, theirs)).then_some(planned)
    }

    fn reduce(
        &self,
        functions: Both<FuncIdx>,
        needed: Both<&[bool]>,
        constants: &Both<Constants>,
    ) -> Signature {
        let types = Both::from_fn(|side| self.modules[side].signature(functions[side]));
        let constant_on = |side: Side, position: usize| constants[side].get(&functions[side])?[position];
        // An argument may be constant only because its caller's parameter is.
        let derived = |position: usize| match self.likely_signature(functions.left)?.param(position) {
            Param::Constant(value) => Some(value),
            _ => None,
        };
        let constant = |position: usize| constant_on(Side::Left, position).or_else(|| derived(position));
        let is_same = |left: ValType, right: ValType| {
            self.views.left.val_type(left) == self.views.right.val_type(right)
        };
        let kept = cheapest_embedding(
            Both::from_fn(|side| types[side].params().len()),
            |position| match (needed.left[position], constant(position)) {
                (true, None) => COST_OF_LOSING_A_NEEDED_VALUE,
                (is_needed, _) => is_needed.into(),
            },
            |left, right| {
                let are_other_constants =
                    constant(left).zip(constant_on(Side::Right, right)).is_some_and(|(a, b)| a != b);
                let cost = 2 * u32::from(needed.left[left] != needed.right[right])
                    + 4 * u32::from(are_other_constants);
                is_same(types.left.params()[left], types.right.params()[right]).then_some(cost)
            },
        );
        let param = |(position, is_kept): (usize, bool)| match constant(position) {
            _ if is_kept => Param::Kept,
            Some(value) if needed.left[position] => Param::Constant(value),
            _ => Param::Dead,
        };
        let kept_results = cheapest_embedding(
            Both::from_fn(|side| types[side].results().len()),
            |_| 0,
            |left, right| is_same(types.left.results()[left], types.right.results()[right]).then_some(0),
        );
        Signature::Reduced {
            params: kept.into_iter().enumerate().map(param).collect(),
            kept_results,
            added: Vec::new(),
        }
    }
}

fn constant_arguments<'a>(callers: impl Iterator<Item = &'a Summary>) -> Constants {
    let mut constants = Constants::default();
    for (&callee, arguments) in callers.flat_map(|summary| &summary.constant_arguments) {
        keep_common(constants.entry(callee).or_insert_with(|| arguments.clone()), arguments.iter().copied());
    }
    constants
}

fn without_constants(signature: &Signature) -> Signature {
    let mut signature = signature.clone();
    if let Signature::Reduced { params, .. } = &mut signature {
        params.iter_mut().filter(|param| **param != Param::Kept).for_each(|param| *param = Param::Dead);
    }
    signature
}

fn needed_params(view: &View<'_>, function: FuncIdx) -> Vec<bool> {
    let mut needed = vec![false; view.module.signature(function).params().len()];
    if let Some(shape) = lift(view, function, &lockstep_wasm::Guide::default())
        .ok()
        .and_then(|lifted| Shape::new(&lifted.program))
    {
        for var in shape.needed(Block::ENTRY) {
            needed.get_mut(var.as_u32() as usize).into_iter().for_each(|needed| *needed = true);
        }
    }
    needed
}

/// Which of the left items to keep as the right ones, in order. There must be a way.
fn cheapest_embedding(
    count: Both<usize>,
    cost_of_losing: impl Fn(usize) -> u32,
    cost_of_keeping: impl Fn(usize, usize) -> Option<u32>,
) -> Vec<bool> {
    // The least cost of the items from each two positions on.
    let mut costs = vec![vec![u32::MAX; count.right + 1]; count.left + 1];
    costs[count.left][count.right] = 0;
    let keeping = |costs: &[Vec<u32>], left: usize, right: usize| {
        let rest = costs[left + 1].get(right + 1)?;
        Some(rest.saturating_add(cost_of_keeping(left, right)?))
    };
    for left in (0..count.left).rev() {
        for right in 0..=count.right {
            let losing = costs[left + 1][right].saturating_add(cost_of_losing(left));
            costs[left][right] = keeping(&costs, left, right).map_or(losing, |keeping| keeping.min(losing));
        }
    }
    let mut right = 0;
    let is_kept = |left: usize| {
        let is_kept = keeping(&costs, left, right) == Some(costs[left][right]);
        right += usize::from(is_kept);
        is_kept
    };
    (0..count.left).map(is_kept).collect()
}
