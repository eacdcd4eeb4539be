//! Writes a run as a theorem for the Coq development in `proofs/`.
//!
//! The theorem speaks of the two programs or [modules](module) as they were parsed. What the kernel made of
//! them, and the proof relation, go in as a witness that Coq checks.

pub mod compilation;
pub mod module;
mod script;
mod source;
mod witness;

use std::fmt;

use cranelift_entity::EntityRef;
use lockstep_kernel::{Both, Equality, ProofRelation, Relation, Side};
use lockstep_proof::{Setting, TextClaim};
use lockstep_source::il::Named;

use script::{Code, Script};
use source::Alphabets;

/// What a file of [`Run::definitions`] starts with.
pub const PRELUDE: &str = "From Lockstep Require Import Exported.\nLocal Open Scope positive_scope.\n";

/// Something that the Coq model lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutsideModel(String);

impl OutsideModel {
    fn new(what: impl Into<String>) -> Self {
        Self(what.into())
    }
}

impl From<wasmparser::BinaryReaderError> for OutsideModel {
    fn from(error: wasmparser::BinaryReaderError) -> Self {
        Self(format!("invalid modules: {error}"))
    }
}

impl fmt::Display for OutsideModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the Coq model has no {}", self.0)
    }
}

impl std::error::Error for OutsideModel {}

fn theorem_file(prelude: &str, definitions: &str, statement: &str, proof: &str) -> String {
    format!(
        "(* Written by Lockstep. To check it: coqc -Q proofs Lockstep FILE *)\n{prelude}\n{definitions}\n\
         Theorem run_is_correct : {statement}.\nProof. {proof}. Qed.\n\nPrint Assumptions run_is_correct.\n"
    )
}

/// A claim about two programs, fresh from the parser.
#[derive(Clone, Copy, Debug)]
pub struct Run<'a> {
    pub programs: Both<&'a Named>,
    pub setting: Setting,
    pub relation: Relation,
}

impl Run<'_> {
    /// A Coq file that states the claim and proves it by running the verified checker on `proof`.
    /// Coq rejects the file if `proof` is no proof.
    pub fn theorem(&self, proof: &ProofRelation) -> Result<String, OutsideModel> {
        let definitions = self.definitions([("certificate", proof)])?;
        let relation = self.relation;
        let statement = match self.setting {
            Setting::Closed(Both { left, right }) => {
                format!("programs_related {relation:?} {left:?} left_program {right:?} right_program")
            }
            Setting::Contextual => {
                format!("related_in_every_context {relation:?} left_program right_program")
            }
        };
        let proof = "run_checker (Witness run_graphs run_names run_inputs certificate)";
        Ok(theorem_file(PRELUDE, &definitions, &statement, proof))
    }

    /// Defines `left_program` and `right_program`; the kernel's view of them, in `run_graphs`,
    /// `run_names` and `run_inputs`; and each proof relation under the name given with it.
    pub fn definitions<'p>(
        &self,
        proofs: impl IntoIterator<Item = (&'p str, &'p ProofRelation)>,
    ) -> Result<String, OutsideModel> {
        let mut script = Script::default();
        script.heading("The programs");
        Alphabets::of(self.programs).define(&mut script);
        for (side, name) in [(Side::Left, "left_program"), (Side::Right, "right_program")] {
            let term = source::term(&mut script, self.programs[side])?;
            script.define(name, &term);
        }

        script.heading("The witness. The theorem does not depend on what it says");
        let claim = TextClaim::new(self.programs, self.setting, self.relation);
        let mut graph = |side| {
            let actions = witness::actions(self.programs[side], claim.programs()[side], self.setting);
            witness::graph(&mut script, &claim.programs()[side].program, &actions)
        };
        let graphs = [graph(Side::Left)?, graph(Side::Right)?];
        script.define("run_graphs", &Code::apply("Both", graphs));
        let names = Side::BOTH.map(|side| witness::names(&mut script, self.programs[side]));
        script.define("run_names", &Code::apply("Both", names));
        let proofs = Vec::from_iter(proofs);
        // As in `TextClaim::check`, a binder's variable starts out as its twin.
        let twins = proofs.iter().flat_map(|(_, proof)| &proof.frame).copied();
        let binders = twins.filter(|twins| twins.right.index() >= self.programs.right.program.var_count());
        let inputs =
            Vec::from_iter(claim.claim().inputs.iter().copied().chain(binders.map(Equality::of_twins)));
        let inputs = witness::equalities(&mut script, &inputs)?;
        script.define("run_inputs", &inputs);
        for (name, proof) in proofs {
            let pairs = witness::proof_relation(&mut script, name, proof)?;
            script.define(name, &pairs);
        }
        Ok(script.finish())
    }
}
