//! Writes the equal ends of several blocks once.
//!
//! A shared end needs no pair: it leads straight to a join that has one, or out of the function.

use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Exprs, FunData, List, Op, Program, Term, TermData, Token, Var};
use rustc_hash::FxHasher;

use crate::{Target, encoded_size};

/// The bytes of a `block` with its `end`, and of a branch.
const LABEL: i64 = 3;
const BRANCH: i64 = 2;
/// Less than this is lost again after compression.
const LEAST_GAIN: i64 = 2;
/// The most terms of one end.
const MAX_TERMS: usize = 256;

/// The terms of `block` from `start` on. No value that only the block has is read across its start.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Tail {
    hash: u64,
    block: Block,
    start: u32,
    size: u32,
}

/// For a program without parameters. Returns whether it has changed.
pub(crate) fn tails(program: &mut Program, flow: &Flow, target: &mut Target) -> bool {
    let blocks = with_rivals(program, flow, target);
    if blocks.is_empty() {
        return false;
    }
    let (liveness, mut all) = (target.liveness(program, flow), Vec::new());
    blocks.into_iter().for_each(|block| _ = list(program, flow, &liveness, target, block, &mut all));
    all.sort_unstable();
    let groups = all.chunk_by(|a, b| a.hash == b.hash).filter(|group| group.len() > 1);
    let mut groups: Vec<_> = groups.map(|group| (Reverse(gain(program, flow, group)), group)).collect();
    groups.sort_unstable_by_key(|&(gain, group)| (gain, group[0].block, group[0].start));
    let (mut is_taken, mut changed) = (vec![false; flow.block_count()], false);
    for (_, group) in groups {
        let group: Vec<Tail> = group.iter().copied().filter(|tail| !is_taken[tail.block.index()]).collect();
        if group.len() > 1 && gain(program, flow, &group) >= LEAST_GAIN {
            group.iter().for_each(|tail| is_taken[tail.block.index()] = true);
            share(program, flow, target, &group);
            changed = true;
        }
    }
    changed
}

/// A summary of where `block` goes and of the last thing that it does, if its end may be shared.
fn ending(program: &Program, flow: &Flow, block: Block) -> Option<u64> {
    let (mut hasher, terms) = (FxHasher::default(), flow.terms(block));
    match (program.terms[flow.last(block)], flow.successors(block)) {
        (TermData::App { fun, .. }, &[next]) if flow.predecessors(next).len() > 1 => {
            (fun, next <= block).hash(&mut hasher)
        }
        (TermData::Return { .. }, _) => 1.hash(&mut hasher),
        (TermData::Stuck, _) => 2.hash(&mut hasher),
        _ => return None,
    }
    match program.terms[terms[terms.len().checked_sub(2)?]] {
        TermData::Extern { action, .. } => program.actions[action].key.hash(&mut hasher),
        data => data.exprs().len().hash(&mut hasher),
    }
    Some(hasher.finish())
}

/// The blocks outside any `try` that may end as another does.
fn with_rivals(program: &Program, flow: &Flow, target: &Target) -> Vec<Block> {
    let is_plain = target.plain_blocks(flow);
    let blocks = flow.blocks().skip(1).filter(|block| is_plain[block.index()]);
    let mut endings: Vec<_> =
        blocks.filter_map(|block| Some((ending(program, flow, block)?, block))).collect();
    endings.sort_unstable();
    let rivals = endings.chunk_by(|a, b| a.0 == b.0).filter(|rivals| rivals.len() > 1);
    rivals.flatten().map(|&(_, block)| block).collect()
}

