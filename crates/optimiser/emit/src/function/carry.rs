//! Chooses the labels that take variables' values on the stack, as their block's results.

use std::ops::Index;

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_il::{List, Pool, TermData, Var};
use smallvec::SmallVec;

use super::Finished;

/// For each block, the variables whose values arrive on the stack, from the bottom.
#[derive(Default)]
pub(super) struct Carried {
    lists: SecondaryMap<Block, List<Var>>,
    vars: Pool<Var>,
}

impl Index<Block> for Carried {
    type Output = [Var];

    #[inline]
    fn index(&self, block: Block) -> &[Var] {
        &self.vars[self.lists[block]]
    }
}

pub(super) fn choose(function: &Finished<'_>) -> Carried {
    let (flow, mut carried) = (function.flow, Carried::default());
    for block in flow.blocks() {
        if flow.fun(block).is_none_or(|fun| function.target.pinned.contains(fun))
            || flow.is_loop_header(block)
        {
            continue;
        }
        let mut vars = without_default(function, block);
        if vars.is_empty() {
            vars.extend(worth_carrying(function, block));
        }
        if !vars.is_empty() {
            carried.lists[block] = carried.vars.copy(&vars);
        }
    }
    carried
}

/// The operands that every jump to `block` assigns, and that no local could hold: their assignments are
/// in blocks that have ended.
fn without_default(function: &Finished<'_>, block: Block) -> SmallVec<[Var; 2]> {
    let Finished { program, flow, liveness, lifted, .. } = *function;
    let [first, others @ ..] = flow.predecessors(block) else { return SmallVec::new() };
    if !function.types.lacks_defaults() {
        return SmallVec::new();
    }
    let assigned =
        |source: Block| flow.terms(source).iter().flat_map(|&term| program.assigned(term)).copied();
    let is_operand = |var: &Var| var.index() >= lifted.local_count as usize;
    let is_needed = |&var: &Var| !function.has_default(var) && liveness.is_live(block, var);
    // With one way in, the label ends no block unless it follows a `try`.
    let is_param = |&var: &Var| !others.is_empty() || function.target.anchored.contains(var);
    let mut vars: SmallVec<[Var; 2]> =
        assigned(*first).filter(is_operand).filter(is_needed).filter(is_param).collect();
    vars.sort_unstable();
    vars.dedup();
    for &source in others.iter().take(if vars.is_empty() { 0 } else { usize::MAX }) {
        let mut also: SmallVec<[Var; 8]> = assigned(source).filter(is_needed).collect();
        also.sort_unstable();
        vars.retain(|var| also.binary_search(var).is_ok());
    }
    vars
}

fn worth_carrying(function: &Finished<'_>, block: Block) -> Option<Var> {
    let Finished { program, flow, liveness, .. } = *function;
    let last_assigned = |block| match *program.assigned(*flow.terms(block).iter().rev().nth(1)?) {
        [var] => Some(var),
        _ => None,
    };
    let predecessors = flow.predecessors(block);
    let candidates = predecessors.iter().filter_map(|&predecessor| last_assigned(predecessor)).take(2);
    let var = candidates
        .filter(|&var| !liveness.is_framed(var))
        .find(|&var| liveness.is_live(block, var) && function.type_of(var).is_some())
        .filter(|&var| function.has_default(var))?;
    let saving = |&predecessor: &Block| match flow.predecessors(predecessor) {
        _ if last_assigned(predecessor) == Some(var) => Some(2),
        &[source] if function.is_bare(predecessor) => {
            matches!(program.terms[flow.last(source)], TermData::If { .. }).then_some(-4)
        }
        _ => Some(-2),
    };
    let saved = predecessors.iter().map(saving).sum::<Option<i32>>().filter(|&saved| saved > -2)?;

    let is_read_first = program.reads(program.terms[flow.terms(block)[0]].exprs()).next() == Some(var);
    let on_arrival = match (is_read_first, function.accesses.reads(var)) {
        (true, 1) => 2,
        (true, _) => 0,
        (false, _) => -2,
    };
    (saved + on_arrival > 0).then_some(var)
}
