//! Inputs and replies on which two IL programs differ.
//!
//! Runs that come to new terms, or to the place where the proof stopped, are kept and varied.
//! Every few runs, a conditional of the last one is turned on purpose.

mod runner;
mod solve;

use cranelift_entity::EntityRef;
use lockstep_il::{Semantics, Term, Token};
use lockstep_kernel::{Both, Relation, Side};
use lockstep_source::il::{Name, Named};

pub use self::runner::Behaviour;
use self::runner::Runner;
use crate::numbers::{Numbers, shrink};

/// In steps, for an effort of 1.
const BASE_BUDGET: u64 = 3_000_000;
const BUDGET_PER_TERM: u64 = 100;
/// What starting a run counts as.
const COST_OF_RUN: u64 = 150;
const BASE_FUEL: u64 = 400;
/// How many terms before and after the place where the proof stopped count as near it.
const NEAR: usize = 8;
const RUNS_BETWEEN_SOLVING: u64 = 3;
/// How many of the latest runs that came to that place are kept.
const MAX_CLOSE_RUNS: usize = 16;

pub struct Problem<'a> {
    pub programs: Both<&'a Named>,
    pub semantics: Both<Semantics>,
    pub relation: Relation,
    /// What either program can read before binding it.
    pub inputs: &'a [Name],
    /// Where the proof stopped.
    pub suspects: Both<Term>,
    /// Multiplies the budget.
    pub effort: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub inputs: Vec<(Name, i32)>,
    /// One for each system call that both sides make.
    pub replies: Vec<i32>,
    /// What each does after those.
    pub behaviours: Both<Behaviour>,
    /// The steps that each has taken by then.
    pub steps: Both<u64>,
}

/// The inputs, and then the replies.
type Choices = Vec<i32>;

struct Search<'a> {
    problem: &'a Problem<'a>,
    runners: Both<Runner<'a>>,
    numbers: Numbers,
    budget: u64,
}

pub fn refute(problem: &Problem<'_>) -> Option<Counterexample> {
    if problem.effort == 0 {
        return None;
    }
    let terms =
        (problem.programs.left.program.terms.len() + problem.programs.right.program.terms.len()) as u64;
    let budget = u64::from(problem.effort) * (BASE_BUDGET + BUDGET_PER_TERM * terms);
    let runners =
        Both::from_fn(|side| Runner::new(problem.programs[side], problem.semantics[side], problem.inputs));
    let mut search = Search { problem, runners, numbers: numbers(problem), budget };
    let (choices, fuel) = search.find(BASE_FUEL + terms)?;
    search.budget = budget;
    let mut choices = search.shrink(choices, fuel);
    let behaviours = search.run(&mut choices, fuel, false)?;
    Some(Counterexample {
        replies: choices.split_off(problem.inputs.len()),
        inputs: problem.inputs.iter().cloned().zip(choices).collect(),
        behaviours,
        steps: Both::from_fn(|side| search.runners[side].steps),
    })
}

fn numbers(problem: &Problem<'_>) -> Numbers {
    let (mut near, mut others) = (Vec::new(), Vec::new());
    for side in Side::BOTH {
        let program = &problem.programs[side].program;
        for (term, data) in &program.terms {
            let is_near = term.index().abs_diff(problem.suspects[side].index()) <= NEAR;
            let constants = program.tokens[data.exprs()].iter().filter_map(|token| match token {
                Token::Const(value) => value.as_int(),
                _ => None,
            });
            (if is_near { &mut near } else { &mut others })
                .extend(constants.flat_map(|number| [number, -number]));
        }
    }
    Numbers::new(near, others)
}

