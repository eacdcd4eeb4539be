//! Decides which functions are reachable, and which of their parameters and results stay.

mod constants;
mod liveness;

use lockstep_certificate::{Param, Signature, Space};
use lockstep_emit::function::Context;
use lockstep_emit::link::functions_in_constants;
use lockstep_kernel::Relation;

use lockstep_opt::Pass;
use lockstep_wasm::{Module, View};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wasmparser::Export;

use self::constants::constant_params;
use self::liveness::live_slots;
use crate::summary::{Slot, Summary};
use crate::{Error, Options, Progress};

/// Waves of calls that are summarised one after the other. Then the rest are, reachable or not.
const MAX_WAVES: usize = 64;

/// Each with its function.
type Summaries = Vec<(u32, Summary)>;

pub(crate) struct Plan {
    /// By function. A superset of those that the output has.
    pub is_reachable: Vec<bool>,
    pub signatures: Vec<Signature>,
    /// By function: whether its body stays as it is.
    pub stays: Vec<bool>,
    /// The functions that are too large to optimise, in ascending order.
    pub too_large: Vec<u32>,
}

pub(crate) struct Planner<'a> {
    pub module: &'a Module<'a>,
    pub exports: &'a [Export<'a>],
    pub options: &'a Options,
    /// By function: whether its body must stay as it is.
    pub is_untouched: &'a [bool],
    pub progress: &'a dyn Progress,
}

/// By function: the signature that the default pipeline would give it. Empty if it would fail.
pub fn least_signatures(module: &Module<'_>, relation: Relation) -> Vec<Signature> {
    let (options, is_untouched) =
        (&Options { relation, ..Options::default() }, &vec![false; module.functions.len()]);
    let planner = Planner { module, exports: &module.exports, options, is_untouched, progress: &() };
    planner.plan().map(|plan| plan.signatures).unwrap_or_default()
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Plan, Error> {
        let module = self.module;
        let exported = Module::function_exports(self.exports);
        let in_constants =
            functions_in_constants(module).map_err(|error| Error::Unproved(error.to_string()))?;
        let mut roots: Vec<u32> =
            exported.map(|export| export.index).chain(module.start).chain(in_constants).collect();
        let mut is_fixed: Vec<bool> =
            (0..module.count(Space::Function)).map(|function| module.body(function).is_none()).collect();
        roots.iter().for_each(|&function| is_fixed[function as usize] = true);
        if !self.options.runs(Pass::Uce) {
            roots = (0..module.count(Space::Function)).collect();
        }
        let (is_reachable, summaries) = self.summarise(roots, &is_fixed)?;
        for &function in summaries.iter().flat_map(|(_, summary)| &summary.referenced) {
            is_fixed[function as usize] = true;
        }
        let constants = if self.options.runs(Pass::Sccp) {
            constant_params(&summaries, &is_fixed)
        } else {
            FxHashMap::default()
        };
        let live =
            self.options.runs(Pass::Dve).then(|| live_slots(module, &summaries, &is_fixed, &constants));
        let is_live = |slot| live.as_ref().is_none_or(|live| live.contains(&slot));
        let signature = |function: u32| {
            if is_fixed[function as usize] || !is_reachable[function as usize] {
                return Signature::Shared;
            }
            let param = |slot| match constants.get(&slot) {
                Some(&Some(value)) => Param::Constant(value),
                _ if is_live(slot) => Param::Kept,
                _ => Param::Dead,
            };
            let ty = module.signature(function);
            Signature::Reduced {
                params: (0..ty.params().len() as u32)
                    .map(|position| param(Slot::Param(function, position)))
                    .collect(),
                kept_results: (0..ty.results().len() as u32)
                    .map(|position| is_live(Slot::Result(function, position)))
                    .collect(),
            }
        };
        let signatures: Vec<Signature> = (0..module.count(Space::Function)).map(signature).collect();
        let too_large = summaries.iter().filter(|(_, summary)| summary.is_too_large);
        let mut too_large: Vec<u32> = too_large.map(|&(function, _)| function).collect();
        too_large.sort_unstable();
        let mut stays = self.is_untouched.to_vec();
        let is_unchanged = |function: &u32| signatures[*function as usize].keeps_everything();
        for (function, summary) in &summaries {
            stays[*function as usize] |= summary.is_too_large
                || summary.is_clean && is_unchanged(function) && summary.callees.iter().all(is_unchanged);
        }
        Ok(Plan { is_reachable, signatures, stays, too_large })
    }

    /// Which functions `roots` lead to, and the summaries of the defined ones.
    fn summarise(&self, mut wave: Vec<u32>, is_fixed: &[bool]) -> Result<(Vec<bool>, Summaries), Error> {
        let module = self.module;
        let context =
            Context::new(View::planned(module, &[], self.options.runs(Pass::Sccp)), self.options.relation);
        let summarise = |function: u32| {
            self.progress.advance(module.body_size(function) as u64);
            let summary = match self.is_untouched[function as usize] {
                true => Summary::of_untouched(module, function),
                false => Summary::of(&context, function, self.options, is_fixed),
            };
            summary.map(|summary| (function, summary))
        };
        let mut is_reachable = vec![false; is_fixed.len()];
        let (mut summaries, mut ahead) = (Vec::new(), FxHashMap::default());
        for number in 0.. {
            wave.retain(|&function| {
                !std::mem::replace(&mut is_reachable[function as usize], true)
                    && module.body(function).is_some()
            });
            let start = summaries.len();
            if wave.is_empty() {
                break;
            } else if number < MAX_WAVES {
                summaries.extend(
                    crate::compile::largest_first(module, &wave, summarise)
                        .into_iter()
                        .collect::<Result<Vec<_>, _>>()?,
                );
            } else {
                if number == MAX_WAVES {
                    let unseen = module
                        .defined_functions()
                        .into_par_iter()
                        .filter(|&function| !is_reachable[function as usize]);
                    ahead =
                        unseen.chain(wave.par_iter().copied()).map(summarise).collect::<Result<_, _>>()?;
                }
                summaries.extend(wave.iter().filter_map(|function| ahead.remove_entry(function)));
            }
            wave.clear();
            wave.extend(
                summaries[start..]
                    .iter()
                    .flat_map(|(_, summary)| summary.callees.iter().chain(&summary.referenced)),
            );
        }
        Ok((is_reachable, summaries))
    }
}
