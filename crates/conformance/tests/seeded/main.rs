//! Differential tests on generated modules. `LOCKSTEP_SEEDS=FROM..TO` sets the seeds for a long run.

mod node;

use lockstep_conformance::differential::{self, Evidence};
use lockstep_conformance::generate::smith;
use lockstep_conformance::run::{Event, Trace, Unrunnable};
use lockstep_conformance::{batch, features};
use lockstep_testing::module::{self as program, Dialect};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

struct Checked {
    seed: u64,
    input: Vec<u8>,
    evidence: Evidence,
}

fn seeds(default_count: u64) -> Vec<u64> {
    let Ok(range) = std::env::var("LOCKSTEP_SEEDS") else { return (0..default_count).collect() };
    let bounds = range.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    bounds.expect("LOCKSTEP_SEEDS has the form FROM..TO").collect()
}

/// Checks the module of each seed, saves those that fail, and keeps `summary` of the others.
fn check_seeds<T: Send>(
    name: &str,
    default_count: u64,
    generate: impl Fn(u64) -> Vec<u8> + Sync,
    summary: impl Fn(Checked) -> T + Sync,
) -> Vec<T> {
    let outcomes = batch::map(&seeds(default_count), |&seed| {
        let input = generate(seed);
        let save = || batch::save_failure(SCRATCH, &format!("{name}-{seed}"), &input);
        if let Err(error) = features::validate(&input, features::SUPPORTED) {
            return Err(format!("{}: the generator is at fault: {error}\n", save().display()));
        }
        match differential::check(&input, &differential::pipelines(seed), seed) {
            Ok(evidence) => Ok(summary(Checked { seed, input, evidence })),
            Err(failure) => Err(format!("{}: {failure}\n", save().display())),
        }
    });
    let failures: Vec<&str> = outcomes.iter().filter_map(|o| o.as_ref().err()).map(|f| &**f).collect();
    assert!(failures.is_empty(), "{}{} of {} failed", failures.concat(), failures.len(), outcomes.len());
    outcomes.into_iter().flatten().collect()
}

/// How much a batch exercised. The tests set floors, so that a generator cannot go idle unseen.
#[derive(Debug, Default)]
struct Coverage {
    modules: usize,
    instantiated: usize,
    not_run: usize,
    calls: usize,
    returns: usize,
    fuel: u64,
    bytes_before: usize,
    bytes_after: usize,
}

impl Coverage {
    fn of(checked: Checked) -> Self {
        let trace = &checked.evidence.trace;
        if let Err(Unrunnable::Compile(error)) = trace {
            panic!("Wasmtime cannot compile the module of seed {}: {error}", checked.seed);
        }
        let nothing = Trace::default();
        let run = trace.as_ref().unwrap_or(&nothing);
        Self {
            modules: 1,
            instantiated: run.events.iter().any(|e| matches!(e, Event::Instantiated(_))).into(),
            not_run: trace.is_err().into(),
            calls: run.calls(),
            returns: run.returns(),
            fuel: run.fuel_used,
            bytes_before: checked.input.len(),
            bytes_after: checked.evidence.outputs[0].len(),
        }
    }

    fn total(name: &str, parts: Vec<Self>) -> Self {
        let total = parts.into_iter().fold(Self::default(), |sum, part| Self {
            modules: sum.modules + part.modules,
            instantiated: sum.instantiated + part.instantiated,
            not_run: sum.not_run + part.not_run,
            calls: sum.calls + part.calls,
            returns: sum.returns + part.returns,
            fuel: sum.fuel + part.fuel,
            bytes_before: sum.bytes_before + part.bytes_before,
            bytes_after: sum.bytes_after + part.bytes_after,
        });
        println!("{name}: {total:?}");
        assert!(total.bytes_after < total.bytes_before, "nothing was optimised");
        total
    }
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
