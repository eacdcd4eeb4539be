//! Each pass on IL text: what it does, and that programs behave as before.

use lockstep::Relation::{Bisim, Sim};
use lockstep::Semantics::{self, Functional, Imperative};
use lockstep::{Options, Relation, Target, pass_names};
use lockstep_testing::{Generator, Term};

use crate::support::judge::Claim;
use crate::support::paper::Numbered;
use crate::support::{
    Property, RELATIONS, SEMANTICS, convert, for_all, is_proved, optimize, require, result, tree,
};

#[track_caller]
fn assert_gives(passes: &str, semantics: Semantics, relation: Relation, before: &str, after: &str) {
    let options = Options::new().passes(passes.split(',')).semantics(semantics).relation(relation);
    assert_eq!(result(&optimize(before, &options)).to_string(), tree(after).to_string(), "{semantics:?}");
}

#[track_caller]
fn assert_always_gives(passes: &str, before: &str, after: &str) {
    for semantics in SEMANTICS {
        RELATIONS.into_iter().for_each(|relation| assert_gives(passes, semantics, relation, before, after));
    }
}

/// The result is proved, its certificate proves it again, and it runs as `program` does. Gives
/// whether it differs from `program`.
pub fn is_optimised_rightly(
    program: &Term,
    passes: &[&str],
    semantics: Semantics,
    relation: Relation,
    generator: &mut Generator,
) -> Result<bool, String> {
    let optimized = optimize(program, &Options::new().passes(passes).semantics(semantics).relation(relation));
    let after = result(&optimized);
    let claim = Claim { programs: [program, &after], semantics: [semantics; 2], relation };
    require(is_proved(program, &after, optimized.certificate(), claim.options()), || claim.describe())?;
    claim.runs_alike(generator).map_err(|difference| format!("{passes:?}: {difference}"))?;
    Ok(after != *program)
}

pub fn gives_the_papers_results(program: &Term) -> Property {
    let numbered = Numbered::new(program);
    SEMANTICS.into_iter().try_for_each(|semantics| {
        let uce = ("uce", Bisim, numbered.uce(&numbered.reach_above(Vec::new())));
        let dve = ("dve", Sim, numbered.dve(&numbered.live_above(Vec::new(), semantics)));
        [uce, dve].into_iter().try_for_each(|(pass, relation, expected)| {
            let found = result(&optimize(
                program,
                &Options::new().passes([pass]).semantics(semantics).relation(relation),
            ));
            require(found == expected, || {
                format!("{pass}, {semantics:?}\n{program}\n-- gives --\n{found}\n-- not --\n{expected}")
            })
        })
    })
}

#[test]
fn uce_and_dve_give_exactly_the_papers_results() {
    for_all(1000, |generator| gives_the_papers_results(&generator.program()));
}

#[test]
fn each_pass_alone_keeps_behaviour() {
    for pass in ["uce", "dve", "copy", "sccp", "simplify", "jumps"] {
        let mut changed = 0;
        let seeds = for_all(300, |generator| {
            let (program, relation) = (generator.program(), *generator.pick(&RELATIONS));
            SEMANTICS.into_iter().try_for_each(|semantics| {
                changed +=
                    usize::from(is_optimised_rightly(&program, &[pass], semantics, relation, generator)?);
                Ok(())
            })
        });
        assert!(changed > seeds / 100, "`{pass}` changed only {changed} programs");
    }
}

#[test]
fn the_default_pipeline_and_any_other_order_keep_behaviour() {
    let default: Vec<_> = pass_names().collect();
    for_all(600, |generator| {
        let size = 4 + generator.below(80);
        let (program, relation) = (generator.program_of_size(size), *generator.pick(&RELATIONS));
        // Without parameters there are more copies, and jumps to jumps.
        let lowered = convert(&program, Target::Imperative);
        let program = if generator.one_in(3) { result(&lowered) } else { program };
        let other: Vec<_> = (0..generator.below(10)).map(|_| *generator.pick(&default)).collect();
        SEMANTICS.into_iter().try_for_each(|semantics| {
            is_optimised_rightly(&program, &default, semantics, relation, generator)?;
            is_optimised_rightly(&program, &other, semantics, relation, generator).map(drop)
        })
    });
}

