//! The shortest way to write a two-way conditional.

use lockstep_analysis::Block;

use super::{Destination, Task, Writer};
use crate::function::item::{Frame, FrameKind, Item, negate, negation_cost};
use crate::function::schedule::{Exit, Scheduled};

/// Below this depth a label takes one byte, so the shorter condition decides which arm nests.
const SHALLOW: usize = 100;

/// What it is worth, in bytes, that all checks which trap or throw have one shape for a compressor to find.
const CHECK_BONUS: i32 = 4;

/// An arm that a `br_if` can stand for.
#[derive(Clone, Copy)]
struct Branch {
    from: Block,
    /// `None` returns.
    to: Option<Block>,
    /// Pushed before the condition, and dropped if the branch is not taken.
    value: Option<Item>,
}

impl Branch {
    fn destination(self) -> Destination {
        match self.to {
            Some(to) if to <= self.from => Destination::Nowhere,
            Some(to) => Destination::Block(to),
            None => Destination::Return,
        }
    }
}

#[derive(Clone, Copy)]
enum Shape {
    /// `br_if` for one arm, and then the other.
    BrIf(Branch),
    /// `if` with one arm. The other only goes where falling off the end does.
    Alone,
    /// `if` with one arm, which does not fall off its end, and then the other.
    Early,
    Else,
}

impl Writer<'_> {
    pub(super) fn conditional(&mut self, block: Block, arms: [Block; 2], follow: Destination) {
        let operands = self.schedule.blocks[block].operands;
        let condition = &self.schedule.items[operands];
        let mut best = None;
        for (first, negation) in [(0, 0), (1, negation_cost(condition))] {
            let (arm, other) = (arms[first], arms[1 - first]);
            let nests_more =
                self.layout.size(self.function.resolve(arm)) > self.layout.size(self.function.resolve(other));
            for (shape, size) in self.shapes(arm, other, condition, follow) {
                let deepens = nests_more && matches!(shape, Shape::Early);
                let cost =
                    (size + negation + i32::from(deepens && self.frames.depth() > SHALLOW) * 3, deepens);
                if best.is_none_or(|(least, _, _)| cost < least) {
                    best = Some((cost, first, shape));
                }
            }
        }
        let Some((_, first, shape)) = best else { return };
        let (arm, other) = (arms[first], arms[1 - first]);
        if let Shape::BrIf(branch) = shape {
            self.out.items.extend(branch.value);
        }
        self.items(operands);
        if first == 1 {
            negate(&mut self.out.items);
        }
        if self.function.is_traced() {
            self.attribute_to_exit();
            self.out.tests.push((self.out.items.len() as u32, arm));
        }
        match shape {
            Shape::BrIf(branch) => {
                let label = self.branch_label(branch);
                self.out.items.push(Item::BrIf(label));
                self.out.items.extend(branch.value.map(|_| Item::Drop));
                self.arm(other, follow);
            }
            Shape::Alone => {
                self.open(FrameKind::If, follow);
                self.arm(arm, follow);
            }
            Shape::Early => {
                self.arm(other, follow);
                self.open(FrameKind::If, Destination::Nowhere);
                self.arm(arm, Destination::Nowhere);
            }
            Shape::Else => {
                self.open(FrameKind::If, follow);
                self.arm(other, follow);
                self.tasks.push(Task::Item(Item::Else, other));
                self.arm(arm, follow);
            }
        }
    }

    fn arm(&mut self, arm: Block, follow: Destination) {
        self.tasks.push(Task::Write(arm, follow));
    }

    /// The ways to write `arm` first, with the bytes that they take beyond the arms' statements.
    fn shapes(
        &mut self,
        arm: Block,
        other: Block,
        condition: &[Item],
        follow: Destination,
    ) -> smallvec::SmallVec<[(Shape, i32); 3]> {
        let mut shapes = smallvec::SmallVec::new();
        let (branch, other_branch) = (self.as_branch(arm, condition), self.as_branch(other, condition));
        let falls = |branch: Option<Branch>| {
            branch.is_some_and(|branch| follow != Destination::Nowhere && branch.destination() == follow)
        };
        // What a jump takes if it is written as an arm of its own.
        let jump_size = |branch: Option<Branch>| match branch {
            Some(Branch { to, .. }) if !falls(branch) => 1 + i32::from(to.is_some()),
            _ => 0,
        };
        let label_size = if self.has_free_label(follow) { 0 } else { 3 };
        if let Some(taken) = branch {
            let size = 2 + i32::from(taken.value.is_some()) + if falls(branch) { label_size } else { 0 };
            shapes.push((Shape::BrIf(taken), size + jump_size(other_branch)));
        }
        let both_jumps = jump_size(branch) + jump_size(other_branch);
        if falls(other_branch) && other_branch.is_some_and(|other| other.value.is_none()) {
            shapes.push((Shape::Alone, 3 + both_jumps));
        }
        let escape = match follow {
            Destination::Block(next) if self.leads_to(arm, next) => 2 + label_size,
            Destination::Return => i32::from(self.layout.returns(self.function.resolve(arm))),
            _ => 0,
        };
        let target = self.function.resolve(arm);
        let is_dead_end = !self.layout.is_labelled(target)
            && matches!(self.schedule.blocks[target].exit, Exit::Trap | Exit::Gone);
        shapes.push((Shape::Early, 3 + escape + both_jumps - if is_dead_end { CHECK_BONUS } else { 0 }));
        shapes.push((Shape::Else, 4 + both_jumps));
        shapes
    }

    fn leads_to(&self, arm: Block, next: Block) -> bool {
        let target = self.function.resolve(arm);
        if target != arm && self.is_branch(arm, target) {
            return target == next;
        }
        self.layout.contains_any(target, self.function.flow.predecessors(next))
    }

    fn as_branch(&self, arm: Block, condition: &[Item]) -> Option<Branch> {
        let Scheduled { statements, operands, exit, .. } = self.schedule.blocks[arm];
        let to = match exit {
            Exit::Jump(to) if self.is_branch(arm, to) => Some(to),
            Exit::Return => None,
            _ => return None,
        };
        let is_assigned =
            |var| condition.iter().any(|item| matches!(*item, Item::Tee(other) if other == var));
        let value = match self.schedule.items[operands] {
            [] => None,
            [item @ Item::Const(_)] => Some(item),
            [item @ Item::Get(var)] if !is_assigned(var) => Some(item),
            _ => return None,
        };
        statements.is_empty().then_some(Branch { from: arm, to, value })
    }

    fn branch_label(&mut self, branch: Branch) -> Frame {
        match branch.to {
            Some(to) => self.label(branch.from, to),
            None => self.ending_at(Destination::Return),
        }
    }
}
