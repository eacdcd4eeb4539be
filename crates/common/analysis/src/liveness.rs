//! Which variables can be read before they are assigned, at the start of each block.
//!
//! Variables that cross a block's start are numbered densely and solved 64 at a time. Each group
//! visits only the blocks where it is live, so the cost follows the size of the answer.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, TermData, Token, Var};

use super::{Block, Flow};
use crate::grouped::Grouped;

/// How many pairs of a label and a variable that is live there a program may have. The analyses and
/// the proof take time and memory for each, and they can grow as the square of its size.
pub const MAX_LIVE: usize = 8_000_000;

const NOT_CROSSING: u32 = u32::MAX;

/// Up to 64 variables: those numbered `64 * group + bit`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Word {
    pub group: u32,
    pub bits: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Liveness {
    /// The variables that are live at the start of some block, in ascending order.
    crossing: Vec<Var>,
    numbers: Vec<u32>,
    words: Grouped<Block, Word>,
}

/// What blocks do with variables, as pairs.
#[derive(Default)]
struct Accesses {
    /// Read before the block assigns it.
    exposed: Vec<(Block, Var)>,
    assigned: Vec<(Block, Var)>,
}

impl Accesses {
    fn of(program: &Program, flow: &Flow, also_reads: impl Fn(Var) -> Option<Var>) -> Self {
        let exposed = Vec::with_capacity(program.terms.len() / 2);
        let mut accesses = Self { exposed, assigned: Vec::with_capacity(program.terms.len()) };
        // The last block that touched each variable: only its first access there counts.
        let mut seen = vec![u32::MAX; program.var_count()];
        for block in flow.blocks() {
            let mut is_first =
                |var: Var| std::mem::replace(&mut seen[var.index()], block.as_u32()) != block.as_u32();
            for &term in flow.terms(block) {
                let (exprs, assigned) = match &program.terms[term] {
                    TermData::Let { var, value, .. } => (*value, std::slice::from_ref(var)),
                    TermData::Extern { results, args, .. } => (*args, &program.var_lists[*results]),
                    TermData::App { fun, args } => (*args, program.params(*fun)),
                    data => (data.exprs(), &[][..]),
                };
                for &token in &program.tokens[exprs] {
                    if let Token::Var(var) = token
                        && is_first(var)
                    {
                        accesses.exposed.push((block, var));
                        if let Some(other) = also_reads(var).filter(|&other| is_first(other)) {
                            accesses.exposed.push((block, other));
                        }
                    }
                }
                for &var in assigned {
                    if is_first(var) {
                        accesses.assigned.push((block, var));
                    }
                }
            }
        }
        accesses
    }
}

impl Liveness {
    pub fn new(program: &Program, flow: &Flow) -> Self {
        Self::extended(program, flow, |_| None)
    }

    /// As if each block that is the first to read a variable also read `also_reads` of it.
    pub fn extended(program: &Program, flow: &Flow, also_reads: impl Fn(Var) -> Option<Var>) -> Self {
        let accesses = Accesses::of(program, flow, also_reads);
        let mut live = Self::numbering(program, &accesses);
        let (exposed, assigned) = (live.by_group(&accesses.exposed), live.by_group(&accesses.assigned));
        let mut solver = Solver::new(flow);
        let mut found = Vec::with_capacity(flow.block_count());
        for (group, (exposed, assigned)) in exposed.iter().zip(&assigned).enumerate() {
            solver.solve(exposed, assigned, |block, bits| {
                found.push((block, Word { group: group as u32, bits }))
            });
        }
        live.words = Grouped::new(flow.block_count(), found);
        live
    }

    /// Whether the answer has at most `limit` entries, found without storing it. At a function each
    /// variable is an entry, as in a proof relation; at a branch, each word.
    pub fn fits(program: &Program, flow: &Flow, limit: usize) -> bool {
        if program.var_count().saturating_mul(flow.block_count()) <= limit {
            return true;
        }
        let accesses = Accesses::of(program, flow, |_| None);
        let live = Self::numbering(program, &accesses);
        let (exposed, assigned) = (live.by_group(&accesses.exposed), live.by_group(&accesses.assigned));
        let (mut solver, mut entries) = (Solver::new(flow), 0);
        exposed.iter().zip(&assigned).all(|(exposed, assigned)| {
            solver.solve(exposed, assigned, |block, bits| {
                entries += if flow.fun(block).is_some() { bits.count_ones() as usize } else { 1 };
            });
            entries <= limit
        })
    }

