//! The kernel and its whole model get the same lifted functions and certificates, right and wrong. They
//! must give the same answer, for the same reason.

use std::collections::BTreeMap;

use lockstep::{Options, Relation};
use lockstep_kernel::Both;
use lockstep_testing::module::{Dialect, from_seed};
use lockstep_testing::{Generator, seeds};
use rayon::prelude::*;

use super::answers::compare;
use super::samples::FEATURES;
use crate::shared::mutator::Mutator;

const MUTANTS: usize = 4;

/// Pairs that differ in how they branch, select and trap, as the optimiser's input and output seldom do.
const IDIOMS: [(&str, &str); 20] = [
    (
        "(block (block (block (br_table 0 1 1 2 (i32.sub (local.get 0) (i32.const 5)))) (return (i32.const 1))) (return (i32.const 2))) (i32.const 3)",
        "(if (i32.eq (local.get 0) (i32.const 5)) (then (return (i32.const 1)))) (if (i32.eq (local.get 0) (i32.const 6)) (then (return (i32.const 2))))
         (if (i32.eq (local.get 0) (i32.const 7)) (then (return (i32.const 2)))) (i32.const 3)",
    ),
    (
        "(block (block (br_table 0 1 (local.get 0))) (return (local.get 0))) (local.get 1)",
        "(block (block (br_table 1 0 0 0 (local.get 0))) (return (local.get 1))) (i32.const 0)",
    ),
    (
        "(if (result i32) (local.get 0) (then (local.get 1)) (else (i32.const 7)))",
        "(select (i32.const 7) (local.get 1) (i32.eqz (local.get 0)))",
    ),
    ("(drop (i32.load (local.get 0))) (i32.rem_s (local.get 0) (local.get 1))", "(i32.rem_s (local.get 0) (local.get 1))"),
    (
        "(i32.load (local.get 0)) (global.set 0 (local.get 1))",
        "(drop (i32.load (local.get 0))) (global.set 0 (local.get 1)) (i32.load (local.get 0))",
    ),
    ("(global.get 0) (drop (memory.grow (local.get 1)))", "(drop (memory.grow (local.get 1))) (global.get 0)"),
    // The content of memory and of globals.
    ("(i32.store (local.get 0) (local.get 1)) (i32.load (local.get 0))", "(i32.store (local.get 0) (local.get 1)) (local.get 1)"),
    ("(i32.store8 (local.get 0) (local.get 1)) (i32.load8_u (local.get 0))", "(i32.store8 (local.get 0) (local.get 1)) (local.get 1)"),
    ("(global.set 0 (local.get 0)) (global.get 0)", "(global.set 0 (local.get 0)) (local.get 0)"),
    (
        "(i32.load offset=4 (local.get 0)) (i32.store (local.get 0) (local.get 1))",
        "(drop (i32.load offset=4 (local.get 0))) (i32.store (local.get 0) (local.get 1)) (i32.load offset=4 (local.get 0))",
    ),
    (
        "(i32.load offset=3 (local.get 0)) (i32.store (local.get 0) (local.get 1))",
        "(drop (i32.load offset=3 (local.get 0))) (i32.store (local.get 0) (local.get 1)) (i32.load offset=3 (local.get 0))",
    ),
    (
        "(i32.store (local.get 0) (i32.const 1)) (i64.store (i32.sub (local.get 0) (i32.const 8)) (i64.const 2)) (i32.load (local.get 0))",
        "(i32.store (local.get 0) (i32.const 1)) (i64.store (i32.sub (local.get 0) (i32.const 8)) (i64.const 2)) (i32.const 1)",
    ),
    (
        "(i32.store (local.get 0) (i32.const 1)) (i64.store (i32.sub (local.get 0) (i32.const 7)) (i64.const 2)) (i32.load (local.get 0))",
        "(i32.store (local.get 0) (i32.const 1)) (i64.store (i32.sub (local.get 0) (i32.const 7)) (i64.const 2)) (i32.const 1)",
    ),
    (
        "(i32.store (i32.const 8) (local.get 0)) (drop (memory.grow (local.get 1))) (i32.load (i32.const 8))",
        "(i32.store (i32.const 8) (local.get 0)) (drop (memory.grow (local.get 1))) (local.get 0)",
    ),
    // Store-Elimination.
    (
        "(i32.store8 (local.get 0) (i32.const 1)) (global.set 0 (local.get 1)) (i32.store8 (local.get 0) (i32.const 1)) (i32.const 0)",
        "(i32.store8 (local.get 0) (i32.const 1)) (global.set 0 (local.get 1)) (i32.const 0)",
    ),
    (
        "(i32.store (local.get 0) (local.get 1)) (i32.store (local.get 0) (i32.add (i32.load (local.get 0)) (i32.const 1))) (i32.const 0)",
        "(i32.store (local.get 0) (i32.add (local.get 1) (i32.const 1))) (i32.const 0)",
    ),
    (
        "(i32.store (local.get 0) (i32.const 1)) (i32.store (local.get 0) (i32.load (local.get 1))) (i32.const 0)",
        "(i32.store (local.get 0) (i32.load (local.get 1))) (i32.const 0)",
    ),
    (
        "(global.set 0 (i32.const 1)) (global.set 0 (i32.div_u (local.get 0) (local.get 1))) (i32.const 0)",
        "(global.set 0 (i32.div_u (local.get 0) (local.get 1))) (i32.const 0)",
    ),
    (
        "(global.set 0 (i32.const 1)) (if (local.get 0) (then (return (i32.const 1)))) (global.set 0 (i32.const 2)) (i32.const 0)",
        "(if (local.get 0) (then (return (i32.const 1)))) (global.set 0 (i32.const 2)) (i32.const 0)",
    ),
    (
        "(i64.store (local.get 0) (i64.const 1)) (i32.store (local.get 0) (i32.const 2)) (i32.const 0)",
        "(i32.store (local.get 0) (i32.const 2)) (i32.const 0)",
    ),
];

