//! The paper's small steps, as plainly as they can be written: a closure copies its environment.

use std::collections::BTreeMap;

use crate::{BinaryOp, Definition, Expr, Term};

type Environment<'a> = BTreeMap<&'a str, i32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Semantics {
    Functional,
    Imperative,
}

/// All that a run depends on besides the program.
#[derive(Clone, Debug)]
pub struct World {
    pub inputs: Vec<(String, i32)>,
    /// System calls take these in turn, and then from the start again.
    pub replies: Vec<i32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub action: String,
    pub arguments: Vec<i32>,
    pub reply: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Value(i32),
    Stuck,
    OutOfFuel,
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub events: Vec<Event>,
    pub end: End,
    pub steps: u64,
}

impl World {
    /// The reply to the system call that has `earlier` calls before it.
    pub fn reply(&self, earlier: usize) -> i32 {
        self.replies[earlier % self.replies.len()]
    }
}

impl Trace {
    /// Runs `program` for at most `fuel` small steps.
    pub fn of(program: &Term, semantics: Semantics, world: &World, fuel: u64) -> Self {
        let environment = world.inputs.iter().map(|(name, value)| (&**name, *value)).collect();
        let mut at = Configuration { context: Vec::new(), environment, term: program };
        let (mut events, mut steps) = (Vec::new(), 0);
        loop {
            let end = match at.step(semantics, world.reply(events.len())) {
                Some(_) if steps == fuel => End::OutOfFuel,
                Some(event) => {
                    events.extend(event);
                    steps += 1;
                    continue;
                }
                None => at.result().map_or(End::Stuck, End::Value),
            };
            return Self { events, end, steps };
        }
    }
}

struct Configuration<'a> {
    /// Each group with the environment of its definition, innermost last.
    context: Vec<(&'a [Definition], Environment<'a>)>,
    environment: Environment<'a>,
    term: &'a Term,
}

impl Configuration<'_> {
    /// `None` if no rule applies; else the step's event, unless it is silent.
    fn step(&mut self, semantics: Semantics, reply: i32) -> Option<Option<Event>> {
        let value = |expr: &Expr| expr.evaluate(&|name| self.environment.get(name).copied());
        let values = |exprs: &[Expr]| exprs.iter().map(value).collect::<Option<Vec<_>>>();
        let mut event = None;
        self.term = match self.term {
            Term::Let { variable, value: expr, next } => {
                self.environment.insert(variable, value(expr)?);
                next
            }
            Term::Extern { variable, action, arguments, next } => {
                event = Some(Event { action: action.clone(), arguments: values(arguments)?, reply });
                self.environment.insert(variable, reply);
                next
            }
            Term::If { condition, then, otherwise } => [otherwise, then][usize::from(value(condition)? != 0)],
            Term::Fun { definitions, next } => {
                self.context.push((definitions, self.environment.clone()));
                next
            }
            Term::App { function, arguments } => {
                let values = values(arguments)?;
                let (position, callee) =
                    self.context.iter().enumerate().rev().find_map(|(at, (group, _))| {
                        Some((at, group.iter().find(|definition| definition.name == *function)?))
                    })?;
                (callee.parameters.len() == values.len()).then_some(())?;
                self.context.truncate(position + 1);
                if semantics == Semantics::Functional {
                    self.environment = self.context[position].1.clone();
                }
                self.environment.extend(callee.parameters.iter().map(String::as_str).zip(values));
                &callee.body
            }
            Term::Return(_) => return None,
        };
        Some(event)
    }

    fn result(&self) -> Option<i32> {
        let Term::Return(value) = self.term else { return None };
        value.evaluate(&|name| self.environment.get(name).copied())
    }
}

impl Expr {
    /// `None` is failure, the paper's ⊥.
    pub fn evaluate(&self, variable: &dyn Fn(&str) -> Option<i32>) -> Option<i32> {
        Some(match self {
            Self::Constant(value) => *value,
            Self::Variable(name) => variable(name)?,
            Self::Not(operand) => (operand.evaluate(variable)? == 0).into(),
            Self::Negate(operand) => operand.evaluate(variable)?.wrapping_neg(),
            Self::Binary(op, left, right) => {
                let (a, b) = (left.evaluate(variable)?, right.evaluate(variable)?);
                match op {
                    BinaryOp::Add => a.wrapping_add(b),
                    BinaryOp::Subtract => a.wrapping_sub(b),
                    BinaryOp::Multiply => a.wrapping_mul(b),
                    BinaryOp::Divide => a.checked_div(b)?,
                    BinaryOp::Less => (a < b).into(),
                    BinaryOp::Greater => (a > b).into(),
                    BinaryOp::LessOrEqual => (a <= b).into(),
                    BinaryOp::GreaterOrEqual => (a >= b).into(),
                    BinaryOp::Equal => (a == b).into(),
                }
            }
        })
    }
}
