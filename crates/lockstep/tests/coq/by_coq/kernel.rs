//! The kernel and its whole model get the same lifted functions and certificates, right and wrong. They
//! must give the same answer, for the same reason.

use std::collections::BTreeMap;

use lockstep::{Options, Relation};
use lockstep_certificate::Certificate;
use lockstep_il::{Key, Region, Writes};
use lockstep_kernel::{Both, Claim, Equality, Operand, ProofRelation, Reason, Side, Unobserved};
use lockstep_paper::coq::module::{PRELUDE, bits, forget_content};
use lockstep_testing::module::{Dialect, from_seed};
use lockstep_testing::{Generator, seeds};
use lockstep_wasm::TypeSpace;
use lockstep_wasm::rule::{ModuleWitness, Pairing};
use rayon::prelude::*;

use super::agreement::{ANSWER, as_coq_prints};
use super::coqc::computed_lists;
use super::lifted::{Exported, HELPERS, list, point, program};
use super::samples::FEATURES;
use crate::shared::mutator::Mutator;

const KEYS: &str =
    "#[local] Instance numbers : keys := {| key := list Z; key_eq := list_eq_dec Z.eq_dec |}.\n";
const MUTANTS: usize = 4;
/// Coq takes long to read a larger function.
const MAX_TERMS: usize = 400;

/// Pairs that differ in how they branch, select and trap, as the optimiser's input and output seldom do.
const IDIOMS: [(&str, &str); 6] = [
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
];

fn key(Key { code, immediates }: Key) -> String {
    format!("({} : list Z)", list([code].into_iter().chain(immediates).map(|number| number.to_string())))
}

fn region(region: Region) -> String {
    format!("{}%positive", region.as_u32() + 1)
}

fn opaque(side: &Exported<'_>, id: lockstep_il::Opaque) -> String {
    let data = side.lifted.program.opaques[id];
    let reads = data.reads.map_or("None".to_owned(), |read| format!("(Some {})", region(read)));
    format!("(Opaque {} {} {} {reads})", key(data.key), data.arity, data.can_fail)
}

fn definition(name: &str, side: &Exported<'_>) -> String {
    let rust = &side.lifted.program;
    let opaque = |id| opaque(side, id);
    let action = |id| {
        let data: lockstep_il::ActionData = rust.actions[id];
        let writes = if let Writes::Only(only) = data.writes {
            format!("(Only {})", region(only))
        } else {
            format!("{:?}", data.writes)
        };
        format!("(Action {} {writes})", key(data.key))
    };
    let nodes: Vec<_> =
        rust.terms.keys().map(|term| (point(term), side.node(term, &opaque, &action))).collect();
    program(name, &point(rust.root), &nodes)
}

fn equalities(sides: &Both<Exported<'_>>, equalities: &[Equality]) -> String {
    list(equalities.iter().map(|&Equality { side, var, equals }| {
        let equals = match equals {
            Operand::Var(side, var) => format!("OperandVar {side:?} {}", sides[side].variable(var)),
            Operand::Const(value) => format!("OperandConst {}", bits(value)),
            Operand::Within(_) => unreachable!("the model has no facts on bits"),
            Operand::Truth(truth) => format!("OperandTruth {truth}"),
            Operand::Value(side, term) => {
                let exprs = sides[side].lifted.program.terms[term].exprs();
                format!("OperandValue {side:?} {}", sides[side].tokens(exprs, &|id| opaque(&sides[side], id)))
            }
        };
        format!("Equality {side:?} {} ({equals})", sides[side].variable(var))
    }))
}

fn pairs(sides: &Both<Exported<'_>>, proof: &ProofRelation) -> String {
    list(proof.pairs.values().map(|pair| {
        let held = pair.held.map_or("None".to_owned(), |side| format!("(Some {side:?})"));
        format!(
            "Pair (Both {} {}) {held} {}\n",
            point(pair.terms.left),
            point(pair.terms.right),
            equalities(sides, &pair.equalities)
        )
    }))
}

