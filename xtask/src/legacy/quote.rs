//! Turns each module of a script into a `(module quote "...")`. The `wast` crate cannot parse the
//! folded `(try (do ...))`, and leaves quoted text for Lockstep to read.

use anyhow::{Context, Result};
use wast::lexer::{Lexer, TokenKind};

/// Lines keep their numbers.
pub fn quote_modules(script: &str) -> Result<String> {
    let mut tokens = Lexer::new(script).iter(0).collect::<Result<Vec<_>, _>>()?;
    tokens.retain(|token| {
        !matches!(token.kind, TokenKind::Whitespace | TokenKind::LineComment | TokenKind::BlockComment)
    });
    let (mut quoted, mut copied) = (String::new(), 0);
    for (at, words) in tokens.windows(3).enumerate() {
        let ["(", "module", next] = [0, 1, 2].map(|word| words[word].src(script)) else { continue };
        if matches!(next, "quote" | "binary") {
            continue;
        }
        let mut depth = 0;
        let last = tokens[at..].iter().find(|token| {
            depth += i32::from(token.kind == TokenKind::LParen) - i32::from(token.kind == TokenKind::RParen);
            depth == 0
        });
        let (start, end) = (words[0].offset, last.context("a module is not closed")?.offset + 1);
        let module = &script[start..end];
        let escaped: String = module.bytes().map(|byte| format!("\\{byte:02x}")).collect();
        let line_breaks = "\n".repeat(module.matches('\n').count());
        quoted += script.get(copied..start).context("a module is inside another")?;
        quoted += &format!("(module quote \"{escaped}\"{line_breaks})");
        copied = end;
    }
    Ok(quoted + &script[copied..])
}

#[cfg(test)]
mod tests {
    use wast::parser::{self, ParseBuffer};
    use wast::{QuoteWatTest, Wast, WastDirective};

    use super::*;

    #[test]
    fn a_module_keeps_its_text_and_its_line() {
        let folded = "(module ;; )\n (func (export \")\") (try (do) (catch_all))))";
        let script = quote_modules(&format!("{folded}\n(module quote \"(func)\")")).unwrap();
        let buffer = ParseBuffer::new(&script).unwrap();
        let directives = parser::parse::<Wast<'_>>(&buffer).unwrap().directives;
        let found = directives.into_iter().map(|directive| {
            let line = directive.span().linecol_in(&script).0;
            let WastDirective::Module(mut module) = directive else { panic!("{directive:?}") };
            let QuoteWatTest::Text(text) = module.to_test().unwrap() else { panic!("it is not quoted") };
            (line, String::from_utf8(text).unwrap().trim_end().to_owned())
        });
        assert_eq!(found.collect::<Vec<_>>(), [(0, folded.to_owned()), (2, "(func)".to_owned())]);
    }
}
