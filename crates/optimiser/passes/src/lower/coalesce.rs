//! Merges the two variables of a copy, unless one is given another value while the other is live.

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::{Accesses, Block, Flow, Liveness};
use lockstep_il::{Program, TermData, Token, Var};

use super::timeline::Timeline;
use super::{Lifetimes, Span, root};
use crate::Target;

const UNRELATED: u32 = u32::MAX;

/// Variables that have been merged.
#[derive(Default)]
struct Class {
    live: Timeline,
    /// The moments at which a member is written, and the variable that is copied if one is.
    writes: BTreeMap<u32, Option<Var>>,
}

struct Classes {
    parents: PrimaryMap<Var, Var>,
    /// The position in `all` of each variable that a copy names. A root's is that of its class.
    positions: Vec<u32>,
    all: Vec<Class>,
}

/// Gives each variable's new name, or `None` if nothing changed. An input keeps its name.
pub(crate) fn coalesce(
    program: &mut Program,
    flow: &Flow,
    accesses: &Accesses,
    liveness: &Liveness,
    target: &Target,
) -> Option<PrimaryMap<Var, Var>> {
    let copied = |term| match program.terms[term] {
        TermData::Let { var, value, .. } => match program.tokens[value] {
            [Token::Var(source)] if target.interchangeable(var, source) => Some((var, source)),
            _ => None,
        },
        _ => None,
    };
    let copies = accesses
        .simple
        .iter()
        .rev()
        .filter_map(|&term| copied(term).map(|(var, source)| (term, var, source)));
    let copies: Vec<_> = copies.collect();
    if copies.is_empty() {
        return None;
    }
    let (mut related, mut positions) =
        (Vec::with_capacity(copies.len() * 2), vec![UNRELATED; program.var_count()]);
    for var in copies.iter().flat_map(|&(_, var, source)| [var, source]) {
        if positions[var.index()] == UNRELATED {
            positions[var.index()] = related.len() as u32;
            related.push(var);
        }
    }
    let mut all: Vec<Class> = related.iter().map(|_| Class::default()).collect();
    let is_related = |var: Var| positions[var.index()] != UNRELATED;
    let mut write =
        |var: Var, moment, source| _ = all[positions[var.index()] as usize].writes.insert(moment, source);
    let lifetimes = Lifetimes::new(program.var_count(), flow, liveness, is_related, |block, sweep| {
        for &term in flow.terms(block).iter().rev() {
            sweep.term(program, term, |var, moment| {
                write(var, moment, copied(term).map(|(_, source)| source))
            });
        }
    });
    liveness
        .at(Block::ENTRY)
        .filter(|&var| is_related(var))
        .for_each(|input| write(input, lifetimes.entry, None));
    all.iter_mut().zip(&related).for_each(|(class, &var)| class.live.add(lifetimes.of(var)));
    let mut classes = Classes { parents: (0..program.var_count()).map(Var::new).collect(), positions, all };
    for &(_, var, source) in &copies {
        classes.try_merge(var, source, |root| liveness.is_live(Block::ENTRY, root));
    }
    related.into_iter().for_each(|var| classes.parents[var] = classes.root(var));
    let new_names = classes.parents;
    rename_all(program, &new_names);
    for (term, ..) in copies.into_iter().filter(|&(_, var, source)| new_names[var] == new_names[source]) {
        program.terms[term] =
            program.terms[term].next().map_or(TermData::Stuck, |next| TermData::Skip { next });
    }
    Some(new_names)
}

/// Goes through the arenas, which is faster than through the blocks.
fn rename_all(program: &mut Program, new_names: &PrimaryMap<Var, Var>) {
    let (tokens, lists) = (program.tokens.since(0), program.var_lists.since(0));
    for token in &mut program.tokens[tokens] {
        if let Token::Var(var) = token {
            *var = new_names[*var];
        }
    }
    program.var_lists[lists].iter_mut().for_each(|var| *var = new_names[*var]);
    for data in program.terms.values_mut() {
        if let TermData::Let { var, .. } = data {
            *var = new_names[*var];
        }
    }
}

impl Class {
    fn size(&self) -> usize {
        self.live.runs().map(<[Span]>::len).sum::<usize>() + self.writes.len()
    }
}

impl Classes {
    fn root(&mut self, var: Var) -> Var {
        root(&mut self.parents, var)
    }

    fn try_merge(&mut self, a: Var, b: Var, is_input: impl Fn(Var) -> bool) {
        let (a, b) = (self.root(a), self.root(b));
        if a == b {
            return;
        }
        let position = |root: Var| self.positions[root.index()] as usize;
        let (small, large) =
            if self.all[position(a)].size() < self.all[position(b)].size() { (a, b) } else { (b, a) };
        let (small_at, large_at) = (position(small), position(large));
        let (small_class, large_class) = (&self.all[small_at], &self.all[large_at]);
        let mut clobbers =
            |source: Option<Var>, other| source.is_none_or(|source| root(&mut self.parents, source) != other);
        let small_writes = small_class.writes.iter();
        let mut into_large =
            small_writes.filter(|&(&start, _)| large_class.live.overlaps(Span { start, end: start + 1 }));
        let writes_within = |span: &Span| large_class.writes.range(span.start..span.end);
        if into_large.any(|(_, &source)| clobbers(source, large))
            || small_class
                .live
                .runs()
                .flatten()
                .flat_map(writes_within)
                .any(|(_, &source)| clobbers(source, small))
        {
            return;
        }
        let (small_class, merged) = (std::mem::take(&mut self.all[small_at]), &mut self.all[large_at]);
        small_class.live.runs().for_each(|run| merged.live.add(run));
        merged.writes.extend(small_class.writes);
        let (child, root) = if is_input(a) { (b, a) } else { (a, b) };
        self.parents[child] = root;
        self.positions[root.index()] = large_at as u32;
    }
}
