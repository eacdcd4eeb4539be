//! Runs Lockstep on a module, and checks the promises that need no engine.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lockstep::{CheckOptions, ErrorKind, Optimized, Verdict};

use crate::{Pipeline, features};

/// A promise that Lockstep broke.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Broken {
    Panicked(String),
    Refused(String),
    AcceptedBadInput,
    Unproved(String),
    InvalidOutput(String),
    NeedsNewFeature(String),
    Grew {
        before: usize,
        after: usize,
    },
    DependsOnJobs,
    CertificateRejected(String),
    /// A promise was broken when the output was optimised again.
    SecondRound(Box<Broken>),
    BehavesDifferently(String),
}

impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Panicked(message) => write!(f, "panicked: {message}"),
            Self::Refused(error) => write!(f, "refused a valid module: {error}"),
            Self::AcceptedBadInput => write!(f, "accepted bad input"),
            Self::Unproved(why) => write!(f, "unproved: {why}"),
            Self::InvalidOutput(error) => write!(f, "the output is invalid: {error}"),
            Self::NeedsNewFeature(error) => write!(f, "the output needs a new feature: {error}"),
            Self::Grew { before, after } => write!(f, "grew from {before} to {after} bytes"),
            Self::DependsOnJobs => write!(f, "the result depends on the number of jobs"),
            Self::CertificateRejected(why) => write!(f, "the saved certificate fails: {why}"),
            Self::SecondRound(broken) => write!(f, "on its own output, {broken}"),
            Self::BehavesDifferently(how) => write!(f, "the output behaves differently: {how}"),
        }
    }
}

/// Optimises the valid binary `wasm`. Every function must be proved, and the output must be valid,
/// in need of no new feature and, but at `-O3`, no larger.
pub fn optimize(wasm: &[u8], pipeline: Pipeline) -> Result<Optimized, Broken> {
    let optimized = call(wasm, pipeline, 1)?;
    if optimized.functions().unproved() > 0 {
        return Err(Broken::Unproved(optimized.warnings().join("; ")));
    }
    check_output(wasm, optimized.output(), pipeline)?;
    Ok(optimized)
}

fn check_output(wasm: &[u8], output: &[u8], pipeline: Pipeline) -> Result<(), Broken> {
    features::validate(output, features::SUPPORTED)
        .map_err(|error| Broken::InvalidOutput(error.to_string()))?;
    features::validate(output, features::needed_by(wasm))
        .map_err(|error| Broken::NeedsNewFeature(error.to_string()))?;
    if output.len() > wasm.len() && !pipeline.may_grow() {
        return Err(Broken::Grew { before: wasm.len(), after: output.len() });
    }
    Ok(())
}

/// As [`optimize`], and more: the saved certificate proves the output again, three jobs give the
/// same result as one, and the output is itself a good input.
pub fn optimize_thoroughly(wasm: &[u8], pipeline: Pipeline) -> Result<Vec<u8>, Broken> {
    let optimized = optimize(wasm, pipeline)?;
    let (output, certificate) = (optimized.output(), optimized.certificate());
    let parallel = call(wasm, pipeline, 3)?;
    if parallel.output() != output || parallel.certificate() != certificate {
        return Err(Broken::DependsOnJobs);
    }
    let options = CheckOptions::new().relation(pipeline.relation).certificate(certificate).jobs(1);
    let checked = without_panic(|| lockstep::check(wasm, output, &options))?
        .map_err(|error| Broken::CertificateRejected(error.to_string()))?;
    if checked.verdict() != Verdict::Proved {
        let failures: Vec<_> = checked.failures().iter().map(ToString::to_string).collect();
        return Err(Broken::CertificateRejected(failures.join("; ")));
    }
    optimize(output, pipeline).map_err(|broken| Broken::SecondRound(Box::new(broken)))?;
    Ok(optimized.into_output())
}

/// Checks that `input` is refused as bad input, and gives the message.
pub fn refuse(input: &[u8], pipeline: Pipeline) -> Result<String, Broken> {
    match call(input, pipeline, 1) {
        Err(Broken::Refused(message)) => Ok(message),
        Err(broken) => Err(broken),
        Ok(_) => Err(Broken::AcceptedBadInput),
    }
}

fn call(input: &[u8], pipeline: Pipeline, jobs: usize) -> Result<Optimized, Broken> {
    without_panic(|| lockstep::optimize(input, &pipeline.options(jobs)))?.map_err(|error| {
        match error.kind() {
            ErrorKind::Input => Broken::Refused(error.to_string()),
            _ => Broken::Unproved(error.to_string()),
        }
    })
}

fn without_panic<T>(work: impl FnOnce() -> T) -> Result<T, Broken> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<&str>().copied();
        let text = text.or(payload.downcast_ref::<String>().map(String::as_str));
        Broken::Panicked(text.unwrap_or("(no message)").to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_of_an_output_is_named() {
        let module = |code: &str| wat::parse_str(format!("(module (func {code}))")).unwrap();
        let check = |code| check_output(&module("nop nop nop"), &module(code), Pipeline::SMALLEST);
        assert_eq!(check("nop"), Ok(()));
        assert!(matches!(check("drop"), Err(Broken::InvalidOutput(_))));
        assert!(matches!(check("return_call 0"), Err(Broken::NeedsNewFeature(_))));
        assert!(matches!(check("nop nop nop nop"), Err(Broken::Grew { .. })));
        assert_eq!(check_output(&module(""), &module("nop"), Pipeline::FASTEST), Ok(()));
    }

    #[test]
    fn a_panic_is_a_broken_promise() {
        let outcome = without_panic(|| std::panic::resume_unwind(Box::new("stop")));
        assert_eq!(outcome, Err::<(), _>(Broken::Panicked("stop".to_owned())));
    }
}
