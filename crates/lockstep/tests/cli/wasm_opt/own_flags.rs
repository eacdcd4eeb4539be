//! What the link does with no Binaryen at hand.

use super::{command, linked, wasm_opt};
use crate::samples::{binary, module_with};
use crate::shared::checkout;
use crate::shared::folder::Run;
use crate::source_maps::{assert_mapped, with_module_and_map};

#[test]
fn each_level_is_the_one_that_opt_has() {
    let folder = linked();
    for (level, spellings) in [
        ("-O1", &["-O1", "-Og", "-ol 1"][..]),
        ("-Os", &["-O", "-O2", "-Os --enable-simd --disable-gc", "--optimize-level=2", "-O3 -Os"]),
        ("-Oz", &["-Oz", "-O3 -Oz -all", "-ol 2 -s 2"]),
        ("-O3", &["-O3", "-O4", "--optimize-level 3 --shrink-level=0"]),
    ] {
        folder.run(&format!("opt in.wasm -o expected.wasm --strip-debug {level}")).exits(0);
        for flags in spellings {
            folder.write("f.wasm", folder.read("in.wasm"));
            wasm_opt(&folder, &format!("{flags} f.wasm --output=f.wasm")).exits(0);
            assert_eq!(folder.read("f.wasm"), folder.read("expected.wasm"), "{flags}");
        }
    }
}

#[test]
fn success_is_one_line_and_ignored_flags_share_one_warning() {
    let folder = linked();
    let run = wasm_opt(&folder, "in.wasm -O -o out.wasm").exits(0).says("This wasm-opt is Lockstep");
    assert_eq!(run.says("; proved bisimilar: ").stderr.lines().count(), 1);
    let line = "in.wasm -o out.wasm --gufa --vacuum -aimfs 9 --converge --gufa -pa a@b --skip-pass=rse";
    let run = wasm_opt(&folder, line)
        .exits(0)
        .says("--gufa, --vacuum, -aimfs, --converge, -pa, --skip-pass: ignored");
    assert_eq!(run.stderr.lines().count(), 2);
    assert!(!folder.disassemble("out.wasm").contains("111"));
    assert_eq!(wasm_opt(&folder, "in.wasm -O -q -o out.wasm").exits(0).stderr, "");
}

#[test]
fn the_subcommand_does_what_the_link_does() {
    let folder = linked();
    for line in ["in.wasm -Oz --gufa -S -o -", "--help", "--version", "-O -o out.wasm"] {
        let (link, subcommand) = (wasm_opt(&folder, line), folder.run(&format!("wasm-opt {line}")));
        assert_eq!(format!("{link:?}"), format!("{subcommand:?}"));
    }
    assert!(folder.run("--help").exits(0).stdout.contains("wasm-opt"));
}

#[test]
fn flags_choose_the_custom_sections() {
    let folder = linked();
    for (flags, kept) in [
        ("", "producers target_features"),
        ("-g", "name producers target_features"),
        ("--debuginfo --strip-dwarf --strip-target-features", "name producers"),
        ("-g --strip-debug", "producers target_features"),
        ("--strip-debug --strip-producers -g", "name target_features"),
        ("--strip-producers --strip-target-features", ""),
    ] {
        for level in ["-O0", "-O"] {
            wasm_opt(&folder, &format!("in.wasm -o out.wasm {level} {flags}")).exits(0).never_says("warning");
            let mut sections = folder.custom_sections("out.wasm");
            sections.sort();
            assert_eq!(sections.join(" "), kept, "{level} {flags}");
        }
    }
}

