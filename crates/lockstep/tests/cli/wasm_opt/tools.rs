//! The command lines that build tools send, and the table of flags against Binaryen's own help.

use std::collections::BTreeSet;

use super::{STAND_IN, linked, linked_before, wasm_opt};
use crate::samples::binary;
use crate::shared::folder::{Folder, Run};

const PEER: &str = "LOCKSTEP_PEER";

const LINEAR: &str = r#"(module (import "env" "wait" (func $wait (param i32))) (memory (export "memory") 1)
    (@custom "target_features" "\01+\08sign-ext")
    (func $dead (result i32) (i32.const 111))
    (func $run (export "run") (param i32) (call $wait (i32.extend8_s (i32.load (local.get 0))))))"#;
const GC: &str = r#"(module (type $box (struct (field i32))) (import "env" "put" (func $put (param i32)))
    (func $dead (result i32) (i32.const 111))
    (func $"open <noInline>" (param (ref $box)) (result i32) (struct.get $box 0 (local.get 0)))
    (func $run (export "run") (param i32) (call $put (call $"open <noInline>" (struct.new $box (local.get 0))))))"#;
const LEGACY: &str = r#"(module (import "env" "risk" (func $risk))
    (func $dead (result i32) (i32.const 111))
    (func $run (export "run") try call $risk catch_all call $risk end))"#;

/// Those that need no Binaryen.
const WHOLLY_PROVED: [(&str, &str); 10] = [
    // clang
    (LINEAR, "in.wasm -O2 -o out.wasm"),
    (LINEAR, "in.wasm -Og -o out.wasm"),
    // wasm-pack, trunk and cargo-leptos
    (LINEAR, "in.wasm -o out.wasm -O"),
    (LINEAR, "--output=out.wasm -Os in.wasm"),
    (LINEAR, "-Oz --enable-bulk-memory in.wasm -o out.wasm"),
    // Emscripten
    (
        LINEAR,
        "--strip-target-features --post-emscripten -O2 --low-memory-unused --zero-filled-memory \
              --pass-arg=directize-initial-contents-immutable in.wasm -o out.wasm --mvp-features --enable-sign-ext",
    ),
    // dart2wasm
    (
        GC,
        "--enable-gc --enable-reference-types --no-inline=*<noInline>* --closed-world --traps-never-happen \
          --type-unfinalizing -Os --type-ssa --gufa -Os --type-merging -Os --type-finalizing --minimize-rec-groups \
          -ism in.map -osm out.map in.wasm -o out.wasm",
    ),
    // Kotlin
    (
        GC,
        "--enable-gc --enable-reference-types --closed-world --no-inline=kotlin.wasm.internal.throwValue \
          --inline-functions-with-loops --traps-never-happen --fast-math --type-ssa -O3 -O3 --gufa -O3 \
          --type-merging -O3 -Oz in.wasm -o out.wasm",
    ),
    // CosmWasm
    (LINEAR, "-Os --signext-lowering in.wasm -o out.wasm"),
    // wasm_of_ocaml, on a program that catches nothing
    (GC, WASM_OF_OCAML),
];
const MINIFY: &str = "--minify-imports-and-exports-and-modules --optimize-level=3 --shrink-level=0 \
    --optimize-stack-ir in.wasm -o out.wasm --mvp-features --enable-sign-ext";
const TINYGO: &str = "--asyncify -Oz -g in.wasm --output out.wasm";
const WASM_OF_OCAML: &str = "--enable-gc --enable-reference-types --enable-exception-handling --emit-exnref -O2 \
    --skip-pass=inlining-optimizing in.wasm -o out.wasm --input-source-map in.map --output-source-map out.map";

/// Gives the run, and the output as text.
fn replay(folder: &Folder, module: &str, line: &str) -> (Run, String) {
    let module = binary(module);
    folder.write("in.map", source_map(&module));
    folder.write("in.wasm", module);
    let run = wasm_opt(folder, line).exits(0).says("proved ");
    let output = folder.disassemble("out.wasm");
    assert!(!output.contains("111") && run.stderr.matches("warning").count() <= 1, "{line}: {run:?}");
    if line.contains("out.map") {
        let map: serde_json::Value = serde_json::from_slice(&folder.read("out.map")).unwrap();
        assert!(map["sources"][0] == "main.src" && map["mappings"] != "", "{line}: {map}");
    }
    (run, output)
}

