//! What `opt` promises of a module.

use std::fs::File;

use serde_json::json;

use crate::samples::{MODULE, binary, long_module, module_with};
use crate::shared::folder::{Folder, LOCKSTEP, Run};

#[test]
fn dead_code_goes_and_the_summary_says_so() {
    let folder = Folder::with("in.wasm", binary(MODULE));
    let run = folder.run("opt in.wasm -o out.wasm --passes uce,dve --json").exits(0);
    let text = folder.disassemble("out.wasm");
    assert!(!text.contains("111") && !text.contains("222") && !text.contains("import"), "{text}");
    let (before, after) = (folder.read("in.wasm").len(), folder.read("out.wasm").len());
    let summary = run.json();
    assert_eq!((&summary["verdict"], &summary["relation"]), (&json!("proved"), &json!("bisim")));
    assert_eq!(summary["functions"], json!({"total": 3, "proved": 3, "unproved": 0}));
    assert_eq!(summary["bytes"], json!({"before": before, "after": after}));
    assert_eq!(summary["removed"], json!({"function": 2}));
    let parts = summary["parts"].as_object().unwrap().values();
    assert_eq!(parts.map(|part| part["after"].as_u64().unwrap()).sum::<u64>(), after as u64);
    run.says(&format!("in.wasm: {before} -> {after} bytes (-"))
        .says("\n  code: ")
        .says("\n  removed 2 functions\nproved bisimilar: 3 of 3 functions\n");
}

#[test]
fn the_summary_of_il_says_what_went() {
    let folder = Folder::with("in.il", "fun f(x, y) = x in let z = 1 in if 1 then f(a, z) else 2");
    let run = folder.run("opt in.il --passes uce,dve --relation sim").exits(0);
    run.says("  removed 1 parameter, 1 assignment, 1 conditional\nproved similar\n");
}

#[test]
fn timings_are_given_on_request() {
    let folder = Folder::with("in.wat", MODULE);
    assert!(folder.run("opt in.wat -o out.wasm --json").exits(0).json().get("timings").is_none());
    let run = folder.run("opt in.wat -o out.wasm --json --timings").exits(0).says("kernel took");
    assert!(run.json()["timings"]["kernel"].as_f64().unwrap() > 0.0);
}

#[test]
fn the_output_has_the_kind_of_the_input_unless_its_name_says_otherwise() {
    let folder = Folder::with("text.wasm", MODULE);
    folder.write("binary.wat", binary(MODULE));
    for (line, output, is_binary) in [
        ("opt text.wasm -o", "a", false),
        ("opt binary.wat -o", "b", true),
        ("opt text.wasm -o", "c.WASM", true),
        ("opt binary.wat -o", "d.Wat", false),
    ] {
        folder.run(&format!("{line} {output}")).exits(0);
        assert_eq!(folder.read(output).starts_with(b"\0asm"), is_binary, "{line} {output}");
        assert_eq!(
            wat::parse_bytes(&folder.read(output)).unwrap(),
            wat::parse_bytes(&folder.read("a")).unwrap()
        );
    }
    let piped =
        Run::of(folder.command(LOCKSTEP, "opt -").stdin(File::open(folder.path("text.wasm")).unwrap()));
    assert_eq!(piped.exits(0).says("<stdin>: ").stdout.as_bytes(), folder.read("a"));
    folder.run("opt text.wasm --json").exits(2).says("needs -o");
}

#[test]
fn text_is_proved_as_it_assembles() {
    // The import's and the body's numbers are padded, which text cannot express.
    let padded = b"\0asm\x01\0\0\0\x01\x85\0\x01\x60\0\x01\x7f\x03\x02\x01\0\x07\x05\x01\x01f\0\0\
                   \x0a\x08\x01\x06\0\x41\x87\x80\0\x0b";
    let folder = Folder::with("in.wasm", padded);
    let run = folder.run("opt in.wasm -o out.wat --passes= --certificate cert").exits(0);
    assert!(folder.text("out.wat").contains("i32.const 7"), "{run:?}");
    folder.run("check in.wasm out.wat --certificate cert").exits(0);
}

