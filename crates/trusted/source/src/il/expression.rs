//! Expressions in infix form.

use lockstep_il::{IntOp, Op, Token, Value, Var, Width};

use super::TextError;
use super::lexer::{Class, Lexeme, Lexer, abridged};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
    Atom,
}

#[derive(Clone, Copy)]
pub struct Operator {
    pub mark: &'static str,
    op: IntOp,
    pub level: Level,
}

const fn operator(mark: &'static str, op: IntOp, level: Level) -> Operator {
    Operator { mark, op, level }
}

const NOT: Operator = operator("!", IntOp::Eqz, Level::Not);
const NEGATION: Operator = operator("-", IntOp::Neg, Level::Negation);
const INFIX: [Operator; 9] = [
    operator("<", IntOp::LtS, Level::Comparison),
    operator(">", IntOp::GtS, Level::Comparison),
    operator("<=", IntOp::LeS, Level::Comparison),
    operator(">=", IntOp::GeS, Level::Comparison),
    operator("=", IntOp::Eq, Level::Comparison),
    operator("+", IntOp::Add, Level::Sum),
    operator("-", IntOp::Sub, Level::Sum),
    operator("*", IntOp::Mul, Level::Product),
    operator("/", IntOp::DivS, Level::Product),
];

impl Operator {
    pub fn of(op: Op) -> Option<Self> {
        [NOT, NEGATION].into_iter().chain(INFIX).find(|operator| op == Op::Int(operator.op, Width::W32))
    }

    fn token(self) -> Token {
        Token::Op(Op::Int(self.op, Width::W32))
    }
}

/// Reads one expression onto the end of `tokens`, by the shunting-yard method.
pub(super) fn read<'a>(
    lexer: &mut Lexer<'a>,
    tokens: &mut Vec<Token>,
    mut variable: impl FnMut(&'a str) -> Var,
) -> Result<(), TextError> {
    // Operators that wait for their last operand; `None` is an open parenthesis.
    let mut waiting: Vec<Option<Operator>> = Vec::new();
    loop {
        tokens.push(operand(lexer, &mut waiting, &mut variable)?);
        loop {
            let infix = INFIX.into_iter().find(|operator| operator.mark == lexer.next.text);
            let level = infix.map_or(Level::Not, |operator| operator.level);
            while let Some(&Some(top)) =
                waiting.last().filter(|top| top.is_some_and(|top| top.level >= level))
            {
                if top.level == Level::Comparison && level == Level::Comparison {
                    return Err(TextError::new(lexer.next.span, "comparisons do not chain: add parentheses"));
                }
                tokens.push(top.token());
                waiting.pop();
            }
            if infix.is_some() {
                waiting.push(infix);
                lexer.take()?;
                break;
            } else if waiting.pop().is_none() {
                return Ok(());
            }
            lexer.expect(")")?;
        }
    }
}

/// Reads prefix operators and opening parentheses onto `waiting`, and then an atom.
fn operand<'a>(
    lexer: &mut Lexer<'a>,
    waiting: &mut Vec<Option<Operator>>,
    variable: &mut impl FnMut(&'a str) -> Var,
) -> Result<Token, TextError> {
    loop {
        let next = lexer.next;
        if lexer.is_at_call()? {
            let message = "a call cannot be part of an expression: apply a function last, and bind a \
                           system call with `let`";
            return Err(TextError::new(next.span, message));
        } else if next.is_variable() {
            return Ok(Token::Var(variable(lexer.take()?.text)));
        } else if next.class == Class::Number {
            return literal(lexer.take()?, 1);
        } else if lexer.accept("(")? {
            waiting.push(None);
        } else if lexer.accept("-")? {
            if lexer.next.class == Class::Number {
                return literal(lexer.take()?, -1);
            }
            waiting.push(Some(NEGATION));
        } else if lexer.accept("!")? {
            if matches!(waiting.last(), Some(Some(outer)) if outer.level > Level::Not) {
                return Err(TextError::new(next.span, "`!` binds loosest: put it in parentheses here"));
            }
            waiting.push(Some(NOT));
        } else {
            return Err(lexer.expected("an expression"));
        }
    }
}

fn literal(digits: Lexeme<'_>, sign: i64) -> Result<Token, TextError> {
    let number = digits.text.parse::<i64>().ok().and_then(|number| i32::try_from(number * sign).ok());
    number.map(|number| Token::Const(Value::I32(number))).ok_or_else(|| {
        let (minus, text) = (if sign < 0 { "-" } else { "" }, abridged(digits.text));
        let message = format!("the literal {minus}{text} is out of range ({} to {})", i32::MIN, i32::MAX);
        TextError::new(digits.span, message)
    })
}
