//! The small-step semantics of IL/F and IL/I, on 32-bit values. It relies on no renaming.
//!
//! Closures live in a stack, since an application drops every group newer than its function's.
//! So a closure's environment is always an earlier state of the current one, and is kept as a
//! position in the log of bindings. The log is never longer than the binders in scope.

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_il::{
    Action, Exprs, Fun, IntOp, Op, Program, Semantics, Term, TermData, Token, Value, Var, Width,
};
use lockstep_source::il::{ScopeEvent, scoped};

/// The paper's `L | V | s`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    term: Term,
    env: Vec<Slot>,
    /// What each binding hides, oldest first. Empty under IL/I.
    log: Vec<(Var, Slot)>,
    /// Each group's definition, with the length of the log then, outermost first.
    context: Vec<(Term, usize)>,
}

/// A variable's value, or none, in one word. Writing it in halves and reading it whole, as happens
/// to an `Option`, stalls the processor at every binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Slot(i64);

impl Slot {
    fn new(value: Option<i32>) -> Self {
        Self(value.map_or(i64::MAX, i64::from))
    }

    fn value(self) -> Option<i32> {
        self.0.try_into().ok()
    }
}

impl Configuration {
    pub fn term(&self) -> Term {
        self.term
    }

    pub fn value(&self, var: Var) -> Option<i32> {
        self.env[var.index()].value()
    }

    /// The variables that have a value.
    pub fn environment(&self) -> impl Iterator<Item = (Var, i32)> + '_ {
        self.env.iter().enumerate().filter_map(|(index, slot)| Some((Var::new(index), slot.value()?)))
    }

    /// The definitions of the groups in the context, innermost first.
    pub fn context(&self) -> impl Iterator<Item = Term> + '_ {
        self.context.iter().rev().map(|&(term, _)| term)
    }

    #[inline(always)]
    fn atom(&self, token: Token) -> Result<i32, Fault> {
        match token {
            Token::Var(var) => self.env[var.index()].value().ok_or(Fault::Unset(var)),
            Token::Const(Value::I32(number)) => Ok(number),
            Token::Const(_) | Token::Op(_) => Err(Fault::NotText),
        }
    }
}

/// The rules that take a silent step. Extern is [`Machine::reply`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Op,
    Cond,
    Fun,
    App,
    /// Passes what a removed term left behind. Text has no such term.
    Skip,
}

/// What a configuration does. Only a silent step changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Silent(Rule),
    /// It is about to call the system with [`Machine::values`].
    Ready(Action),
    Result(i32),
    Stuck(Fault),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Unset(Var),
    DivisionByZero,
    DivisionOverflow,
    /// The function is not defined, or does not take this many arguments.
    WrongApplication(Fun, usize),
    /// A construct that only lifted functions have.
    NotText,
}

