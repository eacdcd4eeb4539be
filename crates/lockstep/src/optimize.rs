//! Optimising and converting, and what they give.

use std::time::Duration;

use lockstep_certificate::Certificate;
use lockstep_driver::{self as driver, Goals};
use lockstep_explain::{derivation, printable};
use lockstep_kernel::Both;
use lockstep_passes::Pass;
use lockstep_passes::text::{rewrite, to_functional, to_imperative};
use lockstep_print::gzipped_size;
use lockstep_proof::Proof;
use lockstep_source::{Content, File, Input};

use crate::progress::Tracker;
use crate::rewritten::prove_rewritten;
use crate::statistics::Statistics;
use crate::{Error, Kind, Options, Origin, Semantics, coq, files, il, threads};

/// A result that the kernel has related to its input.
#[derive(Clone, Debug)]
pub struct Optimized {
    /// The token, and the output that it is for.
    pub(crate) evidence: Proof<'static>,
    pub(crate) kind: Kind,
    pub(crate) functions: FunctionCounts,
    /// Each with the position of its core module.
    pub(crate) unproved: Vec<(usize, driver::LeftUnproved)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) source_map: Option<Vec<u8>>,
    pub(crate) certificate: Certificate,
    pub(crate) proof: Option<String>,
    pub(crate) coq: Option<String>,
    pub(crate) report: Option<String>,
    pub(crate) statistics: Statistics,
}

/// How many of the functions that a result defines were proved. An IL program counts as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FunctionCounts {
    pub(crate) total: usize,
    pub(crate) unproved: usize,
}

/// The semantics that [`convert`] translates to, from the other one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// From IL/I to IL/F, adding only the parameters that are needed.
    Functional,
    /// From IL/F to IL/I, leaving no parameters.
    Imperative,
}

/// Optimises IL text, a module or a component, and proves the bytes that it gives related to `input`.
pub fn optimize(input: &[u8], options: &Options) -> Result<Optimized, Error> {
    with_report(input, run_passes(input, options)?, options)
}

fn run_passes(input: &[u8], options: &Options) -> Result<Optimized, Error> {
    let passes = options.pipeline()?;
    let file = File::read(input)?;
    let Content::Il(source) = file.content() else {
        return threads::run(options.jobs, || optimize_wasm(&file, passes, options));
    };
    let program = il_input(source.clone(), options)?;
    let (semantics, relation) = (options.semantics, options.relation);
    let rewritten = rewrite(program.named(), semantics, relation, |optimizer| optimizer.run(&passes));
    prove_rewritten(&program, rewritten, Both::new(semantics, semantics), options)
}

pub(crate) fn optimize_wasm(
    file: &File<'_>,
    passes: Vec<Pass>,
    options: &Options,
) -> Result<Optimized, Error> {
    let result = optimize_modules(file, passes, options)?;
    let (mut statistics, kind) =
        (Statistics::of_modules(&result), options.output_kind.unwrap_or(file.kind()));
    if (file.kind(), kind) == (Kind::WasmBinary, Kind::WasmBinary) {
        statistics.measure(Both::new(file.binary(), result.proof.right()));
    }
    let theorem =
        || coq::theorem_of_modules(file, result.proof.right(), &result.certificate, options.relation);
    Ok(Optimized {
        coq: options.record_coq.then(theorem).transpose()?,
        proof: options.record_proof.then(|| derivations(file, &result, options)).transpose()?,
        kind,
        functions: FunctionCounts { total: result.functions, unproved: result.unproved.len() },
        unproved: result.unproved,
        warnings: result.warnings.iter().map(|warning| printable(warning).into_owned()).collect(),
        evidence: result.proof,
        source_map: result.source_map,
        certificate: result.certificate,
        report: None,
        statistics,
    })
}

pub(crate) fn optimize_modules(
    file: &File<'_>,
    passes: Vec<Pass>,
    options: &Options,
) -> Result<driver::Optimized, Error> {
    let kind = options.output_kind.unwrap_or(file.kind());
    if kind == Kind::Il {
        return Err(Error::usage("WebAssembly cannot be written as IL text"));
    }
    let settings = driver::Options {
        goals: Goals {
            passes,
            no_inline: options.no_inline.clone(),
            shares_code: !options.keeps_code_apart,
            ..Goals::new(options.level, options.relation)
        },
        keep_exports: options.keep_exports.clone(),
        keep_imports: options.keep_imports,
        for_coq: options.record_coq,
        strip: options.strip,
        source_map: options.source_map.clone(),
        source_map_url: options.source_map_url.clone(),
        as_text: kind == Kind::WasmText,
    };
    driver::optimize(file, &settings, &Tracker::new(options.listener.as_ref())).map_err(|error| match error {
        driver::Error::Invalid(error) => files::invalid(file, error),
        driver::Error::Relocatable => Error::input(error),
        driver::Error::SourceMap(_) => Error::input(error).about(Origin::SourceMap),
        driver::Error::Unproved(cause) => Error::unproved(cause),
        _ => Error::usage(error),
    })
}

