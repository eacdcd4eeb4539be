//! Sends a jump past the conditional that it leads to, where the constants that it brings decide that.
//!
//! The join and the arms get no pair, so the kernel walks them once for each way in.

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow};
use lockstep_il::{Exprs, Fun, FunData, List, Op, Program, Term, TermData, Token, Value, Var};
use smallvec::SmallVec;

use crate::Target;

/// The most ways from the last pair to any one place.
const MAX_WAYS: u32 = 8;
/// The assignments that may be copied from a join, and those that are looked at before a jump.
const MAX_ASSIGNMENTS: usize = 3;

#[derive(Default)]
pub(crate) struct Threaded {
    /// The joins that some jump now goes past.
    pub joins: Vec<Fun>,
    /// The new functions, and the arm that each one is.
    pub arms: Vec<(Fun, Block)>,
}

pub(crate) fn thread(program: &mut Program, flow: &Flow, target: &mut Target) -> Threaded {
    let (mut threaded, mut ways) = (Threaded::default(), vec![1; flow.block_count()]);
    let mut ends: Vec<Term> = flow.blocks().map(|block| flow.last(block)).collect();
    for block in flow.blocks().skip(1).filter(|&block| !flow.is_loop_header(block)) {
        let sources = flow.predecessors(block);
        let arriving = sources.iter().fold(0u32, |sum, source| sum.saturating_add(ways[source.index()]));
        if sources.len() == 1 {
            ways[block.index()] = arriving;
        }
        let is_open = |&fun: &Fun| {
            sources.len() > 1 && arriving <= MAX_WAYS && target.is_plain(fun) && !target.states.contains(fun)
        };
        let Some(join) = flow.fun(block).filter(is_open).filter(|_| only_tests(program, flow, target, block))
        else {
            continue;
        };
        let mut arms = [None; 2];
        for &source in sources {
            let Some(truth) = outcome(program, flow, source, ends[source.index()], block) else { continue };
            let position = usize::from(!truth);
            let arm = *arms[position].get_or_insert_with(|| name_arm(program, flow.last(block), truth));
            ends[source.index()] = go_past(program, flow, ends[source.index()], block, arm);
        }
        if arms != [None; 2] {
            ways[block.index()] = arriving;
            threaded.joins.push(join);
            target
                .copied
                .extend(assignments(flow, block).iter().flat_map(|&term| program.assigned(term)).copied());
            threaded.arms.extend(
                arms.into_iter().zip(flow.successors(block)).filter_map(|(fun, &arm)| Some((fun?, arm))),
            );
        }
    }
    threaded
}

fn assignments(flow: &Flow, block: Block) -> &[Term] {
    flow.terms(block).split_last().map_or(&[], |(_, rest)| rest)
}

/// Whether `block` does little but branch.
fn only_tests(program: &Program, flow: &Flow, target: &Target, block: Block) -> bool {
    let is_cheap = |&term: &Term| match program.terms[term] {
        TermData::Let { var, value, .. } => !target.anchored.contains(var) && !program.can_fail(value),
        _ => false,
    };
    matches!(program.terms[flow.last(block)], TermData::If { .. })
        && flow.successors(block).len() == 2
        && assignments(flow, block).len() <= MAX_ASSIGNMENTS
        && assignments(flow, block).iter().all(is_cheap)
}

/// The condition of `join` after the `jump` that ends `source`, if all that the join computes is constant.
fn outcome(program: &Program, flow: &Flow, source: Block, jump: Term, join: Block) -> Option<bool> {
    let TermData::App { fun, args } = program.terms[jump] else { return None };
    let mut known = SmallVec::<[(Var, Option<Value>); 8]>::new();
    let before = assignments(flow, source);
    for &term in &before[before.len().saturating_sub(MAX_ASSIGNMENTS)..] {
        let value = if let TermData::Let { value, .. } = program.terms[term] {
            evaluate(program, value, &known)
        } else {
            None
        };
        known.extend(program.assigned(term).iter().map(|&var| (var, value)));
    }
    match *program.params(fun) {
        [] => {}
        [param] => known.push((param, Some(evaluate(program, args, &known)?))),
        _ => return None,
    }
    for &term in assignments(flow, join) {
        known
            .push((program.assigned(term)[0], Some(evaluate(program, program.terms[term].exprs(), &known)?)));
    }
    evaluate(program, program.terms[flow.last(join)].exprs(), &known).map(Value::is_true)
}

fn evaluate(program: &Program, expr: Exprs, known: &[(Var, Option<Value>)]) -> Option<Value> {
    let value = |token| match token {
        Token::Const(value) => Some(value),
        Token::Var(var) => known.iter().rfind(|(other, _)| *other == var)?.1,
        Token::Op(_) => None,
    };
    match program.tokens[expr] {
        [token] => value(token),
        [a, Token::Op(Op::Int(op, width))] => op.evaluate(width, value(a)?.as_int()?, 0),
        [a, b, Token::Op(Op::Int(op, width))] => op.evaluate(width, value(a)?.as_int()?, value(b)?.as_int()?),
        _ => None,
    }
}

/// Makes a function of an arm of `conditional`.
fn name_arm(program: &mut Program, conditional: Term, truth: bool) -> Fun {
    let (fun, jump) = (program.funs.next_key(), program.terms.next_key());
    program.terms.push(TermData::App { fun, args: Exprs::EMPTY });
    let body = match &mut program.terms[conditional] {
        TermData::If { then, otherwise, .. } => {
            Some(std::mem::replace(if truth { then } else { otherwise }, jump))
        }
        _ => None,
    };
    program.funs.push(FunData { params: List::EMPTY, body })
}

/// Puts the assignments of `join` in the place of `jump`, and then a jump to `arm`, which it gives.
fn go_past(program: &mut Program, flow: &Flow, jump: Term, join: Block, arm: Fun) -> Term {
    let TermData::App { fun, args } = program.terms[jump] else { return jump };
    let passed = program.params(fun).first().map(|&param| (param, args));
    let copied =
        assignments(flow, join).iter().map(|&term| (program.assigned(term)[0], program.terms[term].exprs()));
    let mut end = jump;
    for (var, value) in passed.into_iter().chain(copied).collect::<SmallVec<[_; 4]>>() {
        let tokens = SmallVec::<[Token; 3]>::from(&program.tokens[value]);
        let (value, next) = (program.tokens.add(tokens), program.terms.push(TermData::Stuck));
        program.terms[std::mem::replace(&mut end, next)] = TermData::Let { var, value, next };
    }
    program.terms[end] = TermData::App { fun: arm, args: Exprs::EMPTY };
    end
}
