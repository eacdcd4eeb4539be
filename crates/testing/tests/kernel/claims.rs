//! What it means for two texts to be related: inputs, the two semantics, and contexts.

use lockstep_il::Semantics::{self, Functional, Imperative};
use lockstep_kernel::Both;
use lockstep_kernel::Reason::{DifferentActions, DifferentArguments, DifferentBehaviour};
use lockstep_kernel::Rule::SimLetCall;
use lockstep_proof::Setting;

use crate::support::{DIFFERENT, proof};

fn closed(left: Semantics, right: Semantics) -> Setting {
    Setting::Closed(Both::new(left, right))
}

#[test]
fn inputs_are_matched_by_name_and_not_by_number() {
    for semantics in [Functional, Imperative] {
        let against = |right| proof("x - y", right).under(closed(semantics, semantics)).both();
        assert_eq!(against("let z = y in x - z"), Ok(()));
        assert_eq!(against("y - x"), DIFFERENT);
        assert_eq!(against("x - z"), DIFFERENT);
    }
}

#[test]
fn each_side_has_its_own_semantics() {
    let capturing = "fun f() = x in let x = 2 in f()";
    let relate = |right, semantics| proof(capturing, right).under(semantics).both();
    assert_eq!(relate("x", closed(Functional, Imperative)), Ok(()));
    assert_eq!(relate("2", closed(Functional, Imperative)), DIFFERENT);
    assert_eq!(relate("2", closed(Imperative, Functional)), Ok(()));
    assert_eq!(relate("x", closed(Imperative, Functional)), DIFFERENT);
    assert_eq!(relate(capturing, closed(Functional, Imperative)), DIFFERENT);
    assert_eq!(relate(capturing, closed(Imperative, Functional)), DIFFERENT);
}

#[test]
fn in_a_context_an_undefined_function_is_observed() {
    assert_eq!(proof("f(1)", "g(2)").under(closed(Functional, Functional)).both(), Ok(()));
    let against = |right| proof("f(x)", right).under(Setting::Contextual).both();
    assert_eq!(against("let y = x in f(y)"), Ok(()));
    assert_eq!(against("g(x)"), Err((SimLetCall, DifferentActions)));
    assert_eq!(against("f(y)"), Err((SimLetCall, DifferentArguments(0))));
    assert_eq!(against("f(x, x)"), Err((SimLetCall, DifferentArguments(1))));
    assert_eq!(against("1 / 0"), Err((SimLetCall, DifferentBehaviour)));
    assert_eq!(against("fun f(x) = x in f(x)"), Err((SimLetCall, DifferentBehaviour)));
}

#[test]
fn a_function_of_the_context_is_no_system_call() {
    let disguised = proof("f(x)", "let y = extern f(x) in 1 / 0").under(Setting::Contextual);
    assert_eq!(disguised.both(), Err((SimLetCall, DifferentActions)));
}
