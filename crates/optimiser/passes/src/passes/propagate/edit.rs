//! A change to one term. It is made only once the analysis has settled.

use lockstep_il::{Exprs, Pool, Program, Term, TermData, Token};

pub(super) struct Edit {
    pub term: Term,
    pub change: Change,
}

pub(super) enum Change {
    Operands { tokens: Exprs, swap_arms: bool },
    Remove,
}

impl Edit {
    pub(super) fn apply(&self, program: &mut Program, new_tokens: &Pool<Token>) {
        let data = &mut program.terms[self.term];
        let Change::Operands { tokens, swap_arms } = self.change else {
            *data = data.next().map_or(*data, |next| TermData::Skip { next });
            return;
        };
        if let (TermData::If { then, otherwise, .. }, true) = (&mut *data, swap_arms) {
            std::mem::swap(then, otherwise);
        }
        let tokens = &new_tokens[tokens];
        if let Some(exprs) = data.exprs_mut() {
            if tokens.len() <= exprs.len() {
                *exprs = exprs.slice(0..tokens.len());
                program.tokens[*exprs].copy_from_slice(tokens);
            } else {
                *exprs = program.tokens.add(tokens.iter().copied());
            }
        }
    }
}
