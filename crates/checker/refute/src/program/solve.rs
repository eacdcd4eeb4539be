//! Turns a conditional by solving for one input or reply, where the condition is linear in it.

use lockstep_il::{IntOp, Op, Program, Term, TermData, Token, Var};

/// How far the condition of `term` is from turning: the difference of a comparison's operands, or
/// else its value. `None` if it fails, or `term` is no conditional.
pub(super) fn distance(program: &Program, term: Term, value: impl Fn(Var) -> Option<i32>) -> Option<i32> {
    let TermData::If { condition, .. } = program.terms[term] else { return None };
    let mut tokens = &program.tokens[condition];
    while let [operand @ .., Token::Op(Op::Int(IntOp::Eqz, _))] = tokens {
        tokens = operand;
    }
    let mut stack: Vec<i64> = Vec::new();
    for (position, &token) in tokens.iter().enumerate() {
        let result = match token {
            Token::Var(var) => value(var)?.into(),
            Token::Const(constant) => constant.as_int()?,
            Token::Op(Op::Int(op, width)) => {
                let second = stack.pop()?;
                let first = if op.arity() == 2 { stack.pop()? } else { second };
                let is_last_comparison = position + 1 == tokens.len() && op.negated().is_some();
                (if is_last_comparison { IntOp::Sub } else { op }).evaluate(width, first, second)?.as_int()?
            }
            Token::Op(_) => return None,
        };
        stack.push(result);
    }
    stack.pop().map(|distance| distance as i32)
}

/// The choice at which the distance is 0, if it is `here` at `choice` and `next` at the one after.
pub(super) fn root(choice: i32, here: i32, next: i32) -> Option<i32> {
    Some(choice.wrapping_sub(here.checked_div(next.wrapping_sub(here))?))
}
