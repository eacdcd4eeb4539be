//! Merges the two variables of a copy, unless one is given another value while the other is live.

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Program, TermData, Token, Var};
use rustc_hash::FxHashMap;

use super::timeline::Timeline;
use super::{Lifetimes, Span, rename, root};
use crate::Target;

/// Variables that have been merged.
#[derive(Default)]
struct Class {
    live: Timeline,
    /// The moments at which a member is written, and the variable that is copied if one is.
    writes: BTreeMap<u32, Option<Var>>,
}

struct Classes {
    parents: PrimaryMap<Var, Var>,
    by_root: FxHashMap<Var, Class>,
}

/// Gives each variable's new name, or `None` if nothing changed. An input keeps its name.
pub(crate) fn coalesce(
    program: &mut Program,
    flow: &Flow,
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
    let copies: Vec<_> = flow
        .blocks()
        .rev()
        .flat_map(|block| flow.terms(block).iter().rev())
        .filter_map(|&term| copied(term))
        .collect();
    if copies.is_empty() {
        return None;
    }
    let mut is_copy_related = vec![false; program.var_count()];
    for &(var, source) in &copies {
        (is_copy_related[var.index()], is_copy_related[source.index()]) = (true, true);
    }
    let lifetimes = Lifetimes::of_terms(program, flow, liveness, |var| is_copy_related[var.index()]);
    let mut classes =
        Classes { parents: (0..program.var_count()).map(Var::new).collect(), by_root: FxHashMap::default() };
    let mut write = |var: Var, moment, source| {
        if is_copy_related[var.index()] {
            let class = classes.by_root.entry(var).or_insert_with(|| Class::new(lifetimes.of(var)));
            class.writes.insert(moment, source);
        }
    };
    let mut moment = 0;
    for &term in flow.blocks().rev().flat_map(|block| flow.terms(block).iter().rev()) {
        for &var in program.assigned(term).iter().rev() {
            write(var, moment, copied(term).map(|(_, source)| source));
            moment += 1;
        }
        moment += program.reads(program.terms[term].exprs()).count() as u32;
    }
    liveness.at(Block::ENTRY).for_each(|input| write(input, lifetimes.entry, None));
    for (var, source) in copies {
        classes.try_merge(var, source, |root| liveness.is_live(Block::ENTRY, root));
    }
    let new_names: PrimaryMap<Var, Var> = classes.parents.keys().map(|var| classes.root(var)).collect();
    rename(program, flow, |var| new_names[var]);
    Some(new_names)
}

impl Class {
    fn new(spans: &[Span]) -> Self {
        let mut class = Self::default();
        class.live.add(spans);
        class
    }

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
        let (Some(class_a), Some(class_b), true) = (self.by_root.get(&a), self.by_root.get(&b), a != b)
        else {
            return;
        };
        let (small, large) = if class_a.size() < class_b.size() { (a, b) } else { (b, a) };
        let (small_class, large_class) = (&self.by_root[&small], &self.by_root[&large]);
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
        let (Some(small_class), Some(mut merged)) =
            (self.by_root.remove(&small), self.by_root.remove(&large))
        else {
            return;
        };
        small_class.live.runs().for_each(|run| merged.live.add(run));
        merged.writes.extend(small_class.writes);
        let (child, root) = if is_input(a) { (b, a) } else { (a, b) };
        self.parents[child] = root;
        self.by_root.insert(root, merged);
    }
}
