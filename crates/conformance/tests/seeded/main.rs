//! Differential tests on generated modules. `LOCKSTEP_SEEDS=FROM..TO` sets the seeds for a long run.

mod coverage;
mod node;

use lockstep_conformance::differential::{self, Evidence};
use lockstep_conformance::{Pipeline, batch, failures, features, smith};
use lockstep_testing::module::{self as program, Dialect};
use lockstep_testing::seeds;

use crate::coverage::Coverage;

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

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
    let outcomes = batch::map(&Vec::from_iter(seeds(default_count)), |&seed| {
        let input = generate(seed);
        let save = || failures::save(SCRATCH, &format!("{name}-{seed}"), &input);
        if let Err(error) = features::validate(&input, features::SUPPORTED) {
            return Err(format!("{}: the generator is at fault: {error}\n", save().display()));
        }
        match differential::check(&input, &Pipeline::for_seed(seed), seed) {
            Ok(evidence) => Ok(summary(Checked { seed, input, evidence })),
            Err(failure) => Err(format!("{}: {failure}\n", save().display())),
        }
    });
    let failures: Vec<&str> = outcomes.iter().filter_map(|o| o.as_ref().err()).map(|f| &**f).collect();
    assert!(failures.is_empty(), "{}{} of {} failed", failures.concat(), failures.len(), outcomes.len());
    outcomes.into_iter().flatten().collect()
}

fn check_programs(name: &str, default_count: u64, dialect: Dialect) {
    let generate = |seed| program::from_seed(seed, dialect);
    let total = Coverage::total(name, check_seeds(name, default_count, generate, Coverage::of));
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
    check_programs("mvp", 120, Dialect::Mvp);
}

#[test]
fn modern_programs_behave_as_before() {
    check_programs("modern", 200, Dialect::Modern);
}

fn legacy_program(seed: u64) -> Vec<u8> {
    program::from_seed(seed, Dialect::LegacyExceptions)
}

#[test]
fn legacy_exception_programs_are_proved() {
    let shrank = |checked: Checked| checked.evidence.outputs[0].len() < checked.input.len();
    assert!(check_seeds("legacy", 120, legacy_program, shrank).contains(&true));
}

#[test]
#[ignore = "needs Node"]
fn legacy_exception_programs_behave_as_before_under_node() {
    node::compare(&check_seeds("legacy", 300, legacy_program, |checked| checked));
}