#[derive(Clone, Debug)]
pub struct Machine<'a> {
    program: &'a Program,
    semantics: Semantics,
    /// The position of each function's group in the context of any term that can apply it.
    group_position: SecondaryMap<Fun, usize>,
    values: Vec<i32>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, semantics: Semantics) -> Self {
        let mut group_position: SecondaryMap<Fun, usize> = SecondaryMap::new();
        let mut defined: Vec<Fun> = Vec::new();
        for event in scoped(program) {
            match event {
                ScopeEvent::Term(term) => {
                    let TermData::Fun { group, .. } = program.terms[term] else { continue };
                    let position = defined.last().map_or(0, |&outer| group_position[outer] + 1);
                    program.groups[group].iter().for_each(|&fun| group_position[fun] = position);
                }
                ScopeEvent::Define(fun) => defined.push(fun),
                ScopeEvent::Undefine(_) => drop(defined.pop()),
                ScopeEvent::Bind(_) | ScopeEvent::Unbind(_) => {}
            }
        }
        Self { program, semantics, group_position, values: Vec::new() }
    }

    /// The root, in the empty context and the environment `input`.
    pub fn start(&self, input: impl FnMut(Var) -> Option<i32>) -> Configuration {
        let env = (0..self.program.var_count()).map(Var::new).map(input).map(Slot::new).collect();
        Configuration { term: self.program.root, env, log: Vec::new(), context: Vec::new() }
    }

    /// The arguments of the system call that the last step found ready.
    pub fn values(&self) -> &[i32] {
        &self.values
    }

    #[inline]
    pub fn step(&mut self, at: &mut Configuration) -> Step {
        self.try_step(at).unwrap_or_else(Step::Stuck)
    }

    /// The rule Extern, for a configuration that is ready.
    pub fn reply(&self, at: &mut Configuration, reply: i32) {
        if let TermData::Extern { results, next, .. } = self.program.terms[at.term] {
            self.program.var_lists[results].iter().for_each(|&var| self.bind(at, var, reply));
            at.term = next;
        }
    }

    #[inline(always)]
    fn try_step(&mut self, at: &mut Configuration) -> Result<Step, Fault> {
        let program = self.program;
        let (rule, next) = match program.terms[at.term] {
            TermData::Let { var, value, next } => {
                let value = self.evaluate(at, value)?;
                self.bind(at, var, value);
                (Rule::Op, next)
            }
            TermData::If { condition, then, otherwise } => {
                (Rule::Cond, if self.evaluate(at, condition)? != 0 { then } else { otherwise })
            }
            TermData::Fun { group, next } if !group.is_empty() => {
                at.context.push((at.term, at.log.len()));
                (Rule::Fun, next)
            }
            TermData::Fun { next, .. } | TermData::Skip { next } => (Rule::Skip, next),
            TermData::App { fun, args } => (Rule::App, self.apply(at, fun, args)?),
            TermData::Extern { action, args, .. } => {
                return self.evaluate(at, args).map(|_| Step::Ready(action));
            }
            TermData::Return { values } => return self.evaluate(at, values).map(Step::Result),
            TermData::Switch { .. } | TermData::Stuck => return Err(Fault::NotText),
        };
        at.term = next;
        Ok(Step::Silent(rule))
    }

    #[inline(always)]
    fn apply(&mut self, at: &mut Configuration, fun: Fun, args: Exprs) -> Result<Term, Fault> {
        self.evaluate(at, args)?;
        let params = self.program.params(fun);
        let body = self.program.funs[fun].body.filter(|_| params.len() == self.values.len());
        let body = body.ok_or(Fault::WrongApplication(fun, self.values.len()))?;
        let position = self.group_position[fun];
        at.context.truncate(position + 1);
        let (_, captured) = at.context[position];
        while at.log.len() > captured
            && let Some((var, hidden)) = at.log.pop()
        {
            at.env[var.index()] = hidden;
        }
        params.iter().zip(&self.values).for_each(|(&param, &value)| self.bind(at, param, value));
        Ok(body)
    }

    #[inline(always)]
    fn bind(&self, at: &mut Configuration, var: Var, value: i32) {
        let hidden = std::mem::replace(&mut at.env[var.index()], Slot::new(Some(value)));
        if self.semantics == Semantics::Functional {
            at.log.push((var, hidden));
        }
    }

    /// Evaluates `exprs` into [`Self::values`], and gives the last value, or 0 for none.
    #[inline(always)]
    fn evaluate(&mut self, at: &Configuration, exprs: Exprs) -> Result<i32, Fault> {
        let (values, tokens) = (&mut self.values, &self.program.tokens[exprs]);
        values.clear();
        // The commonest form needs no stack.
        if let &[a, b @ (Token::Var(_) | Token::Const(_)), Token::Op(Op::Int(op, Width::W32))] = tokens
            && op.arity() == 2
        {
            let value = operate(op, at.atom(a)?, at.atom(b)?)?;
            values.push(value);
            return Ok(value);
        }
        let mut last = 0;
        for &token in tokens {
            last = match token {
                Token::Op(Op::Int(op, Width::W32)) => {
                    let base = values.len() - op.arity();
                    let first = values[base];
                    values.truncate(base);
                    operate(op, first, last)?
                }
                atom => at.atom(atom)?,
            };
            values.push(last);
        }
        Ok(last)
    }
}

/// A unary operator is given its operand twice.
#[inline(always)]
fn operate(op: IntOp, a: i32, b: i32) -> Result<i32, Fault> {
    match op.evaluate(Width::W32, a.into(), b.into()) {
        Some(Value::I32(number)) => Ok(number),
        Some(_) => Err(Fault::NotText),
        None if b == 0 => Err(Fault::DivisionByZero),
        None => Err(Fault::DivisionOverflow),
    }
}
