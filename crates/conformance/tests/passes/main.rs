//! What the passes do to small modules, each of which also runs before and after.

mod allocations;
mod branches;
mod folding;
mod inlining;
mod meeting;
mod module;
mod motion;
mod parameters;
mod references;
mod sharing;
mod stack;
mod wide;

use lockstep_conformance::{Pipeline, differential};

/// Asserts that the module runs as before under every pipeline. Gives two of the outputs as text: of
/// `-O1`, and of the dead-code passes.
#[track_caller]
fn optimized(fields: &str) -> [String; 2] {
    let wasm = binary(fields);
    let pipelines = Pipeline::all();
    let evidence = differential::check(&wasm, &pipelines, 0).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(evidence.trace.unwrap().returns() > 0);
    [Pipeline::QUICKEST, Pipeline::DEAD_CODE].map(|wanted| {
        let position = pipelines.iter().position(|&pipeline| pipeline == wanted).unwrap();
        wasmprinter::print_bytes(&evidence.outputs[position]).unwrap()
    })
}

fn binary(fields: &str) -> Vec<u8> {
    wat::parse_str(format!("(module {fields})")).unwrap()
}

/// Asserts that the module runs as before under `pipeline`, and gives the output as text.
#[track_caller]
fn after(pipeline: Pipeline, fields: &str) -> String {
    let evidence =
        differential::check(&binary(fields), &[pipeline], 0).unwrap_or_else(|failure| panic!("{failure}"));
    assert!(evidence.trace.unwrap().returns() > 0);
    wasmprinter::print_bytes(&evidence.outputs[0]).unwrap()
}

#[track_caller]
fn assert_counts(text: &str, counts: &[(&str, usize)]) {
    for &(piece, count) in counts {
        assert_eq!(text.matches(piece).count(), count, "`{piece}` in\n{text}");
    }
}

#[test]
fn dead_code_goes_from_a_function() {
    for text in optimized(
        r#"(func (export "f") (param i32) (result i32) (local i64 f32 i32)
          (local.set 3 (i32.mul (local.get 0) (local.get 0)))
          (if (i32.const 0) (then (return (i32.const 7))))
          (return (local.get 0)) (i32.const 8))"#,
    ) {
        assert_counts(&text, &[("(local ", 0), ("i32.mul", 0), ("i32.const", 0), ("return", 0)]);
    }
}

