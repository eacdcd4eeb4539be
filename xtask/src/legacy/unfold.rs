//! Rewrites the folded `(try (do ...) (catch ...))`, which the `wast` crate does not read, as plain
//! instructions. Lines keep their numbers.

use anyhow::Result;
use wast::lexer::{Lexer, TokenKind};

/// What an open parenthesis started.
enum List {
    Try { delegates: bool },
    Clause,
    Other,
}

pub fn unfold(text: &str) -> Result<String> {
    let tokens = Lexer::new(text).iter(0).collect::<Result<Vec<_>, _>>()?;
    let mut tokens = tokens.iter().peekable();
    let (mut open, mut unfolded) = (Vec::new(), String::new());
    while let Some(token) = tokens.next() {
        unfolded += match token.kind {
            TokenKind::LParen => {
                let keyword = tokens.peek().map_or("", |next| next.src(text));
                let (list, replacement) = match (keyword, open.last_mut()) {
                    ("try", _) => (List::Try { delegates: false }, " "),
                    ("do" | "catch" | "catch_all" | "delegate", Some(List::Try { delegates })) => {
                        *delegates = keyword == "delegate";
                        tokens.next_if(|_| keyword == "do");
                        (List::Clause, " ")
                    }
                    _ => (List::Other, "("),
                };
                open.push(list);
                replacement
            }
            TokenKind::RParen => match open.pop() {
                Some(List::Try { delegates: false }) => " end ",
                Some(List::Try { delegates: true } | List::Clause) => " ",
                Some(List::Other) | None => ")",
            },
            _ => token.src(text),
        };
    }
    Ok(unfolded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folded_and_plain_forms_give_one_module() {
        let folded = "(func (try $t (do (try (do (nop)) (delegate $t))) (catch 0) (catch_all (nop))))";
        let plain = "(func try $t try nop delegate $t catch 0 catch_all nop end)";
        assert_eq!(wat::parse_str(unfold(folded).unwrap()).unwrap(), wat::parse_str(plain).unwrap());
    }
}
