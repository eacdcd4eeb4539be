//! What each call in one side of a pair of bodies stands for, and the tree of calls that follows from that.

use cranelift_entity::{PrimaryMap, entity_impl};
use lockstep_kernel::Side;
use lockstep_wasm::{CallSite, FuncIdx, Guide};
use rustc_hash::{FxHashMap, FxHashSet};

use super::matcher::Matcher;
use super::summary::Target;

/// The outermost function, or a path of unfolded calls from it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Context(u32);
entity_impl!(Context);

/// A call instruction, by a name that stays as other calls are unfolded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Site(Option<Context>, u32);

/// The calls of functions with no partner are unfolded in any case.
#[derive(Default)]
pub(super) struct Choices {
    pub unfolded: FxHashSet<Site>,
    /// Those that have turned out to be calls on the other side too.
    pub kept: FxHashSet<Site>,
    /// Every call is unfolded of a function up to this size that the other side does not call.
    pub largest_inlined: usize,
    pub slots: FxHashMap<Site, u32>,
    /// Whether each call through a fixed table whose index is a literal is taken for a direct one.
    pub directs_literals: bool,
    pub variants: FxHashMap<Site, FuncIdx>,
    contexts: FxHashMap<Site, Context>,
    sites: PrimaryMap<Context, Site>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Unfolded,
    Stays,
    /// It cannot be unfolded: it is recursive, or too large, or its callee has no body.
    MustStay,
}

pub(super) struct Call {
    /// As the lifter counts.
    pub number: u32,
    pub site: Site,
    pub target: Target,
    /// The module's function that it goes to, if that is known.
    pub callee: Option<FuncIdx>,
    pub fate: Fate,
}

#[derive(Default)]
pub(super) struct Expansion {
    pub guide: Guide,
    /// In the order of their numbers.
    pub calls: Vec<Call>,
}

struct Frame {
    function: FuncIdx,
    context: Option<Context>,
    next_call: usize,
    /// The number of its first instruction, and how many its unfolded callees have had so far.
    start: u32,
    inserted: u32,
}

impl Matcher<'_> {
    /// Unfolds at most `room` bytes. `is_called_there` says whether the other side calls a function's partner.
    pub(super) fn expand(
        &self,
        side: Side,
        root: FuncIdx,
        choices: &mut Choices,
        mut room: usize,
        is_called_there: impl Fn(FuncIdx) -> bool,
    ) -> Expansion {
        let (module, summaries) = (self.modules[side], &self.summaries[side]);
        let mut expansion = Expansion::default();
        let mut frames = vec![Frame { function: root, context: None, next_call: 0, start: 0, inserted: 0 }];
        let mut running = FxHashSet::from_iter([root]);
        while let Some(frame) = frames.last_mut() {
            let summary = &summaries[frame.function];
            let Some(call) = summary.calls.get(frame.next_call) else {
                let length = summary.instruction_count + frame.inserted;
                running.remove(&frame.function);
                frames.pop();
                frames.last_mut().into_iter().for_each(|caller| caller.inserted += length);
                continue;
            };
            frame.next_call += 1;
            let (site, number) =
                (Site(frame.context, call.instruction), frame.start + frame.inserted + call.instruction);
            let (callee, slot) = match call.target {
                Target::Function(function) => (Some(function), None),
                Target::Table { literal, .. } => {
                    let slot =
                        choices.slots.get(&site).copied().or(literal.filter(|_| choices.directs_literals));
                    slot.and_then(|slot| Some((self.claims.callee(module, call.target, slot)?, slot))).unzip()
                }
            };
            let variant = choices.variants.get(&site).copied();
            let fate = match callee {
                Some(callee)
                    if (1..=room).contains(&module.body_size(callee)) && !running.contains(&callee) =>
                {
                    let is_chosen = choices.unfolded.contains(&site)
                        || module.body_size(callee) <= choices.largest_inlined && !is_called_there(callee);
                    let is_chosen = is_chosen && !choices.kept.contains(&site);
                    let is_unfolded = variant.is_none() && (is_chosen || !self.is_paired(side, callee));
                    if is_unfolded { Fate::Unfolded } else { Fate::Stays }
                }
                _ => Fate::MustStay,
            };
            expansion.calls.push(Call { number, site, target: call.target, callee, fate });
            let (Some(callee), is_unfolded) = (callee, fate == Fate::Unfolded) else { continue };
            if is_unfolded || slot.is_some() || variant.is_some() {
                let callee = variant.unwrap_or(callee);
                expansion.guide.calls.push(CallSite { instruction: number, callee, slot, is_unfolded });
            }
            if is_unfolded {
                room -= module.body_size(callee);
                running.insert(callee);
                let context = Some(*choices.contexts.entry(site).or_insert_with(|| choices.sites.push(site)));
                frames.push(Frame {
                    function: callee,
                    context,
                    next_call: 0,
                    start: number + 1,
                    inserted: 0,
                });
            }
        }
        expansion
    }
}

impl Expansion {
    pub fn call(&self, number: u32) -> Option<&Call> {
        self.calls.get(self.calls.binary_search_by_key(&number, |call| call.number).ok()?)
    }

    /// Its unfolded calls, which are in the order of the lifted activations after the first.
    pub fn unfolded(&self) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(|call| call.fate == Fate::Unfolded)
    }

    /// The callees of the direct calls that are not unfolded, with repeats.
    pub fn callees(&self) -> impl Iterator<Item = FuncIdx> + '_ {
        self.calls.iter().filter(|call| call.fate != Fate::Unfolded).filter_map(|call| call.callee)
    }
}
