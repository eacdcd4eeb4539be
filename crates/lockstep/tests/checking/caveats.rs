//! What the claim leaves out gets a warning exactly where a proof relied on it.

use lockstep::Verdict;

use super::{check, fault, prove};

/// The warnings of a proof, which are the same when its certificate is checked.
#[track_caller]
fn warnings(left: &str, right: &str) -> Vec<String> {
    let checked = prove(left, right);
    let options = lockstep::CheckOptions::new().certificate(checked.certificate().expect("it is proved"));
    let again = lockstep::check(left.as_bytes(), right.as_bytes(), &options).unwrap();
    assert_eq!(checked.warnings(), again.warnings());
    checked.warnings().to_vec()
}

#[track_caller]
fn assert_warns(left: &str, right: &str, words: &str) {
    let warnings = warnings(left, right);
    assert!(matches!(&warnings[..], [only] if only.contains(words)), "{warnings:?}");
}

#[test]
fn imports_in_another_order() {
    let (original, swapped) = fault!("import-order");
    assert_warns(original, swapped, r#"imports are in another order ("h" "b" now comes before "h" "a")"#);
    let [function, global, memory] = [("f", "func"), ("g", "global i32"), ("m", "memory 1")]
        .map(|(name, ty)| format!(r#"(import "h" "{name}" ({ty}))"#));
    let all = [&*function, &global, &memory].concat();
    assert_warns(&all, &[&*memory, &function].concat(), "imports are in another order");
    assert_eq!(warnings(&all, &[function, memory].concat()), [""; 0]);
}

#[test]
fn exports_in_another_order() {
    let (left, right) = (r#"(func (export "a") (export "b"))"#, r#"(func (export "b") (export "a"))"#);
    assert_warns(left, right, r#"exports are in another order ("b" now comes before "a")"#);
    let component = |module| format!("(component (core module) (core module {module}))");
    assert_warns(&component(left), &component(right), "core module 1: the exports");
    assert_eq!(warnings(left, left), [""; 0]);
}

/// With `x` and `y` for the two parameters.
fn function(ty: &str, result: &str, body: &str) -> String {
    let words = body.split(' ').map(|word| match word {
        "x" | "y" => format!("local.get ${word}"),
        _ => word.replace('F', ty),
    });
    let body = words.collect::<Vec<_>>().join(" ");
    format!(r#"(func $f (export "f") (param $x {ty}) (param $y {ty}) (result {result}) {body})"#)
}

#[test]
fn float_operands_in_another_order_if_both_may_be_nans() {
    let (original, swapped) = fault!("nan-order");
    assert_warns(original, swapped, "float operands are swapped in function");
    for ty in ["f32", "f64"] {
        let of = |body: &str| function(ty, ty, body);
        for op in ["F.add", "F.mul", "F.min", "F.max"] {
            for other in ["y", "F.const nan:0x1"] {
                let (left, right) = (of(&format!("x {other} {op}")), of(&format!("{other} x {op}")));
                assert_warns(&left, &right, r#"float operands are swapped in function "f":"#);
            }
            for (left, right) in [("x F.const 3 @", "F.const 3 x @"), ("x y @", "x y @ F.neg F.neg")] {
                assert_eq!(warnings(&of(&left.replace('@', op)), &of(&right.replace('@', op))), [""; 0]);
            }
        }
        let test = |body| function(ty, "i32", body);
        assert_eq!(warnings(&test("x y F.add y F.eq"), &test("y x y F.add F.eq")), [""; 0]);
    }
}

#[test]
fn a_nan_that_is_subtracted_is_not_negated() {
    let (original, wrong) = fault!("nan-sub");
    assert_eq!(check(original, wrong).verdict(), Verdict::Unknown);
    for ty in ["f32", "f64"] {
        for (constant, verdict) in [
            ("1", Verdict::Proved),
            ("inf", Verdict::Proved),
            ("nan", Verdict::Unknown),
            ("nan:0x1", Verdict::Unknown),
        ] {
            let [left, right] =
                [format!("x F.const {constant} F.sub"), format!("x F.const -{constant} F.add")]
                    .map(|body| function(ty, ty, &body));
            assert_eq!(prove(left, right).verdict(), verdict, "{ty} {constant}");
        }
    }
}
