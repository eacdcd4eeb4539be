//! The modules that the tests give to the command.

/// `$dead` and the import go, so `$live` gets another index.
pub const MODULE: &str = r#"(module
  (import "env" "unused" (func $unused))
  (func $dead (result i32) (i32.const 111))
  (func $live (param $x i32) (result i32) (local $spare i32)
    (local.set $spare (i32.const 222))
    (i32.add (local.get $x) (i32.const 3)))
  (func $first (export "first") (param i32) (result i32) (call $live (call $live (local.get 0))))
  (func $second (export "second") (result i32) (i32.const 333))
  (memory (export "memory") 1))"#;

pub fn binary(text: &str) -> Vec<u8> {
    wat::parse_str(text).unwrap()
}

/// [`MODULE`] with more fields.
pub fn module_with(fields: &str) -> Vec<u8> {
    binary(&format!("{} {fields})", MODULE.strip_suffix(')').unwrap()))
}

/// `count` functions in a chain of calls, none like another.
pub fn long_module(count: usize) -> Vec<u8> {
    let function = |n| {
        format!("(func (param i32) (result i32) (call {} (i32.mul (local.get 0) (i32.const {n}))))", n + 1)
    };
    let functions: String = (0..count).map(function).collect();
    binary(&format!(
        "(module {functions} (func (param i32) (result i32) local.get 0) (export \"f\" (func 0)))"
    ))
}
