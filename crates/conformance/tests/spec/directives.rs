//! Goes through the directives of a `.wast` script.

use wasmtime::Result;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::{Wast, WastDirective};

use crate::tally::{Outcome, Tally};

/// Calls `step` with each directive of `text` and its line, and counts the outcomes.
pub fn for_each_directive(
    name: &str,
    text: &str,
    mut step: impl FnMut(WastDirective<'_>, usize) -> Result<Outcome>,
) -> Tally {
    let mut lexer = Lexer::new(text);
    lexer.allow_confusing_unicode(true);
    let mut tally = Tally::default();
    let buffer = ParseBuffer::new_with_lexer(lexer).unwrap();
    let directives = match parser::parse::<Wast<'_>>(&buffer) {
        Ok(script) => script.directives,
        Err(error) => {
            tally.count(name, error.span().linecol_in(text).0 + 1, Err(error.into()));
            return tally;
        }
    };
    let (mut line, mut counted) = (1, 0);
    for directive in directives {
        let offset = directive.span().offset();
        line += text[counted..offset].matches('\n').count();
        counted = offset;
        tally.count(name, line, step(directive, line));
    }
    tally
}
