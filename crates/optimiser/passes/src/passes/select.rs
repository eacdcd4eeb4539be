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
        let (Some((a, join)), Some((b, other_join))) =
            (choice(program, flow, then), choice(program, flow, otherwise))
        else {
            continue;
        };
        let (var, a, b) = match (a, b) {
            (Some((var, a)), Some((other, b))) if var == other => (var, a, b),
            // An arm that assigns nothing chooses the old value. That pays only if the join goes.
            _ if flow.predecessors(flow.successors(then)[0]).len() > 2 => continue,
            (Some((var, a)), None) => (var, a, Token::Var(var)),
            (None, Some((var, b))) => (var, Token::Var(var), b),
            _ => continue,
        };
        if let &[condition] = &program.tokens[condition]
            && join == other_join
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

/// The variable that `arm` assigns and the value, if any, and where it goes then, if it does no more.
fn choice(program: &Program, flow: &Flow, arm: Block) -> Option<(Option<(Var, Token)>, Fun)> {
    let (&TermData::App { fun, .. }, [_]) = (&program.terms[flow.last(arm)], flow.successors(arm)) else {
        return None;
    };
    match *flow.terms(arm) {
        [_] => Some((None, fun)),
        [first, _] if let TermData::Let { var, value, .. } = program.terms[first] => {
            match program.tokens[value] {
                [token @ (Token::Var(_) | Token::Const(_))] => Some((Some((var, token)), fun)),
                _ => None,
            }
        }
        _ => None,
    }
}
