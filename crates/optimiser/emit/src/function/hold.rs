//! Leaves a value on the stack until it is read, whatever runs in between.
//!
//! The read must find it on top. So the plain operands that would cover it are pushed before the value
//! is computed, and a block that would hide it opens before that too.

use cranelift_entity::EntityRef;
use lockstep_il::{Token, Var};

use super::Finished;
use super::item::{Frame, FrameKind, Item, Structured};
use super::references::BranchOn;

/// Only this many of the latest parked values are looked at, and this many items are moved.
const WINDOW: usize = 64;

/// A value on the stack.
#[derive(Clone, Copy)]
struct Operand {
    /// The first item of the code that computes it, if that code gives nothing else.
    start: Option<usize>,
    /// Whether that code only computes with constants and locals, and cannot fail.
    is_plain: bool,
}

/// A value that was assigned to a variable, and could have stayed at `height`.
#[derive(Clone, Copy)]
struct Parked {
    var: Var,
    start: Option<usize>,
    set_at: usize,
    height: usize,
}

/// An open frame, and what belongs to those around it.
struct Open {
    frame: Frame,
    at: usize,
    start: Option<usize>,
    operands: usize,
    parked: usize,
}

#[derive(Clone, Copy, Default)]
struct Accesses {
    count: u32,
    /// One past the position of the latest assignment.
    assigned_before: u32,
    is_read: bool,
}

struct Holder<'a> {
    function: &'a Finished<'a>,
    body: &'a mut Structured,
    vars: Vec<Accesses>,
    operands: Vec<Operand>,
    parked: Vec<Parked>,
    /// The assignments to locals without a default that have one read. The last one's is still to come.
    awaited: Vec<(usize, Var)>,
    /// Those that are written.
    frames: Vec<Open>,
    /// One past the latest item that is an instruction, that is a mark, and that sets a local without a default.
    written_before: usize,
    marked_before: usize,
    initialised_before: usize,
    /// Each goes before the item at its position, and before those that were added for there earlier.
    moved: Vec<(usize, Item)>,
}

/// Also leaves out the blocks that nothing branches to.
pub(super) fn hold(function: &Finished<'_>, body: &mut Structured) {
    let mut vars = vec![Accesses::default(); function.program.var_count()];
    body.items.iter().filter_map(|item| item.accessed()).for_each(|var| vars[var.index()].count += 1);
    let mut holder = Holder {
        function,
        body,
        vars,
        operands: Vec::with_capacity(16),
        parked: Vec::with_capacity(16),
        awaited: Vec::new(),
        frames: vec![Open { frame: Frame::FUNCTION, at: 0, start: None, operands: 0, parked: 0 }],
        written_before: 0,
        marked_before: 0,
        initialised_before: 0,
        moved: Vec::new(),
    };
    let mut is_written = Vec::with_capacity(32);
    for position in 0..holder.body.items.len() {
        let item = holder.body.items[position];

        match item {
            Item::Mark(_) => holder.marked_before = position + 1,
            Item::Open(frame) if !*is_written.push_mut(holder.body.frames[frame].is_needed) => {
                holder.body.items[position] = Item::Nothing
            }
            Item::Close if is_written.pop() != Some(true) => holder.body.items[position] = Item::Nothing,
            Item::Get(var) if holder.read(position, var) => {}
            Item::Get(_) | Item::Const(_) => {
                holder.operands.push(Operand { start: Some(position), is_plain: true });
                holder.written_before = position + 1;
            }
            _ => {
                holder.run(position, item);
                holder.written_before = position + 1;
            }
        }
    }
    let moved = holder.moved;
    body.insert(moved);
}

