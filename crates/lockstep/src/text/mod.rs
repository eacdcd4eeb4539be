//! From a rewritten IL program to proved bytes, and proofs as text.

mod derivation;
mod limits;

pub(crate) use derivation::{Derivation, Describer, Lines};
pub(crate) use limits::{check_live_sets, too_much_is_live};

use lockstep_il::text::check_size;
use lockstep_kernel::Both;
use lockstep_opt::text::Rewritten;

use crate::check::Comparison;
use crate::statistics::Statistics;
use crate::{CheckOptions, Error, Kind, Optimized, Options, Semantics, il};

/// Prints `rewritten`, reads the text back, and has the kernel relate that to `input`.
pub(crate) fn prove_rewritten(
    input: &il::Program,
    rewritten: Rewritten,
    semantics: Both<Semantics>,
    options: &Options,
) -> Result<Optimized, Error> {
    let source = rewritten.named.to_string();
    check_size(&source).map_err(|limit| Error::input(format!("the result is too large: {limit}")))?;
    let output = il::Program::from_source(source).map_err(Error::unproved)?;
    let claimed = CheckOptions::new()
        .relation(options.relation)
        .semantics(semantics.left, semantics.right)
        .record_proof(options.record_proof)
        .record_coq(options.record_coq);
    let comparison = Comparison::new(Both::new(input, &output), &claimed).map_err(Error::unproved)?;
    let checked = comparison.check(&rewritten.proof_for(&comparison.claim.programs().right.program));
    let Some(certificate) = checked.certificate else { return Err(Error::unproved(&checked.failures[0])) };
    Ok(Optimized {
        output: output.source().into(),
        kind: Kind::Il,
        functions: checked.functions,
        warnings: Vec::new(),
        certificate,
        proof: checked.proof,
        coq: checked.coq,
        report: None,
        statistics: Statistics::of_programs(Both::new(&input.named().program, &output.named().program)),
    })
}
