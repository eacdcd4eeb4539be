//! Splits a variable into its webs: the groups of assignments that some read joins.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::{DefUse, Definition, Flow, Origin};
use lockstep_il::{Program, Token, Var};

use super::root;
use crate::Target;

/// Gives the variable that each one was part of. An input keeps its own.
pub(crate) fn split_webs(
    program: &mut Program,
    flow: &Flow,
    graph: &DefUse,
    target: &mut Target,
) -> PrimaryMap<Var, Var> {
    let mut parents: PrimaryMap<Definition, Definition> = graph.definitions().collect();
    for merge in
        graph.definitions().filter(|&definition| matches!(graph.origin(definition), Origin::Merge(_)))
    {
        for definition in graph.dependencies(merge) {
            let (a, b) = (root(&mut parents, merge), root(&mut parents, definition));
            parents[a.max(b)] = a.min(b);
        }
    }
    let mut originals: PrimaryMap<Var, Var> = (0..program.var_count()).map(Var::new).collect();
    let mut is_taken = vec![false; program.var_count()];
    let mut names: PrimaryMap<Definition, Var> = PrimaryMap::with_capacity(parents.len());
    // A web's root is its first definition, and inputs come first of all.
    for definition in graph.definitions() {
        let (var, root) = (graph.var(definition), root(&mut parents, definition));
        names.push(if root != definition {
            names[root]
        } else if !std::mem::replace(&mut is_taken[var.index()], true) || target.anchored.contains(var) {
            var
        } else {
            originals.push(var);
            let web = program.new_var();
            target.sorts[web] = target.sorts[var];
            web
        });
    }
    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        let data = program.terms[term];
        let reads = program.tokens[data.exprs()].iter_mut().filter(|token| matches!(token, Token::Var(_)));
        reads
            .zip(graph.reads(data.exprs()))
            .for_each(|(token, definition)| *token = Token::Var(names[definition]));
        program
            .assigned_mut(term)
            .iter_mut()
            .enumerate()
            .for_each(|(position, var)| *var = names[graph.assigned(term, position)]);
    }
    originals
}
