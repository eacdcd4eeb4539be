//! Two IL programs, and what is claimed of them.

use lockstep_certificate::{Body, Certificate};
use lockstep_explain::derivation::{Derivation, Describer, Lines};
use lockstep_explain::failure::failure_outside_code;
use lockstep_kernel::{Both, ProofRelation, Rejection, Side};
use lockstep_paper::coq::Run;
use lockstep_proof::{self as proof, Proof, Reading, Setting, TextClaim, Witness};
use lockstep_source::File;
use lockstep_source::il::FreeFunctions;

use crate::{CheckOptions, Checked, Error, Failure, FunctionCounts, Semantics, coq, il};

pub(crate) struct Comparison<'a> {
    pub programs: Both<&'a il::Program>,
    /// As the kernel will see it, to search for a proof and to describe one.
    pub claim: TextClaim,
    pub setting: Setting,
    options: &'a CheckOptions,
}

impl<'a> Comparison<'a> {
    pub fn new(programs: Both<&'a il::Program>, options: &'a CheckOptions) -> Result<Self, Error> {
        let (setting, free) = if !options.contextual {
            (Setting::Closed(options.semantics), FreeFunctions::Refused)
        } else if options.semantics == Both::from_fn(|_| Semantics::Functional) {
            (Setting::Contextual, FreeFunctions::Allowed)
        } else {
            return Err(Error::usage("contextual equivalence is defined for the functional semantics only"));
        };
        for side in Side::BOTH {
            programs[side].check_applications(free).map_err(|error| error.on(side))?;
        }
        let claim = TextClaim::new(Both::from_fn(|side| programs[side].named()), setting, options.relation);
        Ok(Self { programs, claim, setting, options })
    }

    /// Has the two texts proved.
    pub fn prove(&self, relation: &ProofRelation) -> Result<Proof<'static>, Box<Failure>> {
        let unreadable = || Box::new(failure_outside_code("Extension", "the programs cannot be read again"));
        let file = File::read(self.programs.left.source().as_bytes()).map_err(|_| unreadable())?;
        let (left, right) =
            (Reading::of(&file).map_err(|_| unreadable())?, self.programs.right.source().as_bytes().to_vec());
        match proof::prove(
            &left,
            right.into(),
            &Witness::Programs(self.setting, relation),
            self.options.relation,
            || (),
        ) {
            Ok(proof) => Ok(proof),
            Err(proof::Rejection::Programs(rejection)) => Err(Box::new(self.describer().failure(rejection))),
            Err(_) => Err(unreadable()),
        }
    }

    pub fn check(&self, relation: &ProofRelation) -> Checked {
        let proof = self.derivation(relation);
        match self.prove(relation) {
            Ok(proved) => Checked {
                token: Some(proved.token().clone()),
                functions: FunctionCounts { total: 1, unproved: 0 },
                certificate: Some(Certificate::Program(Body::of_programs(relation))),
                proof,
                coq: self.theorem(relation),
                ..Checked::unknown()
            },
            Err(failure) => Checked { proof, ..unproved(*failure) },
        }
    }

    pub fn rejected(&self, rejection: Rejection) -> Checked {
        unproved(self.describer().failure(rejection))
    }

    /// As far as the kernel gets, if that is to be recorded.
    pub fn derivation(&self, relation: &ProofRelation) -> Option<String> {
        self.options.record_proof.then(|| {
            let mut derivation = Derivation::new(self.describer(), relation);
            _ = self.claim.check(relation, &mut derivation);
            derivation.finish()
        })
    }

    /// For a relation that was proved, if that is to be recorded.
    pub fn theorem(&self, relation: &ProofRelation) -> Option<String> {
        let programs = Both::from_fn(|side| self.programs[side].named());
        let run = Run { programs, setting: self.setting, relation: self.options.relation };
        self.options.record_coq.then(|| coq::theorem(run, relation))
    }

    fn describer(&self) -> Describer<'_> {
        let lines = Both::from_fn(|side| Some(Lines::new(self.programs[side].source())));
        Describer { programs: self.claim.programs(), lines }
    }
}

fn unproved(failure: Failure) -> Checked {
    Checked {
        functions: FunctionCounts { total: 1, unproved: 1 },
        failures: vec![failure],
        ..Checked::unknown()
    }
}
