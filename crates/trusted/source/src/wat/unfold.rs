//! Rewrites the folded `(try (do ...) (catch ...))`, which the `wast` crate does not read, as plain
//! instructions. Lines keep their numbers.

use wast::lexer::{Lexer, TokenKind};

/// What an open parenthesis started.
enum List {
    /// In the condition of an `if`, where only folded instructions may stand, a `nop` holds it.
    Try {
        delegates: bool,
        is_held: bool,
    },
    If,
    Clause,
    Other,
}

pub fn unfold(text: &str) -> Result<String, wast::Error> {
    let mut lexer = Lexer::new(text);
    lexer.allow_confusing_unicode(true);
    let tokens = lexer.iter(0).collect::<Result<Vec<_>, _>>()?;
    let mut tokens = tokens.iter().peekable();
    let (mut open, mut unfolded) = (Vec::new(), String::new());
    while let Some(token) = tokens.next() {
        unfolded += match token.kind {
            TokenKind::LParen => {
                let keyword = tokens.peek().map_or("", |next| next.src(text));
                let (list, replacement) = match (keyword, open.last_mut()) {
                    ("if", _) => (List::If, "("),
                    ("try", Some(List::If)) => (List::Try { delegates: false, is_held: true }, "(nop "),
                    ("try", _) => (List::Try { delegates: false, is_held: false }, " "),
                    ("do" | "catch" | "catch_all" | "delegate", Some(List::Try { delegates, .. })) => {
                        *delegates = keyword == "delegate";
                        (List::Clause, tokens.next_if(|_| keyword == "do").map_or(" ", |_| "   "))
                    }
                    _ => (List::Other, "("),
                };
                open.push(list);
                replacement
            }
            TokenKind::RParen => match open.pop() {
                Some(List::Try { delegates: false, is_held }) => {
                    if is_held {
                        " end)"
                    } else {
                        " end "
                    }
                }
                Some(List::Try { is_held: false, .. } | List::Clause) => " ",
                Some(List::Try { .. } | List::If | List::Other) | None => ")",
            },
            _ => token.src(text),
        };
    }
    Ok(unfolded)
}