/// Whether each equality is between values of one width. The Rust kernel has no types, and the model's
/// variables do, so the two may differ on any other.
fn is_well_typed(sides: &Both<Exported<'_>>, proof: &ProofRelation) -> bool {
    proof.pairs.values().flat_map(|pair| &pair.equalities).all(|&Equality { side, var, equals }| {
        sides[side].type_of(var).is_some_and(|ty| match equals {
            Operand::Var(side, var) => sides[side].type_of(var) == Some(ty),
            Operand::Const(value) => format!("{value:?}").starts_with(&format!("{ty:?}")),
            Operand::Truth(_) => true,
            Operand::Value(..) | Operand::Within(_) => false,
        })
    })
}

/// Compares the answers on each pair of functions, and gives them.
fn compare(name: &str, seed: u64, files: Both<&[u8]>, certificate: &[u8], relation: Relation) -> Vec<String> {
    let mut types = TypeSpace::default();
    let modules = Both::from_fn(|side| types.parse(files[side]).unwrap());
    let certificate = Certificate::from_bytes(certificate).unwrap();
    let witness = &certificate.modules()[0];
    let pairing = Pairing::new(modules.as_ref(), witness).unwrap();
    let (mut script, mut expected, mut random) =
        (format!("{PRELUDE}{HELPERS}{KEYS}{ANSWER}"), Vec::new(), Generator::new(seed));
    for functions in witness.function_pairs().filter(|pair| modules.left.body(pair.left).is_some()) {
        let mut lifted = pairing.lift(functions, witness).unwrap();
        forget_content(&mut lifted);
        let (programs, inputs) =
            (Both::from_fn(|side| &lifted[side].program), &pairing.inputs(functions.left));
        if programs.left.terms.len() > MAX_TERMS {
            continue;
        }
        let sides = Both::from_fn(|side| Exported::new(&modules[side], functions[side], &lifted[side]));
        let proof = witness.relation(functions.left, &lifted).unwrap();
        let mut mutator = Mutator { random: &mut random, programs };
        let mutants: Vec<_> = (0..MUTANTS).map(|_| mutator.mutate(&proof)).collect();
        let mut checks = Vec::new();
        for (position, proof) in [&proof, &proof].into_iter().chain(&mutants).enumerate() {
            let relation = if position < 2 { [Relation::Bisim, Relation::Sim][position] } else { relation };
            let answer = lockstep_kernel::check(Claim { programs, inputs, relation }, proof, &mut Unobserved);
            // The model does not look for the first, and takes seconds to spend a budget.
            let is_left_out = matches!(answer, Err(rejection) if matches!(rejection.reason, Reason::Malformed | Reason::OutOfBudget));
            if !is_left_out && (position < 2 || is_well_typed(&sides, proof)) {
                expected.push((functions.left, position, as_coq_prints(answer)));
                checks.push(format!(
                    "check (Both left right) {} {relation:?} {}",
                    equalities(&sides, inputs),
                    pairs(&sides, proof)
                ));
            }
        }
        if !checks.is_empty() {
            let [left, right] = Side::BOTH.map(|side| definition(side.name(), &sides[side]));
            script += &format!(
                "Module Pair{0}.\n{left}{right}Compute map answer {1}.\nEnd Pair{0}.\n",
                functions.left,
                list(checks)
            );
        }
    }
    let answers = computed_lists(&script);
    assert_eq!(answers.len(), expected.len());
    for ((function, position, kernel), model) in expected.iter().zip(&answers) {
        assert_eq!(kernel, model, "{name}, function {function}, certificate {position}");
    }
    answers
}

fn optimised(name: &str, seed: u64, input: &[u8]) -> Vec<String> {
    let relation = [Relation::Bisim, Relation::Sim][seed as usize % 2];
    let result =
        lockstep::optimize(input, &Options::new().relation(relation).level(lockstep::Level::O1)).unwrap();
    compare(name, seed, Both::new(input, result.output()), &result.certificate(), relation)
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
    compare("idioms", 0, Both::from_fn(|side| &files[side][..]), &certificate, Relation::Bisim)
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
