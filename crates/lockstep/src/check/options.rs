//! What a caller of `check` can choose.

use lockstep_kernel::Both;

use crate::{Relation, Semantics, report};

/// How [`check`](crate::check) works.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CheckOptions {
    pub(crate) relation: Relation,
    pub(crate) semantics: Both<Semantics>,
    pub(crate) contextual: bool,
    pub(crate) certificate: Option<Vec<u8>>,
    pub(crate) keep_exports: Vec<String>,
    /// Whether the left side is what an earlier link of a chain has made.
    pub(super) is_later_link: bool,
    pub(crate) jobs: usize,
    effort: Option<u32>,
    pub(super) verdict_only: bool,
    pub(crate) record_proof: bool,
    pub(crate) record_coq: bool,
    pub(crate) report: Option<report::Request>,
}

impl CheckOptions {
    /// Bisimilarity of whole programs, IL/F on both sides, no certificate, and all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to prove.
    pub fn relation(self, relation: Relation) -> Self {
        Self { relation, ..self }
    }

    /// How to read each side, if it is IL text.
    pub fn semantics(self, left: Semantics, right: Semantics) -> Self {
        Self { semantics: Both::new(left, right), ..self }
    }

    /// Relates two IL/F terms in every context. They may apply functions that they do not define.
    pub fn contextual(self, contextual: bool) -> Self {
        Self { contextual, ..self }
    }

    /// Checks this saved certificate, with no analysis and no search.
    pub fn certificate(self, bytes: impl Into<Vec<u8>>) -> Self {
        Self { certificate: Some(bytes.into()), ..self }
    }

    /// Proves two modules only if the right one has every export that matches `glob`, in which `*`
    /// stands for any characters and `?` for one. It can be repeated.
    ///
    /// With no certificate, the function exports that no pattern matches may be missing on the right.
    pub fn keep_export(mut self, glob: impl Into<String>) -> Self {
        self.keep_exports.push(glob.into());
        self
    }

    /// Multiplies the work spent on finding a counterexample. It is 1 by default; with 0 nothing is run.
    pub fn effort(self, effort: u32) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// For a caller that has another way to go on if two modules are not proved. The search then gives up
    /// early, nothing is run, and the failures and the count of functions may be incomplete.
    pub fn verdict_only(self, verdict_only: bool) -> Self {
        Self { verdict_only, ..self }
    }

    pub(super) fn chosen_effort(&self) -> u32 {
        if self.verdict_only { 0 } else { self.effort.unwrap_or(1) }
    }

    /// The number of threads, or 0 for one on each core. The verdict never depends on it.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Keeps the derivation that the kernel checks, for [`Checked::proof`](crate::Checked::proof).
    pub fn record_proof(self, record_proof: bool) -> Self {
        Self { record_proof, ..self }
    }

    /// Makes the page for [`Checked::report`](crate::Checked::report), with these titles for the sides.
    pub fn record_report(self, left: impl Into<String>, right: impl Into<String>) -> Self {
        Self { report: Some(report::Request(Both::new(left.into(), right.into()))), ..self }
    }

    /// Writes a proved claim as a theorem, for [`Checked::coq`](crate::Checked::coq). For modules, it is an
    /// error if the proof needs what the Coq model lacks.
    pub fn record_coq(self, record_coq: bool) -> Self {
        Self { record_coq, ..self }
    }
}
