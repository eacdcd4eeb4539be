//! Application: what it takes to assume a pair.

use lockstep_kernel::Reason::{EqualityFails, MayFailAlone, NoProgress, OutOfBudget};
use lockstep_kernel::Side::{Left, Right};
use lockstep_kernel::{PairId, Rule, Side};

use crate::support::{Proof, Verdict, proof};

const SPIN: &str = "fun f() = f() in f()";

fn applying(pair: u32) -> Rule {
    Rule::Application(PairId::from_u32(pair))
}

fn lacks(proof: &Proof, equality: &str) -> Verdict {
    Err((applying(0), EqualityFails(proof.equality(equality))))
}

fn counter(step: &str, start: &str) -> String {
    format!("fun f(x) = if x < n then f({step}) else x in f({start})")
}

#[test]
fn a_loop_needs_a_pair() {
    let same = proof(&counter("x + 1", "0"), &counter("x + 1", "0"));
    assert!(matches!(same.both(), Err((Rule::SimExpansionClosed(_), OutOfBudget))));
    assert_eq!(same.pair("f", "f", "x' = x, n' = n").both(), Ok(()));
}

#[test]
fn two_paired_terms_need_not_be_a_pair() {
    let choosing = |first| format!("fun f() = 1 and g() = 2 in {first}()");
    let paired = |first| proof(&choosing("f"), &choosing(first)).pair("f", "f", "").pair("g", "g", "");
    assert_eq!(paired("f").both(), Ok(()));
    assert!(paired("g").both().is_err());
}

#[test]
fn equalities_must_hold_on_entry() {
    let shifted = proof(&counter("x + 1", "0"), &counter("x + 1", "1")).pair("f", "f", "n' = n, x' = x");
    assert_eq!(shifted.both(), lacks(&shifted, "x' = x"));
}

#[test]
fn equalities_must_hold_round_the_loop() {
    let faster = proof(&counter("x + 1", "0"), &counter("x + 2", "0")).pair("f", "f", "x' = x, n' = n");
    assert_eq!(faster.both(), lacks(&faster, "x' = x"));
}

#[test]
fn equalities_on_one_side_must_hold_too() {
    let looping = |next| format!("fun f(k) = let r = get() in if r then f({next}) else k in f(3)");
    let folded = |next| proof(&looping(next), "fun f() = let r = get() in if r then f() else 3 in f()");
    assert_eq!(folded("k").pair("f", "f", "k = 3").both(), Ok(()));
    let changing = folded("k + 1").pair("f", "f", "k = 3");
    assert_eq!(changing.both(), lacks(&changing, "k = 3"));

    let copied = |second| proof(&format!("fun f(a, b) = a in f(x, {second})"), "fun f(b) = b in f(x)");
    assert_eq!(copied("x").pair("f", "f", "a = b, b' = b").both(), Ok(()));
    let apart = copied("y").pair("f", "f", "a = b, b' = b");
    assert_eq!(apart.both(), lacks(&apart, "a = b"));
}

#[test]
fn an_equality_is_about_the_variables_as_they_are_now() {
    let stale = proof("fun f() = x in let x = 1 in f()", "fun f() = x in f()").pair("f", "f", "x' = x");
    assert_eq!(stale.both(), lacks(&stale, "x' = x"));
}

#[test]
fn failures_must_agree() {
    let (dividing, plain) = ("fun f(d) = 5 in f(1 / x)", "fun f() = 5 in f()");
    let dropped = proof(dividing, plain).pair("f", "f", "");
    assert_eq!(dropped.sim(), Ok(()));
    assert_eq!(dropped.bisim(), Err((applying(0), MayFailAlone(Left))));
    assert_eq!(proof(plain, dividing).pair("f", "f", "").both(), Err((applying(0), MayFailAlone(Right))));
}

#[test]
fn a_silent_loop_matches_one_of_another_length() {
    let longer = "fun g() = let y = 1 in h() and h() = g() in g()";
    assert_eq!(proof(SPIN, longer).pair("f", "g", "").both(), Ok(()));
}

#[test]
fn a_side_that_stands_still_matches_no_loop() {
    assert_eq!(
        proof(SPIN, "5").pair("f", "0", "").holding(Right).both(),
        Err((applying(0), NoProgress(Right)))
    );
    assert_eq!(
        proof("5", SPIN).pair("0", "f", "").holding(Left).both(),
        Err((applying(0), NoProgress(Left)))
    );
}

#[test]
fn a_cycle_of_pairs_needs_progress_in_whatever_order_they_come() {
    let circling = proof("fun f() = g() and g() = f() in f()", "5");
    for [first, second] in [["f", "g"], ["g", "f"]] {
        let held = circling.clone().pair(first, "0", "").holding(Right).pair(second, "0", "").holding(Right);
        assert_eq!(held.both(), Err((applying(0), NoProgress(Right))));
    }
}

#[test]
fn one_side_alone_may_pass_only_to_a_later_pair() {
    let bypassed = proof("fun f() = g() and g() = 5 in f()", "fun g() = 5 in g()");
    assert_eq!(bypassed.clone().pair("f", "g", "").holding(Right).pair("g", "g", "").both(), Ok(()));
    let backwards = bypassed.pair("g", "g", "").pair("f", "g", "").holding(Right);
    assert_eq!(backwards.both(), Err((applying(0), NoProgress(Right))));
}

#[test]
fn no_pairing_of_terms_relates_a_silent_loop_to_a_result() {
    let holds = [None, Some(Left), Some(Right)];
    for (left, right) in [(SPIN, "fun f() = 5 in f()"), ("fun f() = 5 in f()", SPIN)] {
        for (terms, held) in (0..9).flat_map(|terms| holds.map(|held| (terms, held))) {
            let paired = proof(left, right).pair(&(terms / 3).to_string(), &(terms % 3).to_string(), "");
            let paired = held.into_iter().fold(paired, |paired, side: Side| paired.holding(side));
            assert!(paired.sim().is_err(), "{left} and {right}: {:?}", paired.relation);
        }
    }
}
