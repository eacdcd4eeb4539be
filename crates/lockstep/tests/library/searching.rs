//! `check` on IL with no certificate: the proofs that it finds, and its counterexamples.

use lockstep::il::{Execution, Status};
use lockstep::{CheckOptions, Checked, Options, Relation, Semantics, Target, Verdict, pass_names};
use lockstep_testing::{End, Generator, Term, World};

use crate::support::judge::{Claim, run};
use crate::support::{
    Property, RELATIONS, SEMANTICS, check, convert, for_all, optimize, parse, require, result,
};

fn is_found(claim: Claim<'_>) -> Property {
    let checked = check(claim.programs[0], claim.programs[1], &claim.options().effort(0));
    require(checked.verdict() == Verdict::Proved, || {
        format!("{}\n{}", checked.failures()[0], claim.describe())
    })
}

/// Each pass alone, all together, and both conversions.
pub fn proves_our_own_results(program: &Term) -> Property {
    let all: Vec<&str> = pass_names().collect();
    for (semantics, relation) in
        SEMANTICS.into_iter().flat_map(|semantics| RELATIONS.map(|relation| (semantics, relation)))
    {
        for passes in all.chunks(1).chain([&all[..]]) {
            let after = result(&optimize(
                program,
                &Options::new().passes(passes).semantics(semantics).relation(relation),
            ));
            is_found(Claim { programs: [program, &after], semantics: [semantics; 2], relation })
                .map_err(|failure| format!("{passes:?}: {failure}"))?;
        }
    }
    [Target::Functional, Target::Imperative].into_iter().try_for_each(|target| {
        let after = result(&convert(program, target));
        is_found(Claim::of_conversion(program, &after, target))
    })
}

#[test]
fn the_results_of_our_passes_and_conversions_are_proved_without_their_certificates() {
    for_all(300, |generator| proves_our_own_results(&generator.program()));
}

/// Whether the plain interpreter sees a difference in the counterexample's world.
fn is_confirmed(claim: Claim<'_>, checked: &Checked, generator: &mut Generator) -> bool {
    let found = checked.counterexample().unwrap();
    let inputs = generator
        .world()
        .inputs
        .into_iter()
        .filter(|(name, _)| found.inputs().iter().all(|input| input.0 != *name));
    let world = World {
        inputs: inputs.chain(found.inputs().to_vec()).collect(),
        replies: [found.replies(), &[0]].concat(),
    };
    let [left, right] = [0, 1].map(|side| {
        let trace = run(claim.programs[side], claim.semantics[side], &world, 50_000);
        trace.events.get(found.replies().len()).cloned().ok_or(trace.end)
    });
    left != right && (claim.relation == Relation::Bisim || left != Err(End::Stuck))
}

#[test]
fn mutants_that_can_be_told_apart_are_refuted_and_never_proved() {
    let (mut different, mut refuted) = (0, 0);
    let seeds = for_all(600, |generator| {
        let program = generator.program();
        let mutant = generator.mutate(&program);
        let (semantics, relation) = (*generator.pick(&SEMANTICS), *generator.pick(&RELATIONS));
        let claim = Claim { programs: [&program, &mutant], semantics: [semantics; 2], relation };
        let checked = check(&program, &mutant, &claim.options());
        let is_refuted = checked.verdict() == Verdict::Refuted;
        require(!is_refuted || is_confirmed(claim, &checked, generator), || {
            format!("{checked:?}\n{}", claim.describe())
        })?;
        let Err(difference) = (0..10).try_for_each(|_| claim.runs_alike(generator)) else { return Ok(()) };
        (different, refuted) = (different + 1, refuted + usize::from(is_refuted));
        require(checked.verdict() != Verdict::Proved, || format!("proved, but {difference}"))
    });
    println!("{refuted} of {different} are refuted");
    assert!(different * 8 > seeds && refuted * 100 >= different * 95, "{refuted} of {different} are refuted");
}

