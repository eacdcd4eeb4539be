//! Compiling IL to WebAssembly, and checking such a run again.

use lockstep_certificate::{Certificate, CompilationCertificate};
use lockstep_compile::{Plain, TooLarge, Translation, first_link};
use lockstep_explain::failure::failure_outside_code;
use lockstep_kernel::Both;
use lockstep_paper::coq::compilation::Compilation;
use lockstep_proof::{Rejection, Witness};
use lockstep_source::File;

use crate::optimize::optimize_wasm;
use crate::statistics::Statistics;
use crate::{
    CheckOptions, Checked, Error, FunctionCounts, Kind, Location, Optimized, Options, Origin, Relation,
    Semantics, check, coq, il, limits, threads,
};

const NO_REPORT: &str = "a compilation has no report and no printed derivation";

/// Compiles IL text to a module, and proves the bytes that it gives related to `input`.
///
/// The module exports `main`, whose `i32` parameters are the program's inputs in the order of their names'
/// bytes. It imports each system call from `env`, once for each number of arguments that the call is given.
///
/// ```
/// let compiled = lockstep::compile(b"let y = get(x) in y / 2", &lockstep::Options::new())?;
/// assert!(compiled.output().starts_with(b"\0asm"));
/// # Ok::<(), lockstep::Error>(())
/// ```
pub fn compile(input: &[u8], options: &Options) -> Result<Optimized, Error> {
    let (passes, kind) = (options.pipeline()?, options.output_kind.unwrap_or(Kind::WasmBinary));
    if options.record_proof || options.report.is_some() {
        return Err(Error::usage(NO_REPORT));
    } else if options.source_map.is_some()
        || options.source_map_url.is_some()
        || !options.keep_exports.is_empty()
    {
        return Err(Error::usage("IL text has no source map and no exports"));
    }
    let (program, semantics, relation) = (il::Program::parse(input)?, options.semantics, options.relation);
    let (translation, Plain { bytes: plain, body }) = translate(&program, semantics)?;
    let warnings = translation.warnings();
    drop(translation);
    let inner = Options { keep_imports: true, output_kind: Some(kind), record_coq: false, ..options.clone() };
    threads::run(options.jobs, || {
        let mut result = optimize_wasm(&File::read(&plain)?, passes, &inner)?;
        let certificate =
            CompilationCertificate { plain, body, module: result.certificate.modules()[0].clone() };
        let unproved = |rejection| Error::unproved(cause(rejection));
        let mut chain = first_link(input, semantics, &certificate, relation).map_err(unproved)?;
        chain.extend(result.output(), &Witness::Modules(vec![&certificate.module])).map_err(unproved)?;
        result.warnings.extend(warnings);
        result.evidence = chain.finish().expect("it has two links");
        let theorem = || theorem(&program, semantics, relation, &certificate, result.output());
        result.coq = options.record_coq.then(theorem).transpose()?;
        result.certificate = Certificate::Compilation(Box::new(certificate));
        result.statistics = Statistics { timings: result.statistics.timings, ..Statistics::default() };
        crate::optimize::with_report(input, result, options)
    })
}

fn translate(program: &il::Program, semantics: Semantics) -> Result<(Translation, Plain), Error> {
    let refused = |TooLarge { message, span }| match span {
        Some(span) => Error::input(message).at(Location::new(program.source(), span.range())),
        None => Error::input(message),
    };
    program.validate()?;
    limits::check_live_sets(program.named(), semantics)?;
    let translation = Translation::new(program.named(), semantics).map_err(refused)?;
    let plain = translation.encode().map_err(refused)?;
    Ok((translation, plain))
}

fn cause(rejection: Rejection) -> String {
    match rejection {
        Rejection::Programs(rejection) => format!("{}: {}", rejection.rule, rejection.reason),
        Rejection::Modules { .. } => "the optimised module is not related to the plain one".to_owned(),
        _ => "the certificate is for a program with other inputs, system calls or terms".to_owned(),
    }
}

fn theorem(
    program: &il::Program,
    semantics: Semantics,
    relation: Relation,
    certificate: &CompilationCertificate,
    output: &[u8],
) -> Result<String, Error> {
    let (translation, plain) = &translate(program, semantics)?;
    if plain.bytes != certificate.plain {
        return Err(coq::refusal(&"this Lockstep would translate the program in another way"));
    }
    let (program, certificate) = (program.named(), &certificate.module);
    coq::of_modules(&File::read(&plain.bytes)?, output, |modules| {
        Compilation { program, semantics, relation, translation, modules, certificate }.theorem()
    })
}

/// `right` is the module that `bytes.right` holds.
pub(crate) fn check_again(
    bytes: Both<&[u8]>,
    right: &File<'_>,
    certificate: Box<CompilationCertificate>,
    options: &CheckOptions,
) -> Result<Checked, Error> {
    if options.record_proof || options.report.is_some() {
        return Err(Error::usage(NO_REPORT));
    } else if options.contextual {
        return Err(Error::usage("contextual equivalence is defined for IL text only"));
    }
    let (program, semantics) = (il::Program::parse(bytes.left)?, options.semantics.left);
    program.validate()?;
    let mut chain = match first_link(bytes.left, semantics, &certificate, options.relation) {
        Ok(chain) => chain,
        Err(rejection) => {
            let failures = vec![failure_outside_code("Compilation", cause(rejection))];
            return Ok(Checked {
                functions: FunctionCounts { total: 1, unproved: 1 },
                failures,
                ..Checked::unknown()
            });
        }
    };
    let plain =
        File::read(&certificate.plain).map_err(|error| Error::from(error).about(Origin::Certificate))?;
    let rest = Certificate::Module(Box::new(certificate.module.clone()));
    let inner = options.clone().keep_export("main").record_coq(false);
    let link =
        check::modules::check(Both::new(&plain, right), bytes.right, Some(rest), &inner, Some(&mut chain))?;
    let token = link.token.as_ref().and(chain.finish()).map(|proof| proof.token().clone());
    let theorem = || theorem(&program, semantics, options.relation, &certificate, bytes.right);
    let coq = (token.is_some() && options.record_coq).then(theorem).transpose()?;
    Ok(Checked { token, coq, certificate: Some(Certificate::Compilation(certificate)), ..link })
}
