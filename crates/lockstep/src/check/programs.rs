//! Checking two IL programs.

use cranelift_entity::EntityRef;
use lockstep_certificate::{Body, Certificate, Place, Point};
use lockstep_coq::Run;
use lockstep_il::text::{FreeFunctions, Name};
use lockstep_il::{Term, Var};
use lockstep_kernel::{Both, ProofRelation, Reason, Rejection, Rule, Setting, Side, TextClaim, Unobserved};
use lockstep_refute::program::{Problem, refute};
use lockstep_search::prove_programs;

use crate::text::{Derivation, Describer, Lines, check_live_sets};
use crate::{
    CheckOptions, Checked, Counterexample, Error, Failure, FunctionCounts, Origin, Semantics, Verdict, coq,
    il,
};

pub(super) fn check(
    programs: Both<&il::Program>,
    certificate: Option<Certificate>,
    options: &CheckOptions,
) -> Result<Checked, Error> {
    let comparison = Comparison::new(programs, options)?;
    match certificate {
        Some(Certificate::Program(body)) => Ok(comparison.check_stored(&body)),
        Some(_) => {
            Err(Error::input("this certificate is for WebAssembly, not for IL text")
                .about(Origin::Certificate))
        }
        None => comparison.search(options),
    }
}

/// Two programs, and what is claimed of them.
pub(crate) struct Comparison<'a> {
    programs: Both<&'a il::Program>,
    pub claim: TextClaim,
    record_proof: bool,
    coq: Option<Run<'a>>,
}

impl<'a> Comparison<'a> {
    pub fn new(programs: Both<&'a il::Program>, options: &CheckOptions) -> Result<Self, Error> {
        let (setting, free) = if !options.contextual {
            (Setting::Closed(Both::from_fn(|side| options.semantics[side].inner())), FreeFunctions::Refused)
        } else if options.semantics == Both::from_fn(|_| Semantics::Functional) {
            (Setting::Contextual, FreeFunctions::Allowed)
        } else {
            return Err(Error::usage("contextual equivalence is defined for the functional semantics only"));
        };
        for side in Side::BOTH {
            programs[side].check_applications(free).map_err(|error| error.on(side))?;
        }
        let (parsed, relation) = (Both::from_fn(|side| programs[side].named()), options.relation.inner());
        let claim = TextClaim::new(parsed, setting, relation);
        let coq = options.record_coq.then_some(Run { programs: parsed, setting, relation });
        Ok(Self { programs, claim, record_proof: options.record_proof, coq })
    }

    /// The parser's ids are the numbers that a certificate stores.
    fn store(proof: &ProofRelation) -> Body {
        Body::store(proof, |_, term| Point::Before(term.as_u32()), |_, _, var| Place::Variable(var.as_u32()))
    }

    fn check_stored(&self, body: &Body) -> Checked {
        let programs = self.claim.claim().programs;
        let proof = body.resolve(|side, point| {
            let (program, Point::Before(number)) = (programs[side], point) else { return None };
            let variable = move |place| match place {
                Place::Variable(number) if (number as usize) < program.var_count() => {
                    Some(Var::new(number as usize))
                }
                _ => None,
            };
            ((number as usize) < program.terms.len()).then(|| (Term::from_u32(number), variable))
        });
        match proof.filter(lockstep_coq::has_text_constants) {
            Some(proof) => self.check(&proof),
            None => {
                let at = Both::from_fn(|side| programs[side].root);
                self.unknown(Rejection { rule: Rule::Extension(None), at, reason: Reason::Malformed }, None)
            }
        }
    }

    /// For a proof, and failing that for a counterexample.
    fn search(&self, options: &CheckOptions) -> Result<Checked, Error> {
        for side in Side::BOTH {
            check_live_sets(self.programs[side].named(), options.semantics[side])
                .map_err(|error| error.on(side))?;
        }
        let rejection = match prove_programs(self.claim.claim()) {
            Ok(proof) => return Ok(self.check(&proof)),
            Err(rejection) => rejection,
        };
        let mut inputs = Vec::new();
        for side in Side::BOTH {
            let names =
                self.programs[side].inputs(options.semantics[side]).map_err(|error| error.on(side))?;
            inputs.extend(names.into_iter().map(Name::from));
        }
        inputs.sort_unstable();
        inputs.dedup();
        let problem = Problem {
            programs: Both::from_fn(|side| self.programs[side].named()),
            semantics: Both::from_fn(|side| options.semantics[side].inner()),
            relation: options.relation.inner(),
            inputs: &inputs,
            suspects: rejection.at,
            effort: options.chosen_effort(),
        };
        let mut checked = self.unknown(rejection, None);
        if let Some(found) = refute(&problem) {
            checked.refute(Counterexample::of_programs(found, options.semantics));
        }
        Ok(checked)
    }

    /// Asks the kernel.
    pub fn check(&self, proof: &ProofRelation) -> Checked {
        let (outcome, derivation) = if self.record_proof {
            let mut derivation = Derivation::new(self.describer(), proof);
            (self.claim.check(proof, &mut derivation), Some(derivation.finish()))
        } else {
            (self.claim.check(proof, &mut Unobserved), None)
        };
        match outcome {
            Ok(_proved) => Checked {
                verdict: Verdict::Proved,
                functions: FunctionCounts { total: 1, unproved: 0 },
                certificate: Some(Certificate::Program(Self::store(proof))),
                proof: derivation,
                coq: self.coq.map(|run| coq::theorem(run, proof)),
                ..Checked::unknown()
            },
            Err(rejection) => self.unknown(rejection, derivation),
        }
    }

    fn unknown(&self, rejection: Rejection, proof: Option<String>) -> Checked {
        let failures: Vec<Failure> = vec![self.describer().failure(rejection)];
        let functions = FunctionCounts { total: 1, unproved: 1 };
        Checked { functions, failures, proof, ..Checked::unknown() }
    }

    fn describer(&self) -> Describer<'_> {
        let lines = Both::from_fn(|side| Some(Lines::new(self.programs[side].source())));
        Describer { programs: self.claim.programs(), lines }
    }
}
