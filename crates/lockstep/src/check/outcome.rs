//! What `check` finds.

use std::fmt;

use lockstep_certificate::Certificate;
use lockstep_proof::Token;

use super::counterexample::Counterexample;
use crate::{Failure, FunctionCounts};

/// The answer. It displays as `proved`, `refuted` or `unknown`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The kernel accepted a proof.
    Proved,
    /// The programs were seen to behave differently.
    Refuted,
    /// Neither.
    Unknown,
}

/// A verdict, and its grounds.
#[derive(Clone, Debug)]
pub struct Checked {
    /// The only ground for [`Verdict::Proved`].
    pub(crate) token: Option<Token>,
    pub(crate) functions: FunctionCounts,
    pub(crate) failures: Vec<Failure>,
    pub(crate) counterexample: Option<Counterexample>,
    pub(crate) warnings: Vec<String>,
    /// The one that was tried, whether or not it was accepted.
    pub(crate) certificate: Option<Certificate>,
    pub(crate) proof: Option<String>,
    pub(crate) coq: Option<String>,
    pub(crate) report: Option<String>,
}

impl Checked {
    /// Nothing is known yet.
    pub(crate) fn unknown() -> Self {
        Self {
            token: None,
            functions: FunctionCounts::default(),
            failures: Vec::new(),
            counterexample: None,
            warnings: Vec::new(),
            certificate: None,
            proof: None,
            coq: None,
            report: None,
        }
    }

    /// The answer.
    pub fn verdict(&self) -> Verdict {
        match (&self.token, &self.counterexample) {
            (Some(_), _) => Verdict::Proved,
            (None, Some(_)) => Verdict::Refuted,
            (None, None) => Verdict::Unknown,
        }
    }

    /// Counts the functions that the right side defines.
    pub fn functions(&self) -> FunctionCounts {
        self.functions
    }

    /// Why the verdict is not [`Verdict::Proved`].
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// What tells the two apart, if the verdict is [`Verdict::Refuted`].
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    /// The left side's exports that the right side lacks, if the verdict is [`Verdict::Proved`]. The
    /// proof says nothing of a host that uses them.
    pub fn dropped_exports(&self) -> &[String] {
        self.token.as_ref().map_or(&[], Token::dropped_exports)
    }

    /// What the verdict leaves out, such as dropped exports, or the order of imports.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The certificate that the kernel accepted, as a file's worth of bytes.
    pub fn certificate(&self) -> Option<Vec<u8>> {
        self.token.as_ref().and(self.certificate.as_ref()).map(Certificate::to_bytes)
    }

    /// The proof relation and the derivation as far as it got, if
    /// [`CheckOptions::record_proof`](crate::CheckOptions::record_proof) asked for them.
    pub fn proof(&self) -> Option<&str> {
        self.proof.as_deref()
    }

    /// A self-contained HTML page on the two sides, if
    /// [`CheckOptions::record_report`](crate::CheckOptions::record_report) asked for it.
    pub fn report(&self) -> Option<&str> {
        self.report.as_deref()
    }

    /// A Coq file that proves the two programs related, if the verdict is [`Verdict::Proved`] and
    /// [`CheckOptions::record_coq`](crate::CheckOptions::record_coq) asked for it.
    pub fn coq(&self) -> Option<&str> {
        self.coq.as_deref()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
        })
    }
}
