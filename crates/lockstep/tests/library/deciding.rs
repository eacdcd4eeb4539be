//! IL programs as reduction systems, and the exact decision on them.

use lockstep::Relation::{self, Bisim, Sim};
use lockstep::Semantics::{Functional, Imperative};
use lockstep::il::{Event, System};
use lockstep::reduction::{Behaviour, Difference, FiniteSystem};
use lockstep::{CheckOptions, Semantics, Verdict};

use crate::support::{RELATIONS, SEMANTICS, check, for_all, parse};

#[test]
fn a_coarse_system_is_bisimilar_to_the_small_steps() {
    let mut decided = 0;
    let seeds = for_all(300, |generator| {
        let (program, world) = (parse(generator.program()), generator.world());
        let (system, mut finite) =
            (System::new(&program, *generator.pick(&SEMANTICS), &[0, 1]), FiniteSystem::new(2000));
        let starts = [system.clone(), system.coarse()]
            .map(|system| finite.explore(&system, system.start(world.inputs.clone())));
        let [Ok(small), Ok(coarse)] = starts else { return Ok(()) };
        decided += 1;
        finite.decide(Bisim, small, coarse).map_err(|difference| format!("{difference:?}\n{program}"))
    });
    assert!(decided > seeds / 2);
}

/// Where `x` is 0.
pub fn decide(relation: Relation, sides: [(&str, Semantics); 2]) -> Result<(), Difference<Event, i32>> {
    let mut finite = FiniteSystem::new(1000);
    let [left, right] = sides.map(|(text, semantics)| {
        let program = parse(text);
        let system = System::new(&program, semantics, &[0, 1]);
        finite.explore(&system, system.start([("x", 0)])).unwrap()
    });
    finite.decide(relation, left, right)
}

/// What the decision says, once the kernel has said the same.
#[track_caller]
fn is_related(relation: Relation, left: &str, right: &str) -> bool {
    let checked = check(left, right, &CheckOptions::new().relation(relation));
    let decided = decide(relation, [(left, Functional), (right, Functional)]).is_ok();
    assert_eq!(checked.verdict() == Verdict::Proved, decided);
    decided
}

#[test]
fn a_closure_differs_between_il_f_and_il_i() {
    let text = "fun f() = x in let x = 2 in f()";
    let difference = decide(Sim, [(text, Functional), (text, Imperative)]).unwrap_err();
    assert_eq!((difference.left, difference.right), (Behaviour::Returns(0), Behaviour::Returns(2)));
}

#[test]
fn removing_a_dead_division_is_similar_and_not_bisimilar() {
    let dividing = "let y = 1 / x in 5";
    assert!(is_related(Sim, dividing, "5"));
    assert!(!is_related(Bisim, dividing, "5"));
    assert!(!is_related(Sim, "5", dividing));
}

#[test]
fn a_silent_loop_is_related_to_nothing_that_returns() {
    let spin = "fun f(b) = f(!b) in f(0)";
    for relation in RELATIONS {
        for other in ["0", "fun f(b) = if b then 1 else f(!b) in f(0)", "let r = put() in r"] {
            assert!(!is_related(relation, spin, other) && !is_related(relation, other, spin), "{other}");
        }
        assert!(!is_related(relation, spin, "1 / 0"));
        assert_eq!(decide(relation, [(spin, Functional), ("fun g() = g() in g()", Imperative)]), Ok(()));
    }
}

#[test]
fn a_distinguishing_trace_is_a_shortest_one() {
    let counting =
        |last| format!("fun f(n) = if n = 3 then {last} else let r = get(n) in f((n + 1) * r) in f(0)");
    let difference =
        decide(Bisim, [(&counting("1"), Functional), (&counting("f(n)"), Functional)]).unwrap_err();
    let trace: Vec<_> = difference.trace.iter().map(Event::to_string).collect();
    assert_eq!(trace, ["1 = get(0)", "1 = get(1)", "1 = get(2)"]);
    assert_eq!((difference.left, difference.right), (Behaviour::Returns(1), Behaviour::Diverges));
}

#[test]
fn a_system_that_is_too_large_adds_nothing() {
    let program = parse("fun f(n) = f(n + 1) in f(0)");
    let (system, mut finite) = (System::new(&program, Functional, &[]), FiniteSystem::new(50));
    let error = finite.explore(&system, system.start([("x", 0)])).unwrap_err();
    assert_eq!(
        (error.to_string(), finite.states().len()),
        ("more than 50 configurations are reachable".into(), 0)
    );
}