/// Adds each tail of `block`. A value that stays in the block is known by when it is last read.
fn list(
    program: &Program,
    flow: &Flow,
    liveness: &Liveness,
    target: &Target,
    block: Block,
    all: &mut Vec<Tail>,
) -> Option<()> {
    // Tails are compared by this alone, so it takes a strong hash.
    let (mut hasher, mut size) = (DefaultHasher::new(), 0);
    ending(program, flow, block).hash(&mut hasher);
    let leaves = |&term: &Term| matches!(program.terms[term], TermData::Extern { action, .. } if target.leaving.contains(action));
    let last_written = flow.terms(block).iter().position(leaves).unwrap_or(usize::MAX);
    let (mut open, mut count) = (Vec::<(Var, u32)>::new(), 0u32);
    for (start, &term) in flow.terms(block).iter().enumerate().rev().take(MAX_TERMS) {
        let data = program.terms[term];
        for &var in program.assigned(term) {
            let read = open.iter().position(|&(other, _)| other == var).map(|at| open.swap_remove(at).1);
            let kept = Some(var).filter(|&var| liveness.crosses(var));
            (target.sorts[var], kept, read).hash(&mut hasher);
            size += 2 * u32::from(kept.is_some());
            (!target.anchored.contains(var)).then_some(())?;
        }
        match data {
            TermData::Extern { action, .. } => {
                program.actions[action].key.hash(&mut hasher);
                size += 3;
            }
            TermData::Return { .. } | TermData::Stuck => size += 1,
            _ => {}
        }
        for &token in &program.tokens[data.exprs()] {
            std::mem::discriminant(&token).hash(&mut hasher);
            size += match token {
                Token::Var(var) if target.anchored.contains(var) => return None,
                Token::Var(var) if liveness.crosses(var) => {
                    (var, u32::MAX).hash(&mut hasher);
                    2
                }
                Token::Var(var) => {
                    let known = open.iter().find(|&&(other, _)| other == var).map(|&(_, number)| number);
                    count += u32::from(known.is_none());
                    open.extend(known.is_none().then_some((var, count)));
                    known.unwrap_or(count).hash(&mut hasher);
                    3 * u32::from(known.is_some())
                }
                Token::Const(value) => {
                    value.hash(&mut hasher);
                    encoded_size(value)
                }
                Token::Op(Op::Opaque(opaque)) => {
                    program.opaques[opaque].key.hash(&mut hasher);
                    2
                }
                Token::Op(op) => {
                    (if let Op::Int(op, width) = op { Some((op, width)) } else { None }).hash(&mut hasher);
                    1
                }
            };
        }
        (data.exprs().len(), std::mem::discriminant(&data)).hash(&mut hasher);
        size *= u32::from(start <= last_written);
        if open.is_empty() && size > 1 {
            all.push(Tail { hash: hasher.finish(), block, start: start as u32, size });
        }
    }
    Some(())
}

fn gain(program: &Program, flow: &Flow, group: &[Tail]) -> i64 {
    let saved = (group.len() as i64 - 1) * i64::from(group[0].size);
    // A whole arm becomes a `br_if`, and loses its `end`.
    let arms = group.iter().filter(|tail| tail.start == 0 && flow.fun(tail.block).is_none()).count() as i64;
    match (program.terms[flow.last(group[0].block)], flow.successors(group[0].block)) {
        (TermData::App { .. }, &[join]) if flow.predecessors(join).len() == group.len() => saved,
        (TermData::App { .. }, _) => saved + arms - LABEL - BRANCH,
        _ => saved + arms - (group.len() as i64 - arms) * BRANCH - LABEL - 1,
    }
}

fn share(program: &mut Program, flow: &Flow, target: &mut Target, group: &[Tail]) {
    let first = |tail: &Tail| -> Term { flow.terms(tail.block)[tail.start as usize] };
    let body = Some(program.terms.push(program.terms[first(&group[0])]));
    let fun = program.funs.push(FunData { params: List::EMPTY, body });
    target.shared.insert(fun);
    if let &[join] = flow.successors(group[0].block) {
        target.placed_before[fun] = flow.fun(join).filter(|_| join > group[0].block);
    }
    group.iter().for_each(|tail| program.terms[first(tail)] = TermData::App { fun, args: Exprs::EMPTY });
}