/// A function without dead code skips the dead-code passes, so each kind must be noticed alone.
#[test]
fn each_kind_of_dead_code_is_noticed_alone() {
    for (body, gone) in [
        ("(local i64)", "i64"),
        ("nop", "nop"),
        ("(drop (i32.const 5))", "drop"),
        ("(drop (local.get 0))", "drop"),
        ("(drop (i32.clz (local.get 0)))", "clz"),
        ("(local.set 0 (i32.const 5))", "local.set"),
        ("(local.set 0 (memory.grow (i32.const 0)))", "local.set"),
        ("(drop (memory.grow (local.tee 0 (i32.const 0))))", "local.tee"),
        ("(if (i32.const 0) (then unreachable))", "unreachable"),
        ("(block (br 0) (drop (memory.size)))", "memory.size"),
        ("(block (br 0) (loop))", "loop"),
        ("(drop (block (result i32) (br_if 0 (i32.const 5) (local.get 0))))", "i32.const 5"),
        ("(block (try_table (catch_all 0)))", "try_table"),
    ] {
        let [_, text] = optimized(&format!(r#"(memory 1) (func (export "f") (param i32) {body})"#));
        assert_counts(&text, &[(gone, 0)]);
    }
}

/// So the function is copied. The emitter would write an `if`.
#[test]
fn a_value_that_a_branch_may_carry_is_no_dead_code() {
    let [_, text] = optimized(
        r#"(memory 1) (func (export "f") (param i32) (result i32)
          (block (result i32) (drop (br_if 0 (i32.const 5) (local.get 0))) (memory.size)) (i32.eqz))"#,
    );
    assert_counts(&text, &[("block", 1), ("br_if", 1), ("drop", 1)]);
}

#[test]
fn unused_entities_of_every_kind_go() {
    for text in optimized(
        r#"(type (struct)) (import "a" "f" (func (param f64))) (import "a" "g" (global i32))
        (table 1 funcref) (memory 1) (tag (param f32)) (global (mut i32) (i32.const 0))
        (elem (i32.const 0) func 1) (elem func 0) (data (i32.const 0) "a") (data "b")
        (func (call 1)) (func (export "f"))"#,
    ) {
        let gone = ["(import", "(table", "(memory", "(tag", "(global", "(elem", "(data", "call"];
        assert_counts(&text, &gone.map(|piece| (piece, 0)));
        assert_counts(&text, &[("(type (;", 1)]);
    }
}

#[test]
fn a_parameter_and_a_result_that_only_go_round_a_recursion_go() {
    for text in optimized(
        r#"(import "host" "put" (func $put (param i32)))
        (func $even (param $n i32) (param $idle i64) (result f32)
          (if (i32.eqz (local.get $n)) (then (return (f32.const 1))))
          (call $odd (i64.add (local.get $idle) (i64.const 1)) (i32.sub (local.get $n) (i32.const 1))))
        (func $odd (param $idle i64) (param $n i32) (result f32)
          (call $put (local.get $n))
          (call $even (local.get $n) (local.get $idle)))
        (func (export "f") (param i32)
          (drop (call $even (i32.and (local.get 0) (i32.const 7)) (i64.extend_i32_u (local.get 0)))))"#,
    ) {
        assert_counts(&text, &[("i64", 0), ("f32", 0)]);
    }
}

#[test]
fn constants_pass_through_globals_arguments_and_branches() {
    let [text, _] = optimized(
        r#"(global $mode i32 (i32.const 3))
        (func $inner (param $mode i32) (param $x i32) (result i32) (local $step i32)
          (local.set $step (i32.const 2))
          (loop
            (if (i32.ne (local.get $mode) (i32.const 3)) (then (local.set $step (local.get $x))))
            (br_if 0 (i32.and (local.tee $x (i32.shr_u (local.get $x) (local.get $step))) (i32.const 1))))
          (i32.mul (local.get $step) (i32.const 21)))
        (func $outer (param i32 i32) (result i32) (call $inner (local.get 0) (local.get 1)))
        (func (export "f") (param i32) (result i32) (call $outer (global.get $mode) (local.get 0)))"#,
    );
    assert_counts(&text, &[("global", 0), ("i32.const 3", 0), ("i32.ne", 0), ("i32.const 42", 1)]);
}

#[test]
fn equal_functions_merge_unless_the_host_can_tell() {
    let twins = |attribute: [&str; 2]| {
        let twin = |name, attribute| {
            format!(
                "(func {name} {attribute} (param i32) (result i32) (i32.rotl (local.get 0) (local.get 0)))"
            )
        };
        let caller = r#"(func (export "f") (param i32) (result i32) (call $a (call $b (local.get 0))))"#;
        optimized(&format!("{} {} {caller}", twin("$a", attribute[0]), twin("$b", attribute[1])))
    };
    assert_counts(&twins(["", ""])[0], &[("i32.rotl", 1)]);
    assert_counts(&twins([r#"(export "a")"#, r#"(export "b")"#])[0], &[("i32.rotl", 2)]);
}

#[test]
fn the_most_called_function_gets_a_short_index() {
    let functions: String =
        (0..200).map(|n| format!(r#"(func (export "f{n}") (result i32) (i32.const {n}))"#)).collect();
    let caller = format!(r#"(func (export "g") (result i32) {})"#, "call 199 drop ".repeat(9) + "call 199");
    let [text, _] = optimized(&(functions + &caller));
    let index = text.split("call ").nth(1).and_then(|rest| rest.lines().next()).unwrap();
    assert!(index.parse::<u32>().unwrap() < 128, "{index}");
}

#[test]
fn locals_are_shared_and_single_uses_stay_on_the_stack() {
    let [text, _] = optimized(
        r#"(import "host" "get" (func $get (result i32)))
        (func (export "f") (result i32) (local $a i32) (local $b i32) (local $c i32) (local $d i32)
          (block (block (br 0)) (block (br 1)))
          (local.set $a (call $get))
          (local.set $b (i32.mul (local.get $a) (local.get $a)))
          (local.set $c (call $get))
          (local.set $d (i32.mul (local.get $c) (local.get $c)))
          (return (i32.sub (local.get $b) (local.get $d))))"#,
    );
    assert_counts(&text, &[("local.tee", 2), ("local.set", 0), ("block", 0), ("br ", 0)]);
    assert_eq!(
        text.lines().find(|line| line.contains("(local ")).unwrap().matches("i32").count(),
        1,
        "{text}"
    );
}

#[test]
fn swaps_and_cycles_survive_a_loop() {
    for moves in [
        "local.get $a local.get $b local.set $a local.set $b",
        "local.get $a local.get $b local.get $c local.set $a local.set $c local.set $b",
        "(local.set $t (local.get $a)) (local.set $a (local.get $c)) (local.set $c (local.get $t))",
    ] {
        optimized(&format!(
            r#"(func (export "f") (param $a i32) (param $b i32) (param $c i32) (result i32 i32 i32)
              (local $n i32) (local $t i32)
              (loop {moves}
                (br_if 0 (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 5))))
              local.get $a local.get $b local.get $c)"#
        ));
    }
    optimized(
        r#"(func (export "f") (param i32 i32) (result i32 i32) (local $n i32)
          local.get 0 local.get 1
          (loop (param i32 i32) (result i32 i32)
            local.set 0 local.set 1 local.get 0 local.get 1
            (br_if 0 (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 3)))))"#,
    );
}

#[test]
fn a_local_that_is_read_before_it_is_set_shares_no_dirty_slot() {
    for (ty, zero, dirty) in [
        ("i32", "i32.const 0", "i32.popcnt"),
        ("f64", "f64.const 0", "f64.neg"),
        ("v128", "v128.const i64x2 0 0", "v128.not"),
        ("externref", "ref.null extern", "block (result externref)"),
    ] {
        optimized(&format!(
            r#"(global $seen (export "seen") (mut {ty}) ({zero}))
            (func (export "f") (param $unused {ty}) (param $p {ty}) (param $c i32) (result {ty})
              (local $early {ty}) (local $late {ty})
              (global.set $seen (local.tee $early ({dirty} (local.get $p))))
              (global.set $seen (local.get $early))
              (if (local.get $c) (then (local.set $late (global.get $seen))))
              (local.get $late))"#
        ));
    }
}

#[test]
fn a_local_without_a_default_stays_set_where_it_is_read() {
    for body in [
        // The first assignment is dead, but validation needs it.
        "(local.set $r (struct.new $box (i32.const 0)))
         (if (local.get 0) (then (local.set $r (struct.new $box (i32.const 1))))
           (else (local.set $r (struct.new $box (i32.const 2)))))",
        "(local.set $r (block (result (ref $box))
           (drop (br_if 0 (struct.new $box (i32.const 1)) (local.get 0))) (struct.new $box (i32.const 2))))",
        "(local.set $r (struct.new $box (local.get 0)))
         (block (br_if 0 (local.get 0)) (struct.set $box 0 (local.get $r) (i32.const 5)))",
    ] {
        optimized(&format!(
            r#"(type $box (struct (field (mut i32))))
            (func (export "f") (param i32) (result i32) (local $r (ref $box)) (local $copy (ref $box))
              {body} (local.set $copy (local.get $r))
              (i32.add (struct.get $box 0 (local.get $copy)) (struct.get $box 0 (local.get $r))))"#
        ));
    }
}

#[test]
fn a_br_table_with_one_target_is_a_plain_branch() {
    for text in optimized(
        r#"(func (export "f") (param i32) (result i32)
          (block (br_table 0 0 (local.get 0)))
          (block (block (br_table 0 0 1 (local.get 0))) (return (i32.const 1))) (i32.const 2))"#,
    ) {
        assert_counts(&text, &[("br_table", 1)]);
    }
}

#[test]
fn a_reference_stays_declared_without_a_new_feature() {
    let declared_by = |declarer| {
        optimized(&format!(r#"{declarer} (func $f) (func (export "f") (result funcref) (ref.func $f))"#))
    };
    assert_counts(&declared_by("(global funcref (ref.func $f))")[0], &[("(global", 1), ("(elem", 0)]);
    let with_bulk_memory = declared_by("(global funcref (ref.func $f)) (elem func $f)");
    assert_counts(&with_bulk_memory[0], &[("(global", 0), ("declare", 1)]);
}
