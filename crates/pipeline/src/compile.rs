//! Takes one function through the passes and the emitter.

use std::cmp::Reverse;

use lockstep_certificate::Space;
use lockstep_emit::function::{Context, Function, NotEmitted};
use lockstep_emit::{Code, Compiled, Reference};
use lockstep_opt::Pass;
use lockstep_wasm::Module;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::Options;
use crate::driver::Passes;

/// Does `work` for each function in parallel, and gives the results in no particular order. The
/// largest start first, so that no thread is left alone with one at the end.
pub(crate) fn largest_first<T: Send>(
    module: &Module<'_>,
    functions: &[u32],
    work: impl Fn(u32) -> T + Sync + Send,
) -> Vec<T> {
    let mut functions = functions.to_vec();
    functions.sort_by_cached_key(|&function| Reverse(module.body_size(function)));
    functions.into_iter().par_bridge().map(work).collect()
}

pub(crate) fn keep(context: &Context<'_>, index: u32) -> Result<Compiled, NotEmitted> {
    Ok(Compiled::unchanged(Code::transcribe(context.view.module, index)?))
}

pub(crate) fn optimize(
    context: &Context<'_>,
    index: u32,
    options: &Options,
    passes: Passes<'_>,
) -> Result<Compiled, NotEmitted> {
    let mut function = Function::lift(context, index)?;
    passes(&mut function.optimizer);
    let compiled = function.emit(options.runs(Pass::Lower), options.runs(Pass::Jumps))?;
    let size_before = context.view.module.body_size(index);
    if compiled.code.size() > size_before {
        let original = keep(context, index)?;
        if serves(context, index, &original.code, &compiled.code) {
            return Ok(original);
        }
    }
    Ok(compiled)
}

/// Whether the original body fits the plan, and keeps nothing alive that `optimized` does not.
fn serves(context: &Context<'_>, index: u32, original: &Code, optimized: &Code) -> bool {
    let is_unchanged = |function| context.view.signature(function).keeps_everything();
    let used: FxHashSet<Reference> = optimized.references().collect();
    let fits = |reference| match reference {
        Reference::Entity(Space::Function, callee) => is_unchanged(callee) && used.contains(&reference),
        // An immutable global's value may be longer than its name.
        Reference::Entity(Space::Global, global)
            if context.view.module.globals[global as usize].constant.is_some() =>
        {
            true
        }
        Reference::Entity(..) | Reference::FunctionValue(_) => used.contains(&reference),
        _ => true,
    };
    is_unchanged(index) && original.references().all(fits)
}
