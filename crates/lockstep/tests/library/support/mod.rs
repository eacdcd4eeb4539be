//! What the tests share.

pub mod judge;
pub mod paper;

use lockstep::il::{self, Part, Program, TermId, UnaryOp};
use lockstep::{CheckOptions, Optimized, Options, Relation, Semantics, Verdict};
use lockstep_testing::{BinaryOp, Definition, Expr, Generator, Term, seeds};

pub const SEMANTICS: [Semantics; 2] = [Semantics::Functional, Semantics::Imperative];
pub const RELATIONS: [Relation; 2] = [Relation::Bisim, Relation::Sim];

/// Whether a property holds for one seed, or else a counterexample.
pub type Property = Result<(), String>;

pub fn require(holds: bool, counterexample: impl FnOnce() -> String) -> Property {
    if holds { Ok(()) } else { Err(counterexample()) }
}

/// Gives the number of seeds, for floors on how often something happened.
#[track_caller]
pub fn for_all(count: u64, mut property: impl FnMut(&mut Generator) -> Property) -> usize {
    for seed in seeds(count) {
        if let Err(counterexample) = property(&mut Generator::new(seed)) {
            panic!("seed {seed}: {counterexample}");
        }
    }
    seeds(count).count()
}

/// For a property with a planted bug: as many seeds as it usually gets must find the bug.
#[track_caller]
pub fn refute(count: u64, mut property: impl FnMut(&mut Generator) -> Property) {
    assert!(
        (0..count).any(|seed| property(&mut Generator::new(seed)).is_err()),
        "the planted bug goes unseen"
    );
}

#[track_caller]
pub fn parse(text: impl ToString) -> Program {
    let text = text.to_string();
    Program::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn optimize(text: impl ToString, options: &Options) -> Optimized {
    let text = text.to_string();
    lockstep::optimize(text.as_bytes(), options)
        .unwrap_or_else(|error| panic!("{error}\n{options:?}\n{text}"))
}

/// The output, as the tests' own tree.
pub fn result(optimized: &Optimized) -> Term {
    tree(std::str::from_utf8(optimized.output()).unwrap())
}

/// What the kernel says of two texts, given this certificate and no search.
pub fn is_proved(left: &Term, right: &Term, certificate: Vec<u8>, options: CheckOptions) -> bool {
    let (left, right) = (left.to_string(), right.to_string());
    let checked = lockstep::check(left.as_bytes(), right.as_bytes(), &options.certificate(certificate));
    checked.unwrap().verdict() == Verdict::Proved
}

/// Pairs functions by their position, and says that each name has the same value on both sides.
pub fn identity(left: &Program, right: &Program) -> il::ProofRelation {
    let mut relation = il::ProofRelation::new();
    for (old, new) in left.definitions().zip(right.definitions()) {
        let shared = left.variables().filter(|&name| right.variables().any(|other| other == name));
        let equal = shared.map(|name| (il::Operand::Left(name.into()), il::Operand::Right(name.into())));
        relation.pair(old.body, new.body, equal);
    }
    relation
}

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
