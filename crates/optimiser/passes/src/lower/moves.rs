//! Parallel moves: an application's arguments become assignments before it.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::Flow;
use lockstep_il::{Exprs, List, Program, TermData, Token, Var};

use crate::Target;

/// Leaves no function in `flow` with a parameter. Returns whether any had one.
pub(crate) fn remove_params(program: &mut Program, flow: &Flow, target: &mut Target) -> bool {
    let mut moves = Moves::default();
    let mut changed = false;
    for term in flow.blocks().map(|block| flow.last(block)) {
        let TermData::App { fun, args } = program.terms[term] else { continue };
        if args.is_empty() || flow.body(fun).is_none() {
            continue;
        }
        changed = true;
        let mut parallel: Vec<_> = program.params(fun).iter().copied().zip(program.split(args)).collect();
        parallel.retain(|&(param, arg)| program.tokens[arg] != [Token::Var(param)]);
        moves.order(&parallel, program, target);
        let mut rest = TermData::App { fun, args: Exprs::EMPTY };
        for (var, value) in moves.ordered.drain(..).rev() {
            rest = TermData::Let { var, value, next: program.terms.push(rest) };
        }
        program.terms[term] = rest;
    }
    for fun in flow.blocks().filter_map(|block| flow.fun(block)) {
        program.funs[fun].params = List::<Var>::EMPTY;
    }
    changed
}

/// A move that has yet to be made.
#[derive(Clone, Copy)]
struct Pending {
    value: Exprs,
    /// How often the other pending moves read the parameter's old value.
    readers: u32,
}

#[derive(Default)]
struct Moves {
    /// By parameter. Empty between applications.
    pending: SecondaryMap<Var, Option<Pending>>,
    /// Pending moves whose parameter nothing reads any more, the next one last.
    ready: Vec<Var>,
    ordered: Vec<(Var, Exprs)>,
}

impl Moves {
    /// Overwrites a parameter only after its last read. Each cycle costs a new variable.
    fn order(&mut self, parallel: &[(Var, Exprs)], program: &mut Program, target: &mut Target) {
        for &(param, value) in parallel {
            self.pending[param] = Some(Pending { value, readers: 0 });
        }
        for &(param, value) in parallel {
            for var in program.reads(value).filter(|&var| var != param) {
                self.pending[var].iter_mut().for_each(|read| read.readers += 1);
            }
        }
        let params = parallel.iter().map(|&(param, _)| param);
        let is_unread = |&param: &Var| self.pending[param].is_some_and(|pending| pending.readers == 0);
        self.ready.extend(params.clone().rev().filter(is_unread));
        for param in params {
            self.make_ready_moves(program);
            if let Some(pending) = &mut self.pending[param] {
                let saved = program.new_var();
                target.sorts[saved] = target.sorts[param];
                let value = std::mem::replace(&mut pending.value, program.tokens.add([Token::Var(saved)]));
                self.ordered.push((saved, value));
                self.release_reads(param, value, program);
            }
        }
        self.make_ready_moves(program);
    }

    fn make_ready_moves(&mut self, program: &Program) {
        while let Some(param) = self.ready.pop() {
            if let Some(Pending { value, .. }) = self.pending[param].take() {
                self.ordered.push((param, value));
                self.release_reads(param, value, program);
            }
        }
    }

    /// Notes that `value`, which is meant for `param`, has been computed.
    fn release_reads(&mut self, param: Var, value: Exprs, program: &Program) {
        for var in program.reads(value).filter(|&var| var != param) {
            if let Some(read) = &mut self.pending[var] {
                read.readers -= 1;
                self.ready.extend((read.readers == 0).then_some(var));
            }
        }
    }
}
