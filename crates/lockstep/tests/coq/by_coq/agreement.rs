//! The kernel and the verified checker get the same certificates, right and wrong. They must give
//! the same answer, for the same reason.

use std::collections::BTreeMap;

use lockstep_il::Semantics::{Functional, Imperative};
use lockstep_kernel::{Both, ProofRelation, Reason, Rejection, Relation, Unobserved};
use lockstep_paper::coq::{PRELUDE, Run};
use lockstep_passes::Pass;
use lockstep_passes::text::{rewrite, to_functional, to_imperative};
use lockstep_proof::{Setting, TextClaim};
use lockstep_search::prove_programs;
use lockstep_source::il::{Named, parse};
use lockstep_testing::{Generator, seeds};
use rayon::prelude::*;

use super::coqc::computed_lists;
use crate::shared::mutator::Mutator;

/// Forgets what is left of the budget, which the kernel does not tell.
pub const ANSWER: &str = "Definition answer v := match v with Accepted _ => Accepted 0 | _ => v end.\n";
const MUTANTS: usize = 8;
const SEEDS_PER_FILE: usize = 50;

pub fn as_coq_prints<T>(answer: Result<T, Rejection>) -> String {
    match answer.map_err(|rejection| rejection.reason) {
        Ok(_) => "Accepted 0".into(),
        Err(Reason::MayFailAlone(side)) => format!("Rejected (MayFailAlone {side:?})"),
        Err(Reason::NoProgress(side)) => format!("Rejected (NoProgress {side:?})"),
        Err(reason) => format!("Rejected {}", format!("{reason:?}").split('(').next().unwrap()),
    }
}

/// A claim, with certificates to try on it.
struct Case {
    seed: u64,
    programs: Both<Named>,
    setting: Setting,
    relation: Relation,
    proofs: Vec<ProofRelation>,
}

impl Case {
    /// A program and what the optimiser makes of it. In half of the cases the claim is then changed.
    fn new(seed: u64) -> Self {
        let mut random = Generator::new(seed);
        let is_open = random.one_in(6);
        let term = if is_open { random.open_term() } else { random.program() };
        let mut left = parse(&term.to_string()).unwrap();
        let mut relation = *random.pick(&[Relation::Bisim, Relation::Sim]);
        let from = if is_open { Functional } else { *random.pick(&[Functional, Imperative]) };
        let passes = match random.below(3) {
            _ if is_open => Vec::new(),
            0 => vec![*random.pick(&Pass::ALL)],
            _ => Pass::ALL.to_vec(),
        };
        let (rewritten, to) = match (!is_open && random.one_in(5), from) {
            (true, Functional) => (to_imperative(&left), Imperative),
            (true, Imperative) => (to_functional(&left), Functional),
            _ => (rewrite(&left, from, relation, |optimizer| optimizer.run(&passes)), from),
        };
        let mut right = parse(&lockstep_print::il_text(&rewritten.named)).unwrap();
        let mut proof = rewritten.proof_for(&right.as_imperative(to).program);
        let mut setting = if is_open { Setting::Contextual } else { Setting::Closed(Both::new(from, to)) };
        match random.below(10) {
            0..=2 => left = parse(&random.mutate(&term).to_string()).unwrap(),
            3 => {
                right = parse(&random.mutate(&term).to_string()).unwrap();
                proof = rewrite(&left, from, relation, |_| ()).proof_for(&left.as_imperative(from).program);
            }
            4 if relation == Relation::Sim => relation = Relation::Bisim,
            4 if !is_open => setting = Setting::Closed(Both::new(Imperative, Functional)),
            _ => {}
        }
        let mut case =
            Self { seed, programs: Both::new(left, right), setting, relation, proofs: vec![proof] };
        let claim = case.claim();
        // The search pairs terms that the optimiser never does.
        if seed.is_multiple_of(2)
            && let Ok(found) = prove_programs(claim.claim())
        {
            case.proofs[0] = found;
        }
        let mut mutator = Mutator { random: &mut random, programs: claim.claim().programs };
        for count in 0..MUTANTS {
            // The later half are mutants of mutants.
            case.proofs.push(mutator.mutate(&case.proofs[count.saturating_sub(MUTANTS / 2)]));
        }
        case
    }

