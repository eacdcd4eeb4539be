//! The plan for a module: which functions are reachable, which of their parameters and results stay,
//! what holds of its globals and tables, and which calls are inlined or specialised. Untrusted.
//! Internal to Lockstep: this API changes without notice.

mod across;
mod clean;
mod constants;
mod entries;
mod facts;
mod goals;
mod graph;
mod hints;
mod inline;
mod liveness;
mod plan;
mod specialize;
mod summary;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_analysis::largest_first;
use lockstep_emit::function::{Context, Width};
use lockstep_kernel::Relation;
use lockstep_passes::{Level, Pass};
use lockstep_wasm::{Entity, Facts, FuncIdx, InvalidModule, Module, Param, Signature, View};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wasmparser::Export;

use self::across::Across;
use self::constants::constant_params;
use self::entries::Entries;
use self::facts::Findings;
pub use self::goals::Goals;
use self::liveness::live_slots;
pub use self::plan::Plan;
use self::summary::{Slot, Summary};

/// Waves of calls that are summarised one after the other. Then the rest are, reachable or not.
const MAX_WAVES: usize = 64;

/// Each with its function.
type Summaries = Vec<(FuncIdx, Summary)>;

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

impl Planner<'_> {
    pub fn plan(&self) -> Result<Plan, InvalidModule> {
        let module = self.module;
        let exported = Module::function_exports(self.exports).map(|(_, function)| function);
        let (mut entries, in_constants) =
            Entries::new(module, self.goals.runs(Pass::Tables) && self.goals.runs(Pass::Uce));
        let mut roots: Vec<FuncIdx> = exported.chain(module.start).chain(in_constants).collect();
        let mut fixed = EntitySet::new();
        fixed.extend(module.imported_entities().filter_map(Entity::as_function).chain(roots.iter().copied()));
        fixed.extend(entries.waiting().map(|(_, function)| function));
        if !self.goals.runs(Pass::Uce) {
            roots = module.functions.keys().collect();
        }
        let (reachable, mut summaries) = self.summarise(roots, &mut entries, &fixed)?;
        summaries.sort_unstable_by_key(|&(function, _)| function);
        fixed.extend(summaries.iter().flat_map(|(_, summary)| &summary.referenced).copied());
        let (mut uncallable, mut thinned) = (EntitySet::new(), std::collections::BTreeSet::new());
        for (table, function) in entries.waiting().filter(|&(_, function)| !reachable.contains(function)) {
            uncallable.insert(function);
            thinned.insert(table);
        }
        let (signatures, (findings, assumed)) = rayon::join(
            || self.signatures(&summaries, &reachable, &fixed),
            || {
                let findings =
                    Findings::new(module, self.goals, summaries.iter().map(|(_, summary)| summary), &thinned);
                let assumed =
                    Facts::new(module, &findings.facts).expect("the plan claims only what can be checked");
                (findings, assumed)
            },
        );
        let of_width =
            |width| summaries.iter().filter(move |(_, summary)| summary.width == width).map(|each| each.0);
        let too_large: Vec<FuncIdx> = of_width(Width::TooWide).collect();
        let (mut staying, mut wide) = (self.untouched.clone(), EntitySet::new());
        staying.extend(too_large.iter().copied());
        wide.extend(of_width(Width::Framed));
        let (written, facts) =
            (summaries.iter().map(|&(function, _)| function).collect(), findings.facts.clone());
        let (variants, graph) = Default::default();
        let mut plan = Plan {
            written,
            signatures,
            variants,
            assumed,
            facts,
            uncallable,
            escaping: fixed.clone(),
            staying,
            too_large,
            wide,
            graph,
        };
        if self.goals.looks_across_calls() {
            Across { module, goals: self.goals, escaping: &fixed }.extend(&mut plan, summaries, &findings);
        }
        Ok(plan)
    }

    fn signatures(
        &self,
        summaries: &Summaries,
        reachable: &EntitySet<FuncIdx>,
        fixed: &EntitySet<FuncIdx>,
    ) -> PrimaryMap<FuncIdx, Signature> {
        let module = self.module;
        let constants = if self.goals.runs(Pass::Sccp) {
            constant_params(summaries, fixed)
        } else {
            FxHashMap::default()
        };
        let live = self.goals.runs(Pass::Dve).then(|| live_slots(module, summaries, fixed, &constants));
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
                added: Vec::new(),
            }
        };
        module.functions.keys().map(signature).collect()
    }

    /// Which functions `wave` leads to, and the summaries of the defined ones.
    fn summarise(
        &self,
        mut wave: Vec<FuncIdx>,
        entries: &mut Entries,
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
            let uses = summaries[start..].iter().flat_map(|(_, summary)| &summary.uses);
            wave.extend(uses.flat_map(|&used| entries.release(used)));
        }
        Ok((reachable, summaries))
    }
}
