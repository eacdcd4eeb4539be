//! When each variable holds a value that is still needed, as spans over the blocks laid end to end.

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow, Grouped, Liveness, Word};
use lockstep_il::{Program, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read(Var),
    Write(Var),
}

/// The moments `start..end`. Moments count backwards from the end of the last block, one for each
/// access, so a span runs from a last read to the write that it sees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

pub struct Lifetimes {
    spans: Grouped<Var, Span>,
    /// The moment at which the inputs get their values.
    pub entry: u32,
}

const CLOSED: u32 = u32::MAX;

struct Builder {
    open_since: Vec<u32>,
    found: Vec<(Var, Span)>,
    now: u32,
}

impl Builder {
    fn open(&mut self, var: Var) {
        let since = &mut self.open_since[var.index()];
        *since = self.now.min(*since);
    }

    fn close(&mut self, var: Var) {
        let start = std::mem::replace(&mut self.open_since[var.index()], CLOSED);
        if start < self.now {
            self.found.push((var, Span { start, end: self.now }));
        }
    }
}

impl Lifetimes {
    /// Of the variables that are `wanted`, in a program without parameters.
    pub fn of_terms(
        program: &Program,
        flow: &Flow,
        liveness: &Liveness,
        wanted: impl Fn(Var) -> bool,
    ) -> Self {
        Self::new(program.var_count(), flow, liveness, wanted, |block| Self::accesses(program, flow, block))
    }

    /// A block's accesses, last first.
    fn accesses<'a>(program: &'a Program, flow: &'a Flow, block: Block) -> impl Iterator<Item = Access> + 'a {
        flow.terms(block).iter().rev().flat_map(|&term| {
            let writes = program.assigned(term).iter().rev().map(|&var| Access::Write(var));
            writes.chain(program.reads(program.terms[term].exprs()).map(Access::Read))
        })
    }

    /// `accesses` lists what a block does, last first. It must agree with `liveness`.
    pub fn new<I: Iterator<Item = Access>>(
        var_count: usize,
        flow: &Flow,
        liveness: &Liveness,
        wanted: impl Fn(Var) -> bool,
        accesses: impl Fn(Block) -> I,
    ) -> Self {
        let framed: Vec<Var> = liveness.framed().iter().copied().filter(|&var| wanted(var)).collect();
        let wanted = |var| wanted(var) && (framed.is_empty() || !liveness.is_framed(var));
        let mut builder = Builder { open_since: vec![CLOSED; var_count], found: Vec::new(), now: 0 };
        // For each group of variables: those live after this block, and those open from the next.
        let mut sets = vec![(0u64, 0u64); liveness.group_count().max(1)];
        let mut open: &[Word] = &[];
        for block in flow.blocks().rev() {
            let live_out = || flow.successors(block).iter().flat_map(|&successor| liveness.words(successor));
            live_out().for_each(|word| sets[word.group as usize].0 |= word.bits);
            open.iter().for_each(|word| sets[word.group as usize].1 = word.bits);
            for &Word { group, .. } in live_out().chain(open) {
                let (live, open) = std::mem::take(&mut sets[group as usize]);
                let among = |bits| liveness.vars(Word { group, bits }).filter(|&var| wanted(var));
                among(open & !live).for_each(|var| builder.close(var));
                among(live & !open).for_each(|var| builder.open(var));
            }
            accesses(block).for_each(|access| {
                let (Access::Read(var) | Access::Write(var)) = access;
                let is_wanted = wanted(var);
                if is_wanted {
                    builder.open(var);
                }
                builder.now += 1;
                if is_wanted && access == Access::Write(var) {
                    builder.close(var);
                }
            });
            open = liveness.words(block);
        }
        let entry = builder.now;
        builder.now += 1;
        liveness.at(Block::ENTRY).for_each(|var| builder.close(var));
        builder.found.extend(framed.iter().map(|&var| (var, Span { start: 0, end: entry + 1 })));
        Self { spans: Grouped::new(var_count, builder.found), entry }
    }

    /// Disjoint, and in ascending order.
    pub fn of(&self, var: Var) -> &[Span] {
        &self.spans[var]
    }
}
