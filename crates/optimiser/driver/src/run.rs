//! Builds each core module of a file, has the file proved, and starts over where the proof fails.

use std::time::Duration;

use lockstep_certificate::Certificate;
use lockstep_link::{Linked, Strip, join};
use lockstep_proof::{Modules, Proof, Reading, Rejection, Unreadable, Witness, prove};
use lockstep_source::File;
use lockstep_wasm::rule::ModuleWitness;
use lockstep_wasm::{BySpace, Space};

use crate::build::Builder;
use crate::clock::{Clock, Progress};
use crate::compile::Passes;
use crate::error::Error;
use crate::options::Options;
use crate::setback::{self, LeftUnproved, Setbacks};

#[derive(Debug)]
pub struct Optimized {
    /// Holds the output.
    pub proof: Proof<'static>,
    pub certificate: Certificate,
    /// The functions that the output defines.
    pub functions: usize,
    /// Each with the position of its core module.
    pub unproved: Vec<(usize, LeftUnproved)>,
    pub warnings: Vec<String>,
    /// If the input came with one.
    pub source_map: Option<Vec<u8>>,
    /// For each kind of entity, how many fewer the output has.
    pub removed: BySpace<u32>,
    /// The wall time of each stage.
    pub timings: Vec<(&'static str, Duration)>,
}

/// `file` is WebAssembly. Uses the current thread pool; the result does not depend on its size.
pub fn optimize(file: &File<'_>, options: &Options, progress: &dyn Progress) -> Result<Optimized, Error> {
    optimize_with(file, options, progress, &|optimizer| optimizer.run(&options.goals.passes))
}

pub(crate) fn optimize_with(
    file: &File<'_>,
    options: &Options,
    progress: &dyn Progress,
    passes: Passes<'_>,
) -> Result<Optimized, Error> {
    let mut clock = Clock::new(progress);
    clock.start("read", 0);
    let reading = Reading::of(file).map_err(|error| match error {
        Unreadable::Invalid(_, error) => Error::Invalid(error),
        Unreadable::Source(error) => Error::Unproved(error.message),
    })?;
    let input = reading.modules().ok_or_else(|| Error::Unproved("IL text is not a module".to_owned()))?;
    let is_component = !input.parts.is_plain_module();
    if is_component && !options.keep_exports.is_empty() {
        return Err(Error::ExportsOfComponent);
    }
    let relinks = options.source_map.is_some() || options.source_map_url.is_some();
    if is_component && relinks {
        return Err(Error::SourceMapOfComponent);
    }
    let strip = Strip { source_map_url: relinks, ..options.strip };
    // A component's wiring may name any import of its modules.
    let options = &Options { keep_imports: options.keep_imports || is_component, strip, ..options.clone() };
    let mut builders = input
        .modules
        .iter()
        .map(|module| Builder::new(module, options, passes))
        .collect::<Result<Vec<_>, _>>()?;
    let mut built =
        builders.iter_mut().map(|builder| builder.build(&mut clock)).collect::<Result<Vec<_>, _>>()?;
    loop {
        let mut warnings = Vec::new();
        let output = write(input, &mut built, options, &mut warnings)?;
        let witness =
            Witness::Modules(built.iter().map(|linked| &linked.certificate as &dyn ModuleWitness).collect());
        clock.start("reread", 0);
        match prove(&reading, output.into(), &witness, options.goals.relation, || clock.start("kernel", 0)) {
            Ok(proof) => return Ok(conclude(proof, &builders, built, is_component, warnings, clock)),
            Err(rejection) => {
                for (position, setbacks) in blame(rejection, &built)? {
                    builders[position].set_back(setbacks)?;
                    built[position] = builders[position].build(&mut clock)?;
                }
            }
        }
    }
}

/// The file's bytes. A plain module's are moved out of `built`.
fn write(
    input: &Modules<'_>,
    built: &mut [Linked],
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Vec<u8>, Error> {
    let binary = match built {
        [only] if input.parts.is_plain_module() => std::mem::take(&mut only.bytes),
        _ => join(&input.parts.pieces, built.iter().map(|linked| &linked.bytes[..]), options.strip),
    };
    if !options.as_text {
        return Ok(binary);
    }
    lockstep_print::wasm_text(&binary, warnings).map(String::into_bytes).map_err(Error::Unprintable)
}

/// The functions to set back, by core module.
fn blame(rejection: Rejection, built: &[Linked]) -> Result<Vec<(usize, Setbacks)>, Error> {
    let fatal = |cause: String| Err(Error::Unproved(cause));
    match rejection {
        Rejection::Unreadable(Unreadable::Invalid(Some(position), error)) if !error.functions.is_empty() => {
            Ok(vec![(position, setback::for_invalid(&built[position].certificate, &error))])
        }
        Rejection::Unreadable(Unreadable::Invalid(_, error)) => fatal(format!("it is not valid: {error}")),
        Rejection::Unreadable(Unreadable::Source(error)) => fatal(error.message),
        Rejection::Modules { is_wired_alike: true, certificate_fits: true, unproved } => unproved
            .into_iter()
            .map(|(position, unproved)| {
                Ok((position, setback::for_unproved(&built[position].certificate, unproved)?))
            })
            .collect(),
        _ => fatal("the component is wired differently".to_owned()),
    }
}

fn conclude(
    proof: Proof<'static>,
    builders: &[Builder<'_>],
    built: Vec<Linked>,
    is_component: bool,
    last_warnings: Vec<String>,
    clock: Clock<'_>,
) -> Optimized {
    let (mut functions, mut unproved, mut warnings, mut removed) =
        (0, Vec::new(), Vec::new(), BySpace::default());
    for (position, (builder, linked)) in builders.iter().zip(&built).enumerate() {
        let first = warnings.len();
        unproved.extend(builder.warn(linked, &mut warnings).into_iter().map(|left| (position, left)));
        if is_component {
            warnings[first..]
                .iter_mut()
                .for_each(|warning| warning.insert_str(0, &format!("core module {position}: ")));
        }
        functions += linked.defined_functions;
        for space in Space::ALL {
            removed[space] += builder.module.count(space).saturating_sub(linked.counts[space]);
        }
    }
    warnings.extend(last_warnings);
    let certificate =
        Certificate::of_modules(built.into_iter().map(|linked| linked.certificate).collect(), is_component);
    let source_map = builders.first().and_then(|builder| builder.attached.source_map.clone());
    Optimized {
        proof,
        source_map,
        certificate,
        functions,
        unproved,
        warnings,
        removed,
        timings: clock.finish(),
    }
}
