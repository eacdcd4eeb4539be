//! Coq accepts the files that `--emit-coq` writes, and rejects them once they are altered.

use lockstep::CheckOptions;
use lockstep_certificate::{Body, Certificate};
use lockstep_il::{Term, Var};
use lockstep_kernel::{Both, Pair, ProofRelation};
use lockstep_testing::lvc;
use rayon::prelude::*;

use super::coqc::coqc;
use crate::shared::folder::Folder;

/// Has a loop, a join, shadowing, capture, system calls, a division, dead code and LVC's `$` names.
pub const PROGRAM: &str = "let step = 2 in
    fun done(total) = let $0 = extern put(total, step) in -$0
    and loop(i, total, unused) =
      if !i >= n then let step = extern get() in loop(i + 1, total + 100 / step, unused * 2)
      else if step > 1 then done(total) else 0 - 2147483647
    in loop(0, 0, x)";

/// Runs `command` beside `a.il` and `b.il`, and gives the file that it writes.
fn emitted(command: &str, left: &str, right: &str) -> String {
    let folder = Folder::with("a.il", left);
    folder.write("b.il", right);
    folder.run(&format!("{command} --emit-coq Run.v")).exits(0);
    folder.text("Run.v")
}

pub fn assert_accepted(what: &str, theorem: &str) {
    assert_eq!(coqc(theorem).as_deref(), Ok("Closed under the global context\n"), "{what}");
}

/// The file must fail in its proof, and not because the change left it ill formed.
pub fn assert_rejected(what: &str, theorem: &str) {
    let error = coqc(theorem).expect_err(what).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(error.contains("has type \"true = true\" while it is expected to have type"), "{what}: {error}");
}

/// Replaces the first `old` that follows `start`.
pub fn altered(theorem: &str, start: &str, old: &str, new: &str) -> String {
    let (before, rest) = theorem.split_at(theorem.find(start).expect(start));
    assert!(rest.contains(old), "no {old} in {rest}");
    format!("{before}{}", rest.replacen(old, new, 1))
}

#[test]
#[ignore = "needs Coq"]
fn each_command_yields_a_theorem() {
    let commands = [
        "opt a.il",
        "opt a.il --relation sim",
        "opt a.il --semantics imperative",
        "convert a.il --to imperative",
        "convert a.il --to functional",
    ];
    commands.par_iter().for_each(|command| assert_accepted(command, &emitted(command, PROGRAM, "")));

    let folder = Folder::with("a.il", PROGRAM);
    folder.run("opt a.il -o b.il --certificate saved").exits(0);
    folder.run("check a.il b.il --certificate saved --emit-coq Run.v").exits(0);
    assert_accepted("check --certificate", &folder.text("Run.v"));

    let plain = "fun f(i) = if i then let r = extern put(i) in f(r) else 0 in f(n)";
    let counting = "fun g(k, j) = if !j then j else let j = extern put(j) in g(k + 1, j) in g(0, n)";
    assert_accepted("check", &emitted("check a.il b.il", plain, counting));
}

#[test]
#[ignore = "needs Coq"]
fn a_contextual_theorem_tells_functions_from_system_calls() {
    let left = "fun g(y) = let r = extern f(y) in if r then g(r + 0) else if x then f(y, x) else k() in g(x)";
    let right = "fun h(z) = let s = extern f(z) in if s then h(s) else if !x then k() else f(z, x) in h(x)";
    let theorem = emitted("check a.il b.il --contextual", left, right);
    assert_accepted("in every context", &theorem);
    assert_rejected("another function", &altered(&theorem, "right_program", "App f_k", "App f_f"));
}

#[test]
#[ignore = "needs Coq"]
fn an_altered_run_is_rejected() {
    let theorem = emitted("opt a.il", PROGRAM, "");
    let change = |start, old, new| altered(&theorem, start, old, new);
    let constant = change("Definition right_program", "(Int 100)", "(Int 101)");
    // The right program's graph is the last place with that constant.
    let (before, after) = constant.rsplit_once("(Int 100)").unwrap();
    let stronger = emitted("opt a.il --relation sim", "let y = 1 / x in x", "");
    let alterations = [
        ("a constant on the right", constant.clone()),
        ("a constant on the right, and in its graph", format!("{before}(Int 101){after}")),
        ("a variable on the right", change("Definition right_program", "Var v_n", "Var v_x")),
        ("a system call on the right", change("Definition right_program", "a_get", "a_put")),
        ("a constant on the left", change("Definition left_program", "(Int 2)", "(Int 3)")),
        ("the semantics", change("Theorem", "Functional", "Imperative")),
        ("no certificate", change("Theorem", "certificate", "[]")),
        ("the relation", altered(&stronger, "Theorem", "Sim", "Bisim")),
    ];
    alterations.par_iter().for_each(|(what, theorem)| assert_rejected(what, theorem));
}

/// One twin is an input, and one is bound by the loop.
#[test]
#[ignore = "needs Coq"]
fn a_frame_is_stated() {
    let program = b"fun f() = let y = extern get(x) in f() in f()";
    let pair = Pair { terms: Both::from_fn(|_| Term::from_u32(1)), held: None, equalities: Vec::new() };
    let frame = [1, 2].map(|number| Both::from_fn(|_| Var::from_u32(number))).into();
    let certificate =
        Certificate::Program(Body::of_programs(&ProofRelation { frame, ..[pair].into_iter().collect() }));
    let options = CheckOptions::new().certificate(certificate.to_bytes()).record_coq(true);
    let checked = lockstep::check(program, program, &options).unwrap();
    let theorem = checked.coq().unwrap();
    assert_accepted("a frame", theorem);
    assert_rejected("no frame", &altered(theorem, "Definition certificate ", "certificate_frame", "[]"));
}

/// Coq's parser recurses, on lists as on terms.
#[test]
#[ignore = "needs Coq"]
fn long_and_deep_programs_yield_theorems() {
    let list = |item: &dyn Fn(usize) -> String| (0..300).map(item).collect::<Vec<_>>().join(", ");
    let (parameters, arguments) = (list(&|i| format!("p{i}")), list(&|i| format!("x + {i}")));
    let program = format!(
        "fun f({parameters}) = let r = extern put({parameters}) in f({arguments}) in {} {} f({arguments})",
        "let x = extern get(x) in if x then 0 else ".repeat(500),
        format_args!("let x = {}x{} in", "(y * ".repeat(1000), ")".repeat(1000)),
    );
    assert_accepted("a long and deep program", &emitted("opt a.il", &program, ""));
}

#[test]
#[ignore = "needs Coq, and LVC's examples"]
fn lvc_examples_yield_theorems() {
    let examples = lvc::well_formed();
    examples.par_iter().for_each(|(name, text)| assert_accepted(name, &emitted("opt a.il", text, "")));
}
