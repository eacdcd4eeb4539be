//! Runs the stages, and starts over without the functions whose proof fails.

use std::collections::BTreeSet;

use lockstep_certificate::{BySpace, Space};
use lockstep_emit::function::{Context, NotEmitted};
use lockstep_emit::link::{Linked, Settings, Unlinked, is_relocatable};
use lockstep_kernel::Both;

use lockstep_opt::{Optimizer, Pass};
use lockstep_wasm::rule::{ModulesProved, check_modules};
use lockstep_wasm::{Module, TypeSpace, View};
use wasmparser::Export;

use crate::clock::Clock;
use crate::plan::Planner;
use crate::setback::{self, Setback, Setbacks, blame};

use crate::{Error, OptimizedModule, Options, Progress, compile, exports};

/// After this many attempts, every function stays as it is.
const MAX_ATTEMPTS: usize = 4;

/// What is done to each function between lifting and emission. Tests put broken passes here.
pub(crate) type Passes<'a> = &'a (dyn Fn(&mut Optimizer) + Sync);

struct Run<'a> {
    module: &'a Module<'a>,
    types: TypeSpace,
    exports: Vec<Export<'a>>,
    dropped_exports: Vec<String>,
    options: &'a Options,
    clock: Clock<'a>,
    passes: Passes<'a>,
    too_large: BTreeSet<u32>,
}

/// A module's bytes, and the evidence that they are related to the input.
struct Proof {
    linked: Linked,
    proved: ModulesProved,
    counts: BySpace<u32>,
    functions: usize,
}

/// Uses the current thread pool. The result does not depend on its size.
pub fn optimize_module(
    bytes: &[u8],
    options: &Options,
    progress: &dyn Progress,
) -> Result<OptimizedModule, Error> {
    optimize_with(bytes, options, progress, &|optimizer| optimizer.run(&options.passes))
}

pub(crate) fn optimize_with(
    bytes: &[u8],
    options: &Options,
    progress: &dyn Progress,
    passes: Passes<'_>,
) -> Result<OptimizedModule, Error> {
    let (mut clock, mut types) = (Clock { progress, timings: Vec::new() }, TypeSpace::default());
    let module = clock.stage("read", 0, || types.parse(bytes))?;
    if is_relocatable(&module) {
        return Err(Error::Relocatable);
    }
    let (exports, dropped) = exports::select(&module, &options.keep_exports)?;
    let dropped_exports = dropped.iter().map(|export| export.name.to_owned()).collect();
    let mut run = Run {
        module: &module,
        types,
        exports,
        dropped_exports,
        options,
        clock,
        passes,
        too_large: BTreeSet::new(),
    };
    let (mut proof, mut setbacks) = run.persevere()?;
    if proof.linked.bytes.len() > bytes.len() {
        (proof, setbacks) = (run.unchanged()?, Setbacks::new());
    }
    let Proof { linked: Linked { bytes, certificate, dropped_sections }, proved, counts, functions } = proof;
    let mut warnings = setback::warnings(&setbacks, &certificate);
    let unproved = warnings.len();
    warnings.extend(run.too_large.iter().copied().map(setback::too_large));
    if !dropped_sections.is_empty() {
        warnings.push(format!(
            "dropped the custom sections that would be out of date: {}",
            dropped_sections.join(", ")
        ));
    }
    let removed = Space::ALL
        .into_iter()
        .map(|space| (space, module.count(space).saturating_sub(counts[space])))
        .collect();
    Ok(OptimizedModule {
        bytes,
        proved,
        certificate,
        functions,
        unproved,
        warnings,
        removed,
        timings: run.clock.timings,
    })
}

