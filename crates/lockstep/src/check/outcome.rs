//! What `check` finds.

use std::fmt;

use lockstep_certificate::Certificate;

use crate::FunctionCounts;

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
    pub(crate) verdict: Verdict,
    pub(crate) functions: FunctionCounts,
    pub(crate) failures: Vec<Failure>,
    pub(crate) warnings: Vec<String>,
    pub(crate) certificate: Option<Certificate>,
    pub(crate) proof: Option<String>,
    pub(crate) coq: Option<String>,
}

/// Where a proof stopped. It displays as the rule, its missing premise, and the place on each side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub(crate) function: Option<String>,
    pub(crate) rule: String,
    pub(crate) reason: String,
    /// The left place and the right one.
    pub(crate) places: Option<[String; 2]>,
}

impl Checked {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Counts the functions that the right side defines.
    pub fn functions(&self) -> FunctionCounts {
        self.functions
    }

    /// Why the verdict is not [`Verdict::Proved`].
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// What the verdict leaves out, such as the exports that a certificate says were dropped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The certificate that the kernel accepted, as a file's worth of bytes.
    pub fn certificate(&self) -> Option<Vec<u8>> {
        self.certificate.as_ref().map(Certificate::to_bytes)
    }

    /// The proof relation and the derivation as far as it got, if
    /// [`CheckOptions::record_proof`](crate::CheckOptions::record_proof) asked for them.
    pub fn proof(&self) -> Option<&str> {
        self.proof.as_deref()
    }

    /// A Coq file that proves the two programs related, if the verdict is [`Verdict::Proved`] and
    /// [`CheckOptions::record_coq`](crate::CheckOptions::record_coq) asked for it.
    pub fn coq(&self) -> Option<&str> {
        self.coq.as_deref()
    }
}

impl Failure {
    /// The function of a module whose proof stopped.
    pub fn function(&self) -> Option<&str> {
        self.function.as_deref()
    }

    /// The name of the rule that could not be applied.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The premise that was missing.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The place on the left and on the right, for people to read.
    pub fn places(&self) -> Option<(&str, &str)> {
        self.places.as_ref().map(|[left, right]| (&**left, &**right))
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

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(function) = &self.function {
            write!(f, "{function}: ")?;
        }
        write!(f, "{}: {}", self.rule, self.reason)?;
        self.places().map_or(Ok(()), |(left, right)| write!(f, "\n  left  {left}\n  right {right}"))
    }
}
