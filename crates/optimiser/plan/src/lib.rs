//! The plan for a module: which functions are reachable, and which of their parameters and results
//! stay. Untrusted. Internal to Lockstep: this API changes without notice.

mod constants;
mod goals;
mod liveness;
mod summary;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_analysis::{largest_first, mentions};
use lockstep_emit::function::Context;
use lockstep_kernel::Relation;
use lockstep_passes::{Level, Pass};
use lockstep_wasm::{Entity, FuncIdx, InvalidModule, Module, Param, Signature, Space, View};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wasmparser::Export;

use self::constants::constant_params;
pub use self::goals::Goals;
use self::liveness::live_slots;
use self::summary::{Slot, Summary};

/// Waves of calls that are summarised one after the other. Then the rest are, reachable or not.
const MAX_WAVES: usize = 64;

/// Each with its function.
type Summaries = Vec<(FuncIdx, Summary)>;

pub struct Plan {
    /// A superset of the functions that the output has.
    pub reachable: EntitySet<FuncIdx>,
    pub signatures: PrimaryMap<FuncIdx, Signature>,
    /// The functions whose bodies stay as they are.
    pub staying: EntitySet<FuncIdx>,
    /// The functions that are too large to optimise, in ascending order.
    pub too_large: Vec<FuncIdx>,
}

pub struct Planner<'a> {
    pub module: &'a Module<'a>,
    pub exports: &'a [Export<'a>],
    pub goals: &'a Goals,
    /// The functions whose bodies must stay as they are.
    pub untouched: &'a EntitySet<FuncIdx>,
    /// Is told the size of each function as work on it starts.
    pub advance: &'a (dyn Fn(u64) + Sync),
}

/// The signature that `-O1` would give each function. Empty if it would fail.
pub fn least_signatures(module: &Module<'_>, relation: Relation) -> PrimaryMap<FuncIdx, Signature> {
    let (goals, untouched) = (&Goals::new(Level::O1, relation), &EntitySet::new());
    let planner = Planner { module, exports: &module.exports, goals, untouched, advance: &|_| () };
    planner.plan().map(|plan| plan.signatures).unwrap_or_default()
}

/// The functions that tables, globals and segments refer to, but not those only declared.
fn functions_in_constants(module: &Module<'_>) -> impl Iterator<Item = FuncIdx> {
    let holders =
        [Space::Table, Space::Global, Space::Element].into_iter().flat_map(|space| module.entities(space));
    holders
        .flat_map(|holder| mentions::in_initial_value(module, holder))
        .flatten()
        .filter_map(Entity::as_function)
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Plan, InvalidModule> {
        let module = self.module;
        let exported = Module::function_exports(self.exports).map(|(_, function)| function);
        let mut roots: Vec<FuncIdx> =
            exported.chain(module.start).chain(functions_in_constants(module)).collect();
        let mut fixed = EntitySet::new();
        fixed.extend(module.imported_entities().filter_map(Entity::as_function).chain(roots.iter().copied()));
        if !self.goals.runs(Pass::Uce) {
            roots = module.functions.keys().collect();
        }
        let (reachable, summaries) = self.summarise(roots, &fixed)?;
        fixed.extend(summaries.iter().flat_map(|(_, summary)| &summary.referenced).copied());
        let constants = if self.goals.runs(Pass::Sccp) {
            constant_params(&summaries, &fixed)
        } else {
            FxHashMap::default()
        };
        let live = self.goals.runs(Pass::Dve).then(|| live_slots(module, &summaries, &fixed, &constants));
        let is_live = |slot| live.as_ref().is_none_or(|live| live.contains(&slot));
        let signature = |function: FuncIdx| {
            if fixed.contains(function) || !reachable.contains(function) {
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
        let signatures: PrimaryMap<FuncIdx, Signature> = module.functions.keys().map(signature).collect();
        let too_large = summaries.iter().filter(|(_, summary)| summary.is_too_large);
        let mut too_large: Vec<FuncIdx> = too_large.map(|&(function, _)| function).collect();
        too_large.sort_unstable();
        let is_unchanged = |function: &FuncIdx| signatures[*function].keeps_everything();
        let stays = |(function, summary): &&(FuncIdx, Summary)| {
            summary.is_too_large
                || summary.is_clean && is_unchanged(function) && summary.callees.iter().all(is_unchanged)
        };
        let mut staying = self.untouched.clone();
        staying.extend(summaries.iter().filter(stays).map(|&(function, _)| function));
        Ok(Plan { reachable, signatures, staying, too_large })
    }

    /// Which functions `wave` leads to, and the summaries of the defined ones.
    fn summarise(
        &self,
        mut wave: Vec<FuncIdx>,
        fixed: &EntitySet<FuncIdx>,
    ) -> Result<(EntitySet<FuncIdx>, Summaries), InvalidModule> {
        let module = self.module;
        let context = Context::new(View::plain(module, self.goals.runs(Pass::Sccp)), self.goals.relation);
        let summarise = |function: FuncIdx| {
            (self.advance)(module.body_size(function) as u64);
            let summary = match self.untouched.contains(function) {
                true => Summary::of_untouched(module, function),
                false => Summary::of(&context, function, self.goals, fixed),
            };
            summary.map(|summary| (function, summary))
        };
        let mut reachable = EntitySet::new();
        let (mut summaries, mut ahead) = (Vec::new(), FxHashMap::default());
        for number in 0.. {
            wave.retain(|&function| reachable.insert(function) && module.body(function).is_some());
            let start = summaries.len();
            if wave.is_empty() {
                break;
            } else if number < MAX_WAVES {
                for summary in largest_first(&wave, |function| module.body_size(function), summarise) {
                    summaries.push(summary?);
                }
            } else {
                if number == MAX_WAVES {
                    let unseen = module
                        .defined_functions()
                        .into_par_iter()
                        .filter(|&function| !reachable.contains(function));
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
        Ok((reachable, summaries))
    }
}
