//! Wasm text means what the specification says, however it is spelt.

use lockstep::{Options, Verdict};

use super::{assert_proved, fault, optimized, prove};

#[test]
fn a_handler_stays_a_handler() {
    let (original, wrong) = fault!("folded-catch-after-space");
    assert_eq!(prove(original, wrong).verdict(), Verdict::Unknown);
    let output = optimized(original, Options::new());
    assert_proved(&output, &wrong.replace("i32.const 1", "i32.const 0"));
}

#[test]
fn spaces_comments_and_annotations_may_stand_anywhere_in_a_folded_try() {
    let module = |body: &str| {
        format!(
            r#"(module (import "h" "f" (func $f (param i32))) (tag $e) (func (export "f") (result i32) {body}))"#
        )
    };
    let plain = module(
        "try $a (result i32)
           try i32.const 1 call $f delegate $a
           try (result i32) i32.const 2 call $f i32.const 1 catch $e i32.const 0 end
           if (result i32) i32.const 3 else i32.const 4 end
         catch $e i32.const 5 catch_all i32.const 6 end",
    );
    let folded = "<try $a <result i32>
        <do <try <do <call $f <i32.const 1>>> <delegate $a>>
          <if <result i32> <try <result i32> <do <call $f <i32.const 2>> <i32.const 1>> <catch $e <i32.const 0>>>
            <then <i32.const 3>> <else <i32.const 4>>>>
        <catch $e <i32.const 5>> <catch_all <i32.const 6>>>";
    for gap in ["", " ", "\n\t", " (;do;)", " ;; (do\n", "(@note)", r#" (@note (try (catch_all ")" x)) do) "#]
    {
        let text = folded.replace('<', &format!("{gap}({gap}")).replace('>', &format!("{gap})"));
        assert_proved(&module(&text), &plain);
    }
}

#[test]
fn a_clause_out_of_its_place_is_refused_there() {
    for (body, column, cause) in [
        ("(try (catch_all) (do))", 6, "expected `(do`"),
        ("(try (nop))", 6, "expected `(do`"),
        ("(try) end", 5, "expected `(do`"),
        ("(try (do) (do))", 11, "expected `(catch`"),
        ("(try (do) nop (catch_all))", 11, "expected `(catch`"),
        ("(try (do) (catch 0) (delegate 0))", 21, "expected `(catch`, `(catch_all` or `)`"),
        ("(try (do) (catch_all) (catch 0))", 23, "expected `)`"),
        ("(try (do) (delegate 0) (catch_all))", 24, "expected `)`"),
        ("try (catch_all (nop)) end", 16, "`(catch_all ...)` can hold no instructions"),
        ("try (catch 0 nop) end", 14, "`(catch ...)` can hold no instructions"),
        ("(try (do (catch_all (nop))))", 21, "`(catch_all ...)` can hold no instructions"),
        ("i32.const 0 if (else (nop)) end", 22, "`(else ...)` can hold no instructions"),
        ("block (end (nop))", 12, "`(end ...)` can hold no instructions"),
    ] {
        let error =
            lockstep::optimize(format!("(tag) (func\n{body})").as_bytes(), &Options::new()).unwrap_err();
        assert!(error.to_string().starts_with(&format!("2:{column}: {cause}")), "{body}: {error}");
    }
    let handlers = "(tag $e) (func (export \"f\") (try_table (catch $e 0) (catch_all 0) (throw $e)))";
    assert_proved(handlers, handlers);
}

#[test]
fn an_inline_signature_finds_its_type_in_a_group_of_one() {
    let (original, wrong) = fault!("implicit-type-in-rec");
    assert_eq!(prove(original, wrong).verdict(), Verdict::Unknown);
    let explicit = original.replace("$g (param (ref null $t))", "$g (type $t)");
    assert_proved(&optimized(original, Options::new()), &explicit);
}

/// Each place for a signature, with `@` in it.
const USES: [&str; 6] = [
    r#"(import "h" "f" (func $f @)) (export "f" (func $f))"#,
    r#"(import "h" (item "e" (tag $e @))) (export "e" (tag $e))"#,
    r#"(func (export "f") (import "h" "f") @)"#,
    r#"(tag (export "e") @)"#,
    r#"(table (export "t") 1 funcref) (func (export "f") (call_indirect @ (ref.null nofunc) (i32.const 0)))"#,
    r#"(table (export "t") 1 funcref) (func (export "f") (return_call_indirect @ (ref.null nofunc) (i32.const 0)))"#,
];

#[test]
fn an_inline_signature_means_the_first_final_type_that_is_alone_in_its_group() {
    let (own, twin) = ("(func (param (ref null $t)))", "(type $twin (func (param (ref null $t))))");
    for (types, meant) in [
        (format!("(rec (type $t {own})) {twin}"), "$t"),
        (format!("(rec (type $t (sub final {own}))) {twin}"), "$t"),
        (format!("(type $t {own}) {twin}"), "$t"),
        (format!("(type $t (func (param (ref null 0)))) {twin}"), "$t"),
        (format!("(rec (type $t (sub {own}))) {twin}"), "$twin"),
        (format!("(rec (type $t {own}) (type (struct))) {twin}"), "$twin"),
    ] {
        for (place, name) in USES.iter().flat_map(|place| [(place, "$t"), (place, "0")]) {
            let module = |signature: &str| format!("(module {} {types})", place.replace('@', signature));
            let inline = module(&format!("(param (ref null {name}))"));
            for ty in ["$t", "$twin"] {
                let is_proved = prove(&inline, module(&format!("(type {ty})"))).verdict() == Verdict::Proved;
                assert_eq!(is_proved, ty == meant, "{inline} against {ty}");
            }
        }
    }
}

#[test]
fn no_needless_type_is_added_before_one_that_is_named_by_number() {
    let module = |last| {
        format!(
            r#"(module (type $s (struct)) (rec (type (func (param i32))))
              (func (param (ref $s))) (func (param (ref 0)) (i32.const 0) (block (param i32) drop))
              (func (param f64)) (func (export "f") {last}))"#
        )
    };
    assert_proved(&module("(type 3)"), &module("(param f64)"));
}
