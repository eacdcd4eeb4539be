//! A broken twin of each pass. It comes with the proof relation that its author would give, and
//! the kernel must reject it for the right reason.

use lockstep::Relation::{Bisim, Sim};
use lockstep::Semantics::{Functional, Imperative};
use lockstep::il::{self, Operand, Program, ProofRelation};
use lockstep::{CheckOptions, Verdict};

use crate::support::parse;

/// A pass's run, and the slip that turns it into the twin's.
struct Twins<'a> {
    before: &'a str,
    after: &'a str,
    /// A left and a right function, and equalities such as `x = x', k = 1`.
    pairs: &'a [(&'a str, &'a str, &'a str)],
    options: CheckOptions,
}

fn twins<'a>(before: &'a str, after: &'a str, pairs: &'a [(&str, &str, &str)]) -> Twins<'a> {
    Twins { before, after, pairs, options: CheckOptions::new() }
}

impl Twins<'_> {
    fn under(self, options: CheckOptions) -> Self {
        Self { options, ..self }
    }

    /// The kernel proves the right result, and gives `complaint` once `right` in it is `wrong`.
    #[track_caller]
    fn slip(&self, right: &str, wrong: &str, complaint: &str) {
        assert_eq!(self.complaint(self.after), None);
        assert_eq!(self.complaint(&self.after.replacen(right, wrong, 1)).as_deref(), Some(complaint));
    }

    fn complaint(&self, after: &str) -> Option<String> {
        let (left, right, mut relation) = (parse(self.before), parse(after), ProofRelation::new());
        let body =
            |program: &Program, name| program.definitions().find(|found| found.name == name).unwrap().body;
        let operand = |text: &str| match (text.parse(), text.strip_suffix('\'')) {
            (Ok(number), _) => Operand::Constant(number),
            (_, Some(name)) => Operand::Right(name.into()),
            _ => Operand::Left(text.into()),
        };
        for &(old, new, equalities) in self.pairs {
            let sides = equalities.split_terminator(", ").map(|text| text.split_once(" = ").unwrap());
            relation.pair(body(&left, old), body(&right, new), sides.map(|(a, b)| (operand(a), operand(b))));
        }
        let checked = il::prove(&left, &right, &relation, &self.options).unwrap();
        assert_eq!(checked.verdict() == Verdict::Proved, checked.failures().is_empty());
        checked.failures().first().map(|failure| format!("{}: {}", failure.rule(), failure.reason()))
    }
}

#[test]
fn dve_that_drops_a_live_assignment() {
    let before = "fun f(i) = let d = i in let i = i + 1 in if i < 9 then f(i) else 0 in f(0)";
    let after = "fun f(i) = let i = i + 1 in if i < 9 then f(i) else 0 in f(0)";
    twins(before, after, &[("f", "f", "i = i'")]).slip(
        "let i = i + 1 in",
        "",
        "Application: i' = i may not hold",
    );
}

#[test]
fn dve_that_drops_the_wrong_argument() {
    let run = twins("fun f(a, b) = a in f(x, y)", "fun f(a) = a in f(x + 0 * y)", &[("f", "f", "a = a'")]);
    run.slip("x + 0 * y", "y", "Application: a' = a may not hold");
}

#[test]
fn dve_that_drops_a_call_whose_result_is_dead() {
    for relation in [Bisim, Sim] {
        let run = twins("let d = 1 in let r = put(x) in 0", "let r = put(x) in 0", &[]);
        let complaint = "Sim-Let-Call: the two sides do not both make a call, return or trap";
        run.under(CheckOptions::new().relation(relation)).slip("let r = put(x) in", "", complaint);
    }
}

#[test]
fn dve_that_drops_a_division_under_bisimilarity() {
    let run = twins("let d = 1 in let q = 1 / x in 0", "let q = 1 / x in 0", &[]);
    run.slip("let q = 1 / x in", "", "Bisim-Term: the left side may trap where the other does not");
    assert_eq!(run.under(CheckOptions::new().relation(Sim)).complaint("0"), None);
}

#[test]
fn dve_that_takes_closures_for_granted_under_il_i() {
    let (before, after) = ("fun f() = x in let x = 2 in f()", "fun f() = x in f()");
    let run = twins(before, after, &[("f", "f", "x = x'")]);
    assert_eq!(run.complaint(after), None);
    let imperative = run.under(CheckOptions::new().semantics(Imperative, Imperative));
    assert_eq!(imperative.complaint(after).unwrap(), "Application: x' = x may not hold");
}

