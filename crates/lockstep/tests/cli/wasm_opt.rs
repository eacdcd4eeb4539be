//! Lockstep behind a link named `wasm-opt`.

use std::os::unix::fs::symlink;

use crate::samples::module_with;
use crate::shared::folder::{Folder, LOCKSTEP, Run};

fn linked() -> Folder {
    let fields = r#"(@custom ".debug_info" "") (@producers (language "C" "11"))
        (func (export "g") (param i32) (drop (i32.div_u (i32.const 1) (local.get 0))))"#;
    let folder = Folder::with("in.wasm", module_with(fields));
    symlink(LOCKSTEP, folder.path("wasm-opt")).unwrap();
    folder
}

fn wasm_opt(folder: &Folder, line: &str) -> Run {
    Run::of(&mut folder.command(folder.path("wasm-opt"), line))
}

#[test]
fn the_command_lines_of_build_tools_run_the_default_pipeline() {
    let folder = linked();
    folder.run("opt in.wasm -o expected.wasm --strip-debug").exits(0);
    let levels = ["-O1", "-O2", "-O3", "-O4 -all", "--optimize-level 3", "-O --enable-simd --disable-gc"];
    let lines = ["f.wasm -o out.wasm -O", "--output=out.wasm -Os f.wasm"].map(String::from);
    for line in lines.into_iter().chain(levels.map(|level| format!("{level} f.wasm --output out.wasm"))) {
        folder.write("f.wasm", folder.read("in.wasm"));
        folder.write("out.wasm", "");
        wasm_opt(&folder, &line).exits(0).says("is Lockstep").says("proved").never_says("warning");
        assert_eq!(folder.read("out.wasm"), folder.read("expected.wasm"), "{line}");
    }
    wasm_opt(&folder, "-Oz --enable-bulk-memory f.wasm -o f.wasm").exits(0);
    assert_eq!(folder.read("f.wasm"), folder.read("expected.wasm"));
}

#[test]
fn debug_flags_choose_the_custom_sections() {
    let folder = linked();
    for (flags, kept, warns) in [
        ("", &["producers"][..], false),
        ("-g", &["producers", "name"], true),
        ("--debuginfo --strip-dwarf", &["producers", "name"], false),
        ("-g --strip-debug", &["producers"], false),
        ("--strip-producers", &[], false),
    ] {
        let run = wasm_opt(&folder, &format!("in.wasm -o out.wasm -O {flags}")).exits(0);
        assert_eq!(folder.custom_sections("out.wasm"), kept, "{flags}");
        assert_eq!(run.stderr.contains(".debug_info"), warns, "{flags}");
    }
}

#[test]
fn levels_traps_and_text() {
    let folder = linked();
    let text = |flags: &str| wasm_opt(&folder, &format!("in.wasm -S -o - {flags}")).exits(0).stdout;
    assert!(text("").contains("111") && text("-O0").contains("111") && !text("-O").contains("111"));
    assert!(text("-O").contains("div_u") && !text("-O -tnh").contains("div_u"));
    assert_eq!(wasm_opt(&folder, "in.wasm -O -q -o out.wasm").exits(0).stderr, "");
}

#[test]
fn it_says_what_it_is() {
    let version = wasm_opt(&linked(), "--version").exits(0).stdout;
    assert!(version.starts_with("wasm-opt version 123 (Lockstep "), "{version}");
    assert!(wasm_opt(&linked(), "--help").exits(0).stdout.contains("--strip-producers"));
}

#[test]
fn a_flag_that_only_optimises_is_named_and_passed_over() {
    let folder = linked();
    let run = wasm_opt(&folder, "in.wasm -o out.wasm --inlining --vacuum -aimfs 9 --converge").exits(0);
    run.says("does not implement --inlining, --vacuum: ").says("does not implement -aimfs, --converge: ");
    assert!(!folder.disassemble("out.wasm").contains("111"));
}

#[test]
fn any_other_flag_is_named_and_nothing_is_written() {
    let folder = linked();
    let run = wasm_opt(&folder, "in.wasm -O --asyncify --pass-arg=a@b --novel -o out.wasm").exits(2);
    run.says("does not implement --asyncify, --pass-arg, --novel");
    wasm_opt(&folder, "-O -o out.wasm").exits(2).says("one input");
    wasm_opt(&folder, "in.wasm -o").exits(2).says("-o needs a value");
    wasm_opt(&folder, "in.wasm -O").exits(0).says("nothing was written");
    assert!(!folder.path("out.wasm").exists());
}