/// Gives each instruction a line of its own.
fn source_map(module: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let (mut segments, mut last) = (Vec::new(), 0);
    for payload in wasmparser::Parser::new(0).parse_all(module) {
        let Ok(wasmparser::Payload::CodeSectionEntry(body)) = payload else { continue };
        for operator in body.get_operators_reader().unwrap().into_iter_with_offsets() {
            let offset = operator.unwrap().1 as usize;
            let step = 2 * (offset - std::mem::replace(&mut last, offset));
            segments.push(format!("{}{}ACA", DIGITS[32 + step % 32] as char, DIGITS[step / 32] as char));
        }
    }
    serde_json::json!({"version": 3, "sources": ["main.src"], "names": [], "mappings": segments.join(",")})
        .to_string()
}

fn peer() -> String {
    std::env::var(PEER).expect("LOCKSTEP_PEER names Binaryen 123's wasm-opt")
}

#[test]
fn most_lines_need_no_binaryen_and_are_wholly_proved() {
    for (module, line) in WHOLLY_PROVED {
        let folder = linked();
        let (run, output) = replay(&folder, module, line);
        let relation = if line.contains("--traps-never-happen") { "sim" } else { "bisim" };
        folder.run(&format!("check in.wasm out.wasm --relation {relation}")).exits(0);
        run.never_says("outside");
        assert!(!(line.contains("--strip-target-features") && output.contains("target_features")));
        assert!(!(line.contains("--signext-lowering") && output.contains("extend8_s")));
    }
}

#[test]
fn the_others_hand_over_one_step() {
    for (module, line, step) in [
        (LINEAR, MINIFY, "--minify-imports-and-exports-and-modules"),
        (LINEAR, TINYGO, "--asyncify"),
        (LEGACY, WASM_OF_OCAML, "--emit-exnref"),
    ] {
        let folder = linked_before(STAND_IN);
        replay(&folder, module, line).0.says(&format!(" {step} is outside the proof"));
        assert_eq!(folder.text("calls").lines().count(), 1);
    }
}

#[test]
#[ignore = "needs Binaryen's wasm-opt in LOCKSTEP_PEER"]
fn binaryen_does_what_those_builds_rely_on() {
    let folder = linked_before(&peer());
    let (run, output) = replay(&folder, LINEAR, MINIFY);
    assert_eq!(run.stdout, "wait => a\nmemory => b\nrun => c\n");
    assert!(output.contains(r#"(import "a" "a""#) && output.contains(r#"(export "c""#), "{output}");
    let (_, output) = replay(&folder, LINEAR, TINYGO);
    assert!(output.contains("asyncify_start_unwind") && output.contains("(func $run"), "{output}");
    let (_, output) = replay(&folder, LEGACY, WASM_OF_OCAML);
    assert!(output.contains("try_table"), "{output}");
}

#[test]
#[ignore = "needs Binaryen's wasm-opt in LOCKSTEP_PEER"]
fn the_table_has_each_flag_of_binaryens_help_once() {
    let folder = linked();
    let peer_help = Run::of(&mut folder.command(peer(), "--help")).exits(0).stdout;
    let entries = peer_help
        .lines()
        .filter_map(|line| line.strip_prefix("  -").or(line.strip_prefix("   -"))?.split(' ').next());
    let is_feature = |flag: &&str| flag.starts_with("-enable-") || flag.starts_with("-disable-");
    let mut expected: BTreeSet<_> =
        entries.filter(|flag| !is_feature(flag)).map(|flag| format!("-{flag}")).collect();
    // Its short name is --emit-spec-wrapper's too, which takes it.
    assert!(expected.remove("--emit-wasm2c-wrapper,-esw"));
    expected.extend(["--emit-wasm2c-wrapper", "--enable-*", "--disable-*", "-Og"].map(String::from));

    let help = wasm_opt(&folder, "--help").exits(0).stdout;
    let words = help.split_once("Done by Lockstep:").unwrap().1.split_whitespace();
    let table: Vec<_> = words.filter(|word| word.starts_with('-')).collect();
    let mut sorted: Vec<_> = table.iter().map(|word| word.trim_end_matches("=VALUE")).collect();
    sorted.sort();
    assert_eq!(sorted, Vec::from_iter(&expected));

    for word in table.iter().filter(|word| !word.contains('*') && **word != "-Og") {
        let flag = word.split([',', '=']).next().unwrap();
        let complaint = Run::of(&mut folder.command(peer(), flag)).stderr;
        assert_eq!(complaint.contains("Couldn't find expected argument"), word.ends_with("=VALUE"), "{flag}");
    }
}
