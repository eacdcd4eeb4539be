//! Takes each core module of an input through the pipeline, and writes the form that was asked for.

use lockstep_certificate::{Certificate, ModuleCertificate};
use lockstep_explain::printable;
use lockstep_kernel::Both;
use lockstep_opt::Pass;
use lockstep_pipeline::{self as pipeline, optimize_module};
use lockstep_wasm::component::{Component, CoreModule};

use super::{Binary, component, text};
use crate::progress::Tracker;
use crate::statistics::Statistics;
use crate::{CheckOptions, Error, FunctionCounts, Kind, Optimized, Options, Verdict};

pub(crate) fn optimize(input: &Binary<'_>, passes: Vec<Pass>, options: &Options) -> Result<Optimized, Error> {
    let kind = options.output_kind.unwrap_or(input.kind());
    if kind == Kind::Il {
        return Err(Error::usage("WebAssembly cannot be written as IL text"));
    }
    let (is_component, settings) = (input.is_component(), settings(input, passes, options)?);
    let (parts, tracker) = (input.split()?, Tracker::new(options.listener.as_ref()));
    let mut results = Results::default();
    for (position, module) in parts.modules.iter().enumerate() {
        let prefix = if is_component { format!("core module {position}: ") } else { String::new() };
        results.add(optimize_core(input, module, &settings, &tracker)?, &prefix);
    }
    let Results { mut modules, mut certificates, functions, warnings, statistics } = results;
    let (output, certificate) = if is_component {
        (rewire(&parts, &modules, options)?, Certificate::Component(certificates))
    } else {
        (modules.remove(0), Certificate::Module(Box::new(certificates.remove(0))))
    };
    let mut result = Optimized {
        output,
        kind,
        functions,
        warnings,
        certificate,
        proof: None,
        coq: None,
        report: None,
        statistics,
    };
    if (input.kind(), kind) == (Kind::WasmBinary, Kind::WasmBinary) {
        result.statistics.measure(Both::new(&input.bytes, &result.output));
    }
    let mut is_proved = true;
    if kind == Kind::WasmText {
        let printed = text::print(&result.output, &mut result.warnings)?;
        is_proved = text::assemble(&printed).map_err(Error::unproved)? == result.output;
        result.output = printed.into_bytes();
    }
    if !is_proved || options.record_proof {
        prove_again(input, &mut result, options)?;
    }
    Ok(result)
}

/// The core modules so far.
#[derive(Default)]
struct Results {
    modules: Vec<Vec<u8>>,
    certificates: Vec<ModuleCertificate>,
    functions: FunctionCounts,
    warnings: Vec<String>,
    statistics: Statistics,
}

impl Results {
    fn add(&mut self, module: pipeline::OptimizedModule, warning_prefix: &str) {
        self.statistics.add_module(&module);
        self.modules.push(module.bytes);
        self.certificates.push(module.certificate);
        self.functions.total += module.functions;
        self.functions.unproved += module.unproved;
        self.warnings
            .extend(module.warnings.iter().map(|warning| format!("{warning_prefix}{}", printable(warning))));
    }
}

pub(crate) fn settings(
    input: &Binary<'_>,
    passes: Vec<Pass>,
    options: &Options,
) -> Result<pipeline::Options, Error> {
    if input.is_component() && !options.keep_exports.is_empty() {
        return Err(Error::usage("a component keeps all of its exports, so none can be selected"));
    }
    Ok(pipeline::Options {
        passes,
        relation: options.relation.inner(),
        keep_exports: options.keep_exports.clone(),
        keep_imports: options.keep_imports || input.is_component(),
        strip: options.strip,
    })
}

/// `module` is one of those in `input`.
pub(crate) fn optimize_core(
    input: &Binary<'_>,
    module: &CoreModule<'_>,
    settings: &pipeline::Options,
    tracker: &Tracker<'_>,
) -> Result<pipeline::OptimizedModule, Error> {
    optimize_module(module.bytes, settings, tracker).map_err(|error| match error {
        pipeline::Error::Invalid(error) => input.invalid(module.place(error)),
        pipeline::Error::NoSuchExport(_) => Error::usage(error),
        pipeline::Error::Unproved(cause) => Error::unproved(cause),
        _ => Error::input(error),
    })
}

/// The component around the proved `modules`, read back to see that it is just that.
fn rewire(input: &Component<'_>, modules: &[Vec<u8>], options: &Options) -> Result<Vec<u8>, Error> {
    let bytes = component::join(&input.pieces, modules, options.strip);
    let output = Component::parse(&bytes).map_err(Error::unproved)?;
    if !output.is_wired_as(input) || !output.modules.iter().map(|module| module.bytes).eq(modules) {
        return Err(Error::unproved("the component is wired differently"));
    }
    Ok(bytes)
}

/// For text that assembles to other bytes than were proved, and to record the derivation.
fn prove_again(input: &Binary<'_>, result: &mut Optimized, options: &Options) -> Result<(), Error> {
    let claim = CheckOptions::new()
        .relation(options.relation)
        .certificate(result.certificate())
        .record_proof(options.record_proof);
    let checked = crate::check(&input.bytes, &result.output, &claim).map_err(Error::unproved)?;
    if checked.verdict() != Verdict::Proved {
        let failures: Vec<_> = checked.failures().iter().map(ToString::to_string).collect();
        return Err(Error::unproved(failures.join("; ")));
    }
    result.proof = checked.proof;
    Ok(())
}
