//! Which variables can be read before they are assigned, at the start of each block.
//!
//! Variables that cross a block's start are numbered densely and solved 64 at a time. Each group
//! of a large program visits only the blocks where it is live, so the cost follows the size of the answer. That can grow
//! as the square of the program, so the widest variables can be *framed*: they count as live
//! everywhere, and are in no list.

mod accesses;
mod dense;
mod solver;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_il::{Fun, Program, Var};

pub use self::accesses::Accesses;
use self::solver::Solver;
use super::{Block, Flow};
use crate::grouped::Grouped;

/// How many pairs of a label and a variable that is listed as live there a program may have. The
/// analyses and the proof take time and memory for each.
pub const MAX_LIVE: usize = 8_000_000;
/// A program with more such pairs than this, and than so many for each term, is given a frame.
pub const MAX_UNFRAMED: usize = 1 << 21;
const UNFRAMED_PER_TERM: usize = 16;
/// In such a program, a group of variables stays out of the frame if it is live in this many blocks at most.
const NARROW: usize = 256;

// What stands for the number of a variable that is in no list.
const NOT_CROSSING: u32 = u32::MAX;
const FRAMED: u32 = u32::MAX - 1;
/// Framed, and assigned by the first block before it is read.
const FRAMED_AT_ENTRY: u32 = u32::MAX - 2;

/// Up to 64 variables: those numbered `64 * group + bit`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub group: u32,
    pub bits: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Liveness {
    /// The variables that are listed at the start of some block, in ascending order.
    crossing: Vec<Var>,
    framed: Vec<Var>,
    numbers: Vec<u32>,
    words: Grouped<Block, Word>,
    bodies: SecondaryMap<Fun, PackedOption<Block>>,
}

impl Liveness {
    pub fn new(program: &Program, flow: &Flow) -> Self {
        Self::of(program, flow, &Accesses::of(program, flow), &[])
    }

    pub fn of(program: &Program, flow: &Flow, accesses: &Accesses, framed: &[Var]) -> Self {
        let mut live = Self::numbering(program, accesses, framed, |_| true);
        live.bodies = flow.bodies().clone();
        live.words = match live.group_count() {
            groups if groups > 8 || flow.block_count() > dense::MAX_BLOCKS => {
                let mut found = Vec::with_capacity(flow.block_count() * 2);
                live.solve(flow, accesses, usize::MAX, |block, word| found.push((block, word)), || true);
                Grouped::new(flow.block_count(), found)
            }
            ..=1 => dense::solve::<1>(flow, accesses, &live.numbers),
            2 => dense::solve::<2>(flow, accesses, &live.numbers),
            3 | 4 => dense::solve::<4>(flow, accesses, &live.numbers),
            _ => dense::solve::<8>(flow, accesses, &live.numbers),
        };
        live
    }

    /// Only tells which variables [cross](Self::crosses) the start of a block.
    pub fn unsolved(program: &Program, flow: &Flow, framed: &[Var]) -> Self {
        Self::numbering(program, &Accesses::of(program, flow), framed, |_| true)
    }

    /// Whether the answer has at most `limit` entries, found without storing it. At a function each
    /// variable is an entry, as in a proof relation; at a branch, each word.
    pub fn fits(program: &Program, flow: &Flow, limit: usize) -> bool {
        Self::fits_beside(program, flow, &[], limit)
    }

    pub fn fits_beside(program: &Program, flow: &Flow, framed: &[Var], limit: usize) -> bool {
        if program.var_count().saturating_mul(flow.block_count()) <= limit {
            return true;
        }
        let (accesses, entries) = (Accesses::of(program, flow), std::cell::Cell::new(0));
        let count = |block, word: Word| {
            entries.update(|sum| {
                sum + if flow.fun(block).is_some() { word.bits.count_ones() as usize } else { 1 }
            })
        };
        let live = Self::numbering(program, &accesses, framed, |_| true);
        live.solve(flow, &accesses, usize::MAX, count, || entries.get() <= limit);
        entries.get() <= limit
    }

    pub fn needs_frame(program: &Program, flow: &Flow) -> bool {
        !Self::fits(program, flow, MAX_UNFRAMED + UNFRAMED_PER_TERM * program.terms.len())
    }

    /// The variables that `may_be_framed`, and whose group is live in many blocks. In ascending order.
    pub fn widest(program: &Program, flow: &Flow, may_be_framed: impl Fn(Var) -> bool) -> Vec<Var> {
        let accesses = Accesses::of(program, flow);
        let live = Self::numbering(program, &accesses, &[], may_be_framed);
        let mut widths = vec![0; live.group_count()];
        live.solve(flow, &accesses, NARROW, |_, word| widths[word.group as usize] += 1, || true);
        let wide = live.crossing.chunks(64).zip(widths).filter(|&(_, width)| width > NARROW);
        wide.flat_map(|(group, _)| group).copied().collect()
    }

