//! Coq accepts the theorem for a run on modules, and rejects it once it is altered.

use lockstep::{CheckOptions, Level, Options, Relation};
use lockstep_certificate::{BodyWriter, Certificate, Fact};
use lockstep_kernel::Both;
use lockstep_paper::coq::module::definition;
use lockstep_wasm::{FuncIdx, TypeSpace};
use rayon::prelude::*;

use super::samples::{self, FEATURES};
use super::theorems::{altered, assert_accepted, assert_rejected};
use crate::shared::checkout;
use crate::shared::folder::Folder;

fn emitted(command: &str, left: &str, right: &str) -> String {
    let folder = Folder::with("a.wat", left);
    folder.write("b.wat", right);
    folder.run(&format!("{command} --emit-coq Run.v")).exits(0);
    folder.text("Run.v")
}

fn gcd() -> String {
    std::fs::read_to_string(checkout().join("examples/gcd.wat")).unwrap()
}

#[test]
#[ignore = "needs Coq"]
fn each_command_yields_a_theorem() {
    let (gcd, padded) = (gcd(), FEATURES.replace("(global.set $count)", "(nop) (global.set $count)"));
    let runs = [
        ("opt a.wat -o out.wasm", &*gcd, ""),
        ("opt a.wat -o out.wasm --relation sim --keep-export lcm", &gcd, ""),
        ("check a.wat a.wat", FEATURES, ""),
        ("check a.wat b.wat", FEATURES, &padded),
    ];
    runs.par_iter()
        .for_each(|(command, left, right)| assert_accepted(command, &emitted(command, left, right)));
}

#[test]
#[ignore = "needs Coq"]
fn rewrites_across_calls_yield_theorems() {
    let folder = checkout().join("crates/testing/tests/rewrites");
    let text = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    let names =
        std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let stems: Vec<_> = names.filter_map(|name| Some(name.strip_suffix(".right.wat")?.to_owned())).collect();
    assert!(stems.len() >= 9);
    stems.par_iter().for_each(|stem| {
        let theorem = emitted("opt a.wat -o out.wasm -Oz", &text(&format!("{stem}.wat")), "");
        assert_accepted(stem, &theorem);
        // The wrong twin takes the place of the output, under the same certificate.
        let wrong = wat::parse_str(text(&format!("{stem}.wrong.wat"))).unwrap();
        let wrong = definition("right_module", &TypeSpace::default().parse(&wrong).unwrap()).unwrap();
        let swap = format!("Module Wrong.\n{wrong}End Wrong.\nImport Wrong.\nTheorem");
        assert_rejected(stem, &altered(&theorem, "Theorem", "Theorem", &swap));
    });
}

/// Coq accepts the run from `left` to `right`, and rejects it once the first `old` of the right module is `new`.
fn assert_proved_and_alterable(command: &str, left: &str, right: &str, [old, new]: [&str; 2]) -> String {
    let theorem = emitted(command, left, right);
    assert_accepted(left, &theorem);
    assert_rejected(left, &altered(&theorem, "The right module", old, new));
    theorem
}

#[test]
#[ignore = "needs Coq"]
fn the_content_of_memory_yields_theorems() {
    let folder = checkout().join("crates/testing/tests/rewrites");
    ["dead-store", "forward-store"].par_iter().for_each(|stem| {
        let [left, right] = ["wat", "right.wat"]
            .map(|ending| std::fs::read_to_string(folder.join(format!("{stem}.{ending}"))));
        assert_proved_and_alterable(
            "check a.wat b.wat",
            &left.unwrap(),
            &right.unwrap(),
            ["Store 4 0 0", "Store 4 0 1"],
        );
    });
}

#[test]
#[ignore = "needs Coq"]
fn facts_about_globals_yield_theorems() {
    let module = r#"(module
        (global $constant (mut i32) (i32.const 41)) (global $unread (mut i32) (i32.const 0))
        (func $unused (global.set $constant (global.get $unread)))
        (func (export "f") (param i32) (result i32)
          (global.set $unread (local.get 0)) (i32.add (local.get 0) (global.get $constant))))"#;
    let theorem = assert_proved_and_alterable(
        "opt a.wat -o out.wasm --passes globals,uce,dve",
        module,
        "",
        ["Const I32 41", "Const I32 42"],
    );
    let change = |start, old, new| altered(&theorem, start, old, new);
    let alterations = [
        ("another first value", change("Definition left_module ", "Const I32 41", "Const I32 42")),
        ("a write that runs", change("Definition left_module_1 ", "GlobalSet 1", "GlobalSet 0")),
        (
            "a call of the writer",
            change("Definition left_module_1 ", "LocalGet 0", "Call (Direct 0); LocalGet 0"),
        ),
        ("no claim", change("Theorem", "run_claims", "(Claims [] [])")),
    ];
    alterations.par_iter().for_each(|(what, theorem)| assert_rejected(what, theorem));
}

