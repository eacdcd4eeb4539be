//! Calls on which two modules differ in an embedded engine, or a difference in their interfaces.

mod buffers;
mod choices;
mod interface;
mod lowering;
mod nan;
mod problem;
mod runnable;
mod session;
mod state;
mod steering;
mod trial;
mod value;

use lockstep_kernel::{Both, Side};
use lockstep_wasm::Module;
use wasmi::{CompilationMode, Config, CustomFuelCosts, Engine};

use self::choices::Trial;
use self::nan::Nan;
pub use self::problem::{Counterexample, Problem, Suspect, Unsupported};
use self::runnable::Runnable;
use self::session::BYTES_PER_WORK;
use self::steering::Steering;
use crate::numbers::shrink;

/// In about the time that an instruction takes, for an effort of 1.
const BASE_BUDGET: u64 = 16_000_000;
const BUDGET_PER_BYTE: u64 = 8;
/// Once there is a difference, a small one is worth more time.
const SHRINKING_BUDGETS: u64 = 8;
const WORK_PER_TRIAL: u64 = 20_000;
/// A trial makes more calls where instantiating costs more.
const WORK_PER_EXTRA_CALL: u64 = 40_000;
const MAX_CALLS: u64 = 64;

struct Search<'a> {
    problem: &'a Problem<'a>,
    compiled: Both<Runnable>,
    /// What it takes to make the two sides' memories and tables.
    cost_of_instances: u64,
    budget: u64,
}

pub fn refute(problem: &Problem<'_>) -> Result<Option<Counterexample>, Unsupported> {
    if let Some(behaviours) = interface::difference(problem.modules, problem.dropped_exports) {
        return Ok(Some(Counterexample { steps: Vec::new(), behaviours }));
    }
    if problem.effort == 0 {
        return Ok(None);
    }
    let compiled = compile(problem.modules, None)?;
    let size = problem.modules.right.bytes.len() as u64;
    let budget = u64::from(problem.effort) * (BASE_BUDGET + BUDGET_PER_BYTE * size);
    let cost_of_instances = Side::BOTH
        .into_iter()
        .map(|side| cost_of_instance(problem.modules[side]))
        .fold(0, u64::saturating_add);
    let mut search = Search { problem, compiled, cost_of_instances, budget };
    let mut steering = Steering::new(problem.modules, &problem.suspects);
    let most_calls = (4 + cost_of_instances / WORK_PER_EXTRA_CALL).min(MAX_CALLS) as usize;
    for round in 0.. {
        let mut trial = steering.trial(round, if round % 8 == 7 { 4 * most_calls } else { most_calls });
        if search.differs(&mut trial) && search.replay(&trial).is_some() {
            search.budget = budget.saturating_mul(SHRINKING_BUDGETS);
            let smaller = search.shrink(trial.clone());
            return Ok(search.replay(&smaller).or_else(|| search.replay(&trial)));
        }
        if search.budget == 0 {
            break;
        }
    }
    Ok(None)
}

fn compile(modules: Both<&Module<'_>>, nan: Option<Nan>) -> Result<Both<Runnable>, Unsupported> {
    let mut config = Config::default();
    // A relaxed operator has several right results, so a difference in one would refute nothing.
    config.wasm_relaxed_simd(false).ignore_custom_sections(true);
    config.wasm_wide_arithmetic(true).wasm_custom_page_sizes(true);
    // Translating a function on its first call is free, so that a replay gets as far as the run did.
    let costs = CustomFuelCosts {
        bytes_copied_per_fuel: BYTES_PER_WORK as u32,
        fuel_per_bytes_translated: 0,
        fuel_per_bytes_validated: 0,
    };
    config.compilation_mode(CompilationMode::LazyTranslation).consume_fuel(true).fuel_cost(costs);
    let engine = Engine::new(&config);
    Both::try_from_fn(|side| Runnable::new(&engine, modules[side], nan))
}

fn cost_of_instance(module: &Module<'_>) -> u64 {
    const WORK_PER_FUNCTION: u64 = 16;
    let memories = module
        .memories
        .keys()
        .map(|memory| (4 * module.memory_bytes(memory) / BYTES_PER_WORK as u128) as u64);
    let tables = module.tables.values().map(|table| table.ty.initial);
    memories.chain(tables).fold(WORK_PER_FUNCTION * module.functions.len() as u64, u64::saturating_add)
}

