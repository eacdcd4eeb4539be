//! From the WebAssembly text format to the binary format.

mod labels;
pub(crate) mod tidy;
mod unfold;

use std::ops::Range;

use wast::Wat;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

/// What cannot be split into tokens stays, and gets its error from the assembler.
pub(crate) fn with_plain_instructions(text: String) -> String {
    if text.contains("(do") { unfold::unfold(&text).unwrap_or(text) } else { text }
}

pub fn assemble(text: &str) -> Result<Vec<u8>, wast::Error> {
    parse(&tokens(text)?)?.encode()
}

pub fn tokens(text: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    let mut lexer = Lexer::new(text);
    // The format allows any character in a name or a comment.
    lexer.allow_confusing_unicode(true);
    ParseBuffer::new_with_lexer(lexer)
}

pub fn parse<'a>(tokens: &'a ParseBuffer<'a>) -> Result<Wat<'a>, wast::Error> {
    let mut wat = parser::parse(tokens)?;
    labels::number_labels(&mut wat);
    Ok(wat)
}

/// The bytes of the word that starts at `span`.
pub fn token_at(text: &str, span: Span) -> Range<usize> {
    let rest = text.get(span.offset()..).unwrap_or_default();
    let length = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ')').unwrap_or(rest.len());
    span.offset()..span.offset() + length
}
