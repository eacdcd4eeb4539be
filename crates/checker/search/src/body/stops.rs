//! The places where a side waits to be paired. The search starts with many, and drops those that
//! the other side turns out to lack.

use cranelift_entity::EntityRef;
use lockstep_analysis::Block;
use lockstep_il::{Program, Term, TermData};
use rustc_hash::FxHashMap;

use super::shape::Shape;
use super::strategy::Places;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    None,
    Join,
    /// A loop's header. Its way back may be dead, and then the other side need not have it.
    Header,
    /// A header that was dropped.
    Passed,
    /// A header whose pair has failed. Its first laps may differ from the rest, so paths go through it a few times.
    Peeled,
    /// A header that paths do come back to, so it stays.
    Pinned,
}

#[derive(Clone)]
pub(super) struct Stops {
    by_term: Vec<Stop>,
    blocks: FxHashMap<Term, Block>,
}

impl Stops {
    /// `header` is what a loop's header starts as.
    pub fn new(program: &Program, shape: &Shape, places: Places, header: Stop) -> Self {
        let mut stops = Self { by_term: vec![Stop::None; program.terms.len()], blocks: FxHashMap::default() };
        let mut add = |term: Term, block: Block, stop: Stop| {
            stops.set(term, stop);
            stops.blocks.insert(term, block);
        };
        let flow = &shape.flow;
        let labels = match places {
            Places::Joins => shape.joins(program),
            Places::Labels => shape.labels().collect(),
            Places::Loops | Places::Calls => {
                shape.labels().filter(|&block| flow.is_loop_header(block)).collect()
            }
        };
        let header = if places == Places::Calls { Stop::Passed } else { header };
        for block in labels {
            add(flow.entry(block), block, if flow.is_loop_header(block) { header } else { Stop::Join });
        }
        for block in flow.blocks().filter(|_| places == Places::Calls) {
            let calls = flow
                .terms(block)
                .iter()
                .filter(|&&term| matches!(program.terms[term], TermData::Extern { .. }));
            calls.for_each(|&call| add(call, block, Stop::Join));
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
            Stop::None | Stop::Passed | Stop::Peeled | Stop::Pinned => return false,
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
