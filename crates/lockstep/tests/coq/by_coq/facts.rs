//! The kernel and its whole model answer alike when a pair is given any one more fact, or a frame.

use std::collections::BTreeMap;

use lockstep::{CheckOptions, Relation};
use lockstep_certificate::{BodyWriter, Certificate, Fact, Heading, Place, Source};
use lockstep_il::{TermData, Token, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, ProofRelation, Side};
use lockstep_wasm::{FuncIdx, Point, TypeSpace};
use rayon::prelude::*;
use wasmparser::Operator;

use super::answers::compare;
use super::lifted::Exported;

const FUNCTION: FuncIdx = FuncIdx(1);
const LOCALS: u32 = 3;

/// What each side does before an endless loop, and in it.
const LOOPS: [[(&str, &str); 2]; 6] = [
    // A product moves out of the loop.
    [
        ("", "(call $log (i32.mul (local.get $p) (local.get $q)))"),
        ("(local.set $k (i32.mul (local.get $p) (local.get $q)))", "(call $log (local.get $k))"),
    ],
    // So does a load, past a store that is apart from it.
    [
        ("(drop (i32.load (local.get $p)))", "(i32.store offset=4 (local.get $p) (i32.load (local.get $p)))"),
        ("(local.set $k (i32.load (local.get $p)))", "(i32.store offset=4 (local.get $p) (local.get $k))"),
    ],
    // The values of a load and of a quotient do not last.
    [(
        "(local.set $k (i32.load (local.get $p))) (local.set $q (i32.div_u (local.get $p) (local.get $k)))",
        "(call $log (local.get $k)) (local.set $p (i32.div_u (local.get $q) (local.get $k)))",
    ); 2],
    // A test is known to hold, and one to fail.
    [
        (
            "(br_if 0 (i32.eqz (local.get $p)))",
            "(call $log (select (i32.const 1) (i32.const 2) (local.get $p)))",
        ),
        ("(br_if 0 (i32.eqz (local.get $p)))", "(call $log (i32.const 1))"),
    ],
    [
        ("(br_if 0 (local.get $p))", "(call $log (local.get $p))"),
        ("(br_if 0 (local.get $p))", "(call $log (i32.const 0))"),
    ],
    // A constant and a comparison have few bits.
    [(
        "(local.set $q (i32.const 5))",
        "(call $log (local.get $k)) (local.set $k (i32.lt_u (local.get $p) (local.get $q))) (local.set $q (i32.const 6))",
    ); 2],
];

fn module((prelude, body): (&str, &str)) -> Vec<u8> {
    wat::parse_str(format!(
        r#"(module (import "host" "log" (func $log (param i32))) (memory (export "m") 1)
           (func (export "f") (param $p i32) (param $q i32) (local $k i32) {prelude} (loop {body} (br 0))))"#
    ))
    .unwrap()
}

/// A certificate that says only that the first `equal` locals are equal where the loops' bodies start.
fn pairing_the_loops(files: &Both<Vec<u8>>, equal: u32) -> Vec<u8> {
    let points = Both::from_fn(|side| {
        let module = TypeSpace::default().parse(&files[side]).unwrap();
        let mut operators = module.body(FUNCTION).unwrap().get_operators_reader().unwrap().into_iter();
        Point::Before(
            operators.position(|operator| matches!(operator, Ok(Operator::Loop { .. }))).unwrap() as u32 + 1,
        )
    });
    let copy = |place| Fact { side: Side::Right, place, equals: Source::Place(Side::Left, place) };
    let mut writer = BodyWriter::default();
    writer.pair(Heading { points, held: None }, &Vec::from_iter((0..equal).map(Place::Variable).map(copy)));
    let same =
        lockstep::check(&files.left, &files.left, &CheckOptions::new()).unwrap().certificate().unwrap();
    let Ok(Certificate::Module(mut certificate)) = Certificate::from_bytes(&same) else {
        panic!("not for a module")
    };
    certificate.bodies[FUNCTION] = writer.finish();
    Certificate::Module(certificate).to_bytes()
}

fn kind(operand: Operand) -> &'static str {
    match operand {
        Operand::Var(..) | Operand::Const(_) => "equality",
        Operand::Truth(_) => "truth",
        Operand::Value(..) => "value",
        Operand::Within(_) => "mask",
    }
}

/// `proof` with one fact less, with one more, and with one twin.
fn variants(sides: &Both<Exported<'_>>, proof: &ProofRelation) -> Vec<ProofRelation> {
    let mut operands = vec![Operand::Truth(false), Operand::Truth(true)];
    operands.extend([1, 7, -1].map(|mask| Operand::Within(Value::I32(mask))));
    for side in Side::BOTH {
        let program = &sides[side].lifted.program;
        let computes = |data: &TermData| matches!(data, TermData::Let { value, .. } if matches!(program.tokens[*value].last(), Some(Token::Op(_))));
        operands.extend(
            program
                .terms
                .iter()
                .filter(|(_, data)| computes(data))
                .map(|(term, _)| Operand::Value(side, term)),
        );
    }
    let locals = || (0..LOCALS).map(Var::from_u32);
    let mut all = Vec::from_iter(
        locals().map(|var| ProofRelation { frame: vec![Both::new(var, var)], ..proof.clone() }),
    );
    let last = proof.pairs.keys().next_back().expect("the loop has a pair");
    let mut with = |change: &dyn Fn(&mut Vec<Equality>)| {
        all.push(proof.clone());
        change(&mut all.last_mut().unwrap().pairs[last].equalities);
    };
    for position in 0..proof.pairs[last].equalities.len() {
        with(&|facts| _ = facts.remove(position));
    }
    for (side, var) in Side::BOTH.into_iter().flat_map(|side| locals().map(move |var| (side, var))) {
        operands.iter().for_each(|&equals| with(&|facts| facts.push(Equality { side, var, equals })));
    }
    all
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_its_whole_model_answer_alike_on_each_kind_of_fact() {
    let answers = LOOPS.par_iter().flat_map_iter(|&[left, right]| {
        let files = Both::new(module(left), module(right));
        let certificate = pairing_the_loops(&files, if left == right { LOCALS } else { 2 });
        compare("a loop", Both::new(&files.left, &files.right), &certificate, Relation::Bisim, variants)
    });
    let mut tally: BTreeMap<(&str, bool), usize> = BTreeMap::new();
    for (proof, answer) in answers.collect::<Vec<_>>() {
        let last = proof.pairs.values().last().and_then(|pair| pair.equalities.last());
        let kind =
            if proof.frame.is_empty() { last.map_or("equality", |fact| kind(fact.equals)) } else { "frame" };
        *tally.entry((kind, answer.starts_with("Accepted"))).or_default() += 1;
    }
    println!("{tally:?}");
    assert_eq!(tally.len(), 5 * 2, "each kind must be accepted and rejected");
}
