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
/// What a second read of a value adds, with its share of the `local.tee`.
const REREAD: u32 = 3;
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
    let (liveness, mut all) = (Liveness::unsolved(program, flow, &target.framed), Vec::new());
    blocks.into_iter().for_each(|block| list(program, flow, &liveness, target, block, &mut all));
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

/// Adds each tail of `block`.
fn list(
    program: &Program,
    flow: &Flow,
    liveness: &Liveness,
    target: &Target,
    block: Block,
    all: &mut Vec<Tail>,
) {
    let mut reader =
        Reader { program, liveness, target, hasher: DefaultHasher::new(), open: Vec::new(), count: 0 };
    ending(program, flow, block).hash(&mut reader.hasher);
    let leaves = |&term: &Term| matches!(program.terms[term], TermData::Extern { action, .. } if target.leaving.contains(action));
    let last_written = flow.terms(block).iter().position(leaves).unwrap_or(usize::MAX);
    let mut size = 0;
    for (start, &term) in flow.terms(block).iter().enumerate().rev().take(MAX_TERMS) {
        let mut vars =
            program.reads(program.terms[term].exprs()).chain(program.assigned(term).iter().copied());
        if vars.any(|var| target.anchored.contains(var)) {
            return;
        }
        let rereads = reader.prepend(term);
        if start <= last_written {
            size += size_of(program, liveness, term) + rereads * REREAD;
        }
        if reader.open.is_empty() && size > 1 {
            all.push(Tail { hash: reader.hasher.finish(), block, start: start as u32, size });
        }
    }
}

/// The bytes of `term`, if the values that stay in its block are on the stack.
fn size_of(program: &Program, liveness: &Liveness, term: Term) -> u32 {
    let data = program.terms[term];
    let own = match data {
        TermData::Extern { .. } => 3,
        TermData::Return { .. } | TermData::Stuck => 1,
        _ => 0,
    };
    let access = |var| 2 * u32::from(liveness.crosses(var));
    let token = |token: &Token| match *token {
        Token::Var(var) => access(var),
        Token::Const(value) => encoded_size(value),
        Token::Op(Op::Opaque(_)) => 2,
        Token::Op(_) => 1,
    };
    own + program
        .assigned(term)
        .iter()
        .copied()
        .map(access)
        .chain(program.tokens[data.exprs()].iter().map(token))
        .sum::<u32>()
}

/// Hashes a block's terms from the last. A value that stays in the block is known by when it is last read.
struct Reader<'a> {
    program: &'a Program,
    liveness: &'a Liveness,
    target: &'a Target,
    /// Tails are compared by this alone, so it is a strong one.
    hasher: DefaultHasher,
    /// The values that are read and not yet assigned, with their numbers.
    open: Vec<(Var, u32)>,
    count: u32,
}

impl Reader<'_> {
    /// Gives how many of the term's operands stay in the block and are read again later.
    fn prepend(&mut self, term: Term) -> u32 {
        let Self { program, liveness, target, hasher, open, count } = self;
        let (data, mut rereads) = (program.terms[term], 0);
        for &var in program.assigned(term) {
            let read = open.iter().position(|&(other, _)| other == var).map(|at| open.swap_remove(at).1);
            (target.sorts[var], Some(var).filter(|&var| liveness.crosses(var)), read).hash(hasher);
        }
        if let TermData::Extern { action, .. } = data {
            program.actions[action].key.hash(hasher);
        }
        for &token in &program.tokens[data.exprs()] {
            std::mem::discriminant(&token).hash(hasher);
            match token {
                Token::Var(var) if liveness.crosses(var) => (var, u32::MAX).hash(hasher),
                Token::Var(var) if let Some((_, number)) = open.iter().find(|(other, _)| *other == var) => {
                    number.hash(hasher);
                    rereads += 1;
                }
                Token::Var(var) => {
                    *count += 1;
                    open.push((var, *count));
                    count.hash(hasher);
                }
                Token::Const(value) => value.hash(hasher),
                Token::Op(Op::Opaque(opaque)) => program.opaques[opaque].key.hash(hasher),
                Token::Op(Op::Int(op, width)) => Some((op, width)).hash(hasher),
                Token::Op(Op::Select) => None::<()>.hash(hasher),
            }
        }
        (data.exprs().len(), std::mem::discriminant(&data)).hash(hasher);
        rereads
    }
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
