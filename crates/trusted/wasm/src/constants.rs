//! Finds the number that an operand is whenever a term is reached.

use cranelift_entity::SecondaryMap;
use lockstep_il::{Program, Term, TermData, Token};
use rustc_hash::FxHashSet;

/// How many terms one question looks at.
const MAX_VISITED: usize = 1 << 14;

/// By term: those that can step to it.
pub(crate) type Sources = SecondaryMap<Term, Vec<Term>>;

pub(crate) fn sources(program: &Program) -> Sources {
    let mut sources = Sources::new();
    for (term, &data) in &program.terms {
        let add = |next: Term| sources[next].push(term);
        match data {
            TermData::If { then, otherwise, .. } => [then, otherwise].into_iter().for_each(add),
            TermData::Switch { switch, .. } => program.switches[switch].arms.iter().copied().for_each(add),
            TermData::App { fun, .. } => program.funs[fun].body.into_iter().for_each(add),
            _ => data.next().into_iter().for_each(add),
        }
    }
    sources
}

/// Follows every path back from `term`, through copies, to a constant.
pub(crate) fn number(program: &Program, sources: &Sources, term: Term, operand: Token) -> Option<i64> {
    let (mut pending, mut visited, mut found) = (vec![(term, operand)], FxHashSet::default(), None);
    while let Some((term, operand)) = pending.pop() {
        let var = match operand {
            Token::Const(value) if *found.get_or_insert(value) == value => continue,
            Token::Var(var) if term != program.root && visited.len() < MAX_VISITED => var,
            _ => return None,
        };
        for &source in sources[term].iter().filter(|&&source| visited.insert((source, var))) {
            let before = match program.terms[source] {
                TermData::App { fun, .. } if program.params(fun).contains(&var) => return None,
                _ if !program.assigned(source).contains(&var) => operand,
                TermData::Let { value, .. } if let [copied] = program.tokens[value] => copied,
                _ => return None,
            };
            pending.push((source, before));
        }
    }
    found?.as_int()
}
