//! A program, a module and a component, each with a certificate and a miscompiled twin.

use std::sync::LazyLock;

use lockstep::Options;
use lockstep_certificate::checksum;

const FIELDS: &str = r#"
  (import "env" "log" (func $log (param i32)))
  (memory (export "memory") 1) (data (i32.const 0) "ab")
  (table 1 funcref) (elem (i32.const 0) $gcd)
  (global $step i32 (i32.const 1))
  (func $dead)
  (func $euclid (param $a i32) (param $b i32) (param $depth i32) (result i32) (local $rest i32)
    (loop $again
      (call $log (local.get $a))
      (local.set $rest (i32.rem_u (local.get $a) (local.get $b)))
      (local.set $depth (i32.add (local.get $depth) (global.get $step)))
      (local.set $a (local.get $b))
      (br_if $again (local.tee $b (local.get $rest))))
    (local.get $a))
  (func $gcd (export "gcd") (param i32 i32) (result i32)
    (call $euclid (local.get 0) (call $euclid (local.get 1) (local.get 0) (i32.const 0)) (i32.const 0)))
  (func (export "part") (param i32 i32) (result i32)
    (i32.div_u (local.get 0)
      (call_indirect (param i32 i32) (result i32) (local.get 0) (local.get 1) (i32.const 0))))"#;
pub const PROGRAM: &str =
    "fun f(n, dead) = if n then let r = extern put(n) in f(n - 1, dead + r) else 7 in f(x, 0)";

/// A real run, and a change to its output that makes a difference.
pub struct Miscompiled {
    pub input: Vec<u8>,
    pub wrong: Vec<u8>,
    /// Without its checksum.
    pub certificate: Vec<u8>,
}

pub static MISCOMPILED: LazyLock<[Miscompiled; 3]> = LazyLock::new(|| {
    let (module, component) = (format!("(module {FIELDS})"), format!("(component (core module {FIELDS}))"));
    [(PROGRAM, "7", "8"), (&module, "rem_u", "rem_s"), (&component, "div_u", "div_s")].map(
        |(input, old, new)| {
            let result =
                lockstep::optimize(input.as_bytes(), &Options::new()).expect("the example is proved");
            let wrong = String::from_utf8_lossy(result.output()).replace(old, new).into_bytes();
            assert_ne!(wrong, result.output());
            let mut certificate = result.certificate();
            certificate.truncate(certificate.len() - checksum(&[]).len());
            Miscompiled { input: input.into(), wrong, certificate }
        },
    )
});
