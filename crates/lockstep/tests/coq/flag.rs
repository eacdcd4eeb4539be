//! When a theorem is written, and what it states.

use lockstep::{CheckOptions, Options, Verdict};
use lockstep_il::{Term, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Pair, Side};

use crate::shared::certificates;
use crate::shared::folder::Folder;

const PROGRAM: &str = "let unused = 7 in x";

#[test]
fn each_command_states_what_it_proved() {
    let stated = [
        ("opt a.il", "programs_related Bisim Functional left_program Functional right_program"),
        (
            "opt a.il --relation sim --semantics imperative",
            "programs_related Sim Imperative left_program Imperative right_program",
        ),
        (
            "convert a.il --to imperative",
            "programs_related Bisim Functional left_program Imperative right_program",
        ),
        (
            "convert a.il --to functional",
            "programs_related Bisim Imperative left_program Functional right_program",
        ),
        (
            "check a.il b.il --semantics imperative,functional",
            "programs_related Bisim Imperative left_program Functional right_program",
        ),
        ("check a.il b.il --contextual", "related_in_every_context Bisim left_program right_program"),
    ];
    for (command, statement) in stated {
        let folder = Folder::with("a.il", PROGRAM);
        folder.write("b.il", "x");
        folder.run(&format!("{command} --emit-coq Run.v")).exits(0);
        let theorem = folder.text("Run.v");
        assert!(
            theorem.contains(&format!("Theorem run_is_correct : {statement}.\n")),
            "{command}: {theorem}"
        );
    }
}

#[test]
fn the_library_gives_a_theorem_only_on_request() {
    let optimize =
        |wanted| lockstep::optimize(PROGRAM.as_bytes(), &Options::new().record_coq(wanted)).unwrap();
    assert_eq!(optimize(false).coq(), None);
    let theorem = optimize(true).coq().unwrap().to_owned();
    assert!(
        theorem.contains("left_program :=\n  (Let v_unused (Int 7)\n  (Return (Var v_x))).\n"),
        "{theorem}"
    );
    assert!(theorem.contains("right_program :=\n  (Return (Var v_x)).\n"), "{theorem}");
}

#[test]
fn there_is_no_theorem_without_a_proof() {
    let folder = Folder::with("a.il", "x * (y + 1)");
    folder.write("b.il", "x");
    folder.write("c.il", "x * (y + 1) + 0");
    folder.run("opt a.il --certificate a.cert").exits(0);
    folder.run("check a.il b.il --certificate a.cert --emit-coq Run.v").exits(3).says("Run.v is not written");
    assert!(!folder.path("Run.v").exists());
    folder.run("check a.il c.il --certificate a.cert --emit-coq Run.v").exits(0);
    assert!(folder.path("Run.v").exists());
}

#[test]
fn what_has_no_theorem_is_refused_before_anything_is_written() {
    let refused = [
        ("opt m.wat -o out --emit-coq Run.v", "the Coq model has no instruction `AtomicFence`"),
        ("check m.wat m.wat --emit-coq Run.v", "the Coq model has no instruction `AtomicFence`"),
        ("convert a.il --to de-bruijn -o out --emit-coq Run.v", "no proof"),
        ("opt a.il -o out --emit-coq out", "already"),
        ("opt a.il -o out --emit-coq a.il", "already"),
        ("check a.il a.il --emit-coq ./a.il", "already"),
        ("check a.il a.il --emit-coq -", "needs a file"),
        ("opt a.il -o out --emit-coq missing/Run.v", "missing/Run.v"),
    ];
    for (command, message) in refused {
        let folder = Folder::with("a.il", PROGRAM);
        folder.write("m.wat", r#"(module (func (export "f") atomic.fence))"#);
        folder.run(command).exits(2).says(message);
        assert_eq!(folder.listing(), ["a.il", "m.wat"], "{command}");
        assert_eq!(folder.text("a.il"), PROGRAM);
    }
}

#[test]
fn a_run_on_modules_states_what_it_proved() {
    let folder = Folder::with("m.wat", r#"(module (func (export "one") (result i32) i32.const 1 nop))"#);
    for (command, relation) in
        [("opt m.wat -o out.wasm", "Bisim"), ("check m.wat out.wasm --relation sim", "Sim")]
    {
        folder.run(&format!("{command} --emit-coq Run.v")).exits(0);
        let theorem = folder.text("Run.v");
        assert!(
            theorem.contains(&format!(": modules_related {relation} left_module right_module.\n")),
            "{theorem}"
        );
        assert!(theorem.contains("[Const I32 1; Nop]"), "{theorem}");
    }
}

#[test]
fn what_the_model_lacks_is_refused_by_name() {
    let unchanged = |fields| (fields, fields);
    let refused = [
        (unchanged(r#"(memory (export "m") 1 1 shared)"#), "shared memories"),
        (unchanged(r#"(memory (export "m") 1 (pagesize 1))"#), "custom page sizes"),
        (unchanged(r#"(func (export "f") (param anyref))"#), "type `anyref`"),
        (unchanged(r#"(func (export "f") try catch_all end)"#), "instruction `Try`"),
        (unchanged(r#"(type (sub (func))) (func (export "f") (type 0))"#), "subtypes"),
        (("(table 1 funcref) (elem (i32.const 0) 0) (func)", ""), "what instantiation writes"),
        (
            (r#"(elem declare func 0) (func) (func (export "f") ref.func 0 drop)"#, r#"(func (export "f"))"#),
            "the last reference to a function",
        ),
        (
            (
                r#"(func (export "f") (param i32) (result i32) (i32.mul (local.get 0) (i32.const 2)))"#,
                r#"(func (export "f") (param i32) (result i32) (i32.shl (local.get 0) (i32.const 1)))"#,
            ),
            "the further identities, which function 0 needs",
        ),
    ];
    for ((left, right), lacking) in refused {
        let folder = Folder::with("a.wat", format!("(module {left})"));
        folder.write("b.wat", format!("(module {right})"));
        folder.run("check a.wat b.wat").exits(0);
        folder.run("check a.wat b.wat --emit-coq Run.v").exits(2).says(lacking);
    }
    Folder::with("c.wat", "(component)")
        .run("check c.wat c.wat --emit-coq Run.v")
        .exits(2)
        .says("no components");
}

#[test]
fn a_certificate_for_text_has_only_32_bit_constants() {
    let verdict = |constant| {
        let equality = Equality { side: Side::Left, var: Var::from_u32(0), equals: Operand::Const(constant) };
        let terms = Both::from_fn(|_| Term::from_u32(1));
        let certificate = certificates::store([Pair { terms, held: None, equalities: vec![equality] }]);
        let options = CheckOptions::new().certificate(certificate).record_coq(true);
        let program = b"if x * 0 then 1 else 2";
        lockstep::check(program, program, &options).unwrap().verdict()
    };
    assert_eq!(verdict(Value::I32(0)), Verdict::Proved);
    assert_eq!(verdict(Value::I64(0)), Verdict::Unknown);
}
