//! What to change in a pair of bodies whose proof has stalled at a call.

use lockstep_il::{Term, Value};
use lockstep_kernel::{Both, Reason, Side};
use lockstep_wasm::lift::{Lifted, Origin};
use lockstep_wasm::{Correspondence, FuncIdx, Param, Pseudo, Signature};
use rustc_hash::FxHashMap;
use wasmparser::ValType;

use super::expansion::{Call, Choices, Expansion, Fate, Site};
use super::looks::are_same_types;
use super::matcher::Matcher;
use super::summary::Target;
use crate::body::{Argument, Stall};

/// Once one callee has turned out to be inlined, so are taken to be all up to this size that the
/// other side does not call.
pub(super) const SMALL_CALLEE: usize = 128;

/// A further pair for a left function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub functions: Both<FuncIdx>,
    pub signature: Signature,
}

pub(super) enum Remedy {
    Direct(Site, u32),
    /// One side makes a call that the other has inlined.
    Unfold(Side, Site, FuncIdx),
    /// A call was unfolded, but the other side makes it too.
    Keep(Side, Site),
    /// The two callees, or what they are passed, differ.
    UnfoldBoth(Both<Site>),
    Vary(Site, Variant),
}

/// One round's view of a pair of bodies.
pub(super) struct Doctor<'a> {
    matcher: &'a Matcher<'a>,
    pairs: &'a Correspondence,
    expansions: &'a Both<Expansion>,
    /// By right function: how often each side calls it or a partner of it.
    counts: FxHashMap<FuncIdx, Both<u32>>,
}

impl<'a> Doctor<'a> {
    pub fn new(matcher: &'a Matcher<'a>, pairs: &'a Correspondence, expansions: &'a Both<Expansion>) -> Self {
        let mut doctor = Self { matcher, pairs, expansions, counts: FxHashMap::default() };
        for side in Side::BOTH {
            for callee in expansions[side].callees() {
                if let Some(name) = doctor.name(side, callee) {
                    doctor.counts.entry(name).or_default()[side] += 1;
                }
            }
        }
        doctor
    }

    fn name(&self, side: Side, function: FuncIdx) -> Option<FuncIdx> {
        if side == Side::Left { self.pairs.partner(function) } else { Some(function) }
    }

    /// How often each side calls what is `callee` on this one.
    fn counts(&self, side: Side, callee: FuncIdx) -> Both<u32> {
        self.name(side, callee).and_then(|name| self.counts.get(&name)).copied().unwrap_or_default()
    }

