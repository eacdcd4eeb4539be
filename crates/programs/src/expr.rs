//! Expressions as values. They are flat, so no depth makes anything recurse.

use lockstep_il::{IntOp, Op, Token, Value, Var, Width};
use lockstep_source::il::Names;

/// An expression over wrapping 32-bit integers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expr(Vec<Part>);

/// An atom or an operator of an [`Expr`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// A literal.
    Constant(i32),
    /// A variable, by name.
    Variable(String),
    /// Applies to the expression before it.
    Unary(UnaryOp),
    /// Applies to the two expressions before it.
    Binary(BinaryOp),
}

/// `!` and `-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum UnaryOp {
    Not,
    Negate,
}

/// `+ - * /` and `< > <= >= =`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
}

const OPERATORS: [(Part, IntOp); 11] = [
    (Part::Unary(UnaryOp::Not), IntOp::Eqz),
    (Part::Unary(UnaryOp::Negate), IntOp::Neg),
    (Part::Binary(BinaryOp::Add), IntOp::Add),
    (Part::Binary(BinaryOp::Subtract), IntOp::Sub),
    (Part::Binary(BinaryOp::Multiply), IntOp::Mul),
    (Part::Binary(BinaryOp::Divide), IntOp::DivS),
    (Part::Binary(BinaryOp::Less), IntOp::LtS),
    (Part::Binary(BinaryOp::Greater), IntOp::GtS),
    (Part::Binary(BinaryOp::LessOrEqual), IntOp::LeS),
    (Part::Binary(BinaryOp::GreaterOrEqual), IntOp::GeS),
    (Part::Binary(BinaryOp::Equal), IntOp::Eq),
];

impl Expr {
    /// A literal.
    pub fn constant(value: i32) -> Self {
        Self(vec![Part::Constant(value)])
    }

    /// A variable.
    pub fn variable(name: impl Into<String>) -> Self {
        Self(vec![Part::Variable(name.into())])
    }

    /// `op self`
    #[must_use]
    pub fn unary(mut self, op: UnaryOp) -> Self {
        self.0.push(Part::Unary(op));
        self
    }

    /// `self op right`
    #[must_use]
    pub fn binary(mut self, op: BinaryOp, right: Self) -> Self {
        self.0.extend(right.0);
        self.0.push(Part::Binary(op));
        self
    }

    /// The parts in postfix order: each operator comes after its operands.
    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    /// The expression with these parts in postfix order, if they make exactly one.
    pub fn from_parts(parts: Vec<Part>) -> Option<Self> {
        let depth = parts.iter().try_fold(0usize, |depth, part| match part {
            Part::Constant(_) | Part::Variable(_) => Some(depth + 1),
            Part::Unary(_) => (depth >= 1).then_some(depth),
            Part::Binary(_) => (depth >= 2).then(|| depth - 1),
        });
        (depth == Some(1)).then_some(Self(parts))
    }

    /// `tokens` come from the parser.
    pub(crate) fn from_tokens(tokens: &[Token], names: &Names) -> Self {
        let part = |&token: &Token| match token {
            Token::Var(var) => Some(Part::Variable(names.vars[var].to_string())),
            Token::Const(Value::I32(value)) => Some(Part::Constant(value)),
            Token::Op(Op::Int(op, _)) => {
                OPERATORS.into_iter().find(|entry| entry.1 == op).map(|entry| entry.0)
            }
            Token::Const(_) | Token::Op(_) => None,
        };
        Self(tokens.iter().map(|token| part(token).expect("text has only these tokens")).collect())
    }

    pub(crate) fn to_tokens<'a>(
        &'a self,
        mut variable: impl FnMut(&'a str) -> Var,
    ) -> impl Iterator<Item = Token> {
        self.0.iter().map(move |part| match part {
            Part::Constant(value) => Token::Const(Value::I32(*value)),
            Part::Variable(name) => Token::Var(variable(name)),
            operator => {
                let (_, op) =
                    OPERATORS.into_iter().find(|entry| entry.0 == *operator).expect("all are listed");
                Token::Op(Op::Int(op, Width::W32))
            }
        })
    }
}