#[test]
fn uce_that_drops_a_silent_loop() {
    for relation in [Bisim, Sim] {
        let run = twins("fun f() = f() and g() = 0 in f()", "fun f() = f() in f()", &[("f", "f", "")]);
        let complaint = "Sim-Expansion-Closed: a loop or a join has no pair, and unfolding it does not end";
        run.under(CheckOptions::new().relation(relation)).slip("= f()", "= 0", complaint);
    }
}

#[test]
fn uce_that_takes_the_wrong_branch() {
    twins("if 1 - 1 then x else y", "y", &[]).slip("y", "x", "Bisim-Term: result 1 may differ");
}

#[test]
fn uce_that_pairs_the_wrong_functions() {
    let (before, after) = ("fun f() = 1 and g() = 2 in g()", "fun g() = 2 in g()");
    assert_eq!(twins(before, after, &[("g", "g", "")]).complaint(after), None);
    assert_eq!(
        twins(before, after, &[("f", "g", "")]).complaint(after).unwrap(),
        "Bisim-Term: result 1 may differ"
    );
}

#[test]
fn copy_propagation_that_lets_a_binder_capture() {
    let run = twins("let y = x in let x = get() in y - x", "let z = get() in x - z", &[]);
    run.slip("z = get() in x - z", "x = get() in x - x", "Bisim-Term: result 1 may differ");
}

#[test]
fn copy_propagation_that_forgets_the_back_edge() {
    let before = |second| format!("fun f(a, b) = let r = put(b) in f(r, {second}) in f(x, x)");
    let (after, pairs) = ("fun f(a) = let r = put(a) in f(r) in f(x)", [("f", "f", "a = a', a = b")]);
    assert_eq!(twins(&before("r"), after, &pairs).complaint(after), None);
    assert_eq!(
        twins(&before("b"), after, &pairs).complaint(after).unwrap(),
        "Application: b = a may not hold"
    );
}

#[test]
fn sccp_that_forgets_the_back_edge() {
    let before = |next| format!("fun f(k) = let r = put(k) in f({next}) in f(1)");
    let (after, pairs) = ("fun f() = let r = put(1) in f() in f()", [("f", "f", "k = 1")]);
    assert_eq!(twins(&before("k * k"), after, &pairs).complaint(after), None);
    assert_eq!(
        twins(&before("k + k"), after, &pairs).complaint(after).unwrap(),
        "Application: k = 1 may not hold"
    );
}

#[test]
fn sccp_that_rounds_a_quotient_down() {
    twins("let x = -7 in x / 2", "-3", &[]).slip("-3", "-4", "Bisim-Term: result 1 may differ");
}

#[test]
fn simplify_that_forgets_that_an_operand_can_fail() {
    let run = twins("(1 / x) * 0 + (y - y)", "(1 / x) * 0", &[]);
    run.slip("(1 / x) * ", "", "Bisim-Term: the left side may trap where the other does not");
}

#[test]
fn jumps_that_bypasses_a_function_that_does_something() {
    let before = "fun f() = g() and g() = let r = put() in h() and h() = 0 in f()";
    let after = "fun g() = let r = put() in h() and h() = 0 in g()";
    let complaint = "Sim-Let-Call: the two sides do not both make a call, return or trap";
    twins(before, after, &[("g", "g", ""), ("h", "h", "")]).slip("in g()", "in h()", complaint);
}

#[test]
fn a_conversion_to_il_f_that_omits_a_parameter() {
    let (before, after) = ("fun f() = x in let x = 2 in f()", "fun f(x) = x in let x = 2 in f(x)");
    let run = twins(before, after, &[("f", "f", "x = x'")])
        .under(CheckOptions::new().semantics(Imperative, Functional));
    run.slip(after, before, "Application: x' = x may not hold");
}

#[test]
fn a_conversion_to_il_i_that_moves_one_after_the_other() {
    let before = "fun f(a, b) = let r = put(a) in f(b, a) in f(a, b)";
    let after = "fun f() = let r = put(a) in let t = a in let a = b in let b = t in f() in f()";
    let run = twins(before, after, &[("f", "f", "a = a', b = b'")]);
    let run = run.under(CheckOptions::new().semantics(Functional, Imperative));
    run.slip("let b = t", "let b = a", "Application: b' = b may not hold");
    // Two variables that are live together share a register.
    run.slip("let r = put(a)", "let b = put(a)", "Application: a' = a may not hold");
}