impl Search<'_> {
    fn run(&mut self, trial: &Trial, compiled: &Both<Runnable>) -> Option<(Counterexample, usize)> {
        let run = trial.run(compiled, self.problem.relation);
        self.budget =
            self.budget.saturating_sub(run.work + WORK_PER_TRIAL).saturating_sub(self.cost_of_instances);
        run.difference
    }

    /// If the two differ on `trial`, drops the calls after the one that shows it.
    fn differs(&mut self, trial: &mut Trial) -> bool {
        let difference = self.run(trial, &self.compiled.clone());
        difference.map(|(_, calls)| trial.calls.truncate(calls)).is_some()
    }

    /// Runs `trial` again, and once more for each NaN that an engine might choose. All must agree.
    fn replay(&mut self, trial: &Trial) -> Option<Counterexample> {
        let (counterexample, _) = self.run(trial, &self.compiled.clone())?;
        let longer = Trial { fuel: trial.fuel * 8, ..trial.clone() };
        for nan in nan::NANS {
            let size = self.problem.modules.right.bytes.len() as u64;
            self.budget = self.budget.saturating_sub(BUDGET_PER_BYTE / 2 * size);
            let compiled = compile(self.problem.modules, Some(nan)).ok()?;
            self.run(&longer, &compiled).filter(|(other, _)| *other == counterexample)?;
        }
        Some(counterexample)
    }

    fn shrink(&mut self, mut trial: Trial) -> Trial {
        let mut length = trial.calls.len().saturating_sub(1);
        while length > 0 {
            let mut position = 0;
            while position + length <= trial.calls.len() {
                if !self.simplify(&mut trial, |trial| _ = trial.calls.drain(position..position + length)) {
                    position += length;
                }
            }
            length /= 2;
        }
        self.simplify(&mut trial, |trial| trial.answers_anew = false);
        self.simplify(&mut trial, |trial| trial.calls.iter_mut().for_each(|call| call.buffers.clear()));
        self.simplify(&mut trial, |trial| trial.fill = 0);
        self.simplify(&mut trial, |trial| trial.globals.clear());
        self.simplify(&mut trial, |trial| trial.replies.clear());
        for position in 0..numbers_of(&mut trial).count() {
            let Some(&mut number) = numbers_of(&mut trial).nth(position) else { break };
            // Most parameters take only the lower half.
            let set = |number| {
                move |trial: &mut Trial| {
                    numbers_of(trial).nth(position).into_iter().for_each(|place| *place = number)
                }
            };
            let narrow = i64::from(number as i32);
            let number =
                if narrow != number && self.simplify(&mut trial, set(narrow)) { narrow } else { number };
            shrink(number, |smaller| self.simplify(&mut trial, set(smaller)));
        }
        self.shrink_buffers(&mut trial);
        trial
    }

    /// Drops each buffer, or else as much of its end as can go.
    fn shrink_buffers(&mut self, trial: &mut Trial) {
        for call in 0..trial.calls.len() {
            let count = trial.calls.get(call).map_or(0, |call| call.buffers.len());
            for position in (0..count).rev() {
                // A simpler trial may differ at an earlier call, and so lose this one.
                let cut = |length: i64| {
                    move |trial: &mut Trial| {
                        let Some(call) =
                            trial.calls.get_mut(call).filter(|call| position < call.buffers.len())
                        else {
                            return;
                        };
                        call.buffers[position].bytes.truncate(length as usize);
                        call.buffers.retain(|buffer| !buffer.bytes.is_empty());
                    }
                };
                let Some(buffer) = trial.calls.get(call).and_then(|call| call.buffers.get(position)) else {
                    continue;
                };
                shrink(buffer.bytes.len() as i64, |length| self.simplify(trial, cut(length)));
            }
        }
    }

    /// Makes the change if the two still differ after it.
    fn simplify(&mut self, trial: &mut Trial, change: impl FnOnce(&mut Trial)) -> bool {
        let mut simpler = trial.clone();
        change(&mut simpler);
        let is_kept = simpler != *trial && self.budget > 0 && self.differs(&mut simpler);
        if is_kept {
            *trial = simpler;
        }
        is_kept
    }
}

fn numbers_of(trial: &mut Trial) -> impl Iterator<Item = &mut i64> {
    trial
        .calls
        .iter_mut()
        .flat_map(|call| &mut call.arguments)
        .chain(&mut trial.globals)
        .chain(&mut trial.replies)
}