#[test]
fn dwarf_never_goes_unasked_without_a_warning() {
    let folder = linked();
    folder.write("in.wasm", module_with(r#"(@custom ".debug_info" "damaged")"#));
    for (flags, warnings) in
        [("", 1), ("-g", 1), ("--signext-lowering", 1), ("--strip-dwarf", 0), ("--strip-debug", 0)]
    {
        let run = wasm_opt(&folder, &format!("in.wasm -o out.wasm -O2 {flags}")).exits(0);
        assert_eq!(run.stderr.matches("warning").count(), warnings, "{flags}: {run:?}");
        assert!(!folder.custom_sections("out.wasm").contains(&".debug_info".to_owned()));
    }
}

#[test]
fn a_source_map_is_updated_and_named_only_if_that_is_asked_for() {
    let folder = with_module_and_map(linked());
    for (flag, url) in [("", None), ("-osu there.map", Some("there.map"))] {
        wasm_opt(&folder, &format!("in.wasm -o out.wasm -O2 -ism in.map -osm out.map {flag}"))
            .exits(0)
            .never_says("warning");
        assert_mapped(&folder, "out.map", url);
    }
    wasm_opt(&folder, "in.wasm -o out.wasm -O2 -osm out.map").exits(0);
    assert!(folder.text("out.map").contains(r#""mappings":"""#));
    wasm_opt(&folder, "in.wasm -o new.wasm -O2 -ism in.wasm -osm new.map")
        .exits(2)
        .says("the source map is damaged");
    assert!(!folder.path("new.wasm").exists() && !folder.path("new.map").exists());
}

#[test]
fn dwarf_is_kept_without_being_asked_for() {
    let folder = linked();
    folder.write("in.wasm", std::fs::read(checkout().join("fuzz/samples/dwarf5.wasm")).unwrap());
    wasm_opt(&folder, "in.wasm -o out.wasm -O2").exits(0).never_says("warning");
    let sections = folder.custom_sections("out.wasm");
    assert!(
        sections.contains(&".debug_line".to_owned()) && !sections.contains(&"name".to_owned()),
        "{sections:?}"
    );
}

/// Emscripten strips names this way after it has written its map from indices to symbols.
#[test]
fn with_no_level_each_function_keeps_its_index() {
    let folder = linked();
    wasm_opt(&folder, "in.wasm -g -o out.wasm").exits(0);
    let indices = |file| {
        let text = folder.disassemble(file);
        let functions =
            text.split("(func $").skip(1).filter_map(|rest| Some(rest.split_once(";)")?.0.to_owned()));
        functions.filter(|function| !function.contains('\n')).collect::<Vec<_>>()
    };
    assert_eq!((indices("out.wasm"), 5), (indices("in.wasm"), indices("in.wasm").len()));
}

#[test]
fn levels_traps_and_text() {
    let folder = linked();
    let text = |flags: &str| wasm_opt(&folder, &format!("in.wasm -S -o - {flags}")).exits(0).stdout;
    assert!(text("").contains("111") && text("-O0").contains("111") && !text("-O").contains("111"));
    assert!(text("-O").contains("div_u") && !text("-O -tnh").contains("div_u"));
}

#[test]
fn a_function_can_be_kept_from_being_inlined() {
    let folder = linked();
    folder.write(
        "in.wasm",
        binary(
            r#"(module (import "env" "put" (func $put (param i32)))
        (func $once (param i32) (call $put (local.get 0)))
        (func (export "run") (param i32) (call $once (local.get 0)) (call $put (i32.const 1))))"#,
        ),
    );
    for flags in
        ["--no-inline=on*", "--no-full-inline -pa no-full-inline@once", "--skip-pass=inlining-optimizing"]
    {
        let run =
            wasm_opt(&folder, &format!("in.wasm -g -S -o - {flags} -O3")).exits(0).never_says("warning");
        assert!(run.stdout.contains("call $once"), "{flags}");
    }
    assert!(!wasm_opt(&folder, "in.wasm -g -S -o - --no-inline=other -O3").exits(0).stdout.contains("$once"));
    folder.run("opt in.wasm -O3 --no-inline=on* -o out.wat").exits(0);
    assert!(folder.text("out.wat").contains("call $once"));
}

#[test]
fn sign_extensions_are_lowered_with_a_proof() {
    let folder = linked();
    folder.write(
        "in.wat",
        r#"(module (@custom "target_features" "\02+\08sign-ext+\07simd128")
        (func (export "f") (param i32 i64) (result i32 i32 i64 i64 i64)
          (i32.extend8_s (local.get 0)) (i32.extend16_s (local.get 0))
          (i64.extend8_s (local.get 1)) (i64.extend16_s (local.get 1)) (i64.extend32_s (local.get 1))))"#,
    );
    for flags in ["-Os --signext-lowering", "--signext-lowering -Oz", "--signext-lowering"] {
        let run = wasm_opt(&folder, &format!("in.wat {flags} -o out.wasm")).exits(0);
        run.says("proved --signext-lowering").never_says("outside");
        let text = folder.disassemble("out.wasm");
        assert!(!text.contains("extend") && !text.contains("sign-ext") && text.contains("simd128"), "{text}");
        folder.run("check in.wat out.wasm").exits(0);
    }
    wasm_opt(&folder, "in.wat --signext-lowering --skip-pass signext-lowering -o out.wasm").exits(0);
    assert!(folder.disassemble("out.wasm").contains("extend"));
}

#[test]
fn the_log_gets_each_command_line_and_message_even_when_quiet() {
    let folder = linked();
    let logged = |line: &str, log: &str| Run::of(command(&folder, line).env("LOCKSTEP_LOG", log));
    logged("in.wasm -q -O --no-inline=* --gufa -o out.wasm", "log").exits(0);
    logged("missing.wasm", "log").exits(2);
    let log = folder.text("log");
    let starts = [
        "$ wasm-opt in.wasm -q -O '--no-inline=*' --gufa",
        "warning: ",
        "This wasm-opt",
        "$ wasm-opt missing",
        "error: cannot read",
        "note: ",
    ];
    assert_eq!(log.lines().count(), starts.len(), "{log}");
    assert!(log.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{log}");
    logged("in.wasm -O -o out.wasm", "no/such/log").exits(0).says("cannot write the log");
}

#[test]
fn bad_usage_is_named_and_nothing_is_written() {
    let folder = linked();
    wasm_opt(&folder, "-O -o out.wasm").exits(2).says("one input").says("this wasm-opt is Lockstep");
    wasm_opt(&folder, "in.wasm -o").exits(2).says("-o needs a value");
    wasm_opt(&folder, "in.wasm -O").exits(0).says("nothing was written");
    wasm_opt(&folder, "in.wasm -O -o out.wasm -osm in.wasm").exits(2).says("already an input");
    assert!(!folder.path("out.wasm").exists());
}

#[test]
fn opt_takes_the_flags_that_users_of_wasm_opt_type() {
    let folder = linked();
    assert_eq!(folder.run("opt in.wasm -o out.wasm -q -O2 --strip-debug -g").exits(0).stderr, "");
    assert!(folder.custom_sections("out.wasm").contains(&"name".to_owned()));
    folder.run("opt in.wasm -o out.wasm -O7").exits(2);
    folder.write("in.wasm", module_with(r#"(@custom ".debug_info" "damaged")"#));
    folder.run("opt in.wasm -o out.wasm -q").exits(0).says("warning").never_says("proved");
    folder.run("opt in.wasm -o out.wasm --strip-dwarf").exits(0).never_says("warning");
}
