//! Why a function is still in a module after optimisation.

use std::collections::BTreeSet;

use lockstep_explain::why::{Explanation, Subject};
use lockstep_explain::{Names, printable};
use lockstep_kernel::Both;
use lockstep_passes::Pass;
use lockstep_source::File;
use lockstep_wasm::{InvalidModule, TypeSpace};

use crate::optimize::optimize_modules;
use crate::{Error, Kind, Options, files, threads};

/// The passes that find dead code, and leave each live function its own.
const PASSES: [Pass; 7] =
    [Pass::Sccp, Pass::Copy, Pass::Simplify, Pass::Uce, Pass::Dve, Pass::Jumps, Pass::Lower];
const MAX_SUGGESTIONS: usize = 5;

/// Explains each function of a module or a component that is called `name`.
///
/// That is a symbol, a demangled name with or without its parameters, the name of an export or
/// an import, or an index. A function is dead if [`optimize`](crate::optimize) can remove it, with
/// the relation and the exports that `options` give.
pub fn why(input: &[u8], name: &str, options: &Options) -> Result<Vec<Explanation>, Error> {
    let file = File::read(input)?;
    threads::run(options.jobs, || {
        let reading = files::read(&file)?;
        let input = files::modules(&reading)?;
        let is_component = !input.parts.is_plain_module();
        let (mut explanations, mut suggestions, mut has_symbols) = (Vec::new(), BTreeSet::new(), false);
        for (position, module) in input.modules.iter().enumerate() {
            let names = Names::of(module);
            let functions = names.find(name);
            if functions.is_empty() {
                suggestions.extend(names.resembling(name));
                has_symbols |= names.has_symbols();
                continue;
            } else if is_component && !options.keep_exports.is_empty() {
                return Err(Error::usage(lockstep_driver::Error::ExportsOfComponent));
            }
            let alone = options.clone().keep_imports(false).output_kind(Kind::WasmBinary);
            let optimized = optimize_modules(&File::read(module.bytes)?, PASSES.to_vec(), &alone)?;
            let output = TypeSpace::default().parse(optimized.proof.right()).map_err(Error::unproved)?;
            let subject = Subject {
                modules: Both::new(module, &output),
                pairs: &optimized.certificate.modules()[0],
                names: &names,
                position: is_component.then_some(position),
                keeps_all_exports: options.keep_exports.is_empty(),
            };
            explanations.extend(
                subject.explain(&functions).map_err(|error| Error::unproved(InvalidModule::from(error)))?,
            );
        }
        if explanations.is_empty() {
            Err(not_found(name, suggestions, has_symbols))
        } else {
            Ok(explanations)
        }
    })
}

/// Each suggestion comes with its distance from `name`.
fn not_found(name: &str, suggestions: BTreeSet<(usize, String)>, has_symbols: bool) -> Error {
    let mut message = format!("no function is called `{}`", printable(name));
    let nearest: Vec<_> = suggestions.into_iter().take(MAX_SUGGESTIONS).map(|(_, name)| name).collect();
    if !nearest.is_empty() {
        message += &format!("; did you mean `{}`?", nearest.join("`, `"));
    }
    if !has_symbols {
        message += "\nnote: this module has no names but those of its imports and exports: give an index, or \
                    build it with names (-g, or --profiling-funcs for Emscripten) and do not strip them";
    }
    Error::usage(message)
}
