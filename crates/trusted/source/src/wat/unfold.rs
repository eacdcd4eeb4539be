//! Rewrites the folded `(try (do ...) (catch ...))`, which the `wast` crate does not read, as plain
//! instructions. Lines keep their numbers.
//!
//! `wast` takes a list such as `(catch_all ...)` or `(else ...)` in the wrong place for an
//! instruction with operands, and so moves its code to the arm before. That is refused here.

use wast::Error;
use wast::lexer::{Token, TokenKind};
use wast::token::Span;

/// What an open parenthesis started.
#[derive(Clone, Copy)]
enum List<'a> {
    Try {
        /// The keyword of its latest clause, or `try`.
        latest: &'a str,
        /// In the condition of an `if`, where only folded instructions may stand, a `nop` holds it.
        is_held: bool,
    },
    If,
    Clause,
    /// It has a clause's keyword but is not in its place, so it may hold only indices.
    Stray(&'a str),
    Other,
}

pub(crate) fn unfold(text: &str) -> Result<String, Error> {
    let (mut open, mut unfolded, mut copied) = (Vec::new(), String::new(), 0);
    let mut replace = |token: Token, replacement: &str| {
        unfolded.extend([&text[copied..token.offset], replacement]);
        copied = token.offset + token.len as usize;
    };
    let mut tokens = significant_tokens(text).peekable();
    while let Some(token) = tokens.next().transpose()? {
        let refuse = |message| Err(Error::new(Span::from_offset(token.offset), message));
        let next = tokens.peek().and_then(|next| next.as_ref().ok()).copied();
        let head = next.filter(|next| token.kind == TokenKind::LParen && next.kind == TokenKind::Keyword);
        if head.is_some() {
            tokens.next();
        }
        let keyword = head.map_or("", |head| head.src(text));
        match (token.kind, open.last_mut()) {
            (TokenKind::Id | TokenKind::Integer(_), Some(List::Stray(_))) => {}
            (TokenKind::Id, Some(List::Try { latest: "try", .. })) => {}
            (TokenKind::RParen, _) => match open.pop() {
                Some(List::Try { latest: "try", .. }) => return refuse(expected_after("try")),
                Some(List::Try { latest: "delegate", is_held }) => {
                    replace(token, if is_held { ")" } else { " " })
                }
                Some(List::Try { is_held, .. }) => replace(token, if is_held { " end)" } else { " end " }),
                Some(List::Clause) => replace(token, " "),
                Some(List::If | List::Stray(_) | List::Other) | None => {}
            },
            (_, Some(List::Stray(clause))) => {
                return refuse(format!("`({clause} ...)` can hold no instructions in this place"));
            }
            (_, Some(List::Try { latest, .. })) => match (*latest, keyword) {
                ("try", "type" | "param" | "result") => open.push(List::Other),
                ("try", "do") | ("do", "delegate") | ("do" | "catch", "catch" | "catch_all") => {
                    *latest = keyword;
                    replace(token, " ");
                    head.filter(|_| keyword == "do").into_iter().for_each(|head| replace(head, "  "));
                    open.push(List::Clause);
                }
                _ => return refuse(expected_after(latest)),
            },
            (TokenKind::LParen, parent) => {
                let is_in_if = matches!(parent, Some(List::If));
                open.push(match keyword {
                    "if" => List::If,
                    "try" => {
                        replace(token, if is_in_if { "(nop " } else { " " });
                        List::Try { latest: keyword, is_held: is_in_if }
                    }
                    "else" if is_in_if => List::Other,
                    "else" | "end" | "catch" | "catch_all" | "delegate" => List::Stray(keyword),
                    _ => List::Other,
                });
            }
            _ => {}
        }
    }
    Ok(unfolded + &text[copied..])
}

fn expected_after(clause: &str) -> String {
    let expected = match clause {
        "try" => "`(do`",
        "do" => "`(catch`, `(catch_all`, `(delegate` or `)`",
        "catch" => "`(catch`, `(catch_all` or `)`",
        _ => "`)`",
    };
    format!("expected {expected} in this folded `try`")
}

/// All but spaces, comments and annotations.
fn significant_tokens(text: &str) -> impl Iterator<Item = Result<Token, Error>> {
    let (lexer, mut position, mut annotation_depth) = (super::lexer(text), 0, 0_usize);
    let mut next = move || {
        while let Some(token) = lexer.parse(&mut position)? {
            match token.kind {
                TokenKind::LParen if annotation_depth > 0 || lexer.annotation(position)?.is_some() => {
                    annotation_depth += 1
                }
                TokenKind::RParen if annotation_depth > 0 => annotation_depth -= 1,
                TokenKind::Whitespace | TokenKind::LineComment | TokenKind::BlockComment => {}
                _ if annotation_depth > 0 => {}
                _ => return Ok(Some(token)),
            }
        }
        Ok(None)
    };
    std::iter::from_fn(move || next().transpose())
}
