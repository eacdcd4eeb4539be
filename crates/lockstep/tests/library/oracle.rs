//! Whatever the kernel accepts, the finite decision accepts too.

use lockstep::il;
use lockstep::{CheckOptions, Options, Relation, Semantics, Target, Verdict, pass_names};
use lockstep_certificate::{Body, Certificate, Place, Point};
use lockstep_il::{Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Pair, ProofRelation, Side};
use lockstep_testing::{Expr, Generator, Term};

use crate::support::judge::Claim;
use crate::support::{
    Property, RELATIONS, SEMANTICS, for_all, identity, is_proved, optimize, parse, refute, result,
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

fn mutate_certificate(certificate: &[u8], generator: &mut Generator) -> Vec<u8> {
    let Ok(Certificate::Program(body)) = Certificate::from_bytes(certificate) else { panic!("not for IL") };
    let variable =
        |place| if let Place::Variable(number) = place { Some(Var::from_u32(number)) } else { None };
    let term = |_, point| {
        if let Point::Before(number) = point {
            Some((lockstep_il::Term::from_u32(number), variable))
        } else {
            None
        }
    };
    let mut pairs: Vec<_> = body.resolve(term).unwrap().pairs.values().cloned().collect();
    for _ in 0..generator.below(3).min(pairs.len()) {
        let (position, other, side) =
            (generator.below(pairs.len()), generator.pick(&pairs).clone(), *generator.pick(&Side::BOTH));
        let (pair, var) = (&mut pairs[position], Var::from_u32(generator.below(10) as u32));
        match generator.below(8) {
            0 => pair.held = *generator.pick(&[None, Some(Side::Left), Some(Side::Right)]),
            1 => pair.terms[side] = other.terms[side],
            2 => pair.terms[side] = lockstep_il::Term::from_u32(generator.below(12) as u32),
            3 => pair.equalities.retain(|_| !generator.one_in(3)),
            4 => pair.equalities.push(Equality {
                side,
                var,
                equals: Operand::Const(Value::I32(generator.below(2) as i32)),
            }),
            5 => pair.equalities.insert(0, Equality { side, var, equals: Operand::Var(side.other(), var) }),
            6 => pair.equalities.reverse(),
            _ => pairs.rotate_left(position),
        }
    }
    store(pairs)
}

fn store(pairs: Vec<Pair>) -> Vec<u8> {
    let proof = ProofRelation { pairs: pairs.into_iter().collect() };
    let body = Body::store(
        &proof,
        |_, term| Point::Before(term.as_u32()),
        |_, _, var| Place::Variable(var.as_u32()),
    );
    Certificate::Program(body).to_bytes()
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
        lockstep::convert(program.to_string().as_bytes(), target, &Options::new()).unwrap()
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
        if generator.one_in(2) {
            certificate = mutate_certificate(&certificate, generator);
        }
        let claim = Claim { programs: programs.each_ref(), semantics, relation };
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
        let moving = lockstep_il::text::parse(&programs[still.other()].to_string()).unwrap().program;
        let pairs = moving.funs.values().filter_map(|fun| fun.body).map(|body| {
            let terms =
                Both::from_fn(|side| if side == still { lockstep_il::Term::from_u32(0) } else { body });
            Pair { terms, held: Some(still), equalities: Vec::new() }
        });
        let claim = Claim { programs: [&programs.left, &programs.right], semantics: SEMANTICS, relation };
        if is_proved(&programs.left, &programs.right, store(pairs.collect()), claim.options()) {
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
