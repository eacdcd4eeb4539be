//! Finds, at each written instruction, what holds the values of the input's locals.
//!
//! Facts flow along the paths of the *input*, and each written block runs beside the terms that it
//! was made from. So an assignment counts even if the passes have removed it and its whole block.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_il::{Program, Term, TermData, Var};
use lockstep_passes::lower::Register;
use lockstep_wasm::lift::Activation;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Written;
use super::values::{Fact, Name, Values};
use crate::function::item::Item;
use crate::{Stay, Wanted};
use lockstep_analysis::zero;

/// At most this many variables are followed at one place.
pub(super) const MAX_FACTS: usize = 1 << 9;
/// If the terms are run more often than this on average, nothing is followed.
const MAX_VISITS: usize = 64;

/// A local of the input that was asked for.
pub(super) struct Asked {
    pub activation: Activation,
    pub local: u32,
    /// From this term on, its activation is over.
    end: u32,
    pub stays: Vec<Stay>,
}

pub(super) struct Follower<'a> {
    pub written: &'a Written<'a>,
    pub is_vague: &'a [bool],
    pub values: Values<'a>,
    pub asked: Vec<Asked>,
    pub positions: SecondaryMap<Var, Option<u32>>,
    /// By the term that they start at.
    blocks: FxHashMap<Term, Block>,
    pub items: SecondaryMap<Block, Range<usize>>,
    /// For each term of the block at hand, how many changes come before it.
    pub moments: Vec<u32>,
    /// The variables that have a fact or a change in the block at hand, in ascending order.
    pub vars: Vec<Var>,
    successors: Vec<Term>,
    steps: usize,
    /// A stay that ends here goes on at the instruction at hand, as only `end` and `else` lie between.
    pub resumes_from: u32,
    /// By local of the output: the number of the instruction after the latest that assigned it.
    pub assigned_before: SecondaryMap<Register, u32>,
}

pub(super) fn follow(written: &Written<'_>, wanted: &Wanted, is_vague: &[bool]) -> Vec<Stay> {
    let (function, original) = (written.function, written.original);
    let (mut asked, mut positions, mut seeds) = (Vec::new(), SecondaryMap::new(), Vec::new());
    let activations = &function.lifted.activations;
    for (activation, data) in activations {
        let next = activations.get(Activation::new(activation.index() + 1));
        let count = next.map_or(function.lifted.local_count, |next| next.first_local) - data.first_local;
        for &local in wanted.locals.get(&data.function).into_iter().flatten().filter(|&&local| local < count)
        {
            let var = Var::from_u32(data.first_local + local);
            let end = if data.call.is_some() { data.terms.end } else { u32::MAX };
            positions[var] = Some(asked.len() as u32);
            asked.push(Asked { activation, local, end, stays: Vec::new() });
            seeds.push(var);
        }
    }
    if asked.is_empty() {
        return Vec::new();
    }
    let is_followed = with_sources(original, seeds);
    let mut items: SecondaryMap<Block, Range<usize>> = SecondaryMap::new();
    for (position, (&item, owner)) in written.body.items.iter().zip(&written.body.owners).enumerate() {
        if is_in_block(item) {
            let range = &mut items[owner.block];
            *range = if range.end == 0 { position } else { range.start }..position + 1;
        }
    }
    let mut follower = Follower {
        written,
        is_vague,
        values: Values::new(written, &is_followed),
        asked,
        positions,
        blocks: function.flow.blocks().map(|block| (function.original_entry(block), block)).collect(),
        items,
        moments: vec![0; function.program.terms.len()],
        vars: Vec::new(),
        successors: Vec::new(),
        steps: 0,
        resumes_from: 0,
        assigned_before: SecondaryMap::new(),
    };
    let params = (0..).zip(&function.params).filter(|(_, var)| is_followed.get(var.index()) == Some(&true));
    let params = params.map(|(local, &var)| Fact { var, local: Some(local), constant: None }).collect();
    let Some(facts) = follower.solve(params) else { return Vec::new() };
    let mut order: Vec<Block> =
        function.flow.blocks().filter(|&block| follower.items[block].end > 0).collect();
    order.sort_by_key(|&block| follower.items[block].start);
    for entry in order.into_iter().map(|block| function.original_entry(block)) {
        facts.get(&entry).into_iter().for_each(|facts| follower.run(entry, facts, true));
    }
    follower.asked.into_iter().flat_map(|asked| asked.stays).collect()
}

/// Whether `item` runs with the variables as its block has them. The others are reached from several.
pub(super) fn is_in_block(item: Item) -> bool {
    !matches!(
        item,
        Item::Close | Item::Else | Item::Catch(_) | Item::Nothing | Item::Mark(_) | Item::Arrive(_)
    )
}

