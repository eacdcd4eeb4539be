//! The WebAssembly text format: to the binary format and back.

use wast::Wat;

use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

use crate::{Error, Location};

pub(super) fn assemble(source: &str) -> Result<Vec<u8>, Error> {
    let bytes = tokens(source).and_then(|tokens| parser::parse::<Wat<'_>>(&tokens)?.encode());
    bytes.map_err(|error| Error::input(error.message()).at(location(source, error.span())))
}

pub(super) fn print(bytes: &[u8]) -> Result<String, Error> {
    wasmprinter::print_bytes(bytes)
        .map_err(|error| Error::usage(format!("the result cannot be written as text: {error}")))
}

pub(super) fn tokens(source: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    let mut lexer = Lexer::new(source);
    // The format allows any character in a name or a comment.
    lexer.allow_confusing_unicode(true);
    ParseBuffer::new_with_lexer(lexer)
}

pub(super) fn location(source: &str, span: Span) -> Location {
    let rest = source.get(span.offset()..).unwrap_or_default();
    let token = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ')').unwrap_or(rest.len());
    Location::new(source, span.offset()..span.offset() + token)
}
