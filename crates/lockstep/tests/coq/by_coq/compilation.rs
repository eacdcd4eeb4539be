//! Coq accepts the theorem from a program to its module, and rejects it once it is altered.

use lockstep_testing::{Generator, lvc};
use rayon::prelude::*;

use super::coqc::coqc;
use super::theorems::{PROGRAM, altered, assert_accepted};
use crate::shared::folder::Folder;

fn emitted(program: &str, flags: &str) -> String {
    let folder = Folder::with("a.il", program);
    folder.run(&format!("compile a.il -o a.wasm --emit-coq Run.v {flags}")).exits(0);
    folder.text("Run.v")
}

#[test]
#[ignore = "needs Coq"]
fn compilations_yield_theorems() {
    let mut generator = Generator::new(1);
    let runs = [
        (PROGRAM.to_owned(), "--semantics imperative -O1"),
        ("1".to_owned(), ""),
        ("if 0 then x else let y = f(1) in let y = f() in -(y <= z)".to_owned(), "--relation sim"),
        (generator.tangle(6), "-Oz"),
        (generator.program_of_size(60).to_string(), "-O3"),
    ];
    runs.par_iter().for_each(|(program, flags)| assert_accepted(program, &emitted(program, flags)));

    let folder = Folder::with("a.il", PROGRAM);
    folder.run("compile a.il -o a.wat --certificate saved").exits(0);
    folder.run("check a.il a.wat --certificate saved --emit-coq Run.v").exits(0);
    assert_accepted("check --certificate", &folder.text("Run.v"));
}

#[test]
#[ignore = "needs Coq"]
fn an_altered_compilation_is_rejected() {
    let theorem = emitted("fun f() = let y = put(a) in let z = get(y) in a / b in let a = 7 in f()", "");
    assert_accepted("as it is", &theorem);
    let alterations = [
        ("the output", "The right module", "DivS", "DivU"),
        ("an import", "The right module", "\"put\"", "\"pot\""),
        ("the program", "The program", "IDivS", "IMul"),
        ("the parameters", "Definition parameters", "[v_a; v_b]", "[v_b; v_a]"),
        ("a system call", "Definition system_calls", "a_put", "a_get"),
        ("the semantics", "Theorem", "Functional", "Imperative"),
    ];
    alterations.par_iter().for_each(|(what, start, old, new)| {
        let error = coqc(&altered(&theorem, start, old, new)).expect_err(what);
        assert!(error.contains("Unable to unify") || error.contains("true = true"), "{what}: {error}");
    });
}

#[test]
#[ignore = "needs Coq and the LVC examples"]
fn lvc_examples_yield_theorems_as_modules() {
    // Every third, as each takes Coq some seconds.
    let examples: Vec<_> = lvc::well_formed().into_iter().step_by(3).collect();
    examples.par_iter().for_each(|(name, text)| assert_accepted(name, &emitted(text, "")));
}