/// Without `--emit-coq`, two of the functions are merged and the second table goes.
#[test]
#[ignore = "needs Coq"]
fn functions_that_have_references_stay() {
    let module = r#"(module
        (table $used funcref (elem $a $b)) (table $unused funcref (elem $c))
        (func $a (result i32) (i32.const 7)) (func $b (result i32) (i32.const 7)) (func $c)
        (func (export "f") (param i32) (result i32) (call_indirect $used (result i32) (local.get 0))))"#;
    assert_proved_and_alterable("opt a.wat -o out.wasm -Oz", module, "", ["Const I32 7", "Const I32 8"]);
}

/// Without `--emit-coq`, the two callees lose their constant parameters and are merged.
#[test]
#[ignore = "needs Coq"]
fn functions_that_are_passed_different_constants_stay() {
    let callee =
        "(param i32 i32) (call $log (i32.and (local.get 1) (i32.const 4))) (call $log (local.get 0))";
    let module = format!(
        r#"(module (import "host" "log" (func $log (param i32))) (func $a {callee}) (func $b {callee})
           (func (export "f") (param i32) (call $a (local.get 0) (i32.const 1)) (call $b (local.get 0) (i32.const 2))))"#
    );
    let command = "opt a.wat -o out.wasm --passes sccp,uce,dve,link";
    assert_proved_and_alterable(command, &module, "", ["Const I32 0", "Const I32 4"]);
}

#[test]
#[ignore = "needs Coq"]
fn a_frame_is_stated() {
    let module = |step| {
        format!(
            r#"(module (global (export "g") (mut i32) (i32.const 0))
            (func (export "f") (param i32 i32) (loop (global.set 0 (local.tee 0 (i32.add {step}))) (br 0))))"#
        )
    };
    let (left, right) = (module("(local.get 0) (local.get 1)"), module("(local.get 1) (local.get 0)"));
    let found = lockstep::check(left.as_bytes(), right.as_bytes(), &CheckOptions::new())
        .unwrap()
        .certificate()
        .unwrap();
    let Ok(Certificate::Module(mut certificate)) = Certificate::from_bytes(&found) else {
        panic!("not for a module")
    };
    let (body, mut writer) = (&mut certificate.bodies[FuncIdx(0)], BodyWriter::default());
    writer.pair(body.headings()[0], &[0, 1].map(|local| Fact::throughout(Both::new(local, local))));
    *body = writer.finish();
    let options =
        CheckOptions::new().certificate(Certificate::Module(certificate).to_bytes()).record_coq(true);
    let checked = lockstep::check(left.as_bytes(), right.as_bytes(), &options).unwrap();
    let theorem = checked.coq().unwrap();
    assert_accepted("a frame", theorem);
    assert_rejected("no frame", &altered(theorem, "The certificate", "framed", "(fun _ pairs => pairs)"));
}

/// A run may be refused for what the model lacks, but Coq must accept what is written.
#[test]
#[ignore = "needs Coq"]
fn optimised_modules_yield_theorems() {
    let modules = samples::modules(6);
    let is_written = |(position, (name, bytes)): &(usize, &(String, Vec<u8>))| {
        let relation = [Relation::Bisim, Relation::Sim][position % 2];
        let level = [Level::O1, Level::Oz, Level::O3][position % 3];
        match lockstep::optimize(bytes, &Options::new().relation(relation).level(level).record_coq(true)) {
            Ok(result) => assert_accepted(name, result.coq().unwrap()),
            Err(error) => {
                assert!(
                    *position > 0 && error.to_string().contains("the Coq model has no"),
                    "{name}: {error}"
                );
                println!("{name}: {error}");
                return false;
            }
        }
        true
    };
    let written = modules.par_iter().enumerate().filter(is_written).count();
    assert!(written * 2 > modules.len(), "only {written} of {} runs have a theorem", modules.len());
}

#[test]
#[ignore = "needs Coq"]
fn an_altered_run_is_rejected() {
    let theorem = emitted("opt a.wat -o out.wasm", FEATURES, "");
    let change = |old, new| altered(&theorem, "The right module", old, new);
    let dividing =
        r#"(module (func (export "f") (param i32) (drop (i32.div_u (i32.const 1) (local.get 0)))))"#;
    let stronger = emitted("opt a.wat -o out.wasm --relation sim", dividing, "");
    let alterations = [
        (
            "an operator",
            altered(&emitted("opt a.wat -o out.wasm", &gcd(), ""), "The right module", "RemU", "RemS"),
        ),
        ("a load", change("Load I32 2 true", "Load I32 2 false")),
        ("a clause", change("Catch (Some 0%N)", "Catch (Some 1%N)")),
        ("an export", change("\"bulk\"", "\"bulky\"")),
        ("an import", change("\"log\"", "\"lag\"")),
        ("a global's first value", change("Const I64 3]", "Const I64 4]")),
        ("a passive segment", change("97; 98", "97; 97")),
        ("a table's first contents", change("(Active 0 [Const I32 1])", "(Active 0 [Const I32 0])")),
        ("a memory's first contents", change("(Active 0 [Const I32 8])", "(Active 0 [Const I32 9])")),
        ("the relation", altered(&stronger, "Theorem", "Sim", "Bisim")),
    ];
    alterations.par_iter().for_each(|(what, theorem)| assert_rejected(what, theorem));
}
