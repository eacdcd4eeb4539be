//! Whatever the kernel accepts, the finite decision accepts too.

use lockstep::{CheckOptions, Options, Relation, Semantics, Target, Verdict, il, pass_names};
use lockstep_kernel::{Both, Pair, Side};
use lockstep_testing::{Expr, Generator, Term};

use crate::shared::certificates;
use crate::shared::mutator::Mutator;
use crate::support::judge::Claim;
use crate::support::{
    Property, RELATIONS, SEMANTICS, convert, for_all, identity, is_proved, optimize, parse, refute, result,
};

const SEEDS: u64 = 500;

/// What is asked of the kernel. A planted bug asks something else than what is claimed.
type Question = fn(&Claim<'_>) -> CheckOptions;

#[derive(Debug, Default)]
struct Tally {
    /// Accepted, and small enough to decide.
    results: usize,
    mutants: usize,
    rejected: usize,
}

/// Has both judges look at a claim that the kernel accepted. Gives how often the decision ended.
fn confirm(claim: &Claim<'_>, generator: &mut Generator) -> Result<usize, String> {
    claim.runs_alike(generator)?;
    let decided = claim
        .worlds(generator)
        .take(2)
        .filter_map(|world| claim.decide(&world))
        .collect::<Result<Vec<()>, _>>()?;
    Ok(decided.len().min(1))
}

fn mutate_certificate(certificate: &[u8], claim: &Claim<'_>, generator: &mut Generator) -> Vec<u8> {
    let [left, right] = [0, 1].map(|side| {
        let named = lockstep_source::il::parse(&claim.programs[side].to_string()).unwrap();
        let semantics = match claim.semantics[side] {
            Semantics::Functional => lockstep_il::Semantics::Functional,
            _ => lockstep_il::Semantics::Imperative,
        };
        named.as_imperative(semantics).program
    });
    let changes = 1 + generator.below(2);
    let mut mutator = Mutator { random: generator, programs: Both::new(&left, &right) };
    let proof = (0..changes).fold(certificates::load(certificate), |proof, _| mutator.mutate(&proof));
    certificates::store(proof.pairs.values().cloned())
}

/// A random pass or conversion: its result, its certificate, and the two semantics.
fn transform(
    program: &Term,
    relation: Relation,
    generator: &mut Generator,
) -> (Term, Vec<u8>, [Semantics; 2]) {
    let semantics = [*generator.pick(&SEMANTICS), *generator.pick(&SEMANTICS)];
    let optimized = if semantics[0] == semantics[1] {
        let passes: Vec<_> = pass_names().filter(|_| generator.one_in(2)).collect();
        optimize(program, &Options::new().passes(passes).semantics(semantics[0]).relation(relation))
    } else {
        let target =
            if semantics[1] == Semantics::Functional { Target::Functional } else { Target::Imperative };
        convert(program, target)
    };
    (result(&optimized), optimized.certificate(), semantics)
}

fn accepted_is_true(generator: &mut Generator, ask: Question, tally: &mut Tally) -> Property {
    let size = 3 + generator.below(20);
    let (before, relation) = (generator.program_of_size(size), *generator.pick(&RELATIONS));
    let (after, certificate, semantics) = transform(&before, relation, generator);
    tally.results += confirm(&Claim { programs: [&before, &after], semantics, relation }, generator)?;
    for _ in 0..4 {
        let (mut programs, mut certificate) = ([before.clone(), after.clone()], certificate.clone());
        let side = generator.below(2);
        programs[side] = generator.mutate(&programs[side]);
        let claim = Claim { programs: programs.each_ref(), semantics, relation };
        if generator.one_in(3) {
            certificate = mutate_certificate(&certificate, &claim, generator);
        }
        // The pass's certificate seldom fits a mutant of another size; the identity does.
        let [left, right] = programs.each_ref().map(parse);
        let by_name = || il::prove(&left, &right, &identity(&left, &right), &ask(&claim)).unwrap().verdict();
        if is_proved(&programs[0], &programs[1], certificate, ask(&claim)) || by_name() == Verdict::Proved {
            tally.mutants += confirm(&claim, generator)?;
        } else {
            tally.rejected += 1;
        }
    }
    Ok(())
}

#[test]
fn what_the_kernel_accepts_the_finite_decision_accepts() {
    let mut tally = Tally::default();
    let seeds = for_all(SEEDS, |generator| accepted_is_true(generator, |claim| claim.options(), &mut tally));
    assert!(tally.results.min(tally.mutants).min(tally.rejected) > seeds / 2, "{tally:?}");
}

/// No small change to a pass's certificate asks for this, so it has a generator of its own.
#[test]
fn a_result_that_stands_still_is_related_to_no_loop() {
    let mut accepted = 0;
    let seeds = for_all(4 * SEEDS, |generator| {
        let (still, relation) = (*generator.pick(&Side::BOTH), *generator.pick(&RELATIONS));
        let mut programs = Both::from_fn(|_| Term::Return(Expr::Constant(0)));
        programs[still.other()] = generator.program_of_size(4);
        let moving = lockstep_source::il::parse(&programs[still.other()].to_string()).unwrap().program;
        let pairs = moving.funs.values().filter_map(|fun| fun.body).map(|body| {
            let terms =
                Both::from_fn(|side| if side == still { lockstep_il::Term::from_u32(0) } else { body });
            Pair { terms, held: Some(still), equalities: Vec::new() }
        });
        let claim = Claim { programs: [&programs.left, &programs.right], semantics: SEMANTICS, relation };
        if is_proved(&programs.left, &programs.right, certificates::store(pairs), claim.options()) {
            accepted += confirm(&claim, generator)?;
        }
        Ok(())
    });
    assert!(accepted > seeds / 200, "{accepted} accepted");
}

#[test]
fn planted_a_kernel_that_takes_similarity_for_bisimilarity_is_caught() {
    let ask: Question = |claim| claim.options().relation(Relation::Sim);
    refute(SEEDS, |generator| accepted_is_true(generator, ask, &mut Tally::default()));
}

#[test]
fn planted_a_kernel_that_knows_only_closures_is_caught() {
    let ask: Question = |claim| claim.options().semantics(Semantics::Functional, Semantics::Functional);
    refute(SEEDS, |generator| accepted_is_true(generator, ask, &mut Tally::default()));
}
