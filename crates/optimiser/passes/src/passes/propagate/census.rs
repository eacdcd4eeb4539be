//! How often each variable is read and assigned, which decides whether a rewrite pays.

use cranelift_entity::{EntityRef, EntitySet};
use lockstep_analysis::Flow;
use lockstep_il::{Program, TermData, Token, Var};

use crate::Target;

pub(super) struct Census {
    pub reads: Vec<u32>,
    /// For a variable whose only assignment copies a variable that never changes: the original.
    pub originals: Vec<Option<Var>>,
    pub assignments: Vec<u32>,
    /// The operands that an operator gives from no others, as cheaply as a variable would.
    pub nullary: EntitySet<Var>,
}

impl Census {
    pub(super) fn of(program: &Program, flow: &Flow, target: &Target) -> Self {
        let count = program.var_count();
        let mut census = Self {
            reads: vec![0; count],
            originals: vec![None; count],
            assignments: vec![0; count],
            nullary: EntitySet::new(),
        };
        let mut copies = Vec::new();
        for block in flow.blocks() {
            let params = flow.fun(block).map_or(&[][..], |fun| program.params(fun));
            params.iter().for_each(|param| census.assignments[param.index()] += 1);
            for &term in flow.terms(block) {
                let data = program.terms[term];
                program.reads(data.exprs()).for_each(|var| census.reads[var.index()] += 1);
                program.assigned(term).iter().for_each(|var| census.assignments[var.index()] += 1);
                match (data, &program.tokens[data.exprs()]) {
                    (TermData::Let { var, .. }, &[Token::Var(source)]) => copies.push((var, source)),
                    (TermData::Let { var, .. }, [Token::Op(_)]) if target.is_fleeting(var) => {
                        _ = census.nullary.insert(var)
                    }
                    _ => {}
                }
            }
        }
        let can_live_longer = |source| !target.is_fleeting(source) && !target.stale.contains(source);
        for (var, source) in copies.into_iter().filter(|&(_, source)| can_live_longer(source)) {
            if census.assignments[var.index()] == 1 && census.assignments[source.index()] <= 1 {
                census.originals[var.index()] = census.originals[source.index()].or(Some(source));
            }
        }
        census
    }
}