fn derivations(input: &File<'_>, result: &driver::Optimized, options: &Options) -> Result<String, Error> {
    let (left, output) = (files::read(input)?, File::read(result.proof.right())?);
    let right = left.beside(&output).map_err(|error| files::unreadable(&output, error))?;
    let modules = files::modules(&left)?.modules.iter().zip(&files::modules(&right)?.modules);
    let derivation = |((left, right), certificate)| {
        derivation::of_modules(Both::new(left, right), certificate, options.relation)
    };
    modules.zip(result.certificate.modules()).map(derivation).collect::<Result<_, _>>().map_err(Error::input)
}

/// Translates IL text from one semantics to the other, and proves the result across the two.
pub fn convert(input: &[u8], target: Target, options: &Options) -> Result<Optimized, Error> {
    let (translate, from, to): (fn(&_) -> _, _, _) = match target {
        Target::Functional => (to_functional, Semantics::Imperative, Semantics::Functional),
        Target::Imperative => (to_imperative, Semantics::Functional, Semantics::Imperative),
    };
    let program = il_input(Input::read(input)?.into_il()?, options)?;
    crate::limits::check_live_sets(program.named(), from)?;
    let rewritten = translate(program.named());
    with_report(input, prove_rewritten(&program, rewritten, Both::new(from, to), options)?, options)
}

pub(crate) fn with_report(
    input: &[u8],
    mut result: Optimized,
    options: &Options,
) -> Result<Optimized, Error> {
    result.statistics.gzipped =
        options.measures_gzip.then(|| (gzipped_size(input), gzipped_size(result.output())));
    let report = options.report.as_ref().map(|request| request.of_optimized(input, &result, options));
    Ok(Optimized { report: report.transpose()?, ..result })
}

fn il_input(source: String, options: &Options) -> Result<il::Program, Error> {
    let program = il::Program::from_source(source)?;
    program.validate()?;

    if let Some(kind) = options.output_kind.filter(|&kind| kind != Kind::Il) {
        return Err(Error::usage(format!("IL text cannot be written as {kind}")));
    }
    if options.source_map.is_some() || options.source_map_url.is_some() {
        return Err(Error::usage("IL text has no source map"));
    }
    match options.keep_exports.first() {
        Some(glob) => Err(Error::usage(format!("no export matches `{glob}`: IL text has no exports"))),
        None => Ok(program),
    }
}

impl Optimized {
    /// The bytes that were proved.
    pub fn output(&self) -> &[u8] {
        self.evidence.right()
    }

    /// As [`Self::output`], without a copy.
    pub fn into_output(self) -> Vec<u8> {
        self.evidence.into_right().into_owned()
    }

    /// The form of the output.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// An unproved function is one that was left as it was, since its optimised form was rejected.
    pub fn functions(&self) -> FunctionCounts {
        self.functions
    }

    /// What the user should hear of, such as a custom section that had to go.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Each kind of thing, such as `"function"`, of which the output has fewer, and by how many.
    pub fn removed(&self) -> impl Iterator<Item = (&'static str, usize)> {
        self.statistics.removed.iter().copied().filter(|&(_, count)| count > 0)
    }

    /// From a binary to a binary: each part, such as `"code"`, with its bytes before and after.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, usize, usize)> {
        self.statistics.parts.iter().copied()
    }

    /// With [`Options::measure_gzip`]: the bytes of the input and of the output after gzip.
    pub fn gzipped(&self) -> Option<(usize, usize)> {
        self.statistics.gzipped
    }

    /// The wall time of each stage of the work on a module. The stages may change between versions.
    pub fn timings(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        self.statistics.timings.iter().copied()
    }

    /// The output's source map, if [`Options::source_map`] gave the input's.
    pub fn source_map(&self) -> Option<&[u8]> {
        self.source_map.as_deref()
    }

    /// A file's worth of bytes with which [`check`](crate::check) repeats the proof with no search.
    pub fn certificate(&self) -> Vec<u8> {
        self.certificate.to_bytes()
    }

    /// The proof relation and the derivation, if [`Options::record_proof`] asked for them.
    pub fn proof(&self) -> Option<&str> {
        self.proof.as_deref()
    }

    /// A self-contained HTML page on what changed, if [`Options::record_report`] asked for it.
    pub fn report(&self) -> Option<&str> {
        self.report.as_deref()
    }

    /// A Coq file that proves the input and the output related, if [`Options::record_coq`] asked for it.
    pub fn coq(&self) -> Option<&str> {
        self.coq.as_deref()
    }
}

impl FunctionCounts {
    /// Proved and unproved together.
    pub fn total(self) -> usize {
        self.total
    }

    /// The functions that the kernel accepted.
    pub fn proved(self) -> usize {
        self.total - self.unproved
    }

    /// The others.
    pub fn unproved(self) -> usize {
        self.unproved
    }
}
