//! Extension: each pair is checked, knowing its equalities and nothing else.

use lockstep_il::{Term, Var};
use lockstep_kernel::Reason::{Malformed, MayFailAlone, OutOfBudget};
use lockstep_kernel::Side::{Left, Right};
use lockstep_kernel::{Both, Observer, Operand, Pair, PairId, Relation, Rule, Unobserved};

use crate::support::{DIFFERENT, proof};

#[test]
fn paired_bodies_are_checked() {
    let paired =
        |result| proof("fun f() = 1 in f()", &format!("fun f() = {result} in f()")).pair("f", "f", "");
    assert_eq!(paired("1").both(), Ok(()));
    assert_eq!(paired("2").both(), DIFFERENT);
}

#[test]
fn every_pair_is_checked_even_if_nothing_applies_it() {
    let text = "fun f() = 1 and g() = 2 in 0";
    assert_eq!(proof(text, text).pair("f", "f", "").pair("g", "g", "").both(), Ok(()));
    assert_eq!(proof(text, text).pair("f", "f", "").pair("g", "f", "").both(), DIFFERENT);
}

#[test]
fn the_roots_are_checked() {
    assert_eq!(proof("fun f() = 1 in 2", "fun f() = 1 in 3").pair("f", "f", "").both(), DIFFERENT);
}

#[test]
fn a_pair_of_the_roots_is_not_assumed_in_its_own_proof() {
    assert_eq!(proof("1", "2").pair("0", "0", "").both(), DIFFERENT);
    assert_eq!(proof("1", "2").pair("0", "0", "").holding(Left).both(), DIFFERENT);
    assert_eq!(proof("1", "2").pair("0", "0", "").holding(Right).both(), DIFFERENT);
}

#[test]
fn a_body_knows_of_inputs_only_what_its_pair_says() {
    let text = "fun f() = x in f()";
    assert_eq!(proof(text, text).pair("f", "f", "x' = x").both(), Ok(()));
    assert_eq!(proof(text, text).pair("f", "f", "").both(), DIFFERENT);
}

#[test]
fn a_body_knows_nothing_of_an_earlier_pair() {
    let (left, right) = (
        "fun f(x) = x and g(x) = x in if c then f(1) else g(2)",
        "fun f() = 1 and g() = 1 in if c then f() else g()",
    );
    assert_eq!(proof(left, right).pair("f", "f", "x = 1").pair("g", "g", "").both(), DIFFERENT);
}

#[test]
fn a_body_knows_nothing_of_the_decisions_that_led_to_it() {
    let applied = |body| format!("fun f() = {body} in if c then f() else f()");
    let pruned = proof(&applied("if c then 1 else 2"), &applied("1")).pair("f", "f", "c' = c");
    assert_eq!(pruned.both(), DIFFERENT);
}

#[test]
fn a_body_knows_nothing_of_the_failures_that_were_passed() {
    let applied = |body| format!("fun f(x) = {body} in let q = 1 / x in f(q)");
    let added = proof(&applied("0"), &applied("0 * (1 / x)")).pair("f", "f", "x' = x");
    assert_eq!(added.both(), Err((Rule::BisimTerm, MayFailAlone(Right))));
}

#[test]
fn a_relation_may_name_only_what_exists() {
    let sound = proof("fun f() = x in f()", "fun f() = x in f()").pair("f", "f", "x' = x");
    let damages: [fn(&mut Pair); 5] = [
        |pair| pair.terms.left = Term::from_u32(3),
        |pair| pair.terms.right = Term::from_u32(3),
        |pair| pair.equalities[0].var = Var::from_u32(1),
        |pair| pair.equalities[0].equals = Operand::Var(Left, Var::from_u32(1)),
        |pair| pair.equalities[0].equals = Operand::Var(Right, Var::from_u32(1)),
    ];
    for damage in damages {
        let mut damaged = sound.clone();
        damaged.relation.pairs.values_mut().for_each(damage);
        assert_eq!(damaged.both(), Err((Rule::Extension(Some(PairId::from_u32(0))), Malformed)));
    }
    let repeated = sound.pair("f", "f", "");
    assert_eq!(repeated.both(), Err((Rule::Extension(Some(PairId::from_u32(1))), Malformed)));
}

#[test]
fn too_many_paths_are_a_rejection_and_not_a_proof() {
    let joins = 40;
    let join = |at| format!("f{at}() = if c{at} then f{0}() else f{0}() and ", at + 1);
    let text = format!("fun {} f{joins}() = 0 in f0()", (0..joins).map(join).collect::<String>());
    assert!(matches!(proof(&text, &text).both(), Err((Rule::SimExpansionClosed(_), OutOfBudget))));
    let paired = (0..joins)
        .fold(proof(&text, "0"), |paired, at| paired.pair(&format!("f{at}"), "0", "").holding(Right));
    assert_eq!(paired.both(), Ok(()));
}

#[test]
fn a_rejection_names_the_term_on_each_side() {
    let differing = proof("let y = 1 in if c then y else 2", "if c then 1 else 3");
    let rejection = differing.claim(Relation::Bisim).check(&differing.relation, &mut Unobserved).unwrap_err();
    assert_eq!(rejection.at, Both::new(differing.term(Left, "3"), differing.term(Right, "2")));
    assert_eq!(rejection.to_string(), "Bisim-Term: result 1 may differ");
}

#[test]
fn an_observer_sees_the_rules_in_order_and_no_rule_that_failed() {
    struct Rules(Vec<String>);
    impl Observer for Rules {
        fn applied(&mut self, rule: Rule, _: Both<Term>, depth: u32) {
            self.0.push(format!("{depth} {rule}"));
        }
    }
    let differing = proof("let y = get() in if y then 1 else 2", "let y = get() in if y then 1 else 3");
    let mut rules = Rules(Vec::new());
    assert!(differing.claim(Relation::Bisim).check(&differing.relation, &mut rules).is_err());
    let eliminated = "1 If-Elimination";
    let first_case = ["0 Extension", "0 Sim-Let-Call", "0 Sim-Cond", eliminated, eliminated, "1 Bisim-Term"];
    assert_eq!(rules.0, [&first_case[..], &[eliminated; 2]].concat());
}