#[test]
fn a_folded_legacy_try_means_what_the_plain_one_does() {
    let module = |body| {
        format!(r#"(import "a" "(do" (func (result i32))) (tag (param i32)) (func (export "f") {body})"#)
    };
    for (folded, plain) in [
        (
            "(try $t (do (try (do (drop (call 0))) (delegate $t))) (catch 0 (drop)) (catch_all))",
            "try $t try call 0 drop delegate $t catch 0 drop catch_all end",
        ),
        (
            "(if (try (result i32) (do (call 0)) (catch 0)) (then (unreachable)))",
            "try (result i32) call 0 catch 0 end if unreachable end",
        ),
    ] {
        let folder = Folder::with("folded.wat", module(folded));
        folder.write("plain.wat", module(plain));
        folder.run("check folded.wat plain.wat").exits(0);
    }
}

#[test]
fn keep_export_drops_the_other_function_exports() {
    let folder = Folder::with("in.wat", MODULE);
    folder.run("opt in.wat -o out.wasm --keep-export s*d").exits(0).says("1 export");
    let text = folder.disassemble("out.wasm");
    assert!(text.contains("\"second\"") && text.contains("\"memory\""), "{text}");
    assert!(!text.contains("first") && !text.contains("live"), "{text}");
    folder.run("opt in.wat -o both.wasm --keep-export second --keep-export fir?t").exits(0);
    assert!(folder.disassemble("both.wasm").contains("\"first\""));
    folder.run("opt in.wat -o none.wasm --keep-export second --keep-export third").exits(2).says("third");
    assert!(!folder.path("none.wasm").exists());
}

#[test]
fn keep_imports_leaves_an_unused_import() {
    let folder = Folder::with("in.wat", MODULE);
    folder.run("opt in.wat -o out.wasm --keep-imports").exits(0);
    let text = folder.disassemble("out.wasm");
    assert!(text.contains(r#"(import "env" "unused""#) && !text.contains("111"), "{text}");
}

#[test]
fn names_follow_their_functions_and_locals() {
    let folder = Folder::with("in.wasm", binary(MODULE));
    folder.run("opt in.wasm -o out.wasm --passes uce,dve").exits(0);
    let text = folder.disassemble("out.wasm");
    for expected in
        ["(func $live (;0;)", "(param $x i32)", "call $live", r#"(export "second" (func $second))"#]
    {
        assert!(text.contains(expected), "{expected} is not in {text}");
    }
    assert!(!text.contains("$dead") && !text.contains("$spare"), "{text}");
}

#[test]
fn custom_sections_stay_unless_they_would_be_stale() {
    let stale = ["external_debug_info", "sourceMappingURL"];
    let fields: String = stale.iter().map(|name| format!(r#"(@custom "{name}" "\00")"#)).collect();
    let folder = Folder::with("in.wasm", module_with(&format!(r#"(@custom "mine" "payload") {fields}"#)));
    let run = folder.run("opt in.wasm -o out.wasm --json").exits(0).says("warning: dropped");
    let warning = run.json()["warnings"][0].to_string();
    assert!(stale.iter().all(|name| warning.contains(name) && run.stderr.contains(name)), "{run:?}");
    assert_eq!(folder.custom_sections("out.wasm"), ["mine", "name"]);
    assert!(folder.disassemble("out.wasm").contains("\"payload\""));
    folder.run("opt in.wasm -o out.wasm --strip-debug").exits(0).never_says("warning");
    assert_eq!(folder.custom_sections("out.wasm"), ["mine"]);
}

#[test]
fn a_trap_stays_unless_traps_never_happen() {
    let module = r#"(module (func (export "f") (param i32) (drop (i32.div_u (i32.const 1) (local.get 0)))))"#;
    let folder = Folder::with("in.wat", module);
    assert!(folder.run("opt in.wat").exits(0).stdout.contains("i32.div_u"));
    for flag in ["--relation sim", "--traps-never-happen"] {
        folder.run(&format!("opt in.wat {flag}")).exits(0).says("proved similar").never_says("div_u");
    }
}

#[test]
fn the_result_does_not_depend_on_the_run_or_the_threads() {
    let folder = Folder::with("in.wasm", long_module(300));
    let results = ["", "", "--jobs 1", "--jobs 5"].map(|jobs| {
        folder.run(&format!("opt in.wasm -o out.wasm --certificate cert --report page {jobs}")).exits(0);
        ["out.wasm", "cert", "page"].map(|file| folder.read(file))
    });
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn the_output_may_replace_the_input_and_is_never_larger() {
    let folder = Folder::with("in.wasm", binary(MODULE));
    folder.run("opt in.wasm -o expected.wasm").exits(0);
    folder.run("opt in.wasm -o in.wasm").exits(0);
    assert_eq!(folder.read("in.wasm"), folder.read("expected.wasm"));
    folder.run("opt in.wasm -o in.wasm").exits(0);
    assert!(folder.read("in.wasm").len() <= folder.read("expected.wasm").len());
    assert_eq!(folder.listing(), ["expected.wasm", "in.wasm"]);
}
