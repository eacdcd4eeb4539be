//! The values that a read of a local may see.
//!
//! That is exactly the last assignment, if the frame that holds it is still open and no loop has begun
//! since. Otherwise it is any earlier assignment, or any in the outermost loop.

use wasmparser::ValType;

use super::Scanner;
use super::values::Node;

#[derive(Clone, Copy)]
pub(super) struct Local {
    latest: Node,
    /// When `latest` was assigned, and the position of its frame.
    time: u32,
    depth: u32,
    any: Node,
    /// What is assigned in the outermost loop that starts at `loop_start`.
    in_loop: Node,
    loop_start: u32,
    /// How many locals had been named at its latest use. 0 if it has had none.
    named_by_last_use: u32,
    pub has_default: bool,
}

impl Local {
    pub fn new(first: Node, ty: ValType) -> Self {
        let (in_loop, has_default) = (Node::NOTHING, ty.is_defaultable());
        Self {
            latest: first,
            time: 0,
            depth: 0,
            any: first,
            in_loop,
            loop_start: 0,
            named_by_last_use: 0,
            has_default,
        }
    }

    pub fn first_value(&self) -> Node {
        self.any
    }
}

impl Scanner<'_> {
    #[inline]
    pub(super) fn read(&mut self, index: usize) -> Node {
        let local = self.name(index);
        let is_certain = self.frames.get(local.depth as usize).is_some_and(|frame| frame.start <= local.time);
        match (is_certain, self.loops.inner) {
            (true, start) if start <= local.time => local.latest,
            (false, 0) => local.any,
            _ => {
                let gatherer = self.in_loop(index);
                self.values.unless_gathered(if is_certain { local.latest } else { local.any }, gatherer)
            }
        }
    }

    #[inline]
    pub(super) fn assign(&mut self, index: usize, value: Node) {
        let (local, depth) = (self.name(index), self.frames.len() as u32 - 1);
        // Validation may rest on such an assignment, so it stays even if it is dead.
        if !local.has_default {
            self.values.need(value);
        }
        if self.loops.inner > 0 {
            let gatherer = self.in_loop(index);
            self.values.gather(gatherer, value);
        }
        let any = if depth == 0 { value } else { self.values.either(local.any, value) };
        let local = &mut self.locals[index];
        (local.latest, local.time, local.depth, local.any) = (value, self.time, depth, any);
        self.forget_literals();
    }

    #[inline]
    fn name(&mut self, index: usize) -> Local {
        let local = &mut self.locals[index];
        self.named += u32::from(local.named_by_last_use == 0);
        local.named_by_last_use = self.named;
        *local
    }

    #[inline]
    fn in_loop(&mut self, index: usize) -> Node {
        let local = &mut self.locals[index];
        if local.loop_start != self.loops.outer {
            (local.in_loop, local.loop_start) = (self.values.gatherer(), self.loops.outer);
        }
        local.in_loop
    }

    /// The most locals whose first and last uses lie on both sides of one place in the code.
    pub(super) fn frame_size(&self) -> u32 {
        let mut ending = vec![0; self.named as usize + 1];
        self.locals.iter().for_each(|local| ending[local.named_by_last_use as usize] += 1);
        let open =
            ending[1..].iter().scan(0, |open, ended| Some(std::mem::replace(open, *open + 1 - ended) + 1));
        open.max().unwrap_or(0)
    }
}
