//! Finds the stores that the next one overwrites.

use lockstep_il::symbolic::Location;
use lockstep_il::{Exprs, Op, Program, Region, Term, TermData, Token};

/// Fewer than the kernel takes.
const MAX_BETWEEN: usize = 48;

/// A store that nothing has seen yet, and that nothing after it can have failed before.
#[derive(Clone, Copy)]
pub(super) struct Unseen {
    pub term: Term,
    pub region: Region,
    pub location: Location,
}

/// Whether straight-line code leads from the store at `term` to another with the same cell.
pub(super) fn is_repeated(program: &Program, term: Term, is_cut: &dyn Fn(lockstep_il::Fun) -> bool) -> bool {
    let TermData::Extern { action: first, next: mut at, .. } = program.terms[term] else { return false };
    for _ in 0..MAX_BETWEEN {
        at = match program.terms[at] {
            TermData::Extern { action, .. } => return program.actions[action] == program.actions[first],
            TermData::App { fun, .. } if let Some(body) = program.funs[fun].body.filter(|_| !is_cut(fun)) => {
                body
            }
            data if let Some(next) = data.next() => next,
            _ => return false,
        };
    }
    false
}

impl Unseen {
    /// Whether it stays unseen when `original` is evaluated as `rewritten`.
    pub fn survives(&self, program: &Program, original: Exprs, rewritten: &[Token]) -> bool {
        let reads = |token: &Token| matches!(*token, Token::Op(Op::Opaque(opaque)) if program.opaques[opaque].reads == Some(self.region));
        let is_computed = rewritten.iter().any(|token| matches!(token, Token::Op(_)));
        !(rewritten.iter().any(reads) || is_computed && program.can_fail(original))
    }
}
