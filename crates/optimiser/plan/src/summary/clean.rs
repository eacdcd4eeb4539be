//! Tells that a function has no dead code, so that it can skip the passes and the emitter.

use cranelift_entity::EntityRef;
use lockstep_analysis::{DefUse, Flow, Marks, Origin};
use lockstep_emit::function::Function;
use lockstep_il::TermData;

pub(super) fn is_all_reachable(function: &Function<'_>, flow: &Flow) -> bool {
    let program = &function.optimizer.program;
    let is_decided = |block| {
        flow.successors(block).len() == 1 && !matches!(program.terms[flow.last(block)], TermData::App { .. })
    };
    let has_idle_handler = function.lifted.tries.values().any(|data| flow.body(data.handler).is_none());
    !function.lifted.has_omissions && !has_idle_handler && !flow.blocks().any(is_decided)
}

/// Whether each assignment, label parameter and local is needed. `marks` holds some of what is live.
pub(super) fn is_all_live(
    function: &Function<'_>,
    param_count: usize,
    flow: &Flow,
    graph: &DefUse,
    mut marks: Marks<'_>,
) -> bool {
    let (program, local_count) = (&function.optimizer.program, function.lifted.local_count as usize);
    let terms = || flow.blocks().flat_map(|block| flow.terms(block)).copied();
    for term in terms() {
        if let TermData::Extern { args: exprs, .. } | TermData::Return { values: exprs } = program.terms[term]
        {
            marks.mark_reads(exprs);
        }
    }
    let mut is_used = vec![false; local_count];
    for term in terms() {
        for (position, var) in program.assigned(term).iter().enumerate() {
            let is_live = marks.contains(graph.assigned(term, position));
            // A local's first value costs no instruction, and a call's result may be dropped.
            let is_free = match program.terms[term] {
                TermData::Let { .. } => term < function.lifted.first_instruction,
                _ => var.index() >= local_count,
            };
            if !is_live && !is_free {
                return false;
            }
            is_used.get_mut(var.index()).into_iter().for_each(|is_used| *is_used |= is_live);
        }
    }
    let mut labels = flow.blocks().filter_map(|block| flow.fun(block));
    !is_used[param_count..].contains(&false)
        && labels.all(|fun| (0..program.params(fun).len()).all(|at| marks.contains(graph.param(fun, at))))
        && tees_are_read(function, flow, graph)
}

/// Whether each `local.tee` has a read besides its own result.
fn tees_are_read(function: &Function<'_>, flow: &Flow, graph: &DefUse) -> bool {
    let terms = flow.blocks().flat_map(|block| flow.terms(block));
    let reads = terms.flat_map(|&term| graph.reads(function.optimizer.program.terms[term].exprs()));
    let merges =
        graph.definitions().filter(|&definition| matches!(graph.origin(definition), Origin::Merge(_)));
    let mut counts = vec![0u32; graph.definitions().len()];
    reads
        .chain(merges.flat_map(|merge| graph.dependencies(merge)))
        .for_each(|read| counts[read.index()] += 1);
    function.lifted.tees.iter().all(|&tee| counts[graph.assigned(tee, 0).index()] > 1)
}
