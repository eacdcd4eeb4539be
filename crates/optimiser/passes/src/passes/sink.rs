//! Moves a computation down into the arm of a conditional that alone reads it.
//!
//! It never goes past a label, so no pair has to speak of it.

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow};
use lockstep_il::{Op, Program, Term, TermData, Token, Var};
use smallvec::SmallVec;

use crate::Target;

/// A term moves past at most this many others.
const REACH: usize = 64;

#[derive(Clone, Copy, Default)]
struct Accesses {
    assignments: u8,
    reads: u8,
    /// Where it was assigned last.
    block: Option<Block>,
}

/// For a program without parameters. Returns whether it has changed.
pub(crate) fn sink(program: &mut Program, flow: &Flow, target: &mut Target) -> bool {
    let mut vars = vec![Accesses::default(); program.var_count()];
    let mut far_reads = Vec::new();
    for block in flow.blocks() {
        for (position, &term) in flow.terms(block).iter().enumerate() {
            for var in program.reads(program.terms[term].exprs()) {
                let accesses = &mut vars[var.index()];
                accesses.reads = accesses.reads.saturating_add(1);
                if accesses.is_single() && accesses.block != Some(block) && flow.fun(block).is_none() {
                    far_reads.push((var, block, position));
                }
            }
            for var in program.assigned(term) {
                let accesses = &mut vars[var.index()];
                (accesses.assignments, accesses.block) =
                    (accesses.assignments.saturating_add(1), Some(block));
            }
        }
    }
    let mut changed = false;
    // The later first: a reader that moves takes its operands along.
    for (var, block, position) in
        far_reads.into_iter().rev().filter(|(var, ..)| vars[var.index()].is_single())
    {
        let earlier = &flow.terms(block)[..position];
        let Some(terms) = expression(program, flow, target, &vars, var, block, earlier) else { continue };
        for term in terms {
            let TermData::Let { var, value, next } = program.terms[term] else { continue };
            let moved = program.terms.next_key();
            let Some(link) = link_after(program, flow, block, earlier.last().copied()) else { break };
            let following = std::mem::replace(link, moved);
            program.terms.push(TermData::Let { var, value, next: following });
            program.terms[term] = TermData::Skip { next };
            target.stands_for[moved] = Some(term);
            changed = true;
        }
    }
    changed
}

impl Accesses {
    fn is_single(self) -> bool {
        self.assignments == 1 && self.reads == 1
    }
}

/// The terms that compute `var` and nothing else, the last first, if all can follow the `earlier` terms of `block`.
/// Their other operands need a local as it is.
fn expression(
    program: &Program,
    flow: &Flow,
    target: &Target,
    vars: &[Accesses],
    var: Var,
    block: Block,
    earlier: &[Term],
) -> Option<SmallVec<[Term; 4]>> {
    let conditional =
        |&arm: &Block| flow.predecessors(arm).first().copied().filter(|_| flow.fun(arm).is_none());
    let above = std::iter::successors(Some(block), conditional)
        .skip(1)
        .flat_map(|block| flow.terms(block).iter().rev());
    let (mut wanted, mut passed) = (SmallVec::<[Var; 4]>::from_elem(var, 1), SmallVec::<[Var; REACH]>::new());
    let mut terms = SmallVec::new();
    for &term in earlier.iter().rev().chain(above).take(REACH) {
        let assigned = program.assigned(term);
        let Some(found) = wanted.iter().position(|var| assigned.contains(var)) else {
            passed.extend_from_slice(assigned);
            continue;
        };
        let TermData::Let { var, value, .. } = program.terms[term] else { return None };
        let is_bound = program.reads(value).any(|operand| passed.contains(&operand));
        if is_bound || target.anchored.contains(var) || !is_free_to_move(program, term) {
            return None;
        }
        wanted.swap_remove(found);
        wanted.extend(program.reads(value).filter(|operand| vars[operand.index()].is_single()));
        terms.push(term);
        if wanted.is_empty() {
            return Some(terms);
        }
    }
    None
}

/// The kernel would give a `select` another value under a conditional that decides it.
pub(super) fn is_free_to_move(program: &Program, term: Term) -> bool {
    let exprs = program.terms[term].exprs();
    match program.tokens[exprs].last() {
        Some(Token::Op(Op::Select)) => false,
        Some(&Token::Op(Op::Opaque(opaque))) if program.opaques[opaque].reads.is_some() => false,
        _ => !program.can_fail(exprs),
    }
}

/// What leads on from `previous`, or else into the arm `block`.
fn link_after<'a>(
    program: &'a mut Program,
    flow: &Flow,
    block: Block,
    previous: Option<Term>,
) -> Option<&'a mut Term> {
    let source = flow.predecessors(block)[0];
    match (previous, &mut program.terms[previous.unwrap_or(flow.last(source))]) {
        (Some(_), data) => data.next_mut(),
        (None, TermData::If { then, otherwise, .. }) if flow.successors(source).len() == 2 => {
            Some(if flow.successors(source)[0] == block { then } else { otherwise })
        }
        _ => None,
    }
}
