//! Joins a block to the only one that leads to it, so that values can stay on the stack between them.

use cranelift_entity::{EntityRef, EntitySet};
use lockstep_analysis::Flow;
use lockstep_il::{Fun, Program, TermData};

use crate::Target;

/// Leaves the `cuts` as they are. Returns whether the program has changed.
pub(crate) fn straighten(program: &mut Program, flow: &Flow, target: &Target, cuts: &EntitySet<Fun>) -> bool {
    let (is_plain, mut changed) = (target.plain_blocks(flow), false);
    for block in flow.blocks().filter(|block| is_plain[block.index()]) {
        let (Some(fun), &[source]) = (flow.fun(block), flow.predecessors(block)) else { continue };
        // An arm that only jumps has no values, and its target keeps its place in the code.
        if cuts.contains(fun) || !is_plain[source.index()] || flow.terms(source).len() == 1 {
            continue;
        }
        let (jump, next) = (flow.last(source), flow.entry(block));
        program.terms[jump] = match *program.params(fun) {
            [] => TermData::Skip { next },
            [var] => TermData::Let { var, value: program.terms[jump].exprs(), next },
            _ => continue,
        };
        program.funs[fun].params = lockstep_il::List::EMPTY;
        changed = true;
    }
    changed
}
