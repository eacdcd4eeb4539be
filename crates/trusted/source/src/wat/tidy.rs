//! Tells Wasm text from IL, and readies it for the assembler.

use crate::ReadError;
use crate::encoding::is_odd_space;

/// What can follow the first parenthesis of Wasm text, whose `(module ...)` is optional.
const WASM_FIELDS: [&str; 12] =
    ["type", "rec", "import", "func", "table", "memory", "global", "tag", "export", "start", "elem", "data"];

/// IL can start with a parenthesis too, as in `(data + 1) * 2`.
pub(crate) fn is_wasm_text(text: &str) -> bool {
    let is_space = |c: char| c.is_whitespace() || is_odd_space(c);
    let text = text.trim_start_matches(is_space);
    let Some(inside) = text.strip_prefix('(').map(|rest| rest.trim_start_matches(is_space)) else {
        return text.starts_with(";;");
    };
    let word = inside.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or("");
    let rest = inside[word.len()..].trim_start_matches(is_space);
    let is_operand = rest.starts_with(['+', '-', '*', '/', '<', '>', '=']);
    let is_il = || crate::il::parse(text).is_ok();
    inside.starts_with([';', '@'])
        || inside.starts_with("(;")
        || !is_operand && (matches!(word, "module" | "component") || WASM_FIELDS.contains(&word) && !is_il())
}

/// Makes odd spaces plain, except in strings, whose bytes are data and must not be guessed at.
pub(crate) fn tidy_wasm_text(text: &str, is_unicode: bool) -> Result<String, ReadError> {
    #[derive(Clone, Copy, PartialEq)]
    enum Within {
        Code,
        String,
        LineComment,
        BlockComment(usize),
    }
    let mut tidy = String::with_capacity(text.len());
    let (mut within, mut chars) = (Within::Code, text.char_indices().peekable());
    while let Some((offset, c)) = chars.next() {
        if within == Within::String && !c.is_ascii() && !is_unicode {
            let message =
                "this string is not ASCII, and the file is not UTF-8: save it as UTF-8, or escape the bytes";
            return Err(ReadError::in_text(message, text, offset..offset + 1));
        }
        tidy.push(if within != Within::String && is_odd_space(c) { ' ' } else { c });
        let mut then =
            |second: char| chars.next_if(|&(_, c)| c == second).map(|_| tidy.push(second)).is_some();
        within = match (within, c) {
            (Within::Code, '"') => Within::String,
            (Within::Code, ';') if then(';') => Within::LineComment,
            (Within::Code, '(') if then(';') => Within::BlockComment(1),
            (Within::String, '\\') if then('"') || then('\\') => Within::String,
            (Within::String, '"') | (Within::LineComment, '\n') => Within::Code,
            (Within::BlockComment(depth), '(') if then(';') => Within::BlockComment(depth + 1),
            (Within::BlockComment(1), ';') if then(')') => Within::Code,
            (Within::BlockComment(depth), ';') if then(')') => Within::BlockComment(depth - 1),
            _ => within,
        };
    }
    Ok(tidy)
}
