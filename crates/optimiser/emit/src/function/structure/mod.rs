//! Turns the blocks into nested `block`, `loop`, `if` and `try`.
//!
//! Each piece of code is written knowing where falling off its end leads. A jump to there needs
//! no instruction, and any frame that ends there serves as its label.

mod conditional;
mod frames;

use cranelift_entity::SecondaryMap;
use lockstep_analysis::Block;
use lockstep_il::{List, Term, TermData};
use lockstep_wasm::lift::{Try, TryForm};

use self::frames::Frames;
use super::Finished;
use super::carry::Carried;
use super::item::{Frame, FrameKind, Item, Owner, Structured};
use super::layout::Layout;
use super::schedule::{Exit, Schedule, Scheduled};

/// Where falling off the end of some code leads, or where a branch goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Destination {
    Block(Block),
    Return,
    /// The code must not fall off its end.
    Nowhere,
}

enum Task {
    /// A block and all that is placed under it.
    Write(Block, Destination),
    /// An item that comes before this block's first term.
    Item(Item, Block),
    Close(Frame),
}

struct Writer<'a> {
    function: &'a Finished<'a>,
    carried: &'a Carried,
    schedule: &'a Schedule,
    layout: Layout,
    frames: Frames,
    /// For each open loop's header, the branches back to it that are still to be written.
    back_edges: SecondaryMap<Block, u32>,
    tasks: Vec<Task>,
    /// The block that was written last.
    latest: Block,
    out: Structured,
}

pub(super) fn structure(function: &Finished<'_>, carried: &Carried, schedule: &Schedule) -> Structured {
    let mut writer = Writer {
        function,
        carried,
        schedule,
        layout: Layout::new(function, schedule),
        frames: Frames::new(function.flow.block_count()),
        back_edges: SecondaryMap::new(),
        tasks: Vec::with_capacity(32),
        latest: Block::ENTRY,
        out: Structured::default(),
    };
    writer.out.items.reserve(schedule.items.size() + function.flow.block_count() * 2);
    writer.out.frames.reserve(function.flow.block_count() / 2 + 1);
    writer.push_frame(FrameKind::Function, Destination::Return);
    writer.tasks.push(Task::Write(Block::ENTRY, Destination::Return));
    while let Some(task) = writer.tasks.pop() {
        match task {
            Task::Write(block, follow) => writer.write(block, follow),
            Task::Item(item, block) => {
                writer.out.items.push(item);
                writer.attribute(block, None);
            }
            Task::Close(frame) => writer.close(frame),
        }
        writer.attribute_to_exit();
    }
    writer.out
}

