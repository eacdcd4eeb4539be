//! The terms that a program has once it is written as text.

use lockstep_il::{Program, Term, TermData};

/// The first term from `term` on that leaves a mark in the text.
pub fn shown(program: &Program, mut term: Term) -> Term {
    while !is_shown(program, term)
        && let Some(next) = program.terms[term].next()
    {
        term = next;
    }
    term
}

/// False for what a removed term or group leaves behind.
pub fn is_shown(program: &Program, term: Term) -> bool {
    match program.terms[term] {
        TermData::Skip { .. } => false,
        TermData::Fun { group, .. } => !group.is_empty(),
        _ => true,
    }
}
