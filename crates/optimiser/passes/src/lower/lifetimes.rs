//! When each variable holds a value that is still needed, as spans over the blocks laid end to end.

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow, Grouped, Liveness, Word};
use lockstep_il::{Program, Term, Var};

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
const UNWANTED: u32 = u32::MAX - 1;

/// Is told of each access, last first.
pub struct Sweep {
    open_since: Vec<u32>,
    found: Vec<(Var, Span)>,
    now: u32,
}

impl Sweep {
    #[inline]
    pub fn read(&mut self, var: Var) {
        self.open(var);
        self.now += 1;
    }

    /// Gives the moment, if the variable is wanted.
    #[inline]
    pub fn write(&mut self, var: Var) -> Option<u32> {
        self.read(var);
        (self.open_since[var.index()] != UNWANTED).then(|| {
            self.close(var);
            self.now - 1
        })
    }

    /// Goes through a term of a program without parameters, and tells `wrote` of each wanted write.
    #[inline]
    pub(super) fn term(&mut self, program: &Program, term: Term, mut wrote: impl FnMut(Var, u32)) {
        for &var in program.assigned(term).iter().rev() {
            self.write(var).into_iter().for_each(|moment| wrote(var, moment));
        }
        program.reads(program.terms[term].exprs()).for_each(|var| self.read(var));
    }

    #[inline]
    fn open(&mut self, var: Var) {
        let since = &mut self.open_since[var.index()];
        *since = if *since == CLOSED { self.now } else { *since };
    }

    #[inline]
    fn close(&mut self, var: Var) {
        let start = std::mem::replace(&mut self.open_since[var.index()], CLOSED);
        if start < self.now {
            self.found.push((var, Span { start, end: self.now }));
        }
    }
}

/// For a group of variables.
#[derive(Clone, Copy, Default)]
struct Sets {
    wanted: u64,
    live_after: u64,
    /// As they were at the start of the next block.
    open: u64,
}

impl Lifetimes {
    /// Of all variables, in a program without parameters.
    pub fn of_terms(program: &Program, flow: &Flow, liveness: &Liveness) -> Self {
        Self::new(
            program.var_count(),
            flow,
            liveness,
            |_| true,
            |block, sweep| {
                flow.terms(block).iter().rev().for_each(|&term| sweep.term(program, term, |_, _| ()));
            },
        )
    }

    /// Of the variables that are `wanted`. `visit` goes backwards through a block, and must agree with `liveness`.
    pub fn new(
        var_count: usize,
        flow: &Flow,
        liveness: &Liveness,
        wanted: impl Fn(Var) -> bool,
        mut visit: impl FnMut(Block, &mut Sweep),
    ) -> Self {
        let open_since =
            (0..var_count).map(|var| if wanted(Var::new(var)) { CLOSED } else { UNWANTED }).collect();
        let mut sweep = Sweep { open_since, found: Vec::with_capacity(flow.block_count() * 2 + 8), now: 0 };
        liveness.framed().iter().for_each(|var| sweep.open_since[var.index()] = UNWANTED);
        let mut sets = vec![Sets::default(); liveness.group_count().max(1)];
        for (number, &var) in liveness.listed().iter().enumerate() {
            sets[number / 64].wanted |= u64::from(wanted(var)) << (number % 64);
        }
        let mut open: &[Word] = &[];
        for block in flow.blocks().rev() {
            let successors = flow.successors(block);
            // Most blocks lead only to the next, or to that and to one with the same variables.
            if successors.is_empty() || successors.iter().any(|&next| liveness.words(next) != open) {
                let live_after = || successors.iter().flat_map(|&next| liveness.words(next));
                live_after().for_each(|word| sets[word.group as usize].live_after |= word.bits);
                open.iter().for_each(|word| sets[word.group as usize].open = word.bits);
                live_after().chain(open).for_each(|&Word { group, .. }| {
                    let Sets { wanted, live_after, open } = sets[group as usize];
                    sets[group as usize] = Sets { wanted, ..Sets::default() };
                    let among = |bits| liveness.vars(Word { group, bits: bits & wanted });
                    among(open & !live_after).for_each(|var| sweep.close(var));
                    among(live_after & !open).for_each(|var| sweep.open(var));
                });
            }
            visit(block, &mut sweep);
            open = liveness.words(block);
        }
        let entry = sweep.now;
        sweep.now += 1;
        liveness.at(Block::ENTRY).filter(|&var| wanted(var)).for_each(|var| sweep.close(var));
        let framed = liveness.framed().iter().filter(|&&var| wanted(var));
        sweep.found.extend(framed.map(|&var| (var, Span { start: 0, end: entry + 1 })));
        Self { spans: Grouped::new(var_count, sweep.found), entry }
    }

    /// Disjoint, and in ascending order.
    pub fn of(&self, var: Var) -> &[Span] {
        &self.spans[var]
    }
}