#[test]
fn the_papers_dve_example_gives_the_papers_result() {
    let before = "fun f (x,y) = if (x > 9) then 1 else f (x+1, y) in f (3,2)";
    assert_always_gives("dve", before, "fun f (x) = if (x > 9) then 1 else f (x+1) in f (3)");
}

#[test]
fn under_bisimilarity_dve_keeps_what_can_fail_and_what_that_reads() {
    let before = "let d = x + 1 in let q = 1 / d in let h = x / 2 in fun f(p) = 5 in f(2 / y)";
    for semantics in SEMANTICS {
        assert_gives("dve", semantics, Sim, before, "fun f() = 5 in f()");
        assert_gives("dve", semantics, Bisim, before, &before.replace("let h = x / 2 in", ""));
    }
}

#[test]
fn uce_removes_functions_that_only_apply_each_other() {
    let before = "fun f() = g() and g() = f() and h() = 1 in if 2 < 1 then f() else h()";
    assert_always_gives("uce", before, "fun h() = 1 in h()");
}

#[test]
fn no_pass_removes_a_silent_loop_or_a_call() {
    let text = "fun f() = f() in let r = put(x) in if x then f() else 0";
    assert_always_gives(&pass_names().collect::<Vec<_>>().join(","), text, text);
}

#[test]
fn copy_propagation_goes_through_parameters() {
    let before = "fun f(a, b) = if a < 9 then let c = a + 1 in f(c, c) else b in let y = x in f(x, y)";
    assert_always_gives("copy,dve", before, "fun f(a) = if a < 9 then let c = a + 1 in f(c) else a in f(x)");
}

#[test]
fn copy_propagation_respects_shadowing() {
    let before = "let y = x in let x = get() in y - x";
    assert_gives("copy,dve", Functional, Bisim, before, "let x_1 = get() in x - x_1");
    assert_gives("copy,dve", Imperative, Bisim, before, before);
}

#[test]
fn copy_propagation_does_not_undo_a_swap() {
    let text = "fun f(a, b) = let r = put(a) in if r then f(b, a) else b in f(x, y)";
    assert_always_gives("copy,dve", text, text);
}

#[test]
fn sccp_ignores_the_branch_that_its_own_constants_rule_out() {
    let before = "fun f(i, k) = if k = 1 then if i < n then f(i + 1, k) else k else f(i, 2) in f(0, 1)";
    assert_always_gives("sccp,uce,dve", before, "fun f(i) = if i < n then f(i + 1) else 1 in f(0)");
}

#[test]
fn sccp_leaves_a_division_that_fails() {
    assert_gives("sccp,dve", Functional, Bisim, "let z = 0 in 0 * (1 / z)", "0 * (1 / 0)");
}

#[test]
fn copy_propagation_does_not_revive_a_variable_that_lost_an_assignment() {
    let before = "let c = a in fun f() = c in let a = 1 in f()";
    assert_gives("dve,copy", Imperative, Bisim, before, "let c = a in fun f() = c in f()");
}

#[test]
fn sccp_gives_up_soundly_on_a_loop_that_loses_one_constant_a_round() {
    let list = |item: fn(usize) -> String| (0..2000).map(item).collect::<Vec<_>>().join(", ");
    let (parameters, shifted) = (list(|at| format!("x{at}")), list(|at| format!("x{}", at + 1)));
    let text =
        format!("fun f({parameters}) = let x2000 = put(x0) in f({shifted}) in f({})", list(|_| "0".into()));
    assert_gives("sccp", Functional, Bisim, &text, &text);
}
