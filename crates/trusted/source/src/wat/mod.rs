//! From the WebAssembly text format to the binary format.

mod labels;
mod signatures;
pub(crate) mod tidy;
mod unfold;

use std::ops::Range;

use wast::Wat;
use wast::component::{Component, ComponentField, ComponentKind, CoreModuleKind, NestedComponentKind};
use wast::core::{Module, ModuleField, ModuleKind};
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

pub(crate) use self::unfold::unfold;

pub fn assemble(text: &str) -> Result<Vec<u8>, wast::Error> {
    parse(&tokens(text)?)?.encode()
}

pub fn tokens(text: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    ParseBuffer::new_with_lexer(lexer(text))
}

fn lexer(text: &str) -> Lexer<'_> {
    let mut lexer = Lexer::new(text);
    // The format allows any character in a name or a comment.
    lexer.allow_confusing_unicode(true);
    lexer
}

pub fn parse<'a>(tokens: &'a ParseBuffer<'a>) -> Result<Wat<'a>, wast::Error> {
    let mut wat = parser::parse(tokens)?;
    match &mut wat {
        Wat::Module(Module { kind: ModuleKind::Text(fields), .. }) => ready_module(fields),
        Wat::Component(Component { kind: ComponentKind::Text(fields), .. }) => ready_component(fields),
        Wat::Module(_) | Wat::Component(_) => {}
    }
    Ok(wat)
}

fn ready_module(fields: &mut [ModuleField<'_>]) {
    labels::number_labels(fields);
    signatures::resolve_signatures(fields);
}

/// The parser limits the depth of this recursion.
fn ready_component(fields: &mut [ComponentField<'_>]) {
    for field in fields {
        if let ComponentField::CoreModule(module) = field
            && let CoreModuleKind::Inline { fields } = &mut module.kind
        {
            ready_module(fields);
        } else if let ComponentField::Component(component) = field
            && let NestedComponentKind::Inline(fields) = &mut component.kind
        {
            ready_component(fields);
        }
    }
}

/// The bytes of the word that starts at `span`.
pub fn token_at(text: &str, span: Span) -> Range<usize> {
    let rest = text.get(span.offset()..).unwrap_or_default();
    let length = rest.find(|c: char| c.is_whitespace() || c == '(' || c == ')').unwrap_or(rest.len());
    span.offset()..span.offset() + length
}
