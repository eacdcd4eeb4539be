//! A function's calls one by one, and what it would cost to put its body elsewhere.

use std::ops::Range;

use lockstep_il::{List, Pool, Value};
use lockstep_wasm::{FuncIdx, TableIdx, TypeId, TypeIdx};
use wasmparser::BinaryReader;

use super::slots::{Argument, Slot};
use super::values::Node;
use super::{Scanner, Use};
use crate::specialize::MAX_BODY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Function(FuncIdx),
    /// An indirect call with a constant index.
    Slot(TableIdx, TypeId, u32),
}

/// An argument's position, and its value.
pub(crate) type Constant = (u32, Value);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub number: u32,
    pub offset: u32,
    pub target: Target,
    pub is_tail: bool,
    pub is_in_loop: bool,
    /// Whether a trap follows it.
    pub is_cold: bool,
    /// Those of its function's [`Calls::constants`] that it passes.
    pub constants: List<Constant>,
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
    pub constants: Pool<Constant>,
    pub shape: Shape,
}

/// What a call instruction names.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    Function(FuncIdx),
    InTable(TypeIdx, TableIdx),
    Reference(TypeIdx),
}

struct Call {
    number: u32,
    offset: u32,
    callee: Callee,
    is_tail: bool,
    is_cold: bool,
    /// Of a call that is not direct, the last is its index or its reference.
    operands: Range<u32>,
}

/// The calls that the scan has met.
pub(super) struct CallLog {
    calls: Vec<Call>,
    operands: Vec<Node>,
    /// The first call since the last branch or label.
    straight_from: usize,
    loops: Vec<Range<usize>>,
}

impl CallLog {
    pub fn with_capacity(calls: usize) -> Self {
        let (calls, operands) = (Vec::with_capacity(calls), Vec::with_capacity(calls * 3));
        Self { calls, operands, straight_from: 0, loops: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.calls.len()
    }

    #[inline]
    pub fn end_straight_code(&mut self) {
        self.straight_from = self.calls.len();
    }

    pub fn note_trap(&mut self) {
        self.calls[self.straight_from..].iter_mut().for_each(|call| call.is_cold = true);
    }

    pub fn note_loop(&mut self, calls: Range<usize>) {
        while self.loops.pop_if(|inner| calls.start <= inner.start && inner.end <= calls.end).is_some() {}
        self.loops.push(calls);
    }

    fn operands(&self, call: &Call) -> &[Node] {
        &self.operands[call.operands.start as usize..call.operands.end as usize]
    }

    fn direct(&self) -> impl Iterator<Item = (FuncIdx, &Call)> {
        self.calls.iter().filter_map(|call| {
            if let Callee::Function(callee) = call.callee { Some((callee, call)) } else { None }
        })
    }

    /// For each call: how many loops start at it, less those that end there.
    fn loop_steps(&self) -> Vec<i32> {
        let mut steps = vec![0; self.calls.len() + 1];
        for calls in &self.loops {
            steps[calls.start] += 1;
            steps[calls.end] -= 1;
        }
        steps
    }
}

impl<'a> Scanner<'a> {
    pub(super) fn call(&mut self, callee: Callee, is_tail: bool, at: &BinaryReader<'a>) {
        let (ty, function) = match callee {
            Callee::Function(function) => (self.module.signature(function), Some(function)),
            Callee::InTable(ty, _) | Callee::Reference(ty) => (self.module.func_type(ty), None),
        };
        let open = function.filter(|&function| !self.fixed.contains(function));
        let height = self.stack.len() - ty.params().len() - usize::from(function.is_none());
        let first = self.calls.operands.len() as u32;
        for position in height..self.stack.len() {
            let operand = self.stack[position];
            match open {
                Some(callee) => self.values.sink(Slot::Param(callee, (position - height) as u32), operand),
                None => self.values.need(operand),
            }
            let is_followed = self.follows_constants || self.as_constant(operand).is_some();
            self.calls.operands.push(if is_followed { operand } else { Node::UNKNOWN });
        }
        self.stack.truncate(height);
        for (position, result) in (0..).zip(ty.results()) {
            let source =
                open.map_or(Node::UNKNOWN, |callee| self.values.source(Slot::Result(callee, position)));
            self.references.extend((!result.is_defaultable()).then_some(source));
            self.stack.push(source);
        }
        let (offset, operands) = (at.original_position() as u32, first..self.calls.operands.len() as u32);
        self.calls.calls.push(Call {
            number: self.time - 1,
            offset,
            callee,
            is_tail,
            is_cold: false,
            operands,
        });
        if let Callee::InTable(ty, table) = callee {
            self.note_use(Use::Calls(table, self.module.type_id(ty)));
        }
        if is_tail {
            self.summary.tail_calls.extend([self.index].into_iter().chain(function));
            self.br(self.frames.len() as u32 - 1);
        }
    }

