//! Checking a sequence of programs, each against the one before.

use lockstep_proof::Proof;

use super::{CheckOptions, Checked, Verdict, check_link};
use crate::Error;

/// Proves that the first of several programs is related to the last, one link at a time. It holds only
/// the latest of them.
///
/// ```
/// use lockstep::{Chain, CheckOptions, Verdict};
///
/// let mut chain = Chain::new("let y = x + 0 in y", &CheckOptions::new())?;
/// assert_eq!(chain.push("x + 0")?.verdict(), Verdict::Proved);
/// assert_eq!(chain.push("x")?.verdict(), Verdict::Proved);
/// assert_eq!(chain.finish().expect("every link is proved").last(), b"x");
/// # Ok::<(), lockstep::Error>(())
/// ```
pub struct Chain {
    last: Vec<u8>,
    /// `None` once a link was not proved.
    proof: Option<lockstep_proof::Chain>,
    options: CheckOptions,
}

/// Evidence that the first program of a [`Chain`] is related to the last.
#[derive(Clone, Debug)]
pub struct ProvedChain(Proof<'static>);

impl Chain {
    /// If `options` have two semantics, the left one is that of `first`, and the right one that of the rest.
    pub fn new(first: impl Into<Vec<u8>>, options: &CheckOptions) -> Result<Self, Error> {
        if options.certificate.is_some() {
            return Err(Error::usage("a certificate is for two files, not for a chain"));
        }
        let last = first.into();
        let proof = Some(lockstep_proof::Chain::new(last.clone(), options.relation));
        Ok(Self { last, proof, options: options.clone() })
    }

    /// Checks the latest program against `next`, which takes its place whatever the verdict.
    /// After an error nothing has changed.
    pub fn push(&mut self, next: impl Into<Vec<u8>>) -> Result<Checked, Error> {
        let next = next.into();
        let checked = check_link(&self.last, &next, &self.options, self.proof.as_mut())?;
        self.proof.take_if(|_| checked.verdict() != Verdict::Proved);
        self.options.semantics.left = self.options.semantics.right;
        self.options.is_later_link = true;
        self.last = next;
        Ok(checked)
    }

    /// The latest program.
    pub fn last(&self) -> &[u8] {
        &self.last
    }

    /// `None` unless there is a link, and every link is proved.
    pub fn finish(self) -> Option<ProvedChain> {
        self.proof?.finish().map(ProvedChain)
    }
}

impl ProvedChain {
    /// The very bytes that the proof ends at.
    pub fn last(&self) -> &[u8] {
        self.0.right()
    }

    /// The first program's exports that the last one lacks. The proof says nothing of a host that uses them.
    pub fn dropped_exports(&self) -> &[String] {
        self.0.token().dropped_exports()
    }
}
