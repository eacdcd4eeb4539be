//! Sends a jump that sets the state of a state machine straight to that state's code.
//!
//! A state machine is a loop that starts with a switch on a variable. Go writes every `goto` so.
//! Only jumps that go forwards in the code are taken, so each loop keeps its one entrance.

use lockstep_analysis::{Block, Flow};
use lockstep_il::{Exprs, Fun, Program, TermData, Token, Value, Var};

use crate::Target;

/// The most terms that are searched for the assignment of the state, back from a jump.
const MAX_DISTANCE: usize = 32;

/// For a program as it was lifted. Gives the functions that jumps now go to.
pub(crate) fn dispatch(program: &mut Program, flow: &Flow, target: &Target) -> Vec<Fun> {
    let mut states = Vec::new();
    for header in flow.blocks().filter(|&block| flow.is_loop_header(block)) {
        let TermData::Switch { index, switch } = program.terms[flow.terms(header)[0]] else { continue };
        let (&[Token::Var(state)], Some(machine)) = (&program.tokens[index], flow.fun(header)) else {
            continue;
        };
        if !program.params(machine).is_empty() || !target.is_plain(machine) {
            continue;
        }
        for &source in flow.predecessors(header).iter().filter(|&&source| source > header) {
            let value = value_after(program, flow, source, state);
            let arm = value.and_then(|value| program.switches[switch].arm_for(value));
            // Terms are numbered in the order of the code.
            if let Some(TermData::App { fun, args }) = arm.map(|arm| program.terms[arm])
                && args.is_empty()
                && program.funs[fun].body > Some(flow.last(source))
            {
                program.terms[flow.last(source)] = TermData::App { fun, args: Exprs::EMPTY };
                states.push(fun);
            }
        }
    }
    states
}

/// The constant that `var` is given on the way to the end of `block`, since the last label.
fn value_after(program: &Program, flow: &Flow, block: Block, var: Var) -> Option<Value> {
    let conditional =
        |&arm: &Block| flow.predecessors(arm).first().copied().filter(|_| flow.fun(arm).is_none());
    let terms =
        std::iter::successors(Some(block), conditional).flat_map(|block| flow.terms(block).iter().rev());
    let assignment = terms.take(MAX_DISTANCE).find(|&&term| program.assigned(term).contains(&var))?;
    match program.terms[*assignment] {
        TermData::Let { value, .. } => program.constant(value),
        _ => None,
    }
}
