//! Computes before a loop what each of its rounds would compute again.
//!
//! Each pair in the loop says that the new variable has the value of the input's expression. So the operands
//! must be unchanged in the input's loop, which is looked at first, and in the output's, which is looked at last.

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::{Block, Flow};
use lockstep_il::{Fun, IntOp, Op, Program, Term, TermData, Token, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::sink::is_free_to_move;
use crate::{Cut, Target};

/// Each value takes a register for the whole loop.
const MAX_PER_LOOP: usize = 8;

/// Of one loop of the input.
pub(crate) struct Invariants {
    labels: FxHashSet<Fun>,
    /// Each with its operator.
    terms: FxHashMap<Term, Token>,
}

/// A loop with no other in it.
struct Loop {
    /// In order, so the header is the first.
    blocks: Vec<Block>,
    assigned: FxHashSet<Var>,
}

/// For a program as it was lifted. By the function that starts the loop.
pub(crate) fn find(program: &Program, flow: &Flow, target: &Target) -> FxHashMap<Fun, Invariants> {
    let invariants = |inner: Loop| {
        let is_local =
            |&term: &Term| program.reads(program.terms[term].exprs()).all(|var| !target.is_fleeting(var));
        let terms = inner.invariant_terms(program, flow).filter(|(term, _)| is_local(term));
        let terms: FxHashMap<_, _> = terms.take(MAX_PER_LOOP).collect();
        let labels = inner.blocks.iter().filter_map(|&block| flow.fun(block));
        Some((
            flow.fun(inner.blocks[0]).filter(|_| !terms.is_empty())?,
            Invariants { labels: labels.collect(), terms },
        ))
    };
    innermost_loops(program, flow).into_iter().filter_map(invariants).collect()
}

/// For a program without parameters. Returns whether it has changed.
pub(crate) fn hoist(
    program: &mut Program,
    flow: &Flow,
    target: &mut Target,
    found: &FxHashMap<Fun, Invariants>,
    cuts: &mut [Cut],
) -> bool {
    let mut cuts_at = SecondaryMap::<Block, Vec<usize>>::new();
    for (position, cut) in cuts.iter().enumerate() {
        flow.body(cut.current).into_iter().for_each(|block| cuts_at[block].push(position));
    }
    let mut changed = false;
    for inner in innermost_loops(program, flow) {
        let header = inner.blocks[0];
        let Some(invariants) = flow.fun(header).and_then(|fun| found.get(&fun)) else { continue };
        let own_cuts = || inner.blocks.iter().flat_map(|&block| &cuts_at[block]).copied();
        let &[entrance, second, ..] = flow.predecessors(header) else { continue };
        if second < header || !own_cuts().all(|cut| invariants.labels.contains(&cuts[cut].original)) {
            continue;
        }
        let is_unchanged = |(term, op): &(Term, Token)| invariants.terms.get(term) == Some(op);
        let terms: Vec<_> = inner.invariant_terms(program, flow).filter(is_unchanged).collect();
        let mut jump = flow.last(entrance);
        for (term, _) in terms {
            let TermData::Let { var, value, next } = program.terms[term] else { continue };
            let (kept, later) = (program.new_var(), program.terms.push(program.terms[jump]));
            target.sorts[kept] = target.sorts[var];
            program.terms[std::mem::replace(&mut jump, later)] =
                TermData::Let { var: kept, value, next: later };
            program.terms[term] = TermData::Let { var, value: program.tokens.add([Token::Var(kept)]), next };
            own_cuts().for_each(|cut| cuts[cut].computed.push((kept, term)));
            changed = true;
        }
    }
    changed
}

impl Loop {
    /// The terms that are worth a register, and their operators. An addition or a shift is not.
    fn invariant_terms<'a>(
        &'a self,
        program: &'a Program,
        flow: &'a Flow,
    ) -> impl Iterator<Item = (Term, Token)> + 'a {
        // The test that a block ends in may be only part of an instruction, and then no fact can name it.
        let before_test = |&block: &Block| match flow.terms(block) {
            [before @ .., test, last]
                if program
                    .reads(program.terms[*last].exprs())
                    .eq(program.assigned(*test).iter().copied())
                    && flow.successors(block).len() > 1 =>
            {
                before
            }
            terms => terms,
        };
        self.blocks.iter().flat_map(before_test).filter_map(|&term| {
            let TermData::Let { value, .. } = program.terms[term] else { return None };
            let &[_, .., op] = &program.tokens[value] else { return None };
            let is_costly = match op {
                Token::Op(Op::Int(op, _)) => op == IntOp::Mul || op.can_fail(None),
                Token::Op(Op::Opaque(_)) => true,
                _ => false,
            };
            let is_invariant = || program.reads(value).all(|var| !self.assigned.contains(&var));
            (is_costly && is_free_to_move(program, term) && is_invariant()).then_some((term, op))
        })
    }
}

fn innermost_loops(program: &Program, flow: &Flow) -> Vec<Loop> {
    let mut owners = vec![None; flow.block_count()];
    // Inner loops come first, and an outer one ends where it meets a block that is taken.
    let walk = |header: Block| {
        owners[header.index()] = Some(header);
        let mut pending: Vec<Block> =
            flow.predecessors(header).iter().copied().filter(|&source| source > header).collect();
        let mut blocks = vec![header];
        while let Some(block) = pending.pop() {
            match owners[block.index()].replace(header) {
                None => {
                    blocks.push(block);
                    pending.extend(flow.predecessors(block));
                }
                Some(owner) => (owner == header).then_some(())?,
            }
        }
        blocks.sort_unstable();
        let params = blocks.iter().filter_map(|&block| flow.fun(block)).flat_map(|fun| program.params(fun));
        let assigned =
            blocks.iter().flat_map(|&block| flow.terms(block)).flat_map(|&term| program.assigned(term));
        let assigned = assigned.chain(params).copied().collect();
        Some(Loop { blocks, assigned })
    };
    flow.blocks().rev().filter(|&block| flow.is_loop_header(block)).filter_map(walk).collect()
}
