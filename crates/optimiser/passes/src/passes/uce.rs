//! Unreachable code elimination.

use lockstep_analysis::{Flow, taken_arm};
use lockstep_il::{Fun, Program, TermData};

/// Removes the functions that are not `reachable`, and the conditionals that are decided. Returns whether
/// any conditional was.
pub(crate) fn uce(program: &mut Program, flow: &Flow, reachable: impl Fn(Fun) -> bool) -> bool {
    for &term in flow.definitions() {
        let TermData::Fun { group, next } = program.terms[term] else { continue };
        let members = &mut program.groups[group];
        let mut kept = 0;
        for position in 0..members.len() {
            if reachable(members[position]) {
                members[kept] = members[position];
                kept += 1;
            }
        }
        program.terms[term] = if kept == 0 {
            TermData::Skip { next }
        } else {
            TermData::Fun { group: group.slice(0..kept), next }
        };
    }
    fold_conditionals(program, flow)
}

/// Replaces each conditional that has a value in the empty environment by the arm that it takes.
/// Returns whether there was any.
pub(crate) fn fold_conditionals(program: &mut Program, flow: &Flow) -> bool {
    let mut changed = false;
    for block in flow.blocks().filter(|&block| flow.successors(block).len() == 1) {
        if let Some(next) = taken_arm(program, flow.last(block)) {
            program.terms[flow.last(block)] = TermData::Skip { next };
            changed = true;
        }
    }
    changed
}
