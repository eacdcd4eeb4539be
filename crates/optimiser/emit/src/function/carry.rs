//! Chooses the labels that take a variable's value on the stack, as their block's result.

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_il::{TermData, Var};

use super::Finished;

pub(super) type Carried = SecondaryMap<Block, Option<Var>>;

pub(super) fn choose(function: &Finished<'_>) -> Carried {
    let (flow, program) = (function.flow, function.program);
    let mut carried = Carried::new();
    let mut reads: Vec<u32> = Vec::new();
    let last_assigned = |block| match *program.assigned(*flow.terms(block).iter().rev().nth(1)?) {
        [var] => Some(var),
        _ => None,
    };
    for block in flow.blocks().filter(|&block| !flow.is_loop_header(block)) {
        let predecessors = flow.predecessors(block);
        if flow.fun(block).is_none_or(|fun| function.target.pinned.contains(fun)) {
            continue;
        }
        let candidates = predecessors.iter().filter_map(|&predecessor| last_assigned(predecessor));
        let Some(var) = candidates
            .take(2)
            .filter(|&var| !function.liveness.is_framed(var))
            .find(|&var| function.liveness.is_live(block, var) && function.type_of(var).is_some())
        else {
            continue;
        };
        if !function.has_default(var) {
            // No local could hold it: its assignments are in blocks that have ended.
            let is_needed = predecessors.iter().all(|&predecessor| last_assigned(predecessor) == Some(var));
            carried[block] =
                (is_needed && var.index() >= function.lifted.local_count as usize).then_some(var);
            continue;
        }
        let saving = |&predecessor: &Block| match flow.predecessors(predecessor) {
            _ if last_assigned(predecessor) == Some(var) => Some(2),
            &[source] if function.is_bare(predecessor) => {
                matches!(program.terms[flow.last(source)], TermData::If { .. }).then_some(-4)
            }
            _ => Some(-2),
        };
        let Some(saved) = predecessors.iter().map(saving).sum::<Option<i32>>().filter(|&saved| saved > -2)
        else {
            continue;
        };
        if reads.is_empty() {
            reads = function.count_reads();
        }
        let is_read_first = program.reads(program.terms[flow.terms(block)[0]].exprs()).next() == Some(var);
        let on_arrival = match (is_read_first, reads[var.index()]) {
            (true, 1) => 2,
            (true, _) => 0,
            (false, _) => -2,
        };
        carried[block] = (saved + on_arrival > 0).then_some(var);
    }
    carried
}