#[test]
fn reshaped_control_flow_is_proved() {
    let counting = "fun f(i) = if i < n then let r = put(i) in f(i + 1) else i in f(0)";
    let pairs = [
        // Inverted, renamed, and with the parameters in another order.
        (
            "fun f(i, s) = if i < n then f(i + 1, s + i) else s in f(0, 0)",
            "fun g(t, k) = if k >= n then t else g(k + t, 1 + k) in g(0, 0)",
        ),
        // A threaded jump.
        (
            "fun j(t) = if t then let r = put(1) in r else 2 in if x then j(1) else j(0)",
            "if x then let r = put(1) in r else 2",
        ),
        // Merged blocks.
        (
            "fun a(x) = fun b(y) = let r = put(y) in a(r) in b(x + 1) in a(0)",
            "fun l(x) = let r = put(x + 1) in l(r) in l(0)",
        ),
        // A peeled first round.
        (
            counting,
            "fun f(i) = if i < n then let r = put(i) in f(i + 1) else i in
             if 0 < n then let r = put(0) in f(1) else 0",
        ),
        // A rotated loop.
        (
            "fun f(i) = if i then let r = put(i) in f(r) else 0 in f(n)",
            "fun g(j) = let j = put(j) in if j then g(j) else j in if n then g(n) else n",
        ),
        // An assignment that has moved past a join.
        (
            "let t = x * y in fun j(z) = let r = put(z) in if r then t else 0 in if c then j(1) else j(2)",
            "fun j(z) = let r = put(z) in if r then x * y else 0 in if c then j(1) else j(2)",
        ),
        // A loop that ends after a known number of rounds.
        ("fun f(i, s) = if i < 20 then f(i + 1, s + i) else s in f(0, 0)", "190"),
    ];
    for (left, right) in pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
        let checked = check(left, right, &CheckOptions::new());
        assert_eq!(checked.verdict(), Verdict::Proved, "{left}\n{right}\n{:?}", checked.failures());
        let again = check(left, right, &CheckOptions::new().certificate(checked.certificate().unwrap()));
        assert_eq!(again.verdict(), Verdict::Proved);
    }
}

#[test]
fn a_program_is_proved_against_itself_even_if_its_facts_fall_one_by_one() {
    let names = (0..1500).map(|number| format!("p{number}")).collect::<Vec<_>>().join(", ");
    let (shifted, zeros) = (names.split_once(", ").unwrap().1, ["0"; 1500].join(", "));
    let program = format!("fun f({names}) = let r = put(p0) in f({shifted}, r) in f({zeros})");
    assert_eq!(check(&program, &program, &CheckOptions::new()).verdict(), Verdict::Proved);
}

#[test]
fn constants_lead_through_narrow_conditions_and_the_rest_is_shrunk() {
    let guarded = |last| {
        format!(
            "let a = get() in
             if x + 11 = 70000 then if a * 3 = 3333 then if y > 500 then {last} else 0 else 0 else 0"
        )
    };
    let checked = check(guarded(1), guarded(2), &CheckOptions::new());
    let found = checked.counterexample().unwrap();
    assert_eq!(found.inputs(), [("x".to_owned(), 69989), ("y".to_owned(), 501)]);
    assert_eq!((found.replies(), found.behaviours()), (&[1111][..], ("returns 1", "returns 2")));
}

#[test]
fn a_repeated_configuration_refutes_but_a_long_run_does_not() {
    let spinning = "fun f() = if x then f() else 1 in f()";
    let checked = check(spinning, "1", &CheckOptions::new());
    let found = checked.counterexample().unwrap();
    assert!(found.behaviours().0.contains("never ends"), "{found}");
    let program = parse(spinning);
    assert_eq!(
        Execution::new(&program, Semantics::Functional, found.inputs().to_vec()).fuel(1000).run(),
        Status::OutOfFuel
    );
    let slow = "fun f(i) = if i then f(i + 1) else 1 in f(1)";
    assert_eq!(check(slow, "1", &CheckOptions::new()).verdict(), Verdict::Unknown);
}

#[test]
fn a_stuck_left_side_refutes_only_bisimilarity() {
    let verdict =
        |left, right, relation| check(left, right, &CheckOptions::new().relation(relation)).verdict();
    assert_eq!(verdict("let y = 1 / x in 0", "0", Relation::Bisim), Verdict::Refuted);
    assert_eq!(verdict("let y = 1 / x in 0", "0", Relation::Sim), Verdict::Proved);
    assert_eq!(verdict("0", "let y = 1 / x in 0", Relation::Sim), Verdict::Refuted);
    // They differ only where the left is stuck, though the kernel cannot see that.
    assert_eq!(verdict("x / x", "1", Relation::Sim), Verdict::Unknown);
}

#[test]
fn what_a_context_is_given_can_refute() {
    let checked = check("k(x, 1)", "k(x, x)", &CheckOptions::new().contextual(true));
    let behaviours = ("applies its context's k(0, 1)", "applies its context's k(0, 0)");
    assert_eq!(checked.counterexample().unwrap().behaviours(), behaviours);
}
