//! Writes a conditional whose arms only choose a value as a `select`.

use lockstep_analysis::{Block, Flow};
use lockstep_il::{Exprs, Fun, Op, Program, TermData, Token, Var};

use crate::Target;

/// For a program without parameters. Returns whether it has changed.
pub(crate) fn select(program: &mut Program, flow: &Flow, target: &Target) -> bool {
    let mut changed = false;
    for block in flow.blocks() {
        let (TermData::If { condition, .. }, &[then, otherwise]) =
            (program.terms[flow.last(block)], flow.successors(block))
        else {
            continue;
        };
        if let (Some((var, a, join)), Some((other, b, other_join)), &[condition]) =
            (choice(program, flow, then), choice(program, flow, otherwise), &program.tokens[condition])
            && (var, join) == (other, other_join)
            && !target.anchored.contains(var)
        {
            let value = program.tokens.add([a, b, condition, Token::Op(Op::Select)]);
            let next = program.terms.push(TermData::App { fun: join, args: Exprs::EMPTY });
            program.terms[flow.last(block)] = TermData::Let { var, value, next };
            changed = true;
        }
    }
    changed
}

/// The variable that `arm` assigns, the value, and where it goes then, if it does no more.
fn choice(program: &Program, flow: &Flow, arm: Block) -> Option<(Var, Token, Fun)> {
    let &[assignment, jump] = flow.terms(arm) else { return None };
    match (program.terms[assignment], program.terms[jump]) {
        (TermData::Let { var, value, .. }, TermData::App { fun, .. }) => match program.tokens[value] {
            [token @ (Token::Var(_) | Token::Const(_))] => Some((var, token, fun)),
            _ => None,
        },
        _ => None,
    }
}
