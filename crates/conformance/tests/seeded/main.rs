//! Differential tests on generated modules. `LOCKSTEP_SEEDS=FROM..TO` sets the seeds for a long run.

mod accesses;
mod compiled;
mod coverage;
mod firings;
mod forgeries;
mod mutants;
mod node;

use lockstep_conformance::differential::{self, Evidence};
use lockstep_conformance::{Pipeline, batch, failures, features, smith};
use lockstep_testing::module::{self as program, Dialect};
use lockstep_testing::seeds;

use crate::coverage::Coverage;
use crate::firings::{Firing, firings};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");
/// How many programs of each dialect are run, unless `LOCKSTEP_SEEDS` says otherwise.
const PROGRAMS: u64 = 120;
/// From this many seeds on, each is checked briefly.
const LONG_RUN: usize = 1000;

struct Checked {
    seed: u64,
    input: Vec<u8>,
    evidence: Evidence,
}

/// Checks the module of each seed, saves those that fail, and keeps `summary` of the others.
fn check_seeds<T: Send>(
    name: &str,
    default_count: u64,
    generate: impl Fn(u64) -> Vec<u8> + Sync,
    summary: impl Fn(Checked) -> T + Sync,
) -> Vec<T> {
    let seeds = Vec::from_iter(seeds(default_count));
    let check = if seeds.len() < LONG_RUN { differential::check } else { differential::check_briefly };
    let outcomes = batch::map(&seeds, |&seed| {
        let input = generate(seed);
        let save = || failures::save(SCRATCH, &format!("{name}-{seed}"), &input);
        if let Err(error) = features::validate(&input, features::SUPPORTED) {
            return Err(format!("{}: the generator is at fault: {error}\n", save().display()));
        }
        match check(&input, &Pipeline::for_seed(seed), seed) {
            Ok(evidence) => Ok(summary(Checked { seed, input, evidence })),
            Err(failure) => Err(format!("{}: {failure}\n", save().display())),
        }
    });
    let failures: Vec<&str> = outcomes.iter().filter_map(|o| o.as_ref().err()).map(|f| &**f).collect();
    assert!(failures.is_empty(), "{}{} of {} failed", failures.concat(), failures.len(), outcomes.len());
    outcomes.into_iter().flatten().collect()
}

fn check_programs(name: &str, dialect: Dialect) {
    let generate = |seed| program::from_seed(seed, dialect);
    let total = Coverage::total(name, check_seeds(name, PROGRAMS, generate, Coverage::of));
    assert_eq!(total.instantiated, total.modules);
    assert!(total.returns * 2 > total.calls, "most calls should return");
    assert!(total.fuel > 500 * total.calls as u64, "calls should run for long");
}

#[test]
fn wasm_smith_modules_behave_as_before() {
    let total = Coverage::total("smith", check_seeds("smith", 600, smith::from_seed, Coverage::of));
    assert!(total.instantiated * 2 > total.modules, "most modules should instantiate");
    assert!(total.returns * 5 > total.calls, "a fifth of the calls should return");
}

#[test]
fn mvp_programs_behave_as_before() {
    check_programs("mvp", Dialect::Mvp);
}

#[test]
fn modern_programs_behave_as_before() {
    check_programs("modern", Dialect::Modern);
}

#[test]
fn the_programs_exercise_each_pass_that_looks_beyond_one_function() {
    let dialects = [Dialect::Mvp, Dialect::Modern, Dialect::LegacyExceptions];
    let programs: Vec<_> = (0..PROGRAMS).flat_map(|seed| dialects.map(|dialect| (seed, dialect))).collect();
    let seen = batch::map(&programs, |&(seed, dialect)| firings(&program::from_seed(seed, dialect)));
    let mut lacking = Vec::new();
    for (firing, floor) in Firing::floors() {
        let percent = 100 * seen.iter().filter(|seen| seen.contains(&firing)).count() / seen.len();
        println!("{firing:?} in {percent}%");
        lacking.extend((percent < floor).then_some((firing, percent, floor)));
    }
    assert_eq!(lacking, []);
}

fn legacy_program(seed: u64) -> Vec<u8> {
    program::from_seed(seed, Dialect::LegacyExceptions)
}

#[test]
fn legacy_exception_programs_are_proved() {
    let shrank = |checked: Checked| checked.evidence.outputs[0].len() < checked.input.len();
    assert!(check_seeds("legacy", PROGRAMS, legacy_program, shrank).contains(&true));
}

#[test]
#[ignore = "needs Node"]
fn legacy_exception_programs_behave_as_before_under_node() {
    node::compare(&check_seeds("legacy", 300, legacy_program, |checked| checked));
}
