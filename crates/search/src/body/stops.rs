//! The places where a side waits to be paired. The search starts with many, and drops those that
//! the other side turns out to lack.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, Term};
use lockstep_opt::analysis::Block;
use rustc_hash::FxHashMap;

use super::shape::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    None,
    Join,
    /// A loop's header. Its way back may be dead, and then the other side need not have it.
    Header,
    /// A header that was dropped.
    Passed,
    /// A header that paths do come back to, so it stays.
    Pinned,
}

pub(super) struct Stops {
    by_term: Vec<Stop>,
    blocks: FxHashMap<Term, Block>,
}

impl Stops {
    pub fn new(program: &Program, shape: &Shape, blocks: &[Block], header: Stop) -> Self {
        let mut stops = Self { by_term: vec![Stop::None; program.terms.len()], blocks: FxHashMap::default() };
        for &block in blocks {
            let term = shape.flow.entry(block);
            stops.set(term, if shape.flow.is_loop_header(block) { header } else { Stop::Join });
            stops.blocks.insert(term, block);
        }
        stops
    }

    #[inline]
    pub fn at(&self, term: Term) -> Stop {
        self.by_term[term.index()]
    }

    pub fn set(&mut self, term: Term, stop: Stop) {
        self.by_term[term.index()] = stop;
    }

    /// Says whether `term` was a stop that can go.
    pub fn remove(&mut self, term: Term) -> bool {
        match self.at(term) {
            Stop::Join => self.set(term, Stop::None),
            Stop::Header => self.set(term, Stop::Passed),
            Stop::None | Stop::Passed | Stop::Pinned => return false,
        }
        true
    }

    /// For a term that is or was a stop.
    pub fn block(&self, term: Term) -> Block {
        self.blocks[&term]
    }
}

impl Stop {
    #[inline]
    pub fn waits(self) -> bool {
        matches!(self, Self::Join | Self::Header | Self::Pinned)
    }
}