    /// The crossing variables that are `wanted`, with no sets yet.
    fn numbering(
        program: &Program,
        accesses: &Accesses,
        framed: &[Var],
        wanted: impl Fn(Var) -> bool,
    ) -> Self {
        let (mut numbers, mut crossing) = (vec![NOT_CROSSING; program.var_count()], Vec::with_capacity(64));
        framed.iter().for_each(|var| numbers[var.index()] = FRAMED);
        let at_entry = accesses.assigned.iter().take_while(|&&(block, _)| block == Block::ENTRY);
        for &(_, var) in at_entry.take(if framed.is_empty() { 0 } else { usize::MAX }) {
            if numbers[var.index()] == FRAMED {
                numbers[var.index()] = FRAMED_AT_ENTRY;
            }
        }
        for &(_, var) in &accesses.exposed {
            if numbers[var.index()] == NOT_CROSSING && wanted(var) {
                numbers[var.index()] = 0;
                crossing.push(var);
            }
        }
        crossing.sort_unstable();
        (0..).zip(&crossing).for_each(|(number, var)| numbers[var.index()] = number);
        Self { crossing, framed: framed.to_vec(), numbers, ..Self::default() }
    }

    /// Reports the sets of one group after another, while `goes_on`.
    fn solve(
        &self,
        flow: &Flow,
        accesses: &Accesses,
        most_blocks: usize,
        mut report: impl FnMut(Block, Word),
        goes_on: impl Fn() -> bool,
    ) {
        let mut solver = Solver::new(flow);
        let (exposed, assigned) = (self.by_group(&accesses.exposed), self.by_group(&accesses.assigned));
        for (group, (exposed, assigned)) in (0..).zip(exposed.iter().zip(&assigned)).take_while(|_| goes_on())
        {
            let report = |block, bits| report(block, Word { group, bits });
            solver.solve(exposed.iter().copied(), assigned.iter().copied(), most_blocks, report);
        }
    }

    fn by_group(&self, accesses: &[(Block, Var)]) -> Vec<Vec<(Block, u64)>> {
        let new_group = |_| Vec::with_capacity(accesses.len() / self.group_count() / 2);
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

    /// The variables live at the start of `block`, its parameters among them, in ascending order. None is framed.
    #[inline]
    pub fn at(&self, block: Block) -> impl Iterator<Item = Var> + '_ {
        self.words(block).iter().flat_map(|&word| self.vars(word))
    }

    /// Replaces the contents of `vars` with what is live at the start of `fun`. Blocks may have been
    /// renumbered since this was solved.
    pub fn list(&self, fun: Fun, vars: &mut Vec<Var>) {
        vars.clear();
        let words = self.bodies[fun].expand().map_or(&[][..], |body| self.words(body));
        words.iter().flat_map(|&word| self.vars(word)).for_each(|var| vars.push(var));
    }

    #[inline]
    pub fn is_live(&self, block: Block, var: Var) -> bool {
        match (self.word_of(var), self.words(block)) {
            (Some(Word { group, bits }), [only]) => only.group == group && only.bits & bits != 0,
            (Some(Word { group, bits }), words) => words
                .binary_search_by_key(&group, |word| word.group)
                .is_ok_and(|found| words[found].bits & bits != 0),
            (None, _) => self.is_framed(var) && (block != Block::ENTRY || self.number(var) == FRAMED),
        }
    }

    /// Whether `var` is live at the start of any block.
    #[inline]
    pub fn crosses(&self, var: Var) -> bool {
        self.number(var) != NOT_CROSSING
    }

    /// The variables that are in any list, by their numbers.
    pub fn listed(&self) -> &[Var] {
        &self.crossing
    }

    pub fn framed(&self) -> &[Var] {
        &self.framed
    }

    #[inline]
    pub fn is_framed(&self, var: Var) -> bool {
        matches!(self.number(var), FRAMED | FRAMED_AT_ENTRY)
    }

    #[inline]
    pub fn group_count(&self) -> usize {
        self.crossing.len().div_ceil(64)
    }

    /// Some may be empty.
    #[inline]
    pub fn words(&self, block: Block) -> &[Word] {
        &self.words[block]
    }

    #[inline]
    pub fn vars(&self, Word { group, mut bits }: Word) -> impl Iterator<Item = Var> + '_ {
        std::iter::from_fn(move || {
            let bit = std::num::NonZero::new(bits)?.trailing_zeros();
            bits &= bits - 1;
            Some(self.crossing[(group * 64 + bit) as usize])
        })
    }

    #[inline]
    fn number(&self, var: Var) -> u32 {
        self.numbers.get(var.index()).copied().unwrap_or(NOT_CROSSING)
    }

    #[inline]
    fn word_of(&self, var: Var) -> Option<Word> {
        let number = self.number(var);
        (number < FRAMED_AT_ENTRY).then(|| Word { group: number / 64, bits: 1 << (number % 64) })
    }
}