impl Run<'_> {
    fn persevere(&mut self) -> Result<(Proof, Setbacks), Error> {
        let mut setbacks = Setbacks::new();
        for attempt in 1.. {
            let mut is_untouched = vec![false; self.module.functions.len()];
            setbacks.keys().for_each(|&function| is_untouched[function as usize] = true);
            let new = match self.build(self.options, &is_untouched)? {
                Ok(linked) => self.prove(linked)?,
                Err(new) => Err(new),
            };
            let new = match new {
                Ok(proof) => return Ok((proof, setbacks)),
                Err(new) => new,
            };
            if let Some((function, setback)) =
                new.iter().find(|(function, _)| setbacks.contains_key(function))
            {
                let reason = if let Setback::Unproved(reason) = setback { reason } else { "it is not valid" };
                return Err(Error::Unproved(format!("function {function}, even unchanged: {reason}")));
            }
            if let (true, Some(first)) = (attempt >= MAX_ATTEMPTS, new.values().next()) {
                setbacks.extend(self.module.defined_functions().map(|function| (function, first.clone())));
            }
            setbacks.extend(new);
        }
        unreachable!("each attempt sets back another function")
    }

    /// For a module that optimising makes larger: the least that the options ask for.
    fn unchanged(&mut self) -> Result<Proof, Error> {
        let is_verbatim = self.dropped_exports.is_empty() && !self.options.strip.affects(self.module);
        let removes = self.options.runs(Pass::Uce) && !is_verbatim;
        let options =
            Options { passes: if removes { vec![Pass::Uce] } else { Vec::new() }, ..self.options.clone() };
        let failed = |_| Error::Unproved("the module is not related to itself".to_owned());
        let mut linked = self.build(&options, &vec![true; self.module.functions.len()])?.map_err(failed)?;
        if is_verbatim {
            (linked.bytes, linked.dropped_sections) = (self.module.bytes.to_vec(), Vec::new());
        }
        self.prove(linked)?.map_err(failed)
    }

    fn build(&mut self, options: &Options, is_untouched: &[bool]) -> Result<Result<Linked, Setbacks>, Error> {
        let (module, progress, passes) = (self.module, self.clock.progress, self.passes);
        let size = |function| module.body_size(function) as u64;
        let planner = Planner { module, exports: &self.exports, options, is_untouched, progress };
        let plan = self.clock.stage("plan", module.defined_functions().map(size).sum(), || planner.plan())?;
        self.too_large.extend(&plan.too_large);
        let context =
            Context::new(View::planned(module, &plan.signatures, options.runs(Pass::Sccp)), options.relation);
        let functions: Vec<u32> =
            module.defined_functions().filter(|&function| plan.is_reachable[function as usize]).collect();
        let compile = |function: u32| {
            progress.advance(size(function));
            if plan.stays[function as usize] {
                return (function, compile::keep(&context, function));
            }
            (function, compile::optimize(&context, function, options, passes))
        };
        let total = functions.iter().copied().map(size).sum();
        let results =
            self.clock.stage("passes", total, || compile::largest_first(module, &functions, compile));
        let (mut compiled, mut setbacks) = (vec![None; module.functions.len()], Setbacks::new());
        for (function, result) in results {
            match result {
                Ok(code) => compiled[function as usize] = Some(code),
                Err(NotEmitted::Unreadable(error)) => return Err(Error::Invalid(error)),
                Err(error) => _ = setbacks.insert(function, Setback::Unproved(error.to_string())),
            }
        }
        if !setbacks.is_empty() {
            return Ok(Err(setbacks));
        }
        let (remove_unused, compact) = (options.runs(Pass::Uce), options.runs(Pass::Link));
        let settings =
            Settings { remove_unused, compact, keep_imports: options.keep_imports, strip: options.strip };
        let unlinked =
            Unlinked { module, signatures: &plan.signatures, compiled, exports: &self.exports, settings };
        let mut linked = self
            .clock
            .stage("link", 0, || unlinked.link())
            .map_err(|error| Error::Unproved(error.to_string()))?;
        linked.certificate.dropped_exports.clone_from(&self.dropped_exports);
        Ok(Ok(linked))
    }

    /// Reads the bytes back, exactly as a check of two files would.
    fn prove(&mut self, linked: Linked) -> Result<Result<Proof, Setbacks>, Error> {
        let output = match self.clock.stage("reread", 0, || self.types.parse(&linked.bytes)) {
            Ok(output) => output,
            Err(error) if error.functions.is_empty() => {
                return Err(Error::Unproved(format!("it is not valid: {error}")));
            }
            Err(error) => return Ok(Err(blame(&linked.certificate, &error))),
        };
        let check =
            || check_modules(Both::new(self.module, &output), &linked.certificate, self.options.relation);
        match self.clock.stage("kernel", 0, check) {
            Ok(proved) => {
                let (counts, functions) =
                    (Space::ALL.map(|space| output.count(space)), output.defined_functions().len());
                drop(output);
                Ok(Ok(Proof { linked, proved, counts, functions }))
            }
            Err(unproved) => match unproved.mismatch {
                Some(mismatch) => Err(Error::Unproved(mismatch.to_string())),
                None => {
                    let functions = unproved.functions.into_iter();
                    Ok(Err(functions
                        .map(|each| (each.functions.left, Setback::Unproved(each.failure.to_string())))
                        .collect()))
                }
            },
        }
    }
}
