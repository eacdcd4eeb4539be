//! Program equivalence: what `check --contextual` proves holds in every context.

use lockstep::Semantics::{self, Functional, Imperative};
use lockstep::{CheckOptions, ErrorKind, Relation, Verdict, il};
use lockstep_testing::{Generator, Term};

use crate::support::judge::Claim;
use crate::support::{Property, RELATIONS, for_all, identity, parse, refute};

const SEEDS: u64 = 600;

fn contextual(relation: Relation) -> CheckOptions {
    CheckOptions::new().contextual(true).relation(relation)
}

fn is_equivalent(terms: [&Term; 2], relation: Relation) -> bool {
    let [left, right] = terms.map(parse);
    let checked = il::prove(&left, &right, &identity(&left, &right), &contextual(relation));
    checked.unwrap().verdict() == Verdict::Proved
}

/// Gives the number of pairs of different terms that were `equivalent`.
fn stays_equivalent(
    generator: &mut Generator,
    equivalent: impl Fn([&Term; 2], Relation) -> bool,
    context: Semantics,
) -> Result<usize, String> {
    let (left, relation) = (generator.open_term(), *generator.pick(&RELATIONS));
    let mut mutants: Vec<_> = (0..3).map(|_| generator.mutate(&left)).collect();
    mutants.retain(|right| equivalent([&left, right], relation));
    let in_contexts = |right| -> Property {
        (0..3).try_for_each(|_| {
            let closed = generator.in_context([&left, right]);
            let claim = Claim { programs: closed.each_ref(), semantics: [context; 2], relation };
            claim.runs_alike(generator)?;
            claim.decide(&generator.world()).unwrap_or(Ok(()))
        })
    };
    mutants.iter().try_for_each(in_contexts).map(|()| mutants.len())
}

#[test]
fn equivalent_terms_stay_so_in_random_contexts() {
    let mut pairs = 0;
    let seeds = for_all(SEEDS, |generator| {
        stays_equivalent(generator, is_equivalent, Functional).map(|count| pairs += count)
    });
    assert!(pairs > seeds / 2, "only {pairs} pairs were equivalent");
}

#[test]
fn planted_an_equivalence_for_the_empty_context_alone_is_caught() {
    let run_alike_alone = |programs: [&Term; 2], relation| {
        let claim = Claim { programs, semantics: [Functional; 2], relation };
        (0..8).all(|seed| claim.runs_alike(&mut Generator::new(seed)).is_ok())
    };
    refute(SEEDS, |generator| stays_equivalent(generator, run_alike_alone, Functional).map(drop));
}

#[test]
fn an_imperative_context_sees_assignments_so_it_is_refused() {
    refute(SEEDS, |generator| stays_equivalent(generator, is_equivalent, Imperative).map(drop));
    let options = contextual(Relation::Bisim).semantics(Imperative, Imperative);
    assert_eq!(lockstep::check(b"f()", b"f()", &options).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn only_a_contextual_check_takes_undefined_functions() {
    let (left, right) = (b"let d = x + 1 in let y = x in f(y)", b"f(x)");
    assert_eq!(
        lockstep::check(left, right, &contextual(Relation::Bisim)).unwrap().verdict(),
        Verdict::Proved
    );
    assert_ne!(
        lockstep::check(left, b"g(x)", &contextual(Relation::Sim)).unwrap().verdict(),
        Verdict::Proved
    );
    assert_eq!(lockstep::check(left, right, &CheckOptions::new()).unwrap_err().kind(), ErrorKind::Input);
}
