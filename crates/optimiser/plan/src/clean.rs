//! Tells that a function has no dead code, so that it can skip the passes and the emitter.

use cranelift_entity::EntityRef;
use lockstep_analysis::{DefUse, Flow, Liveness, Origin};
use lockstep_emit::function::Function;
use lockstep_il::TermData;

use lockstep_wasm::FuncIdx;

use crate::{Goals, Plan};

impl Plan {
    /// Whether the passes would leave `function`, which is `index` as it was lifted, as it is.
    pub fn leaves_alone(&self, index: FuncIdx, function: &mut Function<'_>, goals: &Goals) -> bool {
        let is_unchanged = |function: FuncIdx| self.signatures[function].keeps_everything();
        let mut callees = function.lifted.actions.values().filter_map(|origin| origin.callee());
        let may_be_clean =
            goals.only_removes() && !function.lifted.has_omissions && !self.wide.contains(index);
        if !may_be_clean || !is_unchanged(index) || !callees.all(is_unchanged) {
            return false;
        }
        let flow = function.optimizer.take_flow();
        let is_clean = is_all_reachable(function, &flow) && is_all_live(function, &flow);
        function.optimizer.give_back(flow);
        is_clean
    }
}

fn is_all_reachable(function: &Function<'_>, flow: &Flow) -> bool {
    let program = &function.optimizer.program;
    let is_decided = |block| {
        flow.successors(block).len() == 1 && !matches!(program.terms[flow.last(block)], TermData::App { .. })
    };
    let has_idle_handler = function.lifted.tries.values().any(|data| flow.body(data.handler).is_none());
    !has_idle_handler && !flow.blocks().any(is_decided)
}

/// Whether each assignment, label parameter and local is needed.
fn is_all_live(function: &Function<'_>, flow: &Flow) -> bool {
    let (program, local_count) = (&function.optimizer.program, function.lifted.local_count as usize);
    let graph = &DefUse::by_flow(program, flow, &Liveness::new(program, flow));
    let marks = function.optimizer.true_liveness(flow, graph);
    let terms = || flow.blocks().flat_map(|block| flow.terms(block)).copied();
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
    !is_used[function.param_count()..].contains(&false)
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