impl Holder<'_> {
    fn frame(&self) -> &Open {
        &self.frames[self.frames.len() - 1]
    }

    fn run(&mut self, position: usize, item: Item) {
        let (pops, pushes) = stack_effect(self.function, self.body, item);
        let height = self.operands.len().saturating_sub(pops).max(self.frame().operands);
        let popped = self.operands.get(height..).unwrap_or_default();
        let mut start = popped.first().map_or(Some(position), |first| first.start);
        let is_plain = self.is_pure(item) && popped.iter().all(|operand| operand.is_plain);
        self.operands.truncate(height);
        while self.parked.pop_if(|value| value.height > height).is_some() {}
        match item {
            Item::Set(var) | Item::Tee(var) => {
                self.vars[var.index()].assigned_before = position as u32 + 1;
                match self.vars[var.index()].count {
                    _ if self.function.has_default(var) => {}
                    ..=1 => {}
                    2 => self.awaited.push((position, var)),
                    _ => self.initialised_before = position + 1,
                }
                if let Item::Set(_) = item {
                    self.parked.push(Parked { var, start, set_at: position, height });
                }
            }
            Item::Open(frame) => {
                // A handler's mark names the `try` that follows it, so nothing may go between them.
                if matches!(self.body.frames[frame].kind, FrameKind::Try(_)) && self.marked_before == position
                {
                    start = position.checked_sub(1).or(start);
                }
                self.frames.push(Open {
                    frame,
                    at: position,
                    start,
                    operands: height,
                    parked: self.parked.len(),
                });
            }
            Item::Else | Item::Catch(_) | Item::Close => {
                self.operands.truncate(self.frame().operands);
                self.parked.truncate(self.frame().parked);
                if let Some(open) = self.frames.pop_if(|_| matches!(item, Item::Close)) {
                    return self.push(self.body.frames[open.frame].results.len(), open.start, false);
                }
            }
            Item::Arrive(_) => start = None,
            _ => {}
        }
        self.push(pushes, start, is_plain);
    }

    fn is_pure(&self, item: Item) -> bool {
        match item {
            Item::Int(op, _) => !op.can_fail(None),
            Item::Opaque(opaque) => {
                let data = &self.function.program.opaques[opaque];
                data.reads.is_none() && !data.can_fail
            }
            _ => false,
        }
    }

    fn push(&mut self, count: usize, start: Option<usize>, is_plain: bool) {
        let operand = Operand { start: start.filter(|_| count == 1), is_plain };
        (0..count).for_each(|_| self.operands.push(operand));
    }

    /// Returns whether the read of `var` at `position` finds its value on the stack.
    #[inline]
    fn read(&mut self, position: usize, var: Var) -> bool {
        self.vars[var.index()].is_read = true;
        while self.awaited.pop_if(|(_, var)| self.vars[var.index()].is_read).is_some() {}
        // Most reads are of a value that is needed again, long after it was assigned.
        let Accesses { count, assigned_before, .. } = self.vars[var.index()];
        let follows_opening = self.frame().at + 1 == self.written_before;
        (count == 2 || assigned_before as usize == self.written_before) && self.release(position, var)
            || follows_opening && self.release_into_block(position, var)
    }

    /// The index of the value that `var` has, among those parked from `first` on.
    fn find(&self, var: Var, first: usize) -> Option<usize> {
        let set_at = (self.vars[var.index()].assigned_before as usize).checked_sub(1)?;
        let first = first.max(self.parked.len().saturating_sub(WINDOW));
        Some(first + self.parked[first..].binary_search_by_key(&set_at, |value| value.set_at).ok()?)
    }

    /// Whether the assignment and one read are all that the variable needs a local for.
    fn is_read_once(&self, var: Var) -> bool {
        self.vars[var.index()].count == 2 && !self.function.liveness.is_framed(var)
    }

    /// Takes the value of `var` from the stack instead of reading it at `position`, if it can stay there.
    fn release(&mut self, position: usize, var: Var) -> bool {
        let Some(index) = self.find(var, self.frame().parked) else { return false };
        let Parked { start, set_at, height, .. } = self.parked[index];
        let covering = self.operands.len() - height;
        // A `local.tee` far from the read that it saves compresses worse than that read.
        if !self.is_read_once(var)
            && (self.written_before.max(self.marked_before) != set_at + 1 || covering > 0)
        {
            return false;
        }
        if covering > 0 && self.push_earlier(height, position, start).is_none() {
            return false;
        }
        // Nothing can go between the operands that have moved and the value.
        self.operands[height..].fill(Operand { start: None, is_plain: false });
        self.operands.push(Operand { start: None, is_plain: false });
        self.operands[height].start = start;
        self.keep(index, position);
        self.parked[index..].iter_mut().for_each(|value| value.height += covering + 1);
        true
    }

    /// As [`Self::release`], for the first instruction of a block.
    fn release_into_block(&mut self, position: usize, var: Var) -> bool {
        let &[.., ref outer, Open { frame, at, operands, .. }] = &self.frames[..] else { return false };
        if at + 1 != self.written_before || self.body.frames[frame].kind != FrameKind::Block {
            return false;
        }
        let Some(index) = self.find(var, outer.parked) else { return false };
        let Parked { start: Some(start), height, .. } = self.parked[index] else { return false };
        // A local without a default loses its value at the end of the block that it is set in.
        if self.initialised_before > start || self.awaited.last().is_some_and(|&(set_at, _)| set_at >= start)
        {
            return false;
        }
        if height != operands || height != self.operands.len() || self.function.liveness.is_framed(var) {
            return false;
        }
        self.moved.push((start, std::mem::replace(&mut self.body.items[at], Item::Nothing)));
        self.operands.push(Operand { start: None, is_plain: false });
        self.keep(index, position);
        self.parked.truncate(index);
        self.frames.pop();
        self.frames.push(Open { frame, at: start, start: Some(start), operands, parked: index });
        true
    }

    /// Moves the code of the operands from `height` up, which ends at `end`, to before the item at `to`.
    fn push_earlier(&mut self, height: usize, end: usize, to: Option<usize>) -> Option<()> {
        let (covering, to) = (&self.operands[height..], to?);
        let code = covering[0].start?..end;
        let can_move = |item: &Item| match item.token() {
            Some(Token::Var(var)) if self.vars[var.index()].assigned_before as usize > to => false,
            Some(Token::Var(var)) if !self.function.liveness.is_framed(var) => true,
            Some(Token::Const(_)) => true,
            // A pair could not say what it gives.
            _ => self.marked_before <= to,
        };
        (code.len() <= WINDOW && covering.iter().all(|operand| operand.is_plain)).then_some(())?;
        self.body.items[code.clone()].iter().all(can_move).then_some(())?;
        for from in code.rev() {
            let item = std::mem::replace(&mut self.body.items[from], Item::Nothing);
            item.token().into_iter().for_each(|token| self.note_held(token, to, from));
            self.moved.push((to, item));
        }
        Some(())
    }

    fn keep(&mut self, index: usize, read_at: usize) {
        let Parked { var, set_at, .. } = self.parked.remove(index);
        self.body.items[set_at] = if self.is_read_once(var) { Item::Nothing } else { Item::Tee(var) };
        self.body.items[read_at] = Item::Nothing;
        self.note_held(Token::Var(var), set_at, read_at);
    }

    /// The pairs between the two positions must say what is on the stack.
    fn note_held(&mut self, value: Token, since: usize, until: usize) {
        if self.marked_before > since {
            let value = self.body.held.push(value);
            self.moved.push((since, Item::Hold(value)));
            self.body.items[until] = Item::Release(value);
        }
    }
}

/// How many values `item` takes and leaves, apart from what a frame's end leaves.
fn stack_effect(function: &Finished<'_>, body: &Structured, item: Item) -> (usize, usize) {
    match item {
        Item::Set(_) | Item::Drop | Item::BrOn(BranchOn::NonNull, _) => (1, 0),
        Item::Tee(_) | Item::BrOn(..) => (1, 1),
        Item::Int(op, _) => (op.arity(), 1),
        Item::Select(_) => (3, 1),
        Item::Opaque(opaque) => (function.program.opaques[opaque].arity.into(), 1),
        Item::Action { pops, pushes, .. } => (pops.into(), pushes.into()),
        Item::Arrive(count) => (0, count.into()),
        Item::Open(frame) => ((body.frames[frame].kind == FrameKind::If).into(), 0),
        // A value that it may carry along must be on top.
        Item::BrIf(frame) if body.frames[frame].kind != FrameKind::Loop => {
            (1 + body.frames[frame].results.len(), body.frames[frame].results.len())
        }
        Item::BrIf(_) => (1, 0),
        // Nothing follows a branch in its frame.
        _ => (0, 0),
    }
}
