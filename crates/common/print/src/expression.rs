//! Expressions in infix form, with the parser's table of operators.

use std::fmt::Write;

use lockstep_il::{Op, Program, Token, Value, Width};
use lockstep_source::il::{Level, Names, Operator};

enum Piece {
    Text(&'static str),
    /// The expression that ends at this token, in parentheses if it binds looser than this.
    Expression(usize, Level),
}

/// Writes the expressions in `tokens` with commas between them.
pub(crate) fn write(out: &mut String, program: &Program, names: &Names, tokens: &[Token]) {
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
