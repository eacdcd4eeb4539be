//! A function's calls one by one, and what it would cost to put its body elsewhere.

use std::hash::{Hash, Hasher};

use cranelift_entity::EntityRef;
use lockstep_analysis::Flow;
use lockstep_emit::function::Function;
use lockstep_il::{Op, Term, TermData, Token, Value};
use lockstep_wasm::lift::Origin;
use lockstep_wasm::opcode::{CALL_INDIRECT, RETURN_CALL_INDIRECT};
use lockstep_wasm::{FuncIdx, TableIdx, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Function(FuncIdx),
    /// An indirect call with a constant index.
    Slot(TableIdx, TypeId, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub number: u32,
    pub offset: u32,
    pub target: Target,
    pub is_tail: bool,
    pub is_in_loop: bool,
    /// Whether a trap follows it.
    pub is_cold: bool,
    /// The arguments that are constants, by position.
    pub constants: Box<[(u32, Value)]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub instructions: u32,
    pub locals: u32,
    /// About how many of them hold a value at once.
    pub frame: u32,
    pub branches: bool,
    pub has_loops: bool,
    pub has_tries: bool,
    pub has_tail_calls: bool,
    /// Whether it calls anything, but on its way to a trap.
    pub makes_calls: bool,
    /// Whether it makes a call whose target is not known.
    pub calls_dynamically: bool,
    /// A hash of its operators. Functions that agree on it may well be merged.
    pub likeness: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Calls {
    /// In the order of the code. Those in unreachable code are left out.
    pub sites: Vec<Site>,
    pub shape: Shape,
}

impl Calls {
    /// `constant` gives the value of a call's operand, by its position.
    pub fn of(function: &Function<'_>, flow: &Flow, constant: impl Fn(Term, usize) -> Option<Value>) -> Self {
        let (program, lifted) = (&function.optimizer.program, &function.lifted);
        let loops = Loops::of(function, flow);
        let mut shape = Shape {
            instructions: lifted.instruction_count,
            locals: lifted.local_count,
            frame: frame(function, flow),
            branches: flow.blocks().any(|block| flow.successors(block).len() > 1),
            has_loops: !loops.starts.is_empty(),
            has_tries: !lifted.tries.is_empty(),
            likeness: likeness(function, flow),
            ..Shape::default()
        };
        let mut sites = Vec::new();
        for block in flow.blocks() {
            let is_cold = program.terms[flow.last(block)] == TermData::Stuck;
            for &term in flow.terms(block) {
                let TermData::Extern { action, args, .. } = program.terms[term] else { continue };
                let origin = lifted.actions[action];
                let (Origin::Call { offset, number, callee, .. }
                | Origin::TailCall { offset, number, callee }) = origin
                else {
                    continue;
                };
                let (key, is_tail) = (program.actions[action].key, matches!(origin, Origin::TailCall { .. }));
                shape.has_tail_calls |= is_tail;
                shape.makes_calls |= !is_cold;
                let slot = || {
                    let index = matches!(key.code, CALL_INDIRECT | RETURN_CALL_INDIRECT)
                        .then(|| constant(term, args.len() - 1))??;
                    let [ty, table, ..] = key.immediates;
                    Some(Target::Slot(TableIdx(table), TypeId(ty), index.as_int()?.try_into().ok()?))
                };
                let Some(target) = callee.map(Target::Function).or_else(slot) else {
                    shape.calls_dynamically = true;
                    continue;
                };
                let arguments = 0..args.len() - usize::from(callee.is_none());
                let constants = arguments
                    .filter_map(|position| Some((position as u32, constant(term, position)?)))
                    .collect();
                sites.push(Site {
                    number,
                    offset,
                    target,
                    is_tail,
                    is_in_loop: loops.contain(offset),
                    is_cold,
                    constants,
                });
            }
        }
        sites.sort_unstable_by_key(|site| site.number);
        sites.shrink_to_fit();
        Self { sites, shape }
    }
}

fn likeness(function: &Function<'_>, flow: &Flow) -> u64 {
    let (program, mut hasher) = (&function.optimizer.program, rustc_hash::FxHasher::default());

    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        let data = program.terms[term];
        std::mem::discriminant(&data).hash(&mut hasher);
        if let TermData::Extern { action, .. } = data {
            program.actions[action].key.code.hash(&mut hasher);
        }
        for token in &program.tokens[data.exprs()] {
            match *token {
                Token::Var(var) => var.hash(&mut hasher),
                Token::Op(Op::Int(op, _)) => op.hash(&mut hasher),
                Token::Op(Op::Opaque(opaque)) => program.opaques[opaque].key.hash(&mut hasher),

                Token::Const(_) | Token::Op(Op::Select) => {}
            }
        }
    }
    hasher.finish()
}

/// The offsets at which loops start, and those of their last branches back. Each list ascends.
struct Loops {
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl Loops {
    fn of(function: &Function<'_>, flow: &Flow) -> Self {
        let offset = |term| function.lifted.offsets[term];
        let extent = |header| {
            let last = flow.predecessors(header).iter().map(|&source| offset(flow.last(source))).max();
            (offset(flow.entry(header)), last.unwrap_or(0))
        };
        let (mut starts, mut ends): (Vec<_>, Vec<_>) =
            flow.blocks().filter(|&block| flow.is_loop_header(block)).map(extent).unzip();
        starts.sort_unstable();
        ends.sort_unstable();
        Self { starts, ends }
    }

    fn contain(&self, offset: u32) -> bool {
        self.starts.partition_point(|&start| start <= offset) > self.ends.partition_point(|&end| end < offset)
    }
}

/// The most locals whose first and last uses lie on both sides of one place in the code.
fn frame(function: &Function<'_>, flow: &Flow) -> u32 {
    let (program, lifted) = (&function.optimizer.program, &function.lifted);
    let mut spans = vec![(u32::MAX, 0); lifted.local_count as usize];
    for &term in
        flow.blocks().flat_map(|block| flow.terms(block)).filter(|&&term| term >= lifted.first_instruction)
    {
        for var in program.reads(program.terms[term].exprs()).chain(program.assigned(term).iter().copied()) {
            if let Some((first, last)) = spans.get_mut(var.index()) {
                (*first, *last) = (term.as_u32().min(*first), term.as_u32().max(*last));
            }
        }
    }
    let (mut firsts, mut lasts): (Vec<_>, Vec<_>) =
        spans.into_iter().filter(|(first, last)| first < last).unzip();
    firsts.sort_unstable();
    lasts.sort_unstable();
    let open = |(count, &first): (usize, &u32)| count + 1 - lasts.partition_point(|&last| last <= first);
    firsts.iter().enumerate().map(open).max().unwrap_or(0) as u32
}