    fn claim(&self) -> TextClaim {
        TextClaim::new(Both::from_fn(|side| &self.programs[side]), self.setting, self.relation)
    }

    /// The kernel's answers, as Coq prints the checker's.
    fn answers(&self) -> Vec<String> {
        let claim = self.claim();
        self.proofs.iter().map(|proof| as_coq_prints(claim.check(proof, &mut Unobserved))).collect()
    }

    /// Computes the checker's answers. Whatever the certificate, the graphs must pass for the programs.
    fn script(&self) -> String {
        let Self { seed, setting, relation, .. } = *self;
        let run = Run { programs: Both::from_fn(|side| &self.programs[side]), setting, relation };
        let names: Vec<_> = (0..self.proofs.len()).map(|index| format!("proof_{index}")).collect();
        let definitions = run.definitions(names.iter().map(String::as_str).zip(&self.proofs)).unwrap();
        let programs = match setting {
            Setting::Closed(Both { left, right }) => format!("{left:?} left_program {right:?} right_program"),
            Setting::Contextual => {
                "Functional (expose [] left_program) Functional (expose [] right_program)".into()
            }
        };
        format!(
            "Module Seed{seed}.\n{definitions}\
             Goal faithful {programs} (Witness run_graphs run_names run_inputs []) = true.\n\
             Proof. vm_cast_no_check (eq_refl true). Qed.\n\
             Compute map (fun proof => answer (check run_graphs run_inputs {relation:?} proof)) [{}].\n\
             End Seed{seed}.\n",
            names.join("; ")
        )
    }
}

/// Gives the answers that the two agreed on.
fn compare(seeds: &[u64]) -> Vec<String> {
    let mut cases: Vec<_> = seeds.iter().copied().map(Case::new).collect();
    // Coq takes seconds to spend a whole budget, so a file keeps only its first such certificate.
    let mut spent = false;
    for case in &mut cases {
        let mut exhausts = case.answers().into_iter().map(|answer| answer == "Rejected OutOfBudget");
        case.proofs.retain(|_| exhausts.next() == Some(false) || !std::mem::replace(&mut spent, true));
    }
    cases.retain(|case| !case.proofs.is_empty());
    let scripts: String = cases.iter().map(Case::script).collect();
    let answers = computed_lists(&format!("{PRELUDE}{ANSWER}{scripts}"));
    assert_eq!(answers.len(), cases.iter().map(|case| case.proofs.len()).sum::<usize>());
    let mut rest = &answers[..];
    for case in &cases {
        let in_coq = rest.split_off(..case.proofs.len()).unwrap();
        let Case { seed, programs: Both { left, right }, setting, relation, .. } = case;
        let (left, right) = (lockstep_print::il_text(left), lockstep_print::il_text(right));
        assert_eq!(case.answers(), in_coq, "seed {seed}, {setting:?}, {relation:?}:\n{left}\n{right}");
    }
    answers
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_the_checker_answer_alike() {
    let seeds: Vec<u64> = seeds(500).collect();
    let answers: Vec<String> = seeds.par_chunks(SEEDS_PER_FILE).flat_map_iter(compare).collect();
    let mut tally: BTreeMap<&str, usize> = BTreeMap::new();
    answers.iter().for_each(|answer| *tally.entry(answer).or_default() += 1);
    println!("{} certificates: {tally:#?}", answers.len());
    assert!(tally["Accepted 0"] * 8 > answers.len(), "too few certificates are proofs");
    // Acceptance, and each of the eleven ways to reject.
    assert_eq!(tally.len(), 12, "an answer never came up: use more seeds");
}
