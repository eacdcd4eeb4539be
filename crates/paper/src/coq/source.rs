//! A program as a term of `proofs/Theory/Syntax.v`. The theorem is about this, so a mistake here
//! is the one kind that Coq cannot catch.

use cranelift_entity::SecondaryMap;
use lockstep_il::{Exprs, IntOp, Op, Program, Term, TermData, Token, Value, Var, Width};
use lockstep_kernel::Both;
use lockstep_source::il::Named;
use rustc_hash::FxHashSet;

use super::OutsideModel;
use super::script::{Code, Script};

#[derive(Clone, Copy)]
pub(crate) enum Alphabet {
    Variable,
    Function,
    Action,
}

impl Alphabet {
    /// The Coq constant for `name`. No name has a `'`, so it can stand for `$`.
    pub fn constant(self, name: &str) -> String {
        let prefix = match self {
            Self::Variable => "v",
            Self::Function => "f",
            Self::Action => "a",
        };
        format!("{prefix}_{}", name.replace('$', "'"))
    }

    pub fn code(self, name: &str) -> Code {
        Code::atom(self.constant(name))
    }
}

/// The constants for the names in either program, each once.
pub(crate) struct Alphabets(Vec<String>);

impl Alphabets {
    pub fn of(programs: Both<&Named>) -> Self {
        let mut constants = Vec::new();
        for Named { names, .. } in [programs.left, programs.right] {
            constants.extend(names.vars.values().map(|name| Alphabet::Variable.constant(name)));
            constants.extend(names.funs.values().map(|name| Alphabet::Function.constant(name)));
            constants.extend(names.actions.values().map(|name| Alphabet::Action.constant(name)));
        }
        let mut seen = FxHashSet::default();
        constants.retain(|constant| seen.insert(constant.clone()));
        Self(constants)
    }

    pub fn define(&self, script: &mut Script) {
        for (index, constant) in self.0.iter().enumerate() {
            script.define(constant, &Code::atom(index + 1));
        }
    }
}

pub(crate) fn integer(value: Value) -> Result<Code, OutsideModel> {
    match value {
        Value::I32(number) if number < 0 => Ok(Code::atom(format!("({number})"))),
        Value::I32(number) => Ok(Code::atom(number)),
        _ => Err(OutsideModel::new("values other than 32-bit integers")),
    }
}

fn operator(op: Op) -> Result<IntOp, OutsideModel> {
    use IntOp::*;
    match op {
        Op::Int(op @ (Add | Sub | Mul | DivS | Eq | LtS | GtS | LeS | GeS | Eqz | Neg), Width::W32) => Ok(op),
        _ => Err(OutsideModel::new("operators other than those of IL text")),
    }
}

/// The expressions of `exprs`, with `variable` naming their variables.
pub(crate) fn expressions(
    script: &mut Script,
    program: &Program,
    exprs: Exprs,
    variable: impl Fn(Var) -> Code,
) -> Result<Vec<Code>, OutsideModel> {
    let mut stack = Vec::new();
    for &token in &program.tokens[exprs] {
        let code = match token {
            Token::Var(var) => Code::apply("Var", [variable(var)]),
            Token::Const(value) => Code::apply("Int", [integer(value)?]),
            Token::Op(op) => {
                let op = operator(op)?;
                let shape = if op.arity() == 1 { "Unary" } else { "Binary" };
                Code::apply(&format!("{shape} I{op:?}"), stack.split_off(stack.len() - op.arity()))
            }
        };
        stack.push(script.shallow(code));
    }
    Ok(stack)
}

pub(crate) fn only<T>(mut items: Vec<T>) -> Result<T, OutsideModel> {
    items.pop().filter(|_| items.is_empty()).ok_or(OutsideModel::new("terms with several results, or none"))
}

pub(crate) fn term(script: &mut Script, named: &Named) -> Result<Code, OutsideModel> {
    let Named { program, names, .. } = named;
    let variable = |var: Var| Alphabet::Variable.code(&names.vars[var]);
    let mut written: SecondaryMap<Term, Option<Code>> = SecondaryMap::new();
    let preorder: Vec<Term> = program.preorder().collect();
    for &term in preorder.iter().rev() {
        let mut subterm = |term: Term| written[term].take().expect("subterms come later in pre-order");
        let data = program.terms[term];
        let operands = expressions(script, program, data.exprs(), variable)?;
        let code = match data {
            TermData::Let { var, next, .. } => {
                Code::apply("Let", [variable(var), only(operands)?, subterm(next)])
            }
            TermData::Extern { action, next, .. } => {
                let result = variable(only(program.assigned(term).to_vec())?);
                let action = Alphabet::Action.code(&names.actions[action]);
                Code::apply("Extern", [result, action, script.list("expression", operands), subterm(next)])
            }
            TermData::If { then, otherwise, .. } => {
                Code::apply("If", [only(operands)?, subterm(then), subterm(otherwise)])
            }
            TermData::Return { .. } => Code::apply("Return", [only(operands)?]),
            TermData::Fun { group, next } => {
                let mut definitions = Vec::new();
                for &fun in &program.groups[group] {
                    let body = program.funs[fun].body.ok_or(OutsideModel::new("functions without a body"))?;
                    let params =
                        script.list("var", program.params(fun).iter().copied().map(variable).collect());
                    let name = Alphabet::Function.code(&names.funs[fun]);
                    definitions.push(Code::apply("Define", [name, params, subterm(body)]));
                }
                Code::apply("Fun", [script.list("(definition term)", definitions), subterm(next)])
            }
            TermData::App { fun, .. } => {
                let name = Alphabet::Function.code(&names.funs[fun]);
                Code::apply("App", [name, script.list("expression", operands)])
            }
            TermData::Switch { .. } | TermData::Skip { .. } | TermData::Stuck => {
                return Err(OutsideModel::new("terms other than those of IL text"));
            }
        };
        written[term] = Some(script.shallow(code).on_new_line());
    }
    Ok(written[program.root].take().expect("the root comes first in pre-order"))
}
