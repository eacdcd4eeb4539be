//! What the fuzz targets hold Lockstep to. Each function panics at a fault, and otherwise says
//! whether its input was well formed.

use std::sync::LazyLock;

use lockstep::il::Program;
use lockstep::{CheckOptions, ErrorKind, Kind, Options, Relation, Semantics, Verdict};
use lockstep_certificate::{Certificate, checksum};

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
    (i32.div_u (local.get 0) (call_indirect (param i32 i32) (result i32) (local.get 0) (local.get 1) (i32.const 0))))"#;
const PROGRAM: &str =
    "fun f(n, dead) = if n then let r = extern put(n) in f(n - 1, dead + r) else 7 in f(x, 0)";

pub fn il(bytes: &[u8]) -> bool {
    let program = match Program::parse(bytes) {
        Ok(program) => program,
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Input);
            assert!(error.location().is_none_or(|place| place.excerpt().ends_with('^')));
            return false;
        }
    };
    let text = program.to_string();
    assert_eq!(Program::parse(&text).expect("printed text parses").to_string(), text);
    for semantics in [Semantics::Functional, Semantics::Imperative] {
        for relation in [Relation::Bisim, Relation::Sim] {
            let result = lockstep::optimize(bytes, &Options::new().semantics(semantics).relation(relation));
            let expected = program.validate().map_err(|_| ErrorKind::Input);
            assert_eq!(result.as_ref().map(drop).map_err(|error| error.kind()), expected, "{result:?}");
        }
    }
    true
}

/// A real run, and a change to its output that makes a difference.
struct Miscompiled {
    input: Vec<u8>,
    wrong: Vec<u8>,
    certificate: Vec<u8>,
}

static MISCOMPILED: LazyLock<[Miscompiled; 3]> = LazyLock::new(|| {
    let (module, component) = (format!("(module {FIELDS})"), format!("(component (core module {FIELDS}))"));
    [(PROGRAM, "7", "8"), (&module, "rem_u", "rem_s"), (&component, "div_u", "div_s")].map(
        |(input, old, new)| {
            let result =
                lockstep::optimize(input.as_bytes(), &Options::new()).expect("the example is proved");
            let wrong = String::from_utf8_lossy(result.output()).replace(old, new).into_bytes();
            assert_ne!(wrong, result.output());
            Miscompiled { input: input.into(), wrong, certificate: result.certificate() }
        },
    )
});

/// `bytes` are a certificate without its checksum, which no fuzzer would guess. If they do not
/// start as one, they are pairs of a position and a byte, to patch into each real certificate.
pub fn certificate(bytes: &[u8]) -> bool {
    let mut is_well_formed = false;
    for case in &*MISCOMPILED {
        let mut content = case.certificate[..case.certificate.len() - checksum(&[]).len()].to_vec();
        if bytes.starts_with(&content[..2]) {
            content = bytes.to_vec();
        } else {
            let length = content.len();
            bytes.as_chunks().0.iter().for_each(|&[at, byte]| content[usize::from(at) % length] = byte);
        }
        let sealed = [&content[..], &checksum(&content)].concat();
        let Ok(read) = Certificate::from_bytes(&sealed) else { continue };
        is_well_formed = true;
        assert_eq!(Certificate::from_bytes(&read.to_bytes()).as_ref(), Ok(&read));
        for relation in [Relation::Bisim, Relation::Sim] {
            let options = CheckOptions::new().certificate(&*sealed).relation(relation);
            match lockstep::check(&case.input, &case.wrong, &options) {
                Ok(checked) => assert_ne!(checked.verdict(), Verdict::Proved),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
    }
    is_well_formed
}

pub fn module(bytes: &[u8]) -> bool {
    let options = Options::new().output_kind(Kind::WasmBinary).record_report("before", "after");
    let result = match lockstep::optimize(bytes, &options) {
        Ok(result) => result,
        Err(error) => {
            assert_ne!(error.kind(), ErrorKind::Unproved, "{error}");
            assert!(!error.message().contains(char::is_control), "{error:?}");
            return false;
        }
    };
    assert_eq!(result.functions().unproved(), 0, "{:?}", result.warnings());
    assert!(!bytes.starts_with(b"\0asm") || result.output().len() <= bytes.len());
    let again = CheckOptions::new().certificate(result.certificate());
    assert_eq!(
        lockstep::check(bytes, result.output(), &again).expect("both are valid").verdict(),
        Verdict::Proved
    );
    if let Err(error) = lockstep::why(bytes, "0", &Options::new()) {
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of some damaged copies of `sample` are well formed, of how many.
    fn survivors(sample: &[u8], target: fn(&[u8]) -> bool) -> (usize, usize) {
        assert!(target(sample));
        let damaged = (0..sample.len()).flat_map(|at| {
            let changed =
                [sample[at] ^ 1, 0, 0x7f].map(|byte| [&sample[..at], &[byte], &sample[at + 1..]].concat());
            changed.into_iter().chain([sample[..at].to_vec()])
        });
        damaged.fold((0, 0), |(survived, all), bytes| (survived + usize::from(target(&bytes)), all + 1))
    }

    #[test]
    fn each_target_holds_of_damaged_samples() {
        let assemble = Options::new().passes([""; 0]).output_kind(Kind::WasmBinary);
        let binary = |text| lockstep::optimize(text, &assemble).unwrap().into_output();
        let mut counts = vec![survivors(PROGRAM.as_bytes(), il)];
        counts.extend(MISCOMPILED[1..].iter().map(|case| survivors(&binary(&case.input), module)));
        for Miscompiled { certificate: bytes, .. } in &*MISCOMPILED {
            counts.push(survivors(&bytes[..bytes.len() - 8], certificate));
        }
        assert!(counts.iter().all(|&(survived, all)| 0 < survived && survived < all), "{counts:?}");
    }
}
