//! Splits a variable into its webs: the groups of assignments that some read joins.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::{DefUse, Definition, Flow, Origin};
use lockstep_il::{Program, TermData, Token, Var};

use super::root;
use crate::Target;

/// Gives the variable that each one was part of. An input keeps its own. The definitions that do not
/// `matter` are about to be removed, unless a system call makes them.
pub(crate) fn split_webs(
    program: &mut Program,
    flow: &Flow,
    graph: &DefUse,
    target: &mut Target,
    matter: impl Fn(Definition) -> bool,
) -> PrimaryMap<Var, Var> {
    let mut parents: PrimaryMap<Definition, Definition> = graph.definitions().collect();
    let is_merge = |&definition: &Definition| matches!(graph.origin(definition), Origin::Merge(_));
    for merge in graph.definitions().filter(is_merge).filter(|&merge| matter(merge)) {
        graph.dependencies(merge).for_each(|definition| {
            let (a, b) = (root(&mut parents, merge), root(&mut parents, definition));
            parents[a.max(b)] = a.min(b);
        });
    }
    let count = program.var_count();
    let mut originals: PrimaryMap<Var, Var> = (0..count).map(Var::new).collect();
    let mut is_taken = vec![false; count];
    let mut names: PrimaryMap<Definition, Var> = PrimaryMap::with_capacity(parents.len());
    // A web's root is its first definition, and inputs come first of all.
    for definition in graph.definitions() {
        let (var, root, origin) =
            (graph.var(definition), root(&mut parents, definition), graph.origin(definition));
        let is_call = |term| matches!(program.terms[term], TermData::Extern { .. });
        let goes = !matter(definition) && !matches!(origin, Origin::Assignment(term) if is_call(term));
        let name = if root != definition {
            names[root]
        } else if goes || !std::mem::replace(&mut is_taken[var.index()], true) || target.is_whole(var) {
            var
        } else {
            originals.push(var);
            let web = program.new_var();
            target.sorts[web] = target.sorts[var];
            web
        };
        names.push(name);
        if let (Origin::Assignment(term), true) = (origin, name != var) {
            program.assigned_mut(term)[definition.index() - graph.assigned(term, 0).index()] = name;
        }
    }
    if program.var_count() == count {
        return originals;
    }
    for fun in flow.blocks().filter_map(|block| flow.fun(block)) {
        let params = program.var_lists[program.funs[fun].params].iter_mut().enumerate();
        params.for_each(|(position, param)| *param = names[graph.param(fun, position)]);
    }
    let all = program.tokens.since(0);
    for (token, read) in program.tokens[all].iter_mut().zip(graph.by_token()) {
        *token = read.map_or(*token, |definition| Token::Var(names[definition]));
    }
    originals
}
