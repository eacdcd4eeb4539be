//! From a rewritten IL program to proved bytes.

use lockstep_certificate::{Body, Certificate};
use lockstep_kernel::Both;
use lockstep_passes::text::Rewritten;
use lockstep_print::il_text;
use lockstep_source::il::check_size;

use crate::comparison::Comparison;
use crate::statistics::Statistics;
use crate::{CheckOptions, Error, FunctionCounts, Kind, Optimized, Options, Semantics, il};

/// Prints `rewritten`, reads the text back, and has the kernel relate that to `input`.
pub(crate) fn prove_rewritten(
    input: &il::Program,
    rewritten: Rewritten,
    semantics: Both<Semantics>,
    options: &Options,
) -> Result<Optimized, Error> {
    let source = il_text(&rewritten.named);
    check_size(&source).map_err(|limit| Error::input(format!("the result is too large: {limit}")))?;
    let output = il::Program::from_source(source).map_err(Error::unproved)?;
    let claimed = CheckOptions::new()
        .relation(options.relation)
        .semantics(semantics.left, semantics.right)
        .record_proof(options.record_proof)
        .record_coq(options.record_coq);
    let comparison = Comparison::new(Both::new(input, &output), &claimed).map_err(Error::unproved)?;
    let relation = rewritten.proof_for(&comparison.claim.programs().right.program);
    Ok(Optimized {
        evidence: comparison.prove(&relation).map_err(Error::unproved)?,
        kind: Kind::Il,
        functions: FunctionCounts { total: 1, unproved: 0 },
        unproved: Vec::new(),
        warnings: Vec::new(),
        source_map: None,
        certificate: Certificate::Program(Body::of_programs(&relation)),
        proof: comparison.derivation(&relation),
        coq: comparison.theorem(&relation),
        report: None,
        statistics: Statistics::of_programs(Both::new(&input.named().program, &output.named().program)),
    })
}