impl Search<'_> {
    /// Choices on which the two differ, and the fuel that shows it.
    fn find(&mut self, least_fuel: u64) -> Option<(Choices, u64)> {
        let (mut kept, mut close) = (Vec::<Choices>::new(), Vec::<Choices>::new());
        let mut solved = None;
        for round in 1u64.. {
            let parents = if self.numbers.random.bool() { &close } else { &kept };
            let mut choices = match parents.len() {
                count if count > 0 && round % 4 != 0 => parents[self.numbers.below(count)].clone(),
                _ => Vec::new(),
            };
            self.vary(&mut choices);
            choices = solved.take().unwrap_or(choices);
            // Each doubling of the fuel is a quarter as common.
            let fuel = if self.problem.inputs.is_empty() && round == 1 {
                self.budget / 4
            } else {
                least_fuel << (round.trailing_zeros() / 2 * 2)
            };
            let coverage = self.coverage();
            if self.run(&mut choices, fuel, true).is_some() {
                return Some((choices, fuel));
            }
            if self.budget == 0 || choices.is_empty() {
                break;
            }
            if Side::BOTH.into_iter().all(|side| self.runners[side].has_visited(self.problem.suspects[side]))
            {
                close.truncate(MAX_CLOSE_RUNS - 1);
                close.insert(0, choices.clone());
            }
            if self.coverage() > coverage {
                kept.push(choices.clone());
            }
            if round % RUNS_BETWEEN_SOLVING == 0 {
                solved = self.turn_conditional(choices, least_fuel);
            }
        }
        None
    }

    /// Changes one of `choices`, those of the last run, so that one of its conditionals may turn.
    fn turn_conditional(&mut self, mut choices: Choices, fuel: u64) -> Option<Choices> {
        let side = Side::BOTH[self.numbers.below(2)];
        let conditionals = Some(&self.runners[side].conditionals).filter(|all| !all.is_empty())?;
        let (watched, position) =
            (conditionals[self.numbers.below(conditionals.len())], self.numbers.below(choices.len()));
        let choice = choices[position];
        self.runners[side].watched = Some(watched);
        let [here, next] = [choice, choice.wrapping_add(1)].map(|probe| {
            choices[position] = probe;
            self.run(&mut choices.clone(), fuel, false);
            self.runners[side].distance
        });
        self.runners[side].watched = None;
        choices[position] = solve::root(choice, here?, next?)?.wrapping_add(self.numbers.random.i32(-1..=1));
        Some(choices)
    }

    fn coverage(&self) -> usize {
        self.runners.left.coverage + self.runners.right.coverage
    }

    fn vary(&mut self, choices: &mut Choices) {
        if choices.is_empty() {
            return choices.resize_with(self.problem.inputs.len(), || self.numbers.next() as i32);
        }
        for _ in 0..=self.numbers.below(3) {
            let (position, other) = (self.numbers.below(choices.len()), self.numbers.below(choices.len()));
            choices[position] = match self.numbers.below(8) {
                0 => choices[other],
                1 => choices[other].wrapping_add(self.numbers.next() as i32),
                2 => (self.numbers.next() as i32).wrapping_sub(choices[other]),
                _ => self.numbers.next() as i32,
            };
        }
    }

    /// Runs both until they differ, and cuts `choices` to those that were used. If the replies run
    /// out, it makes more up if it `invents`, and otherwise gives up.
    fn run(&mut self, choices: &mut Choices, fuel: u64, invents: bool) -> Option<Both<Behaviour>> {
        let mut used = self.problem.inputs.len();
        Side::BOTH.into_iter().for_each(|side| self.runners[side].start(&choices[..used]));
        let difference = loop {
            let Some(left) = self.runners.left.advance(fuel) else { break None };
            if left == Behaviour::Stuck && self.problem.relation == Relation::Sim {
                break None;
            }
            let Some(right) = self.runners.right.advance(fuel) else { break None };
            if left != right {
                break Some(Both::new(left, right));
            }
            if !matches!(left, Behaviour::Calls(..)) || used == choices.len() && !invents {
                break None;
            }
            if used == choices.len() {
                choices.push(self.numbers.next() as i32);
            }
            Side::BOTH.into_iter().for_each(|side| self.runners[side].reply(choices[used]));
            used += 1;
        };
        choices.truncate(used);
        let variables = self.problem.programs.left.program.var_count() as u64;
        let cost = COST_OF_RUN + variables / 4 + self.runners.left.steps + self.runners.right.steps;
        self.budget = self.budget.saturating_sub(cost);
        difference
    }

    fn shrink(&mut self, mut choices: Choices, fuel: u64) -> Choices {
        let mut before = Vec::new();
        while before != choices && self.budget > 0 {
            before.clone_from(&choices);
            for length in [16, 4, 3, 2, 1] {
                let mut position = self.problem.inputs.len();
                while position + length <= choices.len() && self.budget > 0 {
                    let mut fewer = [&choices[..position], &choices[position + length..]].concat();
                    match self.run(&mut fewer, fuel, false) {
                        Some(_) => choices = fewer,
                        None => position += 1,
                    }
                }
            }
            let mut position = 0;
            while position < choices.len() && self.budget > 0 {
                shrink(choices[position].into(), |smaller| {
                    let mut simpler = choices.clone();
                    simpler[position] = smaller as i32;
                    let differs = self.run(&mut simpler, fuel, false).is_some();
                    choices[position] = if differs { smaller as i32 } else { choices[position] };
                    differs
                });
                self.run(&mut choices, fuel, false);
                position += 1;
            }
        }
        choices
    }
}
