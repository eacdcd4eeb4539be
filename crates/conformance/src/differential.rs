//! The whole check of one module: optimise it, hold Lockstep to its promises, run both.

use std::fmt;

use lockstep::Relation;

use crate::Pipeline;
use crate::promises::{self, Broken};
use crate::run::{Comparison, Original, Trace, Unrunnable};

/// A promise that was broken under some pipeline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub pipeline: Pipeline,
    pub broken: Broken,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`: {}", self.pipeline, self.broken)
    }
}

/// What a check that found nothing was based on.
#[derive(Clone, Debug)]
pub struct Evidence {
    /// The original's run, or why the outputs could only be proved and validated.
    pub trace: Result<Trace, Unrunnable>,
    /// The output of each pipeline.
    pub outputs: Vec<Vec<u8>>,
}

/// Checks the valid binary `wasm` under each of `pipelines`. `seed` chooses the host's inputs.
pub fn check(wasm: &[u8], pipelines: &[Pipeline], seed: u64) -> Result<Evidence, Failure> {
    check_with(wasm, pipelines, seed, |_| true)
}

/// For long runs. Every output is proved and run, but only one, in turn, is made again and checked from its certificate.
pub fn check_briefly(wasm: &[u8], pipelines: &[Pipeline], seed: u64) -> Result<Evidence, Failure> {
    check_with(wasm, pipelines, seed, |position| position == seed as usize % pipelines.len())
}

fn check_with(
    wasm: &[u8],
    pipelines: &[Pipeline],
    seed: u64,
    is_thorough: impl Fn(usize) -> bool,
) -> Result<Evidence, Failure> {
    let original = Original::run(wasm, seed);
    let mut outputs: Vec<Vec<u8>> = Vec::new();
    for (position, &pipeline) in pipelines.iter().enumerate() {
        let fail = |broken| Failure { pipeline, broken };
        let output = match is_thorough(position) {
            true => promises::optimize_thoroughly(wasm, pipeline).map_err(fail)?,
            false => promises::optimize(wasm, pipeline).map_err(fail)?.into_output(),
        };
        let was_run = |output: &Vec<u8>| {
            outputs
                .iter()
                .zip(pipelines)
                .any(|(earlier, its)| earlier == output && its.relation == Relation::Bisim)
        };
        if let Ok(original) = &original
            && output != wasm
            && !was_run(&output)
        {
            behaves_as(original, &output, pipeline.relation).map_err(fail)?;
        }
        outputs.push(output);
    }
    Ok(Evidence { trace: original.map(|original| original.trace().clone()), outputs })
}

fn behaves_as(original: &Original, output: &[u8], relation: Relation) -> Result<(), Broken> {
    let trace = original.trace_of(output);
    let trace = trace.map_err(|why| Broken::BehavesDifferently(format!("{why:?}")))?;
    let comparison = match relation {
        Relation::Sim => original.trace().compare_until_trap(&trace),
        _ => original.trace().compare(&trace),
    };
    match comparison {
        Comparison::Same | Comparison::SameSoFar => Ok(()),
        Comparison::Different(how) => Err(Broken::BehavesDifferently(how.to_string())),
    }
}