/// By variable: whether it is one of `pending`, or is copied to one by way of any others.
fn with_sources(program: &Program, mut pending: Vec<Var>) -> Vec<bool> {
    let mut copies: Vec<(Var, Var)> = Vec::new();
    for &data in program.terms.values() {
        let targets = match &data {
            TermData::Let { var, value, .. } if value.len() == 1 => std::slice::from_ref(var),
            &TermData::App { fun, .. } => program.params(fun),
            _ => continue,
        };
        let pairs = targets.iter().zip(&program.tokens[data.exprs()]);
        copies.extend(pairs.filter_map(|(&target, source)| Some((target, source.as_var()?))));
    }
    copies.sort_unstable();
    let mut is_followed = vec![false; program.var_count()];
    while let Some(var) = pending.pop() {
        if !std::mem::replace(&mut is_followed[var.index()], true) {
            let from_var = copies[copies.partition_point(|copy| copy.0 < var)..].iter();
            pending.extend(from_var.take_while(|copy| copy.0 == var).map(|copy| copy.1));
        }
    }
    is_followed
}

fn successors(program: &Program, term: Term) -> SmallVec<[Term; 2]> {
    match program.terms.get(term) {
        Some(&TermData::If { then, otherwise, .. }) => [then, otherwise].into(),
        Some(&TermData::Switch { switch, .. }) => program.switches[switch].arms[..].into(),
        Some(&TermData::App { fun, .. }) => program.funs[fun].body.into_iter().collect(),
        data => data.and_then(|data| data.next()).into_iter().collect(),
    }
}

impl Follower<'_> {
    /// What holds where each block of the input starts. `None` if that takes too long to find.
    fn solve(&mut self, params: Vec<Fact>) -> Option<FxHashMap<Term, Vec<Fact>>> {
        let root = self.written.original.root;
        let (mut facts, mut pending) = (FxHashMap::from_iter([(root, params)]), BTreeSet::from([root]));
        while let Some(entry) = pending.pop_first() {
            self.run(entry, &facts[&entry], false);
            if self.steps > MAX_VISITS * self.moments.len() {
                return None;
            }
            let leaving: Vec<Fact> = self.vars.iter().filter_map(|&var| self.values.fact(var)).collect();
            for &next in &self.successors {
                let Some(known) = facts.get_mut(&next) else {
                    let is_running = |fact: &&Fact| {
                        self.positions[fact.var].is_none_or(|at| next.as_u32() < self.asked[at as usize].end)
                    };
                    facts.insert(next, leaving.iter().filter(is_running).take(MAX_FACTS).copied().collect());
                    pending.insert(next);
                    continue;
                };
                let met = known.iter().filter_map(|fact| {
                    fact.meet(leaving[leaving.binary_search_by_key(&fact.var, |other| other.var).ok()?])
                });
                let met: Vec<Fact> = met.collect();
                if met != *known {
                    *known = met;
                    pending.insert(next);
                }
            }
        }
        Some(facts)
    }

    /// Runs the block that starts at `entry`, which the output may lack.
    fn run(&mut self, entry: Term, facts: &[Fact], records: bool) {
        let Written { function, original, carried, schedule, locals, .. } = *self.written;
        let block = self.blocks.get(&entry).copied();
        self.values.start(facts);
        if block == Some(Block::ENTRY) {
            for (local, &ty) in (function.params.len()..).zip(&locals.declared) {
                self.values.contents.set(local, zero(ty).map(Name::Constant));
            }
        }
        // Between blocks, a value that is carried on the stack counts as being in its local.
        let arriving = self.named(block.map_or(&[], |block| &carried[block]));
        self.successors.clear();
        let mut rest = Some(entry);
        while let Some(term) = rest {
            self.moments[term.index()] = self.values.changes.len() as u32;
            self.values.step(term, block.is_some());
            self.steps += 1;
            rest = if block.is_some() { function.program } else { original }.terms[term].next();
            let arms = successors(original, term);
            let is_decided = !matches!(original.terms.get(term), Some(TermData::Switch { .. }))
                && rest.is_some_and(|next| arms.contains(&next));
            self.successors.extend(arms.into_iter().filter(|&arm| !is_decided && Some(arm) != rest));
        }
        self.vars.clear();
        self.vars.extend(facts.iter().map(|fact| fact.var));
        self.vars.extend(self.values.changes.iter().map(|change| change.var));
        self.vars.sort();
        self.vars.dedup();
        let Some(block) = block else { return };
        let leaving = self.named(schedule.blocks[block].exit.handed_on(carried));
        arriving.iter().for_each(|&(var, _)| self.store(var, None));
        self.run_items(block, &arriving, records);
        leaving.into_iter().for_each(|(var, name)| self.store(var, Some(name)));
    }

    fn named(&mut self, vars: &[Var]) -> Vec<(Var, Name)> {
        vars.iter().map(|&var| (var, self.values.of_current(var))).collect()
    }
}
