//! The frame: twins are equal at every pair, and shown to be so on every way there.

use lockstep_il::{Semantics, Var};
use lockstep_kernel::Reason::{EqualityFails, Malformed};
use lockstep_kernel::{Both, Rule};
use lockstep_proof::Setting;

use crate::support::{DIFFERENT, Proof, proof};

fn breaks(proof: &Proof, twins: &str) -> bool {
    matches!(proof.both(), Err((Rule::Application(_), EqualityFails(broken))) if broken == proof.equality(twins))
}

/// Two pairs, with these steps on the way from the first to the second.
fn through(left: &str, right: &str) -> Proof {
    let text = |steps| format!("fun g() = x + y in fun f() = {steps} g() in f()");
    proof(&text(left), &text(right)).pair("f", "f", "").pair("g", "g", "").framing("x' = x, y' = y")
}

#[test]
fn a_pair_knows_the_frame() {
    let text = "fun f() = x in f()";
    assert_eq!(proof(text, text).pair("f", "f", "").framing("x' = x").both(), Ok(()));
    assert_eq!(proof(text, text).pair("f", "f", "").both(), DIFFERENT);
}

#[test]
fn the_roots_do_not_know_the_frame() {
    assert_eq!(proof("x", "y").framing("y' = x").both(), DIFFERENT);
    assert!(breaks(
        &proof("fun f() = x in f()", "fun f() = y in f()").pair("f", "f", "").framing("y' = x"),
        "y' = x"
    ));
}

#[test]
fn an_assignment_to_one_twin_needs_one_to_the_other() {
    assert_eq!(through("let x = x + 1 in", "let x = 1 + x in").both(), Ok(()));
    assert_eq!(through("let x = x in", "").both(), Ok(()));
    assert!(breaks(&through("let x = x + 1 in", ""), "x' = x"));
    assert!(breaks(&through("", "let y = 0 in"), "y' = y"));
    assert!(breaks(&through("let x = get() in", "let y = get() in"), "x' = x"));
    assert!(breaks(&through("let x = 1 in let y = 1 in", "let x = 1 in let x = 1 in"), "y' = y"));
}

#[test]
fn twins_may_part_on_the_way() {
    assert_eq!(through("let t = x in let x = 5 in let x = t in", "").both(), Ok(()));
}

#[test]
fn one_arm_does_not_mend_the_other() {
    for (then, otherwise) in [("let x = 1 in", ""), ("", "let x = 1 in")] {
        let right = format!("if c then {then} g() else {otherwise}");
        let text = |steps: &str| format!("fun g() = x in let x = 1 in let x = {steps} g()");
        let parted = proof(&text("1 in if c then g() else"), &text(&format!("2 in {right}")));
        assert!(breaks(&parted.pair("g", "g", "").framing("x' = x"), "x' = x"));
    }
}

#[test]
fn a_parameter_is_an_assignment() {
    let passing = |right| proof("fun f(x) = x in f(1)", right).pair("f", "f", "").framing("x' = x");
    assert_eq!(passing("fun f(x) = x in f(1)").both(), Ok(()));
    assert!(breaks(&passing("fun f(x) = x in f(2)"), "x' = x"));
}

#[test]
fn no_variable_has_two_twins_and_each_exists() {
    let text = "fun f() = x + y in f()";
    let framed = |twins| proof(text, text).pair("f", "f", "").framing(twins);
    let malformed = Err((Rule::Extension(None), Malformed));
    assert_eq!(framed("x' = x, y' = y").both(), Ok(()));
    for twins in ["x' = x, y' = x", "x' = x, x' = y", "x' = x, x' = x"] {
        assert_eq!(framed(twins).both(), malformed);
    }
    for (left, right) in [(0, 2), (2, 0)] {
        let mut beyond = framed("");
        beyond.relation.frame.push(Both::new(Var::from_u32(left), Var::from_u32(right)));
        assert_eq!(beyond.both(), malformed);
    }
}

