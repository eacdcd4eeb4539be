//! A broken pass never reaches the output: the kernel rejects it, and the function stays as it was.

use lockstep_il::{IntOp, Op, Program, Term, TermData, Token, Value};
use lockstep_kernel::Relation;
use lockstep_passes::{Optimizer, Pass};

use crate::run::optimize_with;
use crate::{Goals, Optimized, Options, Strip};

/// The `nop`s make sure that the optimised body is the shorter, and so the one to be proved.
fn module(body: &str) -> Vec<u8> {
    let text = format!(
        r#"(module
          (import "host" "put" (func $put (param i32)))
          (memory (export "memory") 1)
          (func (export "f") (param $a i32) (param $b i32) (result i32) (local $x i32) (local $y i32)
            {} {body}))"#,
        "nop ".repeat(16)
    );
    wat::parse_str(text).unwrap()
}

fn run(input: &[u8], relation: Relation, fault: impl Fn(&mut Program) + Sync) -> Optimized {
    let passes = |optimizer: &mut Optimizer| {
        // Without its cached blocks, the optimiser sees the fault.
        optimizer.take_flow();
        fault(&mut optimizer.program);
        optimizer.run(&Pass::ALL);
    };
    let goals = Goals::new(lockstep_passes::Level::O1, relation);
    let options = Options {
        goals,
        keep_exports: Vec::new(),
        keep_imports: false,
        for_coq: false,
        strip: Strip::default(),
        source_map: None,
        source_map_url: None,
        as_text: false,
    };
    optimize_with(&lockstep_source::File::read(input).unwrap(), &options, &(), &passes).unwrap()
}

fn assert_caught(body: &str, premise: &str, fault: impl Fn(&mut Program) + Sync) {
    let input = module(body);
    let sound = run(&input, Relation::Bisim, |_| {});
    assert_eq!((sound.unproved, sound.warnings), (Vec::new(), Vec::new()));
    let broken = run(&input, Relation::Bisim, fault);
    assert!(matches!(&broken.unproved[..], [(0, left)] if left.warning == broken.warnings[0]));
    assert!(broken.warnings[0].contains(premise), "{}", broken.warnings[0]);
    assert!(broken.proof.right().windows(16).any(|window| window == [0x01; 16]), "the original body is kept");
}

/// The last term that is `wanted`.
fn find(program: &Program, wanted: impl Fn(TermData, &[Token]) -> bool) -> Term {
    let is_wanted = |&term: &Term| wanted(program.terms[term], &program.tokens[program.terms[term].exprs()]);
    program.terms.keys().rfind(is_wanted).expect("the body has such a term")
}

fn remove(program: &mut Program, wanted: impl Fn(TermData, &[Token]) -> bool) {
    let term = find(program, wanted);
    program.terms[term] = TermData::Skip { next: program.terms[term].next().unwrap() };
}

fn applies(op: IntOp) -> impl Fn(TermData, &[Token]) -> bool {
    move |_, tokens| matches!(tokens, [.., Token::Op(Op::Int(last, _))] if *last == op)
}

/// Replaces the first operand of the last term that is `wanted`.
fn replace_operand(program: &mut Program, wanted: impl Fn(TermData, &[Token]) -> bool, new: Token) {
    let operands = program.terms[find(program, wanted)].exprs();
    program.tokens[operands][0] = new;
}

fn local(index: u32) -> Token {
    Token::Var(lockstep_il::Var::from_u32(index))
}

const COUNTING_LOOP: &str = "(loop
    (call $put (i32.mul (local.get $x) (local.get $b)))
    (local.set $x (i32.add (local.get $x) (i32.const 1)))
    (br_if 0 (i32.lt_u (local.get $x) (local.get $a))))
  (local.get $x)";

#[test]
fn dve_that_drops_a_live_assignment() {
    let body = "(local.set $x (i32.add (local.get $a) (local.get $b))) (local.get $x)";
    assert_caught(body, "result 1 may differ", |program| remove(program, applies(IntOp::Add)));
}

#[test]
fn dve_that_drops_an_assignment_that_the_next_round_reads() {
    assert_caught(COUNTING_LOOP, "may not hold", |program| remove(program, applies(IntOp::Add)));
}

#[test]
fn dve_that_drops_a_call() {
    assert_caught("(call $put (local.get $a)) (local.get $b)", "do not both", |program| {
        remove(program, |data, _| matches!(data, TermData::Extern { .. }));
    });
}

#[test]
fn dve_that_drops_a_division_is_right_only_under_similarity() {
    let body = "(drop (i32.div_u (local.get $a) (local.get $b))) (local.get $a)";
    let fault = |program: &mut Program| remove(program, applies(IntOp::DivU));
    assert_caught(body, "left side may trap", fault);
    assert_eq!(run(&module(body), Relation::Sim, fault).unproved, []);
}

#[test]
fn uce_that_drops_a_silent_loop() {
    let body = "(loop (br_if 0 (local.get $a))) (local.get $b)";
    assert_caught(body, "does not end", |program| {
        let test = find(program, |data, _| matches!(data, TermData::If { .. }));
        let TermData::If { otherwise, .. } = program.terms[test] else { unreachable!() };
        program.terms[test] = TermData::Skip { next: otherwise };
    });
}

#[test]
fn copy_propagation_past_an_assignment_to_the_source() {
    let body = "(local.set $x (local.get $a))
      (local.set $a (i32.add (local.get $a) (local.get $b)))
      (i32.mul (local.get $x) (local.get $a))";
    assert_caught(body, "result 1 may differ", |program| {
        replace_operand(program, applies(IntOp::Mul), local(0));
    });
}

#[test]
fn sccp_that_forgets_a_back_edge() {
    assert_caught(COUNTING_LOOP, "argument 1 may differ", |program| {
        replace_operand(program, applies(IntOp::Mul), Token::Const(Value::I32(0)));
    });
}

#[test]
fn simplification_that_reuses_a_load_after_a_store() {
    let body = "(local.set $x (i32.load (local.get $a)))
      (i32.store (local.get $b) (i32.const 1))
      (i32.add (i32.load (local.get $a)) (local.get $b))";
    assert_caught(body, "result 1 may differ", |program| {
        replace_operand(program, applies(IntOp::Add), local(2));
    });
}

#[test]
fn jump_shortening_that_negates_a_condition() {
    let body = "(if (local.get $a) (then (call $put (local.get $b)))) (local.get $b)";
    assert_caught(body, "do not both", |program| {
        let test = find(program, |data, _| matches!(data, TermData::If { .. }));
        if let TermData::If { then, otherwise, .. } = &mut program.terms[test] {
            std::mem::swap(then, otherwise);
        }
    });
}

#[test]
fn lowering_that_gives_two_live_variables_one_local() {
    let body = "(local.set $x (i32.load (local.get $a))) (local.set $y (i32.load (local.get $b)))
      (i32.sub (local.get $x) (local.get $y))";
    assert_caught(body, "result 1 may differ", |program| {
        let flow = lockstep_analysis::Flow::new(program);
        let (x, y) = (local(2).as_var().unwrap(), local(3).as_var().unwrap());
        lockstep_passes::lower::rename(program, &flow, |var| if var == y { x } else { var });
    });
}
