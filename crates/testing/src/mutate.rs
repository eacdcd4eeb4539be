//! Small changes to a program: the slips of a faulty optimiser, and some that change nothing.

use crate::generate::Scope;
use crate::{BinaryOp, Definition, Expr, Generator, Term};

impl Generator {
    /// A program that differs from `program` in one place. Its applications stay well formed. It
    /// often behaves as before, since the place may be dead or the change harmless.
    pub fn mutate(&mut self, program: &Term) -> Term {
        loop {
            let mut mutant = program.clone();
            let position = self.below(program.size());
            self.mutate_at(&mut mutant, position, &Scope::default());
            if mutant != *program {
                return mutant;
            }
        }
    }

    /// `position` counts terms in the order of the text.
    fn mutate_at(&mut self, term: &mut Term, position: usize, scope: &Scope) {
        let Some(mut position) = position.checked_sub(1) else { return self.mutate_term(term, scope) };
        let scope = if let Term::Fun { definitions, .. } = term { &scope.with(definitions) } else { scope };
        for subterm in term.subterms_mut() {
            match position.checked_sub(subterm.size()) {
                Some(later) => position = later,
                None => return self.mutate_at(subterm, position, scope),
            }
        }
    }

    fn mutate_term(&mut self, term: &mut Term, scope: &Scope) {
        match self.below(12) {
            0..=3 => {
                let exprs = term.exprs_mut();
                if !exprs.is_empty() {
                    let position = self.below(exprs.len());
                    self.mutate_expr(&mut exprs[position]);
                }
            }
            4 => {
                let value = self.atom().binary(*self.pick(&[BinaryOp::Divide, BinaryOp::Add]), self.atom());
                *term = Term::Let { variable: self.variable(), value, next: term.clone().into() };
            }
            5 => *term = if self.one_in(3) { silent_loop() } else { self.term(1, scope) },
            _ => self.restructure(term),
        }
    }

    fn restructure(&mut self, term: &mut Term) {
        match (self.below(3), &mut *term) {
            (0, Term::Let { next, .. } | Term::Extern { next, .. } | Term::If { then: next, .. }) => {
                *term = (**next).clone();
            }
            (1, Term::Let { next, .. } | Term::Extern { next, .. }) => {
                // Moves this binding past the next one.
                let mut second = (**next).clone();
                if let Term::Let { next: rest, .. } | Term::Extern { next: rest, .. } = &mut second {
                    *next = rest.clone();
                    **rest = term.clone();
                    *term = second;
                }
            }
            (_, Term::Extern { action, .. }) if self.one_in(2) => *action = self.action(),
            (_, Term::Let { variable, .. } | Term::Extern { variable, .. }) => *variable = self.variable(),
            (choice, Term::If { condition, then, otherwise }) => {
                std::mem::swap(then, otherwise);
                if choice == 1 {
                    *condition = Expr::Not(condition.clone().into());
                }
            }
            (_, Term::Fun { definitions, .. }) => {
                let position = self.below(definitions.len());
                self.rng.shuffle(&mut definitions[position].parameters);
            }
            (_, Term::App { arguments, .. }) => self.rng.shuffle(arguments),
            (_, Term::Return(value)) => self.mutate_expr(value),
        }
    }

    fn mutate_expr(&mut self, expr: &mut Expr) {
        match (self.below(5), &mut *expr) {
            (_, Expr::Constant(_) | Expr::Variable(_)) => *expr = self.atom(),
            (0, Expr::Not(operand) | Expr::Negate(operand) | Expr::Binary(_, operand, _)) => {
                *expr = (**operand).clone();
            }
            (1, Expr::Binary(op, ..)) => *op = *self.pick(&BinaryOp::ALL),
            (2, Expr::Binary(_, left, right)) => std::mem::swap(left, right),
            (3, Expr::Binary(_, _, operand))
            | (_, Expr::Not(operand) | Expr::Negate(operand) | Expr::Binary(_, operand, _)) => {
                self.mutate_expr(operand);
            }
        }
    }
}

fn silent_loop() -> Term {
    let again = Term::App { function: "spin".into(), arguments: Vec::new() };
    let spin = Definition { name: "spin".into(), parameters: Vec::new(), body: again.clone() };
    Term::Fun { definitions: vec![spin], next: again.into() }
}
