//! Parallel moves: an application's arguments become assignments before it.

use cranelift_entity::EntityRef;
use lockstep_il::{Exprs, List, Program, Term, TermData, Token, Var};

use crate::Target;
use crate::analysis::Flow;

/// Leaves no function in `flow` with a parameter. Returns whether any had one.
pub(crate) fn remove_params(program: &mut Program, flow: &Flow, target: &mut Target) -> bool {
    let mut moves = Vec::new();
    let mut overwritten: Vec<Option<Term>> = Vec::new();
    let mut changed = false;
    for term in flow.blocks().map(|block| flow.last(block)) {
        let TermData::App { fun, args } = program.terms[term] else { continue };
        if args.is_empty() || flow.body(fun).is_none() {
            continue;
        }
        changed = true;
        overwritten.resize(program.var_count(), None);
        let params = program.params(fun).to_vec();
        let mut saves = Vec::new();
        moves.clear();
        for (param, arg) in params.into_iter().zip(program.split(args)) {
            if program.tokens[arg] == [Token::Var(param)] {
                continue;
            }
            // An argument that reads an earlier parameter is computed before any move.
            if program.reads(arg).any(|var| overwritten[var.index()] == Some(term)) {
                let saved = program.new_var();
                target.sorts[saved] = target.sorts[param];
                saves.push((saved, arg));
                moves.push((param, program.tokens.add([Token::Var(saved)])));
            } else {
                moves.push((param, arg));
            }
            overwritten[param.index()] = Some(term);
        }
        let mut rest = TermData::App { fun, args: Exprs::EMPTY };
        for &(var, value) in saves.iter().chain(&moves).rev() {
            rest = TermData::Let { var, value, next: program.terms.push(rest) };
        }
        program.terms[term] = rest;
    }
    for fun in flow.blocks().filter_map(|block| flow.fun(block)) {
        program.funs[fun].params = List::<Var>::EMPTY;
    }
    changed
}