    /// Each once.
    pub(super) fn callees(&self) -> Vec<FuncIdx> {
        let mut callees: Vec<_> = self.calls.direct().map(|(callee, _)| callee).collect();
        callees.sort_unstable();
        callees.dedup();
        callees.shrink_to_fit();
        callees
    }

    /// What is passed for the parameters of the callees that may lose them.
    pub(super) fn arguments(&self) -> Vec<(Slot, Argument)> {
        let mut calls: Vec<_> =
            self.calls.direct().filter(|&(callee, _)| !self.fixed.contains(callee)).collect();
        calls.sort_unstable_by_key(|&(callee, _)| callee);
        let mut all = Vec::with_capacity(self.calls.operands.len());
        for calls in calls.chunk_by(|a, b| a.0 == b.0) {
            for position in 0..calls[0].1.operands.len() {
                let (slot, mut common) = (Slot::Param(calls[0].0, position as u32), None);
                for (_, call) in calls {
                    match self.values.argument(self.calls.operands(call)[position]) {
                        // What the caller's own parameters are is not known yet.
                        own @ Argument::Param(_) if all.last() != Some(&(slot, own)) => all.push((slot, own)),
                        Argument::Param(_) => {}
                        other if *common.get_or_insert(other) == other => {}
                        _ => common = Some(Argument::Unknown),
                    }
                }
                all.extend(common.map(|argument| (slot, argument)));
            }
        }
        all.shrink_to_fit();
        all
    }

    pub(super) fn sites(&self) -> Calls {
        let log = &self.calls;
        let mut shape = Shape {
            instructions: self.time,
            locals: self.locals.len() as u32,
            frame: self.frame_size(),
            branches: self.conditionals > 0 || self.has_tries,
            has_loops: !log.loops.is_empty(),
            has_tries: self.has_tries,
            has_tail_calls: log.calls.iter().any(|call| call.is_tail),
            makes_calls: log.calls.iter().any(|call| !call.is_cold),
            calls_dynamically: false,
            likeness: self.likeness,
        };
        let constant = |&node: &Node| {
            if let Argument::Constant(value) = self.values.argument(node) { Some(value) } else { None }
        };
        let (mut sites, mut all, mut loops) = (Vec::with_capacity(log.calls.len()), Pool::default(), 0);
        for (call, step) in log.calls.iter().zip(log.loop_steps()) {
            loops += step;
            let slot = |index| constant(index)?.as_int()?.try_into().ok();
            let (target, arguments) = match (call.callee, log.operands(call)) {
                (Callee::Function(callee), arguments) => (Target::Function(callee), arguments),
                (Callee::InTable(ty, table), [arguments @ .., index]) if let Some(slot) = slot(index) => {
                    (Target::Slot(table, self.module.type_id(ty), slot), arguments)
                }
                _ => {
                    shape.calls_dynamically = true;
                    continue;
                }
            };
            let may_be_specialized = match target {
                Target::Function(callee) => (1..=MAX_BODY).contains(&self.module.body_size(callee)),
                Target::Slot(..) => true,
            };
            let arguments = (0..).zip(if may_be_specialized { arguments } else { &[] });
            let constants =
                all.add(arguments.filter_map(|(position, node)| Some((position, constant(node)?))));
            let &Call { number, offset, is_tail, is_cold, .. } = call;
            sites.push(Site { number, offset, target, is_tail, is_in_loop: loops > 0, is_cold, constants });
        }
        sites.shrink_to_fit();
        Calls { sites, constants: all, shape }
    }
}
