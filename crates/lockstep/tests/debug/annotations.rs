//! Branch hints, other code metadata, and sections that list functions.

use lockstep::{Kind, Level, Options};
use wasmparser::Operator;

use crate::observe::{branch_hints, observe};
use crate::wasm::{Parts, with_custom};
use crate::{LEVELS, generate, optimize_quietly, options, seeds};

/// `$pure` and `$pay` are functions 2 and 3, and become 1 and 2.
const SHIFTING: &str = r#"(module
  (import "env" "log" (func $log (param i32)))
  (func $dead (call $log (i32.const 0)))
  (func $pure (export "pure") (param i32) (result i32) (call $log (i32.const 1)) (local.get 0))
  (func $pay (export "pay") (param i32) (result i32) nop nop (call $pure (i32.const 2))))"#;

/// The section `name` of the output, if the input's is `data`.
fn after(text: &str, name: &str, data: &[u8], options: &Options) -> Option<Vec<u8>> {
    let input = with_custom(&wat::parse_str(text).unwrap(), name, data);
    Parts::of(optimize_quietly(&input, options).output()).custom(name).map(<[u8]>::to_vec)
}

#[test]
fn a_hint_that_was_right_stays_right() {
    let (mut before, mut after) = (0, 0);
    for (seed, level) in seeds(60).zip(LEVELS.into_iter().cycle()) {
        let input = generate::module(seed);
        let result = optimize_quietly(&input, &options(level));
        let hints = [observe(&input).hints, observe(result.output()).hints];
        assert!(hints.concat().iter().all(|&is_right| is_right), "seed {seed}, {level}");
        (before, after) = (before + hints[0].len(), after + hints[1].len());
    }
    assert!(before > 500 && after * 2 > before, "{after} of {before} are left");
}

#[test]
fn a_hint_flips_with_its_branch_and_comes_before_the_code() {
    let text = r#"(module (import "env" "log" (func $log)) (func $dead)
      (func (export "f") (param i32) (local i32) (local.set 1 (local.get 0))
        local.get 1 i32.eqz (@metadata.code.branch_hint "\00") if return end (call $log)))"#;
    let output = optimize_quietly(text.as_bytes(), &options(Level::O1)).into_output();
    let parts = Parts::of(&output);
    let [(_, Operator::LocalGet { .. }), (branch, Operator::If { .. }), ..] =
        parts.bodies[0].instructions[..]
    else {
        panic!("{}", wasmprinter::print_bytes(&output).unwrap())
    };
    assert_eq!(branch_hints(&parts), [(branch, true)].into());
    assert!(
        parts.custom("metadata.code.branch_hint").unwrap().as_ptr() < output[parts.code.clone()].as_ptr()
    );
    let as_text =
        optimize_quietly(text.as_bytes(), &options(Level::O1).output_kind(Kind::WasmText)).into_output();
    assert!(String::from_utf8(as_text).unwrap().contains(r#"(@metadata.code.branch_hint "\01")"#));
}

#[test]
fn sections_that_name_functions_are_renumbered() {
    let after = |name, data: &[u8]| after(SHIFTING, name, data, &options(Level::O1).passes(["uce"]));
    let removable = "binaryen.removable.if.unused";
    assert_eq!(
        after(removable, b"\x03\0\x01\0\0\x01\x01\0\0\x02\x01\0\0").unwrap(),
        b"\x02\0\x01\0\0\x01\x01\0\0"
    );
    assert_eq!(after(removable, b"\x01\x01\x01\0\0"), None);
    assert_eq!(after("binaryen.inline", b"\x01\x03\x01\0\x01\x7f").unwrap(), b"\x01\x02\x01\0\x01\x7f");
    assert_eq!(after("llvm.func_attr.annotate.hot", b"\x01\0\0\0\x03\0\0\0").unwrap(), b"\x02\0\0\0");
}

#[test]
fn an_annotation_follows_its_instruction() {
    // The call in `$pay` is at offset 5, and at 3 once the two `nop`s are gone.
    let after = |name, data: &[u8]| after(SHIFTING, name, data, &options(Level::O1));
    assert_eq!(after("binaryen.removable.if.unused", b"\x01\x03\x01\x05\0").unwrap(), b"\x01\x02\x01\x03\0");
    assert_eq!(
        after("metadata.code.own", b"\x01\x03\x02\x01\x01a\x05\x02bc").unwrap(),
        b"\x01\x02\x01\x03\x02bc"
    );
    let targets = after("metadata.code.call_targets", b"\x01\x03\x01\x05\x04\x01\x0a\x02\x5a");
    assert_eq!(targets.unwrap(), b"\x01\x02\x01\x03\x02\x01\x5a");
}

#[test]
fn merged_functions_keep_only_what_was_said_of_all() {
    let text = r#"(module (import "env" "log" (func $log))
      (func $a (call $log) (call $log)) (func $b (call $log) (call $log)) (func (export "f") (call $a) (call $b)))"#;
    let (name, merging) = ("binaryen.removable.if.unused", options(Level::O1));
    assert_eq!(after(text, name, b"\x01\x01\x01\0\0", &merging), None);
    assert_eq!(after(text, name, b"\x01\x01\x01\x01\0", &merging), None);
    assert_eq!(after(text, name, b"\x02\x01\x01\0\0\x02\x01\0\0", &merging).unwrap(), b"\x01\x01\x01\0\0");
    assert_eq!(
        after(text, "binaryen.js.called", b"\x01\x02\x01\0\0", &merging).unwrap(),
        b"\x01\x01\x01\0\0"
    );
    assert_eq!(
        after(text, name, b"\x01\x02\x01\0\0", &merging.share_code(false)).unwrap(),
        b"\x01\x02\x01\0\0"
    );
}

#[test]
fn a_section_that_cannot_be_followed_is_dropped_with_a_warning() {
    for (name, data, cause) in [
        (
            "binaryen.inline",
            &b"\x01\x02\x01\0\x05"[..],
            "damaged custom section binaryen.inline: unexpected end",
        ),
        ("binaryen.inline", b"\x01\x09\x01\0\0", "there is no function 9"),
        ("metadata.code.branch_hint", b"\x01\x02\x01\x70\x01\0", "offset 112 is outside function 2"),
        ("compilationHints", b"\0", "out of date: compilationHints"),
        ("external_debug_info", b"\x01a", "out of date: external_debug_info"),
    ] {
        let input = with_custom(&wat::parse_str(SHIFTING).unwrap(), name, data);
        let result = lockstep::optimize(&input, &Options::new()).unwrap();
        assert!(matches!(result.warnings(), [only] if only.contains(cause)), "{:?}", result.warnings());
        assert_eq!(Parts::of(result.output()).custom(name), None);
    }
}
