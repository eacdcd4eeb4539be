//! Copy propagation, sparse conditional constant propagation, and their kin, on one analysis.
//!
//! The program is cut into regions, trees of blocks that each start at a cut. A region is run
//! symbolically from what is known at its start: which live variables are constant, and which
//! equal each other. That knowledge begins as the first arrival's and only shrinks, so the result
//! is the greatest fixed point, and a region that nothing arrives at is never run.

mod census;
mod edit;
mod entry;
mod path;
mod pending;
mod rewrite;
mod stores;

use std::ops::Range;

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::symbolic::{Content, Symbol};
use lockstep_il::{ActionData, Fun, Pool, Program, Term, TermData, Token, Var};
use lockstep_kernel::Operand;

use self::census::Census;
use self::edit::{Change, Edit};
use self::entry::Entry;
use self::path::{Path, PathMark};
use self::pending::Pending;
use self::rewrite::Rewriter;
use self::stores::{Unseen, is_repeated};
use crate::Target;

/// Work allowed for each term and token, and for any program at all, before the analysis settles
/// for less. A loop that shifts `n` variables along loses one fact a round, and would take `n`.
const BUDGET_PER_PART: usize = 16;
const BASE_BUDGET: usize = 1 << 20;

/// Which rewrites to make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rewrites {
    /// Read the variable that a copy was made from.
    pub copies: bool,
    /// Put constants for variables, expressions and conditions.
    pub constants: bool,
    /// Shorten expressions by the kernel's identities, and reuse those that a variable holds.
    pub expressions: bool,
    /// Fold the opaque operators that the target knows.
    pub floats: bool,
    /// See through stores, and drop those that put what is already there.
    pub loads: bool,
    /// Drop the stores that the next one overwrites.
    pub overwritten: bool,
}

/// A block that is still to be run, the path to it, and the condition that leads there.
type Arm = (Block, PathMark, Option<(Symbol, bool)>);

struct Analysis<'a> {
    program: &'a Program,
    flow: &'a Flow,
    liveness: &'a Liveness,
    is_cut: &'a dyn Fn(Fun) -> bool,
    path: Path,
    rewriter: Rewriter<'a>,
    entries: Vec<Option<Entry>>,
    pending: Pending,
    edits: Vec<Edit>,
    /// For each region, the edits that its latest run found.
    latest_edits: Vec<Range<u32>>,
    new_tokens: Pool<Token>,
    arms: Vec<Arm>,
    vars: Vec<Var>,
    rewrites: Rewrites,
    unseen: Option<Unseen>,
    /// The store that the last term has overwritten.
    overwritten: Option<Term>,
    /// Once this is spent, a cut that loses one fact loses them all.
    budget: usize,
}

/// Rewrites `program`, and tells `assumed` what that took for granted at the start of each cut.
/// Gives a bound on what is still live at the cuts.
pub(crate) fn propagate(
    program: &mut Program,
    flow: &Flow,
    target: &Target,
    rewrites: Rewrites,
    is_cut: &dyn Fn(Fun) -> bool,
    mut assumed: impl FnMut(Fun, Vec<(Var, Operand)>),
) -> Liveness {
    let census = Census::of(program, flow, target, rewrites.copies);
    let liveness = Liveness::of(program, flow, &census.accesses, &target.framed);
    let mut analysis = Analysis {
        program,
        flow,
        liveness: &liveness,
        is_cut,
        path: Path::new(program.var_count()),
        rewriter: Rewriter::new(program, target, rewrites, &census),
        entries: flow.blocks().map(|_| None).collect(),
        pending: Pending::default(),
        edits: Vec::with_capacity(program.terms.len() / 8),
        latest_edits: vec![0..0; flow.block_count()],
        new_tokens: Pool::with_capacity(program.terms.len() / 4),
        arms: Vec::with_capacity(8),
        vars: Vec::with_capacity(32),
        rewrites,
        unseen: None,
        overwritten: None,
        budget: BASE_BUDGET + BUDGET_PER_PART * (program.terms.len() + program.tokens.size()),
    };
    analysis.run_region(Block::ENTRY);
    while let Some(root) = analysis.pending.next() {
        analysis.run_region(root);
    }
    let Analysis { entries, edits, latest_edits, new_tokens, .. } = analysis;
    for (block, entry) in flow.blocks().zip(entries) {
        if let Some(entry) = entry.filter(|entry| !entry.is_empty())
            && let Some(fun) = flow.fun(block)
        {
            assumed(fun, entry.equalities());
        }
    }
    let latest = latest_edits.into_iter().flat_map(|run| &edits[run.start as usize..run.end as usize]);
    latest.for_each(|edit| edit.apply(program, &new_tokens));
    liveness
}

