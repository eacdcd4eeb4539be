//! The frames that are open, and which of them a branch can use.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::Block;
use lockstep_il::List;
use smallvec::{SmallVec, smallvec};
use wasmparser::{RefType, ValType};

use super::{Destination, Task, Writer};
use crate::function::item::{Frame, FrameData, FrameKind, Item};

struct Open {
    frame: Frame,
    destination: Destination,
    /// The frame that ended at the destination before this one did.
    shadowed: Option<Frame>,
    header: Option<Block>,
}

#[derive(Default)]
pub(super) struct Frames {
    open: Vec<Open>,
    /// The innermost frame that ends where each block starts, and where the function returns.
    before: SecondaryMap<Block, Option<Frame>>,
    before_return: Option<Frame>,
    before_nothing: Option<Frame>,
    loops: SecondaryMap<Block, Option<Frame>>,
}

impl Frames {
    pub fn new(blocks: usize) -> Self {
        let mut frames = Self { open: Vec::with_capacity(16), ..Self::default() };
        frames.before.resize(blocks);
        frames
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn of_loop(&self, header: Block) -> Frame {
        self.loops[header].expect("a loop is open while its back edges are written")
    }

    fn innermost(&mut self, destination: Destination) -> &mut Option<Frame> {
        match destination {
            Destination::Block(block) => &mut self.before[block],
            Destination::Return => &mut self.before_return,
            Destination::Nowhere => &mut self.before_nothing,
        }
    }
}

impl Writer<'_> {
    /// What code that leads to `destination` leaves on the stack.
    fn results(&self, destination: Destination) -> SmallVec<[ValType; 1]> {
        let function = self.function;
        match destination {
            Destination::Return => function.results.iter().copied().collect(),
            Destination::Nowhere => SmallVec::new(),
            Destination::Block(block) if self.schedule.references.arrivals[block].is_some() => {
                smallvec![ValType::Ref(RefType::ANYREF)]
            }
            Destination::Block(block) => match &self.carried[block] {
                [] if self.schedule.blocks[block].arriving > 0 => {
                    function.program.assigned(function.flow.terms(block)[0])
                }
                vars => vars,
            }
            .iter()
            .filter_map(|&var| function.type_of(var))
            .collect(),
        }
    }

    pub(super) fn push_frame(&mut self, kind: FrameKind, follow: Destination) -> Frame {
        let data = FrameData {
            kind,
            results: self.results(follow),
            is_needed: kind != FrameKind::Block,
            catches: List::EMPTY,
        };
        let frame = self.out.frames.push(data);
        // A branch to a loop does not go to its end.
        let destination = if kind == FrameKind::Loop { Destination::Nowhere } else { follow };
        let shadowed = self.frames.innermost(destination).replace(frame);
        self.frames.open.push(Open { frame, destination, shadowed, header: None });
        frame
    }

    /// Opens a frame that ends at `follow`, once the tasks that are added next are done.
    pub(super) fn open(&mut self, kind: FrameKind, follow: Destination) -> Frame {
        let frame = self.push_frame(kind, follow);
        self.out.items.push(Item::Open(frame));
        self.tasks.push(Task::Close(frame));
        frame
    }

    pub(super) fn open_loop(&mut self, header: Block, follow: Destination) {
        self.frames.loops[header] = Some(self.open(FrameKind::Loop, follow));
        self.frames.open.last_mut().into_iter().for_each(|open| open.header = Some(header));
    }

    /// Does nothing for a loop that was closed early.
    pub(super) fn close(&mut self, frame: Frame) {
        if let Some(open) = self.frames.open.pop_if(|open| open.frame == frame) {
            *self.frames.innermost(open.destination) = open.shadowed;
            self.out.items.push(Item::Close);
        }
    }

    /// Keeps nesting shallow. A local without a default would lose its value at the loop's end.
    pub(super) fn close_finished_loops(&mut self) {
        while let Some(&Open { frame, header: Some(header), .. }) = self.frames.open.last()
            && self.back_edges[header] == 0
            && !self.function.types.lacks_defaults()
        {
            self.out.frames[frame].results.clear();
            self.close(frame);
        }
    }

    /// The frame that a branch to `destination` names.
    pub(super) fn ending_at(&mut self, destination: Destination) -> Frame {
        let frame = self.frames.innermost(destination).expect("a label is open wherever it is branched to");
        self.out.frames[frame].is_needed = true;
        frame
    }

    /// Whether a branch to `destination` needs no block that would otherwise be left out.
    pub(super) fn has_free_label(&mut self, destination: Destination) -> bool {
        self.frames.innermost(destination).is_some_and(|frame| self.out.frames[frame].is_needed)
    }
}