    /// The crossing variables, with no sets yet.
    fn numbering(program: &Program, accesses: &Accesses) -> Self {
        let mut live = Self { numbers: vec![NOT_CROSSING; program.var_count()], ..Self::default() };
        accesses.exposed.iter().for_each(|(_, var)| live.numbers[var.index()] = 0);
        for (var, number) in live.numbers.iter_mut().enumerate().filter(|(_, number)| **number == 0) {
            *number = live.crossing.len() as u32;
            live.crossing.push(Var::new(var));
        }
        live
    }

    fn by_group(&self, accesses: &[(Block, Var)]) -> Vec<Vec<(Block, u64)>> {
        let new_group = |_| Vec::with_capacity(accesses.len() / self.group_count());
        let mut groups: Vec<Vec<(Block, u64)>> = (0..self.group_count()).map(new_group).collect();
        for &(block, var) in accesses {
            if let Some(Word { group, bits }) = self.word_of(var) {
                match groups[group as usize].last_mut() {
                    Some((last, word)) if *last == block => *word |= bits,
                    _ => groups[group as usize].push((block, bits)),
                }
            }
        }
        groups
    }

    /// The variables live at the start of `block`, its parameters among them, in ascending order.
    pub fn at(&self, block: Block) -> impl Iterator<Item = Var> + '_ {
        self.words(block).iter().flat_map(|&word| self.vars(word))
    }

    /// Replaces the contents of `vars` with [`Self::at`].
    pub fn list(&self, block: Block, vars: &mut Vec<Var>) {
        vars.clear();
        self.words(block).iter().for_each(|&word| vars.extend(self.vars(word)));
    }

    pub fn is_live(&self, block: Block, var: Var) -> bool {
        let words = self.words(block);
        self.word_of(var).is_some_and(|Word { group, bits }| {
            words
                .binary_search_by_key(&group, |word| word.group)
                .is_ok_and(|found| words[found].bits & bits != 0)
        })
    }

    /// Whether `var` is live at the start of any block.
    pub fn crosses(&self, var: Var) -> bool {
        self.word_of(var).is_some()
    }

    pub fn group_count(&self) -> usize {
        self.crossing.len().div_ceil(64)
    }

    pub fn words(&self, block: Block) -> &[Word] {
        &self.words[block]
    }

    pub fn vars(&self, Word { group, mut bits }: Word) -> impl ExactSizeIterator<Item = Var> + '_ {
        (0..bits.count_ones()).map(move |_| {
            let bit = bits.trailing_zeros();
            bits &= bits - 1;
            self.crossing[(group * 64 + bit) as usize]
        })
    }

    fn word_of(&self, var: Var) -> Option<Word> {
        let number = *self.numbers.get(var.index())?;
        (number != NOT_CROSSING).then(|| Word { group: number / 64, bits: 1 << (number % 64) })
    }
}

/// Solves one group of variables at a time. Its tables are all zero in between.
struct Solver<'a> {
    flow: &'a Flow,
    live: Vec<u64>,
    assigned: Vec<u64>,
    /// A bit for each block whose predecessors have not seen its latest set.
    pending: Vec<u64>,
    touched: Vec<Block>,
}

impl<'a> Solver<'a> {
    fn new(flow: &'a Flow) -> Self {
        let count = flow.block_count();
        Self {
            flow,
            live: vec![0; count],
            assigned: vec![0; count],
            pending: vec![0; count.div_ceil(64)],
            touched: Vec::with_capacity(count),
        }
    }

    fn solve(
        &mut self,
        exposed: &[(Block, u64)],
        assigned: &[(Block, u64)],
        mut report: impl FnMut(Block, u64),
    ) {
        assigned.iter().for_each(|&(block, bits)| self.assigned[block.index()] = bits);
        exposed.iter().for_each(|&(block, bits)| self.add(block, bits));
        let mut unstable = true;
        while std::mem::take(&mut unstable) {
            for index in (0..self.pending.len()).rev() {
                while let Some(bit) = self.pending[index].checked_ilog2() {
                    self.pending[index] ^= 1 << bit;
                    let block = Block::new(index * 64 + bit as usize);
                    for &predecessor in self.flow.predecessors(block) {
                        let new = self.live[block.index()] & !self.assigned[predecessor.index()];
                        if new & !self.live[predecessor.index()] != 0 {
                            self.add(predecessor, new);
                            unstable |= predecessor.index() / 64 > index;
                        }
                    }
                }
            }
        }
        assigned.iter().for_each(|&(block, _)| self.assigned[block.index()] = 0);
        self.touched.drain(..).for_each(|block| report(block, std::mem::take(&mut self.live[block.index()])));
    }

    fn add(&mut self, block: Block, bits: u64) {
        if self.live[block.index()] == 0 {
            self.touched.push(block);
        }
        self.live[block.index()] |= bits;
        self.pending[block.index() / 64] |= 1 << (block.index() % 64);
    }
}
