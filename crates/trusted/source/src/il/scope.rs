//! Lexical scope, and renaming apart.

use cranelift_entity::SecondaryMap;
use lockstep_il::{Fun, Program, Semantics, Term, TermData, Token, Var};

use super::Named;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScopeEvent {
    /// A term, in the scope in which its own expressions are evaluated.
    Term(Term),
    Bind(Var),
    Unbind(Var),
    Define(Fun),
    Undefine(Fun),
}

/// The terms in the order of the text, with the starts and ends of scopes, properly nested.
/// A variable is bound just before the term that its scope starts with.
pub fn scoped(program: &Program) -> Vec<ScopeEvent> {
    use ScopeEvent::{Bind, Define, Unbind, Undefine};
    let (mut events, mut stack) = (Vec::new(), vec![ScopeEvent::Term(program.root)]);
    let bind = |stack: &mut Vec<ScopeEvent>, vars: &[Var], term: Term| {
        stack.extend(vars.iter().copied().map(Unbind));
        stack.push(ScopeEvent::Term(term));
        stack.extend(vars.iter().rev().copied().map(Bind));
    };
    while let Some(event) = stack.pop() {
        events.push(event);
        let ScopeEvent::Term(term) = event else { continue };
        match program.terms[term] {
            TermData::Let { next, .. } | TermData::Extern { next, .. } | TermData::Skip { next } => {
                bind(&mut stack, program.assigned(term), next);
            }
            TermData::If { then, otherwise, .. } => stack.extend([otherwise, then].map(ScopeEvent::Term)),
            TermData::Switch { switch, .. } => {
                stack.extend(program.switches[switch].arms.iter().rev().copied().map(ScopeEvent::Term));
            }
            TermData::Fun { group, next } => {
                let group = &program.groups[group];
                stack.extend(group.iter().copied().map(Undefine));
                stack.push(ScopeEvent::Term(next));
                for (fun, body) in group.iter().rev().filter_map(|&fun| Some((fun, program.funs[fun].body?)))
                {
                    bind(&mut stack, program.params(fun), body);
                }
                stack.extend(group.iter().rev().copied().map(Define));
            }
            TermData::App { .. } | TermData::Return { .. } | TermData::Stuck => {}
        }
    }
    events
}

impl Named {
    /// A program that means under IL/I what this one means under `semantics`.
    pub fn as_imperative(&self, semantics: Semantics) -> Self {
        if semantics == Semantics::Imperative { self.clone() } else { self.renamed_apart() }
    }

    /// Gives each binder a new [`Var`] of the same name. Free variables keep theirs.
    ///
    /// The result means the same under both semantics. A closure's variable is assigned again only
    /// when its one binder runs again, and the way there leads out of the closure's scope.
    pub fn renamed_apart(&self) -> Self {
        let mut renamed = self.clone();
        // The binders in scope for each name, innermost last.
        let mut binders: SecondaryMap<Var, Vec<Var>> = SecondaryMap::new();
        let mut fresh = Vec::new();
        // The variables that are bound just before each term.
        let mut bound_before: SecondaryMap<Term, Vec<Var>> = SecondaryMap::new();
        for event in scoped(&self.program) {
            match event {
                ScopeEvent::Bind(var) => {
                    let binder = renamed.new_var(self.names.vars[var].clone());
                    binders[var].push(binder);
                    fresh.push(binder);
                }
                ScopeEvent::Unbind(var) => drop(binders[var].pop()),
                ScopeEvent::Term(term) => {
                    bound_before[term] = std::mem::take(&mut fresh);
                    for token in &mut renamed.program.tokens[self.program.terms[term].exprs()] {
                        if let Token::Var(var) = token {
                            *var = binders[*var].last().copied().unwrap_or(*var);
                        }
                    }
                }
                ScopeEvent::Define(_) | ScopeEvent::Undefine(_) => {}
            }
        }
        let program = &mut renamed.program;
        for term in self.program.preorder() {
            match &mut program.terms[term] {
                TermData::Let { var, next, .. } => *var = bound_before[*next][0],
                TermData::Extern { results, next, .. } => {
                    *results = program.var_lists.add(bound_before[*next].iter().copied());
                }
                TermData::Fun { group, .. } => {
                    for &fun in &program.groups[*group] {
                        let params = program.funs[fun].body.iter().flat_map(|&body| &bound_before[body]);
                        program.funs[fun].params = program.var_lists.add(params.copied());
                    }
                }
                _ => {}
            }
        }
        renamed
    }
}
