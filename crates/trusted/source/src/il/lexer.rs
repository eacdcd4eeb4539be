//! Source text to lexemes.

use super::{Span, TextError};

/// Keeps offsets and ids far inside 32 bits.
const MAX_MEBIBYTES: usize = 256;
/// Bounds the memory that a program takes, whatever its shape.
const MAX_MILLION_LEXEMES: usize = 20;

const KEYWORDS: [&str; 8] = ["let", "in", "if", "then", "else", "fun", "and", "extern"];
/// A longer mark comes before its prefix.
const MARKS: [&str; 19] =
    ["(", ")", ",", "=", "<=", ">=", "->", "<", ">", "+", "-", "*", "/", "!", "#", "%", ";", "{", "}"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Name,
    /// `$` and digits.
    Register,
    Number,
    /// A keyword or a mark.
    Fixed,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lexeme<'a> {
    pub class: Class,
    pub text: &'a str,
    pub span: Span,
}

impl Lexeme<'_> {
    pub fn is_variable(&self) -> bool {
        matches!(self.class, Class::Name | Class::Register)
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` can name a function or an action.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.bytes().all(is_word_byte)
        && !KEYWORDS.contains(&text)
}

/// Whether `text` can name a variable.
pub fn is_variable(text: &str) -> bool {
    is_name(text) || text.strip_prefix('$').is_some_and(is_number)
}

/// Refuses a text that is beyond the limits, before anything is allocated for it.
pub fn check_size(source: &str) -> Result<(), TextError> {
    if source.len() > MAX_MEBIBYTES << 20 {
        return Err(TextError::new(Span::default(), format!("IL text is limited to {MAX_MEBIBYTES} MiB")));
    }
    let limit = MAX_MILLION_LEXEMES * 1_000_000;
    if source.len() <= limit {
        return Ok(());
    }
    // A bad lexeme ends the count. The parser reports it, or an error before it.
    let next = |last: &Lexeme<'_>| scan(source, last.span.end as usize).ok();
    let mut lexemes =
        std::iter::successors(scan(source, 0).ok(), next).take_while(|lexeme| lexeme.class != Class::End);
    let message = format!("IL text is limited to {MAX_MILLION_LEXEMES} million tokens");
    lexemes.nth(limit).map_or(Ok(()), |beyond| Err(TextError::new(beyond.span, message)))
}

/// A cursor with one lexeme of lookahead. Copy it to look further.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    source: &'a str,
    pub next: Lexeme<'a>,
    /// Where the last lexeme taken ends.
    pub taken_to: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Result<Self, TextError> {
        Ok(Self { source, next: scan(source, 0)?, taken_to: 0 })
    }

    pub fn take(&mut self) -> Result<Lexeme<'a>, TextError> {
        self.taken_to = self.next.span.end;
        Ok(std::mem::replace(&mut self.next, scan(self.source, self.taken_to as usize)?))
    }

    /// Takes the keyword or mark `text` if it is next.
    pub fn accept(&mut self, text: &str) -> Result<bool, TextError> {
        let found = self.next.text == text;
        if found {
            self.take()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Result<(), TextError> {
        if self.accept(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn name(&mut self, what: &str) -> Result<Lexeme<'a>, TextError> {
        if self.next.class == Class::Name { self.take() } else { Err(self.expected(what)) }
    }

    pub fn variable(&mut self) -> Result<Lexeme<'a>, TextError> {
        if self.next.is_variable() { self.take() } else { Err(self.expected("a variable")) }
    }

    /// Whether a name and an opening parenthesis are next.
    pub fn is_at_call(&self) -> Result<bool, TextError> {
        Ok(self.next.class == Class::Name && scan(self.source, self.next.span.end as usize)?.text == "(")
    }

    /// Reads items with commas between them, and then `close`.
    pub fn list(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<(), TextError>,
    ) -> Result<(), TextError> {
        if self.accept(close)? {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.accept(close)? {
                return Ok(());
            } else if !self.accept(",")? {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
    }

    pub fn expected(&self, what: &str) -> TextError {
        if self.next.class == Class::End {
            let span = Span { start: self.taken_to, end: self.taken_to };
            TextError::new(span, format!("expected {what}, but the text ends"))
        } else {
            TextError::new(self.next.span, format!("expected {what}, found `{}`", abridged(self.next.text)))
        }
    }
}

/// The start of an ASCII lexeme, for a message.
pub(super) fn abridged(text: &str) -> String {
    if text.len() > 40 { format!("{}...", &text[..40]) } else { text.to_owned() }
}

fn scan(source: &str, from: usize) -> Result<Lexeme<'_>, TextError> {
    let mut rest = source[from..].trim_start();
    while rest.starts_with("//") {
        rest = rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..].trim_start();
    }
    let start = source.len() - rest.len();
    let span = |len: usize| Span { start: start as u32, end: (start + len) as u32 };
    let lexeme = |class, len| Ok(Lexeme { class, text: &rest[..len], span: span(len) });
    let Some(first) = rest.chars().next() else { return lexeme(Class::End, 0) };
    if first == '$' || is_word_byte(rest.as_bytes()[0]) {
        let len = 1 + rest.bytes().skip(1).take_while(|&byte| is_word_byte(byte)).count();
        return match &rest[..len] {
            word if is_name(word) => lexeme(Class::Name, len),
            word if is_number(word) => lexeme(Class::Number, len),
            word if KEYWORDS.contains(&word) => lexeme(Class::Fixed, len),
            word if is_variable(word) => lexeme(Class::Register, len),
            word => Err(TextError::new(
                span(len),
                format!("`{}` is neither a name nor a decimal number", abridged(word)),
            )),
        };
    }
    match MARKS.iter().find(|&&mark| rest.starts_with(mark)) {
        Some(mark) => lexeme(Class::Fixed, mark.len()),
        None => {
            let message = format!("unexpected character `{}` (U+{:04X})", first.escape_debug(), first as u32);
            Err(TextError::new(span(first.len_utf8()), message))
        }
    }
}
