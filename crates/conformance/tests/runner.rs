//! The differential runner sees each kind of difference, and no difference where there is none.

use lockstep_conformance::run::{Comparison, Original, Unrunnable};
use lockstep_conformance::{batch, smith};
use lockstep_testing::module::{self as program, Dialect};

/// Compares the two modules that `fields` gives with `@` replaced by `left` and by `right`.
fn compare(fields: &str, left: &str, right: &str) -> Comparison {
    let module = |hole| wat::parse_str(format!("(module {})", fields.replace('@', hole))).unwrap();
    Original::run(&module(left), 0).unwrap().compare(&module(right)).unwrap()
}

#[test]
fn every_channel_to_the_host_is_watched() {
    let modules = [
        r#"(func (export "f") (result i32) i32.const @)"#,
        r#"(func (export "@"))"#,
        r#"(import "m" "@" (func))"#,
        r#"(import "m" "f" (func (param i32))) (start 1) (func i32.const @ call 0)"#,
        r#"(global (export "g") (mut i32) i32.const 5) (func (export "f") i32.const @ global.set 0)"#,
        r#"(import "m" "g" (global (mut i32))) (func (export "f") i32.const @ global.set 0)"#,
        r#"(memory (export "m") 1) (data (i32.const 65535) "@")"#,
        r#"(memory (export "m") 1 1 shared) (data (i32.const 65535) "@")"#,
        r#"(memory (export "m") i64 1 1 shared) (data (i64.const 0) "@")"#,
        r#"(memory (export "m") 1) (func (export "f") i32.const @ memory.grow drop)"#,
        r#"(table (export "t") 2 funcref) (elem (i32.const 0) 0 @) (func) (func)"#,
        r#"(table (export "t") 1 funcref) (elem (i32.const 0) 0) (func (result i32) i32.const @)"#,
        r#"(tag (param i32)) (func (export "f") i32.const @ throw 0)"#,
        r#"(type (struct (field i32))) (func (export "f") (result anyref) i32.const @ struct.new 0)"#,
        r#"(func (export "f") (result externref) i32.const @ ref.i31 extern.convert_any)"#,
        r#"(func (export "f") (loop i32.const @ br_if 0))"#,
    ];
    for fields in modules {
        assert_eq!(compare(fields, "0", "0"), Comparison::Same, "{fields}");
        assert!(matches!(compare(fields, "0", "1"), Comparison::Different(_)), "{fields}");
    }
}

#[test]
fn what_is_outside_the_proof_is_no_difference() {
    let function = r#"(func (export "f") (result f32) @)"#;
    assert_eq!(compare(function, "f32.const nan", "f32.const -nan:0x1"), Comparison::Same);
    let division = "i32.const 1 i32.const 0 i32.div_u f32.convert_i32_u";
    assert_eq!(compare(function, "unreachable", division), Comparison::Same);
    assert_eq!(compare(function, "f32.const 0", "call 0"), Comparison::SameSoFar);
    assert_eq!(compare("@", r#"(import "m" "unused" (func))"#, ""), Comparison::Same);
}

#[test]
fn a_module_that_could_wait_for_ever_is_not_run() {
    let text = r#"(module (memory 1 1 shared) (func (export "f") (result i32)
        (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1))))"#;
    assert_eq!(Original::run(&wat::parse_str(text).unwrap(), 0).err(), Some(Unrunnable::MayBlock));
}

#[test]
fn a_module_runs_the_same_way_twice() {
    let seeds: Vec<u64> = (0..40).collect();
    let ran = batch::map(&seeds, |&seed| {
        let wasm = smith::from_seed(seed);
        let Ok(original) = Original::run(&wasm, seed) else { return false };
        let comparison = original.compare(&wasm).unwrap();
        assert!(!matches!(comparison, Comparison::Different(_)), "{seed}: {comparison:?}");
        true
    });
    assert!(ran.into_iter().filter(|&ran| ran).count() * 2 > seeds.len(), "most modules should run");
}

#[test]
fn a_planted_miscompilation_shows_in_most_generated_programs() {
    let seeds: Vec<u64> = (0..24).collect();
    let caught = batch::map(&seeds, |&seed| {
        let text = program::text(seed, Dialect::Modern);
        // Every tenth assignment is taken for dead.
        let mut assignments = 0;
        let lines = text.lines().map(|line| {
            assignments += usize::from(line.starts_with("local.set $v"));
            match line.strip_prefix("local.set ") {
                Some(local) if assignments % 10 == 0 && text.contains(&format!("{local} i32)")) => {
                    "drop\n".to_owned()
                }
                _ => format!("{line}\n"),
            }
        });
        let broken = wat::parse_str(lines.collect::<String>()).unwrap();
        let original = Original::run(&wat::parse_str(&text).unwrap(), seed).unwrap();
        matches!(original.compare(&broken), Ok(Comparison::Different(_)))
    });
    let caught = caught.into_iter().filter(|&caught| caught).count();
    println!("{caught} of {} were caught", seeds.len());
    assert!(caught * 2 > seeds.len());
}
