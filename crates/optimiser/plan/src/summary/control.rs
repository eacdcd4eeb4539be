//! Blocks and branches: what can be reached, and which values meet at each label.

use smallvec::SmallVec;
use wasmparser::{BlockType, BrTable, FrameKind, Result};

use super::Scanner;
use super::slots::Slot;
use super::values::Node;

pub(super) struct Frame {
    kind: FrameKind,
    /// When it, or its current arm, began.
    pub start: u32,
    height: usize,
    /// What branches have brought so far. For a loop, the nodes that gather it.
    label: SmallVec<[Node; 2]>,
    is_branched_to: bool,
    /// For an `if` or a `try`: whether a later arm can be reached. For an `if`: the values that it starts with.
    has_other_arm: bool,
    params: SmallVec<[Node; 2]>,
    around: Loops,
    /// The calls from its start up to its last branch back.
    calls: std::ops::Range<usize>,
}

/// When the innermost and the outermost open loop began. 0 outside any.
#[derive(Clone, Copy, Default)]
pub(super) struct Loops {
    pub inner: u32,
    pub outer: u32,
}

impl Scanner<'_> {
    pub(super) fn enter(&mut self, kind: FrameKind, ty: BlockType) {
        let (params, results) = self.module.block_type(&ty);
        let passed = if self.is_reachable && !self.frames.is_empty() { params.len() } else { 0 };
        let (height, around) = (self.stack.len() - passed, self.loops);
        let mut label = SmallVec::new();
        if kind == FrameKind::Loop {
            self.loops =
                Loops { inner: self.time, outer: if around.inner == 0 { self.time } else { around.outer } };
            for operand in &mut self.stack[height..] {
                label.push(self.values.gatherer());
                *operand = self.values.unless_gathered(*operand, label[label.len() - 1]);
            }
            self.calls.end_straight_code();
        } else {
            label.resize(results.len(), Node::NOTHING);
        }
        self.has_tries |= self.is_reachable && matches!(kind, FrameKind::LegacyTry | FrameKind::TryTable);
        self.labels += 1;
        self.deepest_stack = self.deepest_stack.max(self.stack.len());
        self.frames.push(Frame {
            kind,
            start: self.time,
            height,
            label,
            is_branched_to: false,
            has_other_arm: self.is_reachable && kind == FrameKind::LegacyTry,
            params: SmallVec::new(),
            around,
            calls: self.calls.count()..0,
        });
        self.forget_literals();
    }

    pub(super) fn enter_if(&mut self, ty: BlockType) {
        let truth = if self.is_reachable { self.condition() } else { None };
        self.enter(FrameKind::If, ty);
        let top = self.frames.len() - 1;
        let frame = &mut self.frames[top];
        frame.params.extend_from_slice(&self.stack[frame.height..]);
        frame.has_other_arm = self.is_reachable && truth != Some(true);
        self.is_reachable &= truth != Some(false);
    }

    /// Goes on in an `else`, or in a `catch` with so many values.
    pub(super) fn next_arm(&mut self, payload: usize) {
        self.br(0);
        let top = self.frames.len() - 1;
        let frame = &mut self.frames[top];
        (frame.start, self.is_reachable) = (self.time, frame.has_other_arm);
        frame.has_other_arm &= frame.kind != FrameKind::If;
        self.stack.truncate(frame.height);
        self.stack.extend(frame.params.iter().copied().chain(std::iter::repeat_n(Node::UNKNOWN, payload)));
        self.forget_literals();
    }

    pub(super) fn end(&mut self) {
        let top = self.frames.len() - 1;
        if self.frames[top].kind == FrameKind::If && self.frames[top].has_other_arm {
            self.next_arm(0);
        }
        let is_join =
            self.frames[top].kind != FrameKind::Loop && (self.frames[top].is_branched_to || top == 0);
        if is_join {
            self.br(0);
        }
        let Some(frame) = self.frames.pop() else { return };
        self.loops = frame.around;
        if is_join {
            self.stack.truncate(frame.height);
            self.stack.extend_from_slice(&frame.label);
            self.is_reachable = true;
        } else if frame.is_branched_to {
            self.calls.note_loop(frame.calls);
        }
        self.forget_literals();
    }

    /// Pops a condition, and gives its truth if that is known.
    pub(super) fn condition(&mut self) -> Option<bool> {
        self.decided().map(|value| value.is_true())
    }

    fn decided(&mut self) -> Option<lockstep_il::Value> {
        let operand = self.pop();
        self.values.need(operand);
        let value = self.as_constant(operand);
        if value.is_none() {
            self.conditionals += 1;
            self.calls.end_straight_code();
        }
        value
    }

    /// Does nothing in unreachable code.
    pub(super) fn br(&mut self, depth: u32) {
        if self.is_reachable {
            self.branch(depth);
            self.stop();
        }
    }

    /// What follows cannot be reached from here.
    pub(super) fn stop(&mut self) {
        self.is_reachable = false;
        self.calls.end_straight_code();
    }

    pub(super) fn br_if(&mut self, depth: u32) {
        match self.condition() {
            Some(true) => self.br(depth),
            Some(false) => {}
            None => self.branch(depth),
        }
    }

    pub(super) fn br_table(&mut self, table: &BrTable<'_>) -> Result<()> {
        let (last, index) = (table.len() as usize, self.decided().and_then(|index| index.as_int()));
        for (position, depth) in table.targets().chain([Ok(table.default())]).enumerate() {
            if index.is_none_or(|index| (index as u32 as usize).min(last) == position) {
                self.branch(depth?);
            }
        }
        self.stop();
        Ok(())
    }

    /// A branch with values that are not on the stack, and that nothing is known of.
    pub(super) fn catch(&mut self, depth: u32) {
        let (height, frame) = (self.stack.len(), &self.frames[self.frames.len() - 1 - depth as usize]);
        self.stack.resize(height + frame.label.len(), Node::UNKNOWN);
        self.branch(depth);
        self.stack.truncate(height);
    }

    /// Notes that control may go to the label at `depth`, with the values on top of the stack.
    pub(super) fn branch(&mut self, depth: u32) {
        let position = self.frames.len() - 1 - depth as usize;
        let frame = &mut self.frames[position];
        (frame.is_branched_to, frame.calls.end) = (true, self.calls.count());
        let values = &self.stack[self.stack.len() - frame.label.len()..];
        for (number, (brought, &value)) in (0..).zip(frame.label.iter_mut().zip(values)) {
            match frame.kind {
                _ if position == 0 && self.fixed.contains(self.index) => self.values.need(value),
                _ if position == 0 => self.values.sink(Slot::Result(self.index, number), value),
                FrameKind::Loop => self.values.gather(*brought, value),
                _ => *brought = self.values.either(*brought, value),
            }
        }
    }
}