fn with_mutants(
    name: &str,
    seed: u64,
    files: Both<&[u8]>,
    certificate: &[u8],
    relation: Relation,
) -> Vec<String> {
    let mut random = Generator::new(seed);
    let answers = compare(name, files, certificate, relation, |sides, proof| {
        let mut mutator =
            Mutator { random: &mut random, programs: Both::from_fn(|side| &sides[side].lifted.program) };
        (0..MUTANTS).map(|_| mutator.mutate(proof)).collect()
    });
    answers.into_iter().map(|(_, answer)| answer).collect()
}

fn optimised(name: &str, seed: u64, input: &[u8]) -> Vec<String> {
    let relation = [Relation::Bisim, Relation::Sim][seed as usize % 2];
    let result =
        lockstep::optimize(input, &Options::new().relation(relation).level(lockstep::Level::O1)).unwrap();
    with_mutants(name, seed, Both::new(input, result.output()), &result.certificate(), relation)
}

/// Each idiom in both directions, and with a near miss. They have no loop, so the certificate for a module and
/// itself does for them.
fn idioms() -> Vec<String> {
    let near_misses = IDIOMS.map(|(left, right)| (left, right.replacen("(local.get 0)", "(local.get 1)", 1)));
    let near_misses = near_misses.iter().map(|(left, right)| (*left, &**right));
    let pairs: Vec<_> =
        IDIOMS.into_iter().chain(near_misses).flat_map(|(a, b)| [Both::new(a, b), Both::new(b, a)]).collect();
    let files = Both::from_fn(|side| {
        let function = |(index, pair): (usize, &Both<&str>)| {
            format!(r#"(func (export "{index}") (param i32 i32) (result i32) {})"#, pair[side])
        };
        let functions: String = pairs.iter().enumerate().map(function).collect();
        wat::parse_str(format!(
            r#"(module (memory (export "m") 1) (global (export "g") (mut i32) (i32.const 0)) {functions})"#
        ))
        .unwrap()
    });
    let certificate = lockstep::check(&files.left, &files.left, &lockstep::CheckOptions::new())
        .unwrap()
        .certificate()
        .unwrap();
    with_mutants("idioms", 0, Both::from_fn(|side| &files[side][..]), &certificate, Relation::Bisim)
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_its_whole_model_answer_alike() {
    let dialects = [Dialect::Mvp, Dialect::Modern, Dialect::LegacyExceptions];
    let generated = seeds(6).into_par_iter().flat_map_iter(|seed| {
        optimised(&format!("seed {seed}"), seed, &from_seed(seed, dialects[seed as usize % dialects.len()]))
    });
    let mut answers: Vec<String> = generated.collect();
    answers
        .extend(optimised("features.wat", 0, &wat::parse_str(FEATURES).unwrap()).into_iter().chain(idioms()));
    let mut tally: BTreeMap<&str, usize> = BTreeMap::new();
    answers.iter().for_each(|answer| *tally.entry(answer).or_default() += 1);
    println!("{} certificates: {tally:#?}", answers.len());
    assert!(tally["Accepted 0"] * 4 > answers.len() && tally.len() >= 7, "too few kinds of answer came up");
}