    /// The calls that the sides have stalled at.
    fn calls(&self, lifted: &Both<Lifted>, stall: &Stall) -> Both<Option<&'a Call>> {
        Both::from_fn(|side| {
            self.expansions[side].call(call_number(&lifted[side], stall.rejection.at[side])?)
        })
    }

    /// The pairs of functions that the stall speaks for: the callee on the right, and on the left the
    /// callee or a function that is unfolded there.
    pub fn suggestions(&self, lifted: &Both<Lifted>, stall: &Stall) -> Vec<Both<FuncIdx>> {
        let calls = self.calls(lifted, stall);
        let Some(right) = calls.right.and_then(|call| call.callee) else { return Vec::new() };
        let activations = lifted.left.activations.values().skip(1);
        let running =
            activations.filter(|activation| activation.terms.contains(&stall.rejection.at.left.as_u32()));
        let lefts =
            running.map(|activation| activation.function).chain(calls.left.and_then(|call| call.callee));
        lefts
            .filter(|&left| self.pairs.partner(left) != Some(right))
            .map(|left| Both::new(left, right))
            .collect()
    }

    pub fn remedy(&self, lifted: &Both<Lifted>, stall: &Stall) -> Option<Remedy> {
        let calls = self.calls(lifted, stall);
        let callees = Both::from_fn(|side| calls[side]?.callee);
        if let Some(call) = calls.left.filter(|call| call.callee.is_none()) {
            let is_indirect_too = calls.right.is_some_and(|call| call.callee.is_none());
            if let Some(&Argument::Constant(index)) = stall.arguments.left.last()
                && let Some(slot) = index.as_int().and_then(|index| u32::try_from(index).ok())
                && self.matcher.claims.callee(self.matcher.modules.left, call.target, slot).is_some()
                && !(is_indirect_too && stall.arguments.right.last() == stall.arguments.left.last())
            {
                return Some(Remedy::Direct(call.site, slot));
            }
        }
        if let Some(keep) = Side::BOTH.into_iter().find_map(|side| {
            self.needless_unfolding(side, &lifted[side], stall.rejection.at[side], callees[side.other()]?)
        }) {
            return Some(keep);
        }
        let can_unfold = |side: Side| calls[side].is_some_and(|call| call.fate == Fate::Stays);
        let is_surplus = |side: Side| {
            let counts = callees[side].map(|callee| self.counts(side, callee)).unwrap_or_default();
            can_unfold(side) && counts[side] > counts[side.other()]
        };
        let unfold = |side: Side| Some(Remedy::Unfold(side, calls[side]?.site, callees[side]?));
        let Some((left, right)) = callees.left.zip(callees.right) else {
            return Side::BOTH.into_iter().find(|&side| is_surplus(side)).and_then(unfold);
        };
        let (callees, sites) = (Both::new(left, right), Both::new(calls.left?.site, calls.right?.site));
        let are_partners = self.pairs.partner(left) == Some(right);
        let leads_to_other = |side: Side| {
            let wanted = self.name(side.other(), callees[side.other()]);
            let mut inner = self.matcher.summaries[side][callees[side]].functions.iter();
            wanted.is_some() && inner.any(|&callee| self.name(side, callee) == wanted)
        };
        let surplus = Both::from_fn(is_surplus);
        let is_inlined = |&side: &Side| surplus[side] && (!surplus[side.other()] || leads_to_other(side));
        if let Some(side) = Side::BOTH.into_iter().find(is_inlined) {
            return unfold(side);
        }
        // The guess at what the callee has lost may be wrong for this call.
        let is_miscut = !self.pairs.signatures[left].keeps_everything()
            && matches!(stall.rejection.reason, Reason::DifferentArguments(_) | Reason::DifferentActions);
        let is_new = Side::BOTH.into_iter().any(|side| !self.matcher.is_paired(side, callees[side]));
        if can_unfold(Side::Left) && can_unfold(Side::Right) {
            (if are_partners { is_miscut } else { surplus.left || is_new })
                .then_some(Remedy::UnfoldBoth(sites))
        } else {
            self.variant(callees, stall).filter(|_| is_new).map(|variant| Remedy::Vary(sites.left, variant))
        }
    }

    /// If `side` is stalled within the partner of the function that the other side is about to call.
    fn needless_unfolding(&self, side: Side, lifted: &Lifted, at: Term, theirs: FuncIdx) -> Option<Remedy> {
        let wanted = self.name(side.other(), theirs)?;
        let mut unfolded = lifted.activations.values().skip(1).zip(self.expansions[side].unfolded());
        let (_, call) = unfolded.find(|(activation, _)| {
            activation.terms.contains(&at.as_u32()) && self.name(side, activation.function) == Some(wanted)
        })?;
        Some(Remedy::Keep(side, call.site))
    }

    /// The pair under which these two calls would be the same.
    fn variant(&self, functions: Both<FuncIdx>, stall: &Stall) -> Option<Variant> {
        let modules = self.matcher.modules;
        let types = Both::from_fn(|side| modules[side].signature(functions[side]));
        let is_whole = |side: Side| {
            modules[side].body(functions[side]).is_some()
                && stall.arguments[side].len() == types[side].params().len()
        };
        if !Side::BOTH.into_iter().all(is_whole) {
            return None;
        }
        let mut theirs = stall.arguments.right.iter().zip(types.right.params()).peekable();
        let param = |(ours, &ty): (&Argument, &ValType)| match theirs.next_if(|(theirs, _)| *theirs == ours) {
            Some(_) => Param::Kept,
            None => constant(ours, ty).map_or(Param::Dead, Param::Constant),
        };
        let params = stall.arguments.left.iter().zip(types.left.params()).map(param).collect();
        let added = theirs.map(|(argument, &ty)| constant(argument, ty)).collect::<Option<_>>()?;
        let kept_results = vec![!types.right.results().is_empty(); types.left.results().len()];
        let signature = Signature::Reduced { params, kept_results, added };
        are_same_types(
            &self.matcher.views,
            &modules.left.reduced_type(functions.left, &signature),
            types.right,
        )
        .then_some(Variant { functions, signature })
    }

    /// Says whether anything has changed. A variant that does not exist yet goes to `wishes`.
    pub fn apply(&self, remedy: Remedy, choices: &mut Both<Choices>, wishes: &mut Vec<Variant>) -> bool {
        match remedy {
            Remedy::Direct(site, slot) => {
                let is_literal = |call: &Call| matches!(call.target, Target::Table { literal: Some(_), .. });
                choices.left.directs_literals |= !self.expansions.right.calls.iter().any(is_literal);
                choices.left.slots.insert(site, slot).is_none()
            }
            Remedy::Unfold(side, site, callee) => {
                if self.counts(side, callee)[side.other()] == 0 {
                    let size = self.matcher.modules[side].body_size(callee);
                    choices[side].largest_inlined = choices[side].largest_inlined.max(size).max(SMALL_CALLEE);
                }
                choices[side].unfolded.insert(site)
            }
            Remedy::Keep(side, site) => choices[side].kept.insert(site),
            Remedy::UnfoldBoth(sites) => {
                Side::BOTH.map(|side| choices[side].unfolded.insert(sites[side])).contains(&true)
            }
            Remedy::Vary(site, variant) => match self.matcher.variant_index(&variant) {
                Some(index) => choices.left.variants.insert(site, index).is_none(),
                None => {
                    wishes.push(variant);
                    false
                }
            },
        }
    }
}

/// In canonical form a float is its bits.
fn constant(argument: &Argument, ty: ValType) -> Option<Value> {
    let &Argument::Constant(value) = argument else { return None };
    Some(match (value, ty) {
        (Value::I32(bits), ValType::F32) => Value::F32(bits as u32),
        (Value::I64(bits), ValType::F64) => Value::F64(bits as u64),
        _ => value,
    })
}

/// The number of the call at `term`, or of the one whose constant argument was missed there.
fn call_number(lifted: &Lifted, term: Term) -> Option<u32> {
    let number = |origin: Origin| match origin {
        Origin::Call { number, .. } | Origin::TailCall { number, .. } => Some(number),
        _ => None,
    };
    let origin = |term: Term| lifted.origin_of_call(lifted.program.terms[term]);
    if origin(term)? != Origin::Pseudo(Pseudo::BrokenClaim) {
        return number(origin(term)?);
    }
    let later = lifted.program.terms.keys().skip(term.as_u32() as usize - 1);
    let next_call = later.filter_map(origin).find(|&origin| number(origin).is_some())?;
    number(next_call).filter(|_| next_call.offset() == Some(lifted.offsets[term]))
}