impl Analysis<'_> {
    fn run_region(&mut self, root: Block) {
        let blank = self.path.mark();
        let first_edit = self.edits.len() as u32;
        if let Some(entry) = &self.entries[root.index()] {
            entry.assume(&mut self.path);
        }
        self.arms.push((root, self.path.mark(), None));
        while let Some((block, mark, decision)) = self.arms.pop() {
            self.path.restore(mark);
            if let Some((condition, truth)) = decision {
                self.path.decide(condition, truth);
            }
            for &term in self.flow.terms(block) {
                if let Some(change) = self.run_term(block, term) {
                    self.edits.push(Edit { term, change });
                }
                if let Some(term) = self.overwritten.take() {
                    self.edits.push(Edit { term, change: Change::Remove });
                }
            }
        }
        self.latest_edits[root.index()] = first_edit..self.edits.len() as u32;
        self.path.restore(blank);
    }

    fn run_term(&mut self, block: Block, term: Term) -> Option<Change> {
        let (program, successors) = (self.program, self.flow.successors(block));
        let data = program.terms[term];
        self.budget = self.budget.saturating_sub(1 + data.exprs().len());
        let assigned = if let TermData::Let { var, .. } = data { Some(var) } else { None };
        self.rewriter.awaits_store = self.unseen.is_some();
        self.rewriter.rewrite(data.exprs(), assigned, &mut self.path);
        self.unseen.take_if(|store| !store.survives(program, data.exprs(), self.rewriter.tokens()));
        let mut swap_arms = false;
        match data {
            TermData::Let { var, .. } => {
                if self.rewriter.is_redundant_for(var, &self.path) {
                    return Some(Change::Remove);
                }
                match self.rewriter.is_computed_anew() {
                    true => self.path.compute(var, self.rewriter.value(0)),
                    false => self.path.assign(var, self.rewriter.value(0)),
                }
            }
            TermData::Extern { action, .. } => {
                if !self.act(term, program.actions[action]) {
                    return Some(Change::Remove);
                }
                program.assigned(term).iter().for_each(|&var| _ = self.path.make_unknown(var));
            }
            TermData::If { .. } if successors.len() == 2 => {
                let condition = self.rewriter.value(0);
                let truth = self.rewriter.decide_condition(&self.path);
                swap_arms = truth.is_none() && self.rewriter.shorten_condition(&self.path);
                for (&arm, taken) in successors.iter().zip([true, false]) {
                    if truth != Some(!taken) {
                        self.arms.push((arm, self.path.mark(), Some((condition, taken))));
                    }
                }
            }
            TermData::App { fun, .. } => {
                for (position, &param) in program.params(fun).iter().enumerate() {
                    self.path.assign(param, self.rewriter.value(position));
                }
                match successors.first() {
                    Some(&body) if (self.is_cut)(fun) => self.arrive(fun, body),
                    body => self.arms.extend(body.map(|&body| (body, self.path.mark(), None))),
                }
            }
            _ => {
                let taken = match data {
                    TermData::Switch { switch, .. } => self
                        .rewriter
                        .decide_index(&self.path)
                        .and_then(|index| program.switches[switch].arm_for(index)),
                    _ => None,
                };
                let arms =
                    successors.iter().filter(|&&arm| taken.is_none_or(|taken| self.flow.entry(arm) == taken));
                self.arms.extend(arms.map(|&arm| (arm, self.path.mark(), None)));
            }
        }
        let tokens = self.rewriter.tokens();
        self.rewriter
            .has_rewritten
            .then(|| Change::Operands { tokens: self.new_tokens.copy(tokens), swap_arms })
    }

    /// Makes the system call at `term`. Returns whether it is needed.
    fn act(&mut self, term: Term, mut action: ActionData) -> bool {
        action.cell.take_if(|_| !self.rewrites.loads);
        let unseen = self.unseen.take();
        if action.cell.is_none() {
            self.path.change_world(&action, &[]);
            return true;
        }
        let operands = self.rewriter.values();
        if let Some((region, location, value)) = action.store(&operands) {
            if self.path.world.content(region, location, &self.path.symbols) == Content::Stored(value) {
                return false;
            }
            let covered = unseen.filter(|earlier| (earlier.region, earlier.location) == (region, location));
            self.overwritten = covered.map(|earlier| earlier.term);
            if self.rewrites.overwritten && is_repeated(self.program, term, self.is_cut) {
                self.unseen = Some(Unseen { term, region, location });
            }
        }
        self.path.change_world(&action, &operands);
        true
    }

    fn arrive(&mut self, fun: Fun, body: Block) {
        let changed = match &mut self.entries[body.index()] {
            Some(entry) => {
                let changed = entry.meet(&mut self.path);
                if changed && self.budget == 0 {
                    *entry = Entry::default();
                }
                changed
            }
            unreached => {
                self.liveness.list(fun, &mut self.vars);
                *unreached = Some(Entry::of(&self.vars, &mut self.path));
                true
            }
        };
        if changed {
            self.pending.insert(body);
        }
    }
}
