//! From variables to storage: parallel moves, coalescing and register assignment.

mod coalesce;
mod lifetimes;
mod moves;
mod registers;
mod timeline;
mod webs;

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::Flow;
use lockstep_il::{Program, TermData, Token, Var};

pub(crate) use coalesce::coalesce;
pub use lifetimes::{Lifetimes, Span, Sweep};
pub(crate) use moves::remove_params;
pub use registers::{Register, Registers};
pub(crate) use webs::split_webs;

/// Renames every variable in the blocks, and removes the assignments that become `x = x`.
pub fn rename(program: &mut Program, flow: &Flow, new_name: impl Fn(Var) -> Var) {
    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        let data = &mut program.terms[term];
        let tokens = &mut program.tokens[data.exprs()];
        for token in tokens.iter_mut() {
            if let Token::Var(var) = token {
                *var = new_name(*var);
            }
        }
        match data {
            TermData::Let { var, next, .. } if *tokens == [Token::Var(new_name(*var))] => {
                *data = TermData::Skip { next: *next };
            }
            TermData::Let { var, .. } => *var = new_name(*var),
            TermData::Extern { results, .. } => {
                program.var_lists[*results].iter_mut().for_each(|var| *var = new_name(*var))
            }
            _ => {}
        }
    }
}

/// Finds the root in a union-find forest, halving the path on the way.
fn root<Id: EntityRef>(parents: &mut PrimaryMap<Id, Id>, mut id: Id) -> Id {
    while parents[id] != id {
        parents[id] = parents[parents[id]];
        id = parents[id];
    }
    id
}
