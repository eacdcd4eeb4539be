//! The steps that go to Binaryen, seen by a script in its place.

use std::fs;

use super::{STAND_IN, command, linked, linked_before, wasm_opt};
use crate::samples::{binary, module_with};
use crate::shared::folder::{LOCKSTEP, Run};
use crate::source_maps::{assert_mapped, with_module_and_map};

/// What the stand-in is called with.
fn calls(flags: &str) -> Vec<String> {
    let folder = linked_before(STAND_IN);
    folder.write("in.wasm", module_with(r#"(func (export "t") try call $unused catch_all end)"#));
    wasm_opt(&folder, &format!("in.wasm {flags}")).exits(0);
    folder.text("calls").lines().map(String::from).collect()
}

#[test]
fn steps_keep_their_order_and_the_summary_says_which_is_outside_the_proof() {
    let folder = linked_before(STAND_IN);
    let outside =
        format!("--asyncify is outside the proof (run by {})", folder.path("binaryen/wasm-opt").display());
    folder.write("reply.wasm", module_with(r#"(func (export "reply"))"#));

    wasm_opt(&folder, "in.wasm --asyncify -Oz -o out.wasm").exits(0).says(&format!("{outside}; then proved"));
    assert_eq!(folder.read("seen.wasm"), folder.read("in.wasm"));
    let output = folder.disassemble("out.wasm");
    assert!(output.contains("reply") && !output.contains("111"));

    let run = wasm_opt(&folder, "in.wasm -O2 --asyncify -o out.wasm").exits(0);
    assert_eq!(run.says(&format!("functions; then {outside}")).stderr.lines().count(), 1);
    let seen = folder.disassemble("seen.wasm");
    assert!(!seen.contains("111") && seen.contains("$first") && seen.contains("target_features"));
    assert_eq!(folder.read("out.wasm"), folder.read("reply.wasm"));

    wasm_opt(&folder, "in.wasm -q --asyncify -o out.wasm").exits(0).says(&format!("warning: {outside}"));
}

#[test]
fn each_run_gets_the_settings_and_only_the_last_strips() {
    let settings =
        "-pa=asyncify-imports@env.f --enable-simd --closed-world --optimize-level=2 --shrink-level=2";
    assert_eq!(
        calls(
            "--strip-target-features --safe-heap --dealign -Oz --asyncify -pa asyncify-imports@env.f \
               --enable-simd --closed-world --converge -S -o out"
        ),
        [
            format!("{settings} --safe-heap --dealign -g -o"),
            format!("{settings} --asyncify --strip-target-features --emit-text -o"),
        ]
    );
}

#[test]
fn an_argument_that_is_named_after_a_pass_goes_only_with_that_pass() {
    assert_eq!(
        calls("--dealign -O1 --set-globals --no-inline -pa no-inline@f --pass-arg=set-globals@a=1 -o out"),
        [
            "--optimize-level=1 --dealign -g -o",
            "--optimize-level=1 --set-globals --pass-arg=set-globals@a=1 -o"
        ]
    );
}

#[test]
fn flattening_goes_with_the_pass_that_needs_it() {
    assert_eq!(
        calls("--flatten --vacuum --i64-to-i32-lowering -o out"),
        ["--flatten --vacuum --i64-to-i32-lowering -o"]
    );
    assert_eq!(calls("--flatten -O1 --dealign -o out"), ["--optimize-level=1 --dealign -o"]);
}

#[test]
fn a_feature_that_was_lowered_stays_off() {
    assert_eq!(calls("--signext-lowering --dealign -all -o out"), ["-all --disable-sign-ext --dealign -o"]);
}

#[test]
fn exceptions_are_translated_last_and_only_if_there_are_legacy_ones() {
    assert_eq!(calls("--emit-exnref --dealign -o out"), ["--dealign --emit-exnref -o"]);
    wasm_opt(&linked(), "in.wasm --emit-exnref -O2 -o out.wasm").exits(0).never_says("outside");
}

#[test]
fn a_source_map_goes_through_each_step_and_the_last_gets_its_url() {
    let folder = with_module_and_map(linked_before(STAND_IN));
    let run =
        |steps| wasm_opt(&folder, &format!("in.wasm {steps} -ism in.map -osm out.map -osu u -o out.wasm"));
    run("--dealign -O").exits(0);
    assert_mapped(&folder, "out.map", Some("u"));
    assert!(!folder.text("calls").contains("-url"));
    run("-O --signext-lowering").exits(0).says("--signext-lowering is outside the proof");
    assert_mapped(&folder, "out.map", None);
    assert!(folder.text("calls").contains("--output-source-map-url u "));
    wasm_opt(&folder, "in.wasm -O --signext-lowering -ism in.map -o out.wasm").exits(0).never_says("outside");
}

#[test]
fn nothing_is_renumbered_unasked_after_a_query() {
    let folder = linked_before(STAND_IN);
    wasm_opt(&folder, "in.wasm --print-function-map --optimize-level=3 -o out.wasm")
        .exits(0)
        .never_says("proved");
    assert_eq!(folder.read("out.wasm"), folder.read("in.wasm"));
    assert_eq!(calls("--print-function-map"), ["--print-function-map"]);
}

#[test]
fn a_flag_of_another_release_is_handed_over_with_its_value() {
    assert_eq!(calls("--novel 7 --newer -o out"), ["--novel=7 --newer -o"]);
    wasm_opt(&linked_before(STAND_IN), "--novel in.wasm -o out")
        .exits(0)
        .says("--novel is outside the proof");
}

#[test]
fn a_flag_that_spans_the_run_hands_over_the_whole_line() {
    assert_eq!(calls("-O3 --fuzz-exec -o out"), ["in.wasm -O3 --fuzz-exec -o out"]);
}

#[test]
fn output_and_exit_code_pass_through_and_a_failure_loses_nothing() {
    let folder = linked_before(STAND_IN);
    assert_eq!(wasm_opt(&folder, "in.wasm --minify-imports -O -o out.wasm").exits(0).stdout, "first => a\n");
    let before = folder.read("in.wasm");
    wasm_opt(&folder, "in.wasm -O --denan -o in.wasm")
        .exits(7)
        .says("Fatal: no luck")
        .says("failed on --denan");
    assert_eq!(folder.read("in.wasm"), before);
    folder.write("reply.wasm", &binary("(module (func))")[..12]);
    wasm_opt(&folder, "in.wasm --dealign -O -o in.wasm").exits(2).says("in.wasm after --dealign: ");
    assert_eq!(folder.read("in.wasm"), before);
}

#[test]
fn with_no_binaryen_the_error_says_how_to_get_one() {
    let folder = linked();
    let run = wasm_opt(&folder, "in.wasm -O --asyncify --pass-arg=a@b --novel -o out.wasm").exits(2);
    run.says("does not implement --asyncify, --novel").says("install binaryen").says("LOCKSTEP_WASM_OPT");
    assert!(!folder.path("out.wasm").exists());
}

#[test]
fn a_script_that_calls_lockstep_is_not_taken_for_binaryen() {
    let folder = linked_before(STAND_IN);
    fs::create_dir(folder.path("copy")).unwrap();
    folder
        .shell(r#"printf '#!/bin/sh\nexec %s wasm-opt "$@"\n' "$(command -v lockstep)" >copy/wasm-opt"#)
        .exits(0);
    folder.shell("chmod +x copy/wasm-opt").exits(0);
    wasm_opt(&folder, "in.wasm --asyncify -o out.wasm").exits(0).says("binaryen/wasm-opt)");
}

#[test]
fn the_variable_comes_before_the_path() {
    let folder = linked_before(STAND_IN);
    let with = |program| {
        Run::of(command(&folder, "in.wasm --asyncify -o out.wasm").env("LOCKSTEP_WASM_OPT", program))
    };
    with(STAND_IN).exits(0).says("stand-in.sh)");
    with(LOCKSTEP).exits(2).says("which is Lockstep and not Binaryen");
    with("no/such/file").exits(2).says("LOCKSTEP_WASM_OPT names no/such/file, which cannot be run");
}
