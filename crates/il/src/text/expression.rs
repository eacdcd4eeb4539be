//! Expressions in infix form, read and written with one table of operators.

use std::fmt::Write;

use super::lexer::{Class, Lexeme, Lexer, abridged};
use super::{Names, TextError};
use crate::{IntOp, Op, Program, Token, Value, Var, Width};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
    Atom,
}

#[derive(Clone, Copy)]
struct Operator {
    mark: &'static str,
    op: IntOp,
    level: Level,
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
    fn of(op: Op) -> Option<Self> {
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

enum Piece {
    Text(&'static str),
    /// The expression that ends at this token, in parentheses if it binds looser than this.
    Expression(usize, Level),
}

/// Writes the expressions in `tokens` with commas between them.
pub(super) fn write(out: &mut String, program: &Program, names: &Names, tokens: &[Token]) {
    // Where the expression that ends at each token starts.
    let mut starts = Vec::with_capacity(tokens.len());
    for (position, token) in tokens.iter().enumerate() {
        let arity = if let Token::Op(op) = *token { program.arity(op) } else { 0 };
        starts.push((0..arity).fold(position, |end, _| starts[end - 1]));
    }
    let list = |pieces: &mut Vec<Piece>, start: usize, mut end: usize| {
        while end > start {
            pieces.push(Piece::Expression(end - 1, Level::Not));
            end = starts[end - 1];
            pieces.extend((end > start).then_some(Piece::Text(", ")));
        }
    };
    let mut pieces = Vec::new();
    list(&mut pieces, 0, tokens.len());
    while let Some(piece) = pieces.pop() {
        let (last, least) = match piece {
            Piece::Text(text) => {
                out.push_str(text);
                continue;
            }
            Piece::Expression(last, least) => (last, least),
        };
        let op = match tokens[last] {
            Token::Var(var) => {
                out.push_str(&names.vars[var]);
                continue;
            }
            // After a minus, a bare literal would be read as one negative literal.
            Token::Const(value) => {
                write_value(out, value, least == Level::Atom);
                continue;
            }
            Token::Op(op) => op,
        };
        let Some(operator) = Operator::of(op) else {
            write_operator_name(out, names, op);
            pieces.push(Piece::Text(")"));
            list(&mut pieces, starts[last], last);
            pieces.push(Piece::Text("("));
            continue;
        };
        if operator.level < least {
            out.push('(');
            pieces.push(Piece::Text(")"));
        }
        let (first, second) = match operator.level {
            Level::Comparison => (Some(Level::Sum), Level::Sum),
            Level::Sum => (Some(Level::Sum), Level::Product),
            Level::Product => (Some(Level::Product), Level::Negation),
            // `!(a < b)` needs no parentheses, but few would read it rightly without.
            Level::Not => (None, Level::Negation),
            Level::Negation | Level::Atom => (None, Level::Atom),
        };
        pieces.push(Piece::Expression(last - 1, second));
        match first {
            Some(level) => {
                pieces.extend([" ", operator.mark, " "].map(Piece::Text));
                pieces.push(Piece::Expression(starts[last - 1] - 1, level));
            }
            None => out.push_str(operator.mark),
        }
    }
}

fn write_value(out: &mut String, value: Value, parenthesised: bool) {
    let (open, close) = if parenthesised { ("(", ")") } else { ("", "") };
    let _ = match value {
        Value::I32(number) => write!(out, "{open}{number}{close}"),
        Value::I64(number) => write!(out, "{number}i64"),
        Value::F32(bits) => write!(out, "{}f32", f32::from_bits(bits)),
        Value::F64(bits) => write!(out, "{}f64", f64::from_bits(bits)),
    };
}

/// For the operators that only lifted functions have.
fn write_operator_name(out: &mut String, names: &Names, op: Op) {
    match op {
        Op::Int(op, width) => {
            out.push_str(if width == Width::W32 { "i32." } else { "i64." });
            out.push_str(&format!("{op:?}").to_lowercase());
        }
        Op::Select => out.push_str("select"),
        Op::Opaque(opaque) => out.push_str(&names.opaques[opaque]),
    }
}
