//! A function together with the callees that an optimiser may have inlined into it, or cut out of it.

use cranelift_entity::SecondaryMap;
use lockstep_kernel::Side;
use lockstep_wasm::FuncIdx;
use rayon::prelude::*;

use super::matcher::Matcher;

/// A callee with so few features may be inlined at any number of calls. A caller with so few may be a thunk.
const TINY: usize = 8;
/// How deep a family goes, and how many members it has at most.
const MAX_DEPTH: usize = 12;
const MAX_MEMBERS: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct Family {
    /// The functions that it calls or refers to, in order. A member is followed by its own.
    pub functions: Vec<FuncIdx>,
    /// Those of all members, in ascending order. Empty if it is the only one.
    pub features: Vec<u64>,
}

impl Matcher<'_> {
    /// A callee that has a partner by now is a member only if it is tiny.
    pub(super) fn families(&self, side: Side) -> SecondaryMap<FuncIdx, Family> {
        let (module, summaries) = (self.modules[side], &self.summaries[side]);
        let mut uses = SecondaryMap::<FuncIdx, u32>::new();
        for function in self.live_functions(side) {
            summaries[function].functions.iter().for_each(|&callee| uses[callee] += 1);
        }
        let family = |root: FuncIdx| {
            let (mut family, mut members) = (Family::default(), 0);
            let mut path = vec![(root, summaries[root].functions.iter())];
            while let Some((caller, callees)) = path.last_mut() {
                let (caller, Some(&callee)) = (*caller, callees.next()) else {
                    path.pop();
                    continue;
                };
                family.functions.push(callee);
                let is_thunk = side == Side::Right
                    && summaries[caller].size() <= TINY
                    && summaries[caller].calls.len() == 1;
                let is_member = match self.is_paired(side, callee) {
                    true => summaries[callee].size() <= TINY / 2,
                    false => summaries[callee].size() <= TINY || uses[callee] <= 1 || is_thunk,
                };
                if is_member
                    && module.body(callee).is_some()
                    && (members < MAX_MEMBERS && path.len() < MAX_DEPTH)
                    && path.iter().all(|&(running, _)| running != callee)
                {
                    members += 1;
                    family.features.extend(&summaries[callee].features);
                    path.push((callee, summaries[callee].functions.iter()));
                }
            }
            if members > 0 {
                family.features.extend(&summaries[root].features);
                family.features.sort_unstable();
            }
            (root, family)
        };
        module.defined_functions().into_par_iter().map(family).collect::<Vec<_>>().into_iter().collect()
    }
}
