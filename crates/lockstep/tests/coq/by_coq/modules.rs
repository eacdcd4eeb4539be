//! Coq accepts the theorem for a run on modules, and rejects it once it is altered.

use lockstep::{Level, Options, Relation};
use lockstep_paper::coq::module::definition;
use lockstep_wasm::TypeSpace;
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
