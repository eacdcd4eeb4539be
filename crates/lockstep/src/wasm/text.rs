//! The WebAssembly text format: to the binary format and back.

use lockstep_survey::{MAX_DEPTH_OF_NAMED_LABELS, with_printable_labels};
use wast::Wat;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

use super::labels::number_labels;
use crate::{Error, Location};

pub(super) fn assemble(source: &str) -> Result<Vec<u8>, Error> {
    let bytes = tokens(source).and_then(|tokens| parse(&tokens)?.encode());
    bytes.map_err(|error| Error::input(error.message()).at(location(source, error.span())))
}

pub(super) fn print(bytes: &[u8], warnings: &mut Vec<String>) -> Result<String, Error> {
    let printable = with_printable_labels(bytes);
    if printable != bytes {
        warnings.push(format!(
            "the text has no label names, as blocks nest more than {MAX_DEPTH_OF_NAMED_LABELS} deep"
        ));
    }
    wasmprinter::print_bytes(printable)
        .map_err(|error| Error::usage(format!("the result cannot be written as text: {error}")))
}

pub(super) fn tokens(source: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    let mut lexer = Lexer::new(source);
    // The format allows any character in a name or a comment.
    lexer.allow_confusing_unicode(true);
    ParseBuffer::new_with_lexer(lexer)
}

pub(super) fn parse<'a>(tokens: &'a ParseBuffer<'a>) -> Result<Wat<'a>, wast::Error> {
    let mut wat = parser::parse(tokens)?;
    number_labels(&mut wat);
    Ok(wat)
}

pub(super) fn location(source: &str, span: Span) -> Location {
    let rest = source.get(span.offset()..).unwrap_or_default();
    let token = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ')').unwrap_or(rest.len());
    Location::new(source, span.offset()..span.offset() + token)
}
