//! Shortens control flow: jumps to jumps, jumps to exits, and conditionals that decide nothing.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_analysis::{Block, Flow};
use lockstep_il::{Exprs, Fun, Program, Switch, Term, TermData, Token};
use rustc_hash::FxHashMap;

use crate::{Form, Target};

/// Which functions the pass may touch. The proof relation decides that.
pub(crate) struct Permissions<'a> {
    pub target: &'a Target,
    /// Functions that must keep their applications.
    pub fixed: &'a EntitySet<Fun>,
    /// Functions that did nothing but end the program in the original too.
    pub exits: &'a EntitySet<Fun>,
    /// If given: these are bypassed only for each other, and for exits.
    pub paired: Option<&'a EntitySet<Fun>>,
}

#[derive(Default)]
pub(crate) struct Shortened {
    /// For a function that only applied another, the one that its applications now go to.
    pub forwarded: SecondaryMap<Fun, Option<Fun>>,
    pub changed: bool,
    /// Whether a condition or an exit went, which may leave assignments dead.
    pub dropped_reads: bool,
}

pub(crate) fn jumps(program: &mut Program, flow: &Flow, permissions: &Permissions<'_>) -> Shortened {
    let mut result = Shortened::default();
    // Backwards, so that whatever a block leads to is already as short as it gets.
    for block in flow.blocks().rev() {
        let last = flow.last(block);
        match program.terms[last] {
            TermData::App { fun, args } => {
                let target = result.forwarded[fun].unwrap_or(fun);
                program.terms[last] = TermData::App { fun: target, args };
                result.changed |= target != fun;
                if target == fun
                    && permissions.exits.contains(fun)
                    && copy_exit(program, flow, block, permissions.target)
                {
                    result.changed = true;
                    result.dropped_reads |= permissions.target.form != Form::Bytecode;
                }
            }
            TermData::If { condition, then, otherwise } => {
                let common = jump(program, then).filter(|&fun| Some(fun) == jump(program, otherwise));
                if let Some(fun) = common.filter(|_| !program.can_fail(condition)) {
                    program.terms[last] = TermData::App { fun, args: Exprs::EMPTY };
                    (result.changed, result.dropped_reads) = (true, true);
                }
            }
            TermData::Switch { index, switch } => {
                result.changed |= merge_arms(program, switch);
                let table = &program.switches[switch];
                if let [next] = table.arms[..] {
                    program.terms[last] = TermData::Skip { next };
                    (result.changed, result.dropped_reads) = (true, true);
                } else if table.cases.len() == 2 {
                    program.terms[last] =
                        TermData::If { condition: index, then: table.arm(1), otherwise: table.arm(0) };
                    result.changed = true;
                }
            }
            _ => {}
        }
        let movable = |fun| {
            !permissions.fixed.contains(fun)
                && !permissions.target.pinned.contains(fun)
                && !permissions.target.states.contains(fun)
        };
        if let Some(fun) = flow.fun(block).filter(|&fun| movable(fun) && !flow.is_loop_header(block))
            && program.params(fun).is_empty()
        {
            let keeps_pair = |&next: &Fun| {
                let paired = permissions.paired.filter(|paired| paired.contains(fun));
                !permissions.target.states.contains(next)
                    && paired.is_none_or(|paired| paired.contains(next) || permissions.exits.contains(next))
            };
            result.forwarded[fun] = jump(program, flow.entry(block)).filter(keeps_pair);
        }
    }
    result
}

fn after_skips(program: &Program, mut term: Term) -> TermData {
    while let TermData::Skip { next } = program.terms[term] {
        term = next;
    }
    program.terms[term]
}

/// The function that `term` applies, if it does nothing else and passes nothing.
fn jump(program: &Program, term: Term) -> Option<Fun> {
    match after_skips(program, term) {
        TermData::App { fun, args } if args.is_empty() && program.funs[fun].body.is_some() => Some(fun),
        _ => None,
    }
}

/// Gives arms that jump to the same function one arm, and drops cases that the last one covers.
fn merge_arms(program: &mut Program, switch: Switch) -> bool {
    let mut by_target = FxHashMap::default();
    let mut arms = Vec::new();
    let mut position_of = |arm: Term| {
        let next = arms.len() as u32;
        let position = jump(program, arm).map_or(next, |fun| *by_target.entry(fun).or_insert(next));
        if position == next {
            arms.push(arm);
        }
        position
    };
    let positions: Vec<u32> = program.switches[switch].arms.iter().map(|&arm| position_of(arm)).collect();
    let table = &mut program.switches[switch];
    table.cases.iter_mut().for_each(|case| *case = positions[*case as usize]);
    while matches!(table.cases[..], [.., before, last] if before == last) {
        table.cases.pop();
    }
    table.arms = arms;
    table.arms.len() < positions.len()
}

/// Replaces the application that ends `block` by the exit that it leads to, if that is no longer.
fn copy_exit(program: &mut Program, flow: &Flow, block: Block, target: &Target) -> bool {
    let last = flow.last(block);
    let TermData::App { fun, args } = program.terms[last] else { return false };
    let Some(body) = program.funs[fun].body else { return false };
    let before = flow.terms(block).iter().rev().nth(1);
    // A conditional branch to a label is shorter than a conditional exit, unless that is a return.
    let is_bare_arm = before.is_none() && flow.fun(block).is_none();
    let exit = match after_skips(program, body) {
        TermData::Stuck if args.is_empty() && !is_bare_arm => TermData::Stuck,
        TermData::Return { values } => {
            let (tokens, params) = (&program.tokens[values], program.params(fun));
            let just_assigned = |var| before.is_some_and(|&term| program.assigned(term) == [var]);
            if tokens.iter().copied().eq(params.iter().map(|&param| Token::Var(param))) {
                TermData::Return { values: args }
            } else if let (&[token], []) = (tokens, params)
                && (target.form != Form::Bytecode || token.as_var().is_some_and(just_assigned))
            {
                TermData::Return { values: program.tokens.add([token]) }
            } else {
                return false;
            }
        }
        _ => return false,
    };
    program.terms[last] = exit;
    true
}
