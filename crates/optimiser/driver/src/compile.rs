//! Takes one function through the passes and the emitter.

use lockstep_emit::function::{Context, Function, NotEmitted, Width};
use lockstep_emit::{Code, Compiled, Reference};
use lockstep_passes::{Optimizer, Pass};
use lockstep_plan::{Goals, Plan};
use lockstep_wasm::{CallSite, Entity, FuncIdx};
use rustc_hash::FxHashSet;

/// What is done to each function between lifting and emission. Tests put broken passes here.
pub(crate) type Passes<'a> = &'a (dyn Fn(&mut Optimizer) + Sync);

pub(crate) fn keep(context: &Context<'_>, index: FuncIdx) -> Result<Compiled, NotEmitted> {
    Ok(Compiled::unchanged(Code::transcribe(context.view.module, index)?))
}

pub(crate) fn optimize(
    context: &Context<'_>,
    index: FuncIdx,
    calls: Vec<CallSite>,
    plan: &Plan,
    goals: &Goals,
    passes: Passes<'_>,
) -> Result<Compiled, NotEmitted> {
    let mut function = Function::lift(context, index, calls)?;
    if plan.wide.contains(index) {
        function.frame();
    } else if function.lifted.activations.len() > 1 && function.frame() != Width::Narrow {
        return optimize(context, index, Vec::new(), plan, goals, passes);
    }
    if plan.leaves_alone(index, &mut function, goals) {
        return keep(context, index);
    }

    if goals.runs(Pass::Allocations) {
        function.fold_stores();
    }
    passes(&mut function.optimizer);
    let compiled = function.emit(&goals.passes)?;
    let size_before = context.view.module.body_size(index);
    if size_before > 0 && compiled.code.size() > size_before && !plan.may_grow(index) {
        let original = keep(context, index)?;
        if serves(context, plan, index, &original.code, &compiled.code) {
            return Ok(original);
        }
    }
    Ok(compiled)
}

/// Whether the original body fits the plan, and keeps nothing alive that `optimized` does not.
fn serves(context: &Context<'_>, plan: &Plan, index: FuncIdx, original: &Code, optimized: &Code) -> bool {
    let is_unchanged = |function| context.view.signature(function).keeps_everything();
    let used: FxHashSet<Reference> = optimized.references().collect();
    let fits = |reference| match reference {
        Reference::Entity(Entity::Function(callee)) => {
            is_unchanged(callee) && (used.contains(&reference) || plan.escaping.contains(callee))
        }
        // An immutable global's value may be longer than its name.
        Reference::Entity(Entity::Global(global))
            if context.view.module.globals[global].constant.is_some() =>
        {
            true
        }
        Reference::Entity(..) | Reference::FunctionValue(_) => used.contains(&reference),
        _ => true,
    };
    is_unchanged(index) && original.references().all(fits)
}