impl Writer<'_> {
    /// Writes scheduled items of the latest block.
    fn items(&mut self, items: List<Item>) {
        self.attribute_to_exit();
        self.out.items.extend(&self.schedule.items[items]);
        if self.function.is_traced() {
            let (block, terms) = (self.latest, &self.schedule.terms[items.positions()]);
            self.out.owners.extend(terms.iter().map(|&term| Owner { block, term }));
        }
    }

    /// Notes what the items since the last such note were written for.
    #[inline]
    fn attribute(&mut self, block: Block, term: Option<Term>) {
        if self.function.is_traced() {
            self.out.owners.resize(self.out.items.len(), Owner { block, term: term.into() });
        }
    }

    #[inline]
    fn attribute_to_exit(&mut self) {
        if self.function.is_traced() {
            self.attribute(self.latest, Some(self.function.flow.last(self.latest)));
        }
    }

    fn write(&mut self, block: Block, follow: Destination) {
        let flow = self.function.flow;
        let Scheduled { statements, operands, arriving, exit } = self.schedule.blocks[block];
        if arriving == 0 {
            self.close_finished_loops();
        }
        self.attribute_to_exit();
        self.latest = block;
        if flow.is_loop_header(block) {
            self.back_edges[block] =
                flow.predecessors(block).iter().filter(|&&source| source >= block).count() as u32;
            self.open_loop(block, follow);
        }
        self.mark(block);
        let mut follow = follow;
        for &dead_end in self.schedule.references.dead_ends.iter().filter(|_| block == Block::ENTRY) {
            follow = self.open_label(dead_end, follow);
        }
        self.attribute(block, None);
        self.items(statements);
        for position in self.layout.labelled_under(block).rev() {
            let label = self.layout.labelled(position);
            if self.caught_by(label) == label {
                follow = self.open_label(label, follow);
            }
        }
        if let Exit::If(then, otherwise) = exit {
            return self.conditional(block, [then, otherwise], follow);
        }
        self.items(operands);
        match exit {
            Exit::Jump(next) => self.go(block, next, follow),
            Exit::Resume(next) => {
                self.out.items.push(Item::Arrive(self.schedule.blocks[next].arriving));
                self.tasks.push(Task::Write(next, follow));
            }
            Exit::Reference if let Some(branch) = self.schedule.references.branches[block] => {
                let label = self.label(block, branch.to);
                self.out.items.push(Item::BrOn(branch.on, label));
                self.tasks.push(Task::Write(branch.next, follow));
            }
            Exit::Switch => self.switch(block),
            Exit::Return if follow != Destination::Return => self.out.items.push(Item::Return),
            Exit::Trap => self.out.items.push(Item::Unreachable),
            Exit::Return | Exit::Gone | Exit::If(..) | Exit::Reference => {}
        }
    }

    /// Opens a block that `label` is written after. Gives where falling off its end leads.
    fn open_label(&mut self, label: Block, follow: Destination) -> Destination {
        self.tasks.push(Task::Write(label, follow));
        self.open(FrameKind::Block, Destination::Block(label));
        Destination::Block(label)
    }

    fn mark(&mut self, block: Block) {
        if self.function.cuts.contains(block) {
            self.out.items.push(Item::Mark(block));
        }
    }

    /// Whether going from `from` to `to` takes a branch, or else `to` is written right there.
    fn is_branch(&self, from: Block, to: Block) -> bool {
        to <= from || self.layout.is_labelled(to)
    }

    /// The frame to branch to.
    fn label(&mut self, from: Block, to: Block) -> Frame {
        if to <= from {
            self.back_edges[to] -= 1;
            self.frames.of_loop(to)
        } else {
            self.ending_at(Destination::Block(to))
        }
    }

    fn go(&mut self, from: Block, to: Block, follow: Destination) {
        if let Some(id) = self.layout.opens(to) {
            self.try_block(id, to, follow);
        } else if !self.is_branch(from, to) {
            self.tasks.push(Task::Write(to, follow));
        } else if to <= from || follow != Destination::Block(to) {
            let label = self.label(from, to);
            self.out.items.push(Item::Br(label));
        }
    }

    fn switch(&mut self, block: Block) {
        let Finished { program, flow, .. } = *self.function;
        let TermData::Switch { switch, .. } = program.terms[flow.last(block)] else { return };
        let arms: Vec<Frame> = flow.successors(block).iter().map(|&arm| self.arm_label(arm)).collect();
        let table =
            self.out.labels.add(program.switches[switch].cases.iter().map(|&case| arms[case as usize]));
        self.out.items.push(Item::BrTable(table));
    }

    fn arm_label(&mut self, arm: Block) -> Frame {
        match self.function.resolve(arm) {
            target if target == arm => self.ending_at(Destination::Block(arm)),
            target => self.label(arm, target),
        }
    }

    /// The label that a `try_table` clause can name instead of `landing`, which only hands its
    /// payload on. Any other block is its own answer.
    fn caught_by(&self, landing: Block) -> Block {
        let Finished { flow, target, .. } = *self.function;
        let Scheduled { statements, operands, exit, .. } = self.schedule.blocks[landing];
        let is_landing = flow.fun(landing).is_some_and(|fun| target.pinned.contains(fun));
        let Exit::Jump(next) = exit else { return landing };
        let only_hands_on = match (&self.schedule.items[statements], &self.schedule.items[operands]) {
            ([], []) => true,
            (&[Item::Set(set)], &[Item::Get(var)]) => {
                set == var && (self.carried[next] == [var] || !self.function.liveness.is_live(next, var))
            }
            _ => false,
        };
        if is_landing && only_hands_on && self.is_branch(landing, next) { next } else { landing }
    }

    fn try_block(&mut self, id: Try, entry: Block, follow: Destination) {
        let Finished { flow, lifted, .. } = *self.function;
        let data = &lifted.tries[id];
        let landings: Vec<Block> =
            data.clauses.iter().filter_map(|clause| flow.body(clause.landing)).collect();
        let mut catches = Vec::new();
        if data.form == TryForm::Table {
            catches.extend(landings.iter().map(|&landing| match self.caught_by(landing) {
                target if target == landing => self.ending_at(Destination::Block(landing)),
                target => self.label(landing, target),
            }));
        }
        // The handler's cut is marked before the `try`, which is the instruction that it names.
        flow.body(data.handler).into_iter().for_each(|handler| self.mark(handler));
        let frame = self.open(FrameKind::Try(id), follow);
        self.out.frames[frame].catches = self.out.labels.add(catches);
        if data.form == TryForm::Legacy {
            for (position, &landing) in landings.iter().enumerate().rev() {
                self.tasks.push(Task::Write(landing, follow));
                self.tasks.push(Task::Item(Item::Arrive(self.schedule.blocks[landing].arriving), landing));
                self.tasks.push(Task::Item(Item::Catch(position as u32), landing));
            }
        }
        self.tasks.push(Task::Write(entry, follow));
    }
}
