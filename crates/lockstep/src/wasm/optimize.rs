//! Takes each core module of an input through the pipeline, and writes the form that was asked for.

use lockstep_certificate::{Certificate, ModuleCertificate};
use lockstep_opt::Pass;
use lockstep_pipeline::{self as pipeline, optimize_module};
use lockstep_wasm::component::{Component, CoreModule};

use super::{Binary, component, text};
use crate::optimize::Statistics;
use crate::progress::Tracker;
use crate::{CheckOptions, Error, FunctionCounts, Kind, Optimized, Options, Verdict};

pub(crate) fn optimize(input: &Binary<'_>, passes: Vec<Pass>, options: &Options) -> Result<Optimized, Error> {
    let kind = options.output_kind.unwrap_or(input.kind());
    if kind == Kind::Il {
        return Err(Error::usage("WebAssembly cannot be written as IL text"));
    }
    let is_component = input.is_component();
    if is_component && !options.keep_exports.is_empty() {
        return Err(Error::usage("a component keeps all of its exports, so none can be selected"));
    }
    let settings = pipeline::Options {
        passes,
        relation: options.relation.inner(),
        keep_exports: options.keep_exports.clone(),
        keep_imports: options.keep_imports || is_component,
        strip: options.strip,
    };
    let (parts, tracker) = (input.split()?, Tracker::new(options.listener.as_ref()));
    let mut results = Results::default();
    for (position, module) in parts.modules.iter().enumerate() {
        let optimized = optimize_module(module.bytes, &settings, &tracker);
        let prefix = if is_component { format!("core module {position}: ") } else { String::new() };
        results.add(optimized.map_err(|error| refusal(input, module, error))?, &prefix);
    }
    let Results { mut modules, mut certificates, functions, warnings, statistics } = results;
    let (output, certificate) = if is_component {
        (rewire(&parts, &modules, options)?, Certificate::Component(certificates))
    } else {
        (modules.remove(0), Certificate::Module(Box::new(certificates.remove(0))))
    };
    let mut result =
        Optimized { output, kind, functions, warnings, certificate, proof: None, coq: None, statistics };
    let mut is_proved = true;
    if kind == Kind::WasmText {
        let printed = text::print(&result.output)?;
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
        self.modules.push(module.bytes);
        self.certificates.push(module.certificate);
        self.functions.total += module.functions;
        self.functions.unproved += module.unproved;
        self.warnings.extend(module.warnings.iter().map(|warning| format!("{warning_prefix}{warning}")));
        for (space, count) in module.removed {
            self.statistics.removed[space as usize] += count as usize;
        }
        module.timings.into_iter().for_each(|(stage, time)| self.statistics.spend(stage, time));
    }
}

fn refusal(input: &Binary<'_>, module: &CoreModule<'_>, error: pipeline::Error) -> Error {
    match error {
        pipeline::Error::Invalid(error) => input.invalid(module.place(error)),
        pipeline::Error::NoSuchExport(_) => Error::usage(error),
        pipeline::Error::Unproved(cause) => Error::unproved(cause),
        _ => Error::input(error),
    }
}

/// The component around the proved `modules`, read back to see that it is just that.
fn rewire(input: &Component<'_>, modules: &[Vec<u8>], options: &Options) -> Result<Vec<u8>, Error> {
    let bytes = component::join(&input.pieces, &modules, options.strip);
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
