//! Loads and stores at the edges: what the optimiser makes of them, and which rewrites the kernel takes.

use fastrand::Rng;
use lockstep::{CheckOptions, Verdict};
use lockstep_conformance::run::{Comparison, Event, Original};
use lockstep_conformance::{Pipeline, batch, differential, failures};
use lockstep_testing::accesses::Accesses;
use lockstep_testing::seeds;

use crate::SCRATCH;

const PIPELINES: [Pipeline; 2] = [Pipeline::FASTEST.only(&["memory"]), Pipeline::FASTEST];
const REWRITES_PER_SEED: usize = 8;

/// How many lines of the module's text have all of `words`.
fn count(wasm: &[u8], words: &[&str]) -> usize {
    let text = wasmprinter::print_bytes(wasm).unwrap();
    text.lines().filter(|line| words.iter().all(|word| line.contains(word))).count()
}

fn percent<T>(outcomes: &[T], test: impl Fn(&T) -> bool) -> usize {
    100 * outcomes.iter().filter(|outcome| test(outcome)).count() / outcomes.len()
}

#[test]
fn optimised_accesses_leave_the_same_state_also_after_a_trap() {
    let outcomes = batch::map(&Vec::from_iter(seeds(400)), |&seed| {
        let input = Accesses::new(&mut Rng::with_seed(seed)).module();
        let evidence = differential::check(&input, &PIPELINES, seed).unwrap_or_else(|failure| {
            panic!("{}: {failure}", failures::save(SCRATCH, &format!("accesses-{seed}"), &input).display())
        });
        let (output, trace) = (&evidence.outputs[0], evidence.trace.unwrap());
        let fewer = |words: &[&str]| count(output, words) < count(&input, words);
        // One thread cannot see that an access to a shared memory is gone.
        assert!(!fewer(&[".store", "$shared"]) && !fewer(&[".load", "$shared"]), "seed {seed}");
        let traps = trace.events.contains(&Event::Trapped) && trace.returns() > 0;
        [fewer(&[".load"]), fewer(&[".store"]), fewer(&["struct."]) || fewer(&["global."]), traps]
    });
    let seen = [0, 1, 2, 3].map(|kind| percent(&outcomes, |outcome| outcome[kind]));
    println!(
        "percent with fewer loads, fewer stores, fewer accesses to slots, and both traps and returns: {seen:?}"
    );
    assert!(seen.iter().zip([10, 20, 5, 30]).all(|(&seen, floor)| seen >= floor), "{seen:?}");
}

#[test]
fn a_rewrite_of_accesses_that_is_proved_runs_alike() {
    let attempts = |&seed: &u64| {
        let rng = &mut Rng::with_seed(seed);
        let accesses = Accesses::new(rng);
        let left = accesses.module();
        let original = Original::run(&left, seed).unwrap();
        // The code has no loop, so a certificate that pairs equal indices is all that a proof needs.
        let certificate =
            lockstep::optimize(&left, &Pipeline::DEFAULT.only(&[]).options(1)).unwrap().certificate();
        let options = CheckOptions::new().certificate(certificate).jobs(1);
        let attempt = |number| {
            let right = Some(accesses.rewritten(rng)).filter(|rewritten| *rewritten != accesses)?.module();
            let is_proved = lockstep::check(&left, &right, &options).unwrap().verdict() == Verdict::Proved;
            // Of the rejected ones, a few are run to show that rewrites do differ.
            let differs = (is_proved || number == 0) && original.compare(&right).unwrap() != Comparison::Same;
            if is_proved && differs {
                failures::save(SCRATCH, &format!("accesses-{seed}-left"), &left);
                panic!(
                    "{} is proved",
                    failures::save(SCRATCH, &format!("accesses-{seed}-right"), &right).display()
                );
            }
            Some((is_proved, differs))
        };
        (0..REWRITES_PER_SEED).filter_map(attempt).collect::<Vec<_>>()
    };
    let outcomes = batch::map(&Vec::from_iter(seeds(300)), attempts).concat();
    let (proved, different) =
        (percent(&outcomes, |outcome| outcome.0), percent(&outcomes, |outcome| outcome.1));
    println!("of {} rewrites, {proved}% are proved and {different}% were seen to differ", outcomes.len());
    assert!(proved >= 10 && different >= 2);
}
