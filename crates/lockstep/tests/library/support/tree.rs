//! From Lockstep's form of a program to the tests' own.

use lockstep::il::{self, Part, Program, TermId, UnaryOp};
use lockstep_testing::{BinaryOp, Definition, Expr, Term};

use super::parse;

/// `text` as Lockstep reads it.
#[track_caller]
pub fn tree(text: &str) -> Term {
    let program = parse(text);
    subtree(&program, program.root())
}

fn subtree(program: &Program, id: TermId) -> Term {
    let at = |id| Box::new(subtree(program, id));
    let list = |exprs: Vec<il::Expr>| exprs.iter().map(expr).collect();
    match program.term(id) {
        il::Term::Let { variable, value, next } => {
            Term::Let { variable, value: expr(&value), next: at(next) }
        }
        il::Term::Extern { variable, action, arguments, next } => {
            Term::Extern { variable, action, arguments: list(arguments), next: at(next) }
        }
        il::Term::If { condition, then, otherwise } => {
            Term::If { condition: expr(&condition), then: at(then), otherwise: at(otherwise) }
        }
        il::Term::Fun { definitions, next } => {
            let define = |il::Definition { name, parameters, body, .. }| Definition {
                name,
                parameters,
                body: *at(body),
            };
            Term::Fun { definitions: definitions.into_iter().map(define).collect(), next: at(next) }
        }
        il::Term::App { function, arguments } => Term::App { function, arguments: list(arguments) },
        il::Term::Return(value) => Term::Return(expr(&value)),
        other => panic!("{other:?}"),
    }
}

fn expr(flat: &il::Expr) -> Expr {
    let mut stack: Vec<Expr> = Vec::new();
    for part in flat.parts() {
        let expr = match part {
            Part::Constant(value) => Expr::Constant(*value),
            Part::Variable(name) => Expr::Variable(name.clone()),
            Part::Unary(UnaryOp::Not) => Expr::Not(stack.pop().unwrap().into()),
            Part::Unary(_) => Expr::Negate(stack.pop().unwrap().into()),
            Part::Binary(op) => {
                let same_name = |known: &BinaryOp| format!("{known:?}") == format!("{op:?}");
                let right = stack.pop().unwrap();
                stack.pop().unwrap().binary(BinaryOp::ALL.into_iter().find(same_name).unwrap(), right)
            }
            other => panic!("{other:?}"),
        };
        stack.push(expr);
    }
    stack.pop().unwrap()
}