#[test]
fn only_a_binder_starts_out_as_its_twin() {
    let twins = |semantics, number| {
        let text = |name| format!("fun f() = let {name} = get() in {name} in f()");
        let mut proof = proof(&text("x"), &text("y")).under(Setting::Closed(Both::new(semantics, semantics)));
        proof.relation.frame.push(Both::from_fn(|_| Var::from_u32(number)));
        proof.pair("f", "f", "").both()
    };
    assert_eq!(twins(Semantics::Functional, 1), Ok(()));
    assert!(matches!(twins(Semantics::Functional, 0), Err((_, EqualityFails(_)))));
    assert!(matches!(twins(Semantics::Imperative, 0), Err((_, EqualityFails(_)))));
}

#[test]
fn what_one_pair_assumes_of_a_twin_is_not_known_at_the_next() {
    let text =
        |result| format!("fun f() = {result} and g() = {result} in if c then let x = 0 in f() else g()");
    let stating = |first, second| {
        let pairs = proof(&text("x"), &text("0")).pair(first, first, "x = 0").pair(second, second, "");
        pairs.framing("x' = x").both()
    };
    assert_eq!(stating("f", "g"), DIFFERENT);
    assert!(matches!(stating("g", "f"), Err((_, EqualityFails(_)))));
}

#[test]
fn what_one_pair_decides_of_a_twin_is_not_known_at_the_next() {
    let text = |result| format!("fun f() = if x then g() else g() and g() = {result} in f()");
    for right in ["if x then 1 else 1", "if x then 0 else 0"] {
        let pairs = proof(&text("if x then 1 else 0"), &text(right)).pair("f", "f", "").pair("g", "g", "");
        assert_eq!(pairs.framing("x' = x").both(), DIFFERENT);
    }
}

#[test]
fn a_pair_s_own_fact_on_one_twin_does_not_move_the_other() {
    let text = |step| format!("fun f() = let u = put(x) in {step} f() in let x = 1 in f()");
    let stating = |right, fact| proof(&text(""), &text(right)).pair("f", "f", fact).framing("x' = x");
    assert_eq!(stating("", "x = 1, x' = 1").both(), Ok(()));
    assert!(breaks(&stating("let x = 2 in", "x = 1, x' = 1"), "x' = x"));
    assert!(stating("let x = 2 in", "x = 1").both().is_err());
    assert!(stating("", "x = 2, x' = 2").both().is_err());
}

#[test]
fn twins_that_meet_do_not_make_up_for_twins_that_part() {
    for (left, right) in [
        ("let x = y in", "let y = x in"),
        ("let t = x in let x = y in let y = t in", ""),
        ("let x = 1 in let x = 1 in let x = 1 in let y = 2 in", "let x = 1 in let x = 1 in"),
        ("let x = 0 in let y = 0 in", "let x = 0 in let x = y in let y = 0 in"),
    ] {
        assert!(matches!(through(left, right).both(), Err((_, EqualityFails(_)))), "{left} | {right}");
    }
}

#[test]
fn twins_that_nothing_has_read_are_not_equal() {
    let pairs = proof("fun f() = x in f()", "fun f() = y in f()").pair("f", "f", "");
    assert!(breaks(&pairs.clone().framing("y' = x"), "y' = x"));
    // The roots are a pair, and so neither side takes a step.
    assert!(breaks(&proof("x", "y").pair("0", "0", "").framing("y' = x"), "y' = x"));
}

#[test]
fn a_binder_s_twin_says_nothing_of_the_input_of_its_name() {
    // The inputs are variables 0 and 1 on the left, and the right binder is variable 1.
    for setting in
        [Setting::Closed(Both::new(Semantics::Functional, Semantics::Functional)), Setting::Contextual]
    {
        for right in 0..2 {
            let mut proof =
                proof("fun f() = y + 0 * x in f()", "fun f() = let x = x in x in f()").under(setting);
            proof.relation.frame.push(Both::new(Var::from_u32(0), Var::from_u32(right)));
            assert!(proof.clone().both().is_err() && proof.pair("f", "f", "").both().is_err());
        }
    }
}
