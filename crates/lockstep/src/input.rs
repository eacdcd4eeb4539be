//! The one place where bytes become an input: its kind is told, and text is decoded.

use std::fmt;

use crate::{Error, Location};

const WASM_MAGIC: &[u8] = b"\0asm";
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// What can follow the first parenthesis of Wasm text, whose `(module ...)` is optional.
const WASM_FIELDS: [&str; 12] =
    ["type", "rec", "import", "func", "table", "memory", "global", "tag", "export", "start", "elem", "data"];

/// The form of a program in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// IL text.
    Il,
    /// The WebAssembly text format.
    WasmText,
    /// The WebAssembly binary format.
    WasmBinary,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Il => "IL text",
            Self::WasmText => "WebAssembly text",
            Self::WasmBinary => "a WebAssembly binary",
        })
    }
}

/// Text here has `\n` for line ends, and plain spaces between its tokens.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Input<'a> {
    Il(String),
    WasmText(String),
    WasmBinary(&'a [u8]),
}

impl<'a> Input<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        if bytes.starts_with(WASM_MAGIC) || !bytes.is_empty() && WASM_MAGIC.starts_with(bytes) {
            return Ok(Self::WasmBinary(bytes));
        }
        let (mut text, is_unicode) = decode(bytes)?;
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS editors end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\x1a').len());
        if !is_wasm_text(&text) {
            if text.contains('\0') {
                return Err(Error::input(
                    "the input is not IL or WebAssembly: it is binary, and does not start with `\\0asm`",
                ));
            }
            return Ok(Self::Il(if text.is_ascii() { text } else { text.replace(is_odd_space, " ") }));
        }
        Ok(Self::WasmText(if text.is_ascii() { text } else { tidy_wasm_text(&text, is_unicode)? }))
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Il(_) => Kind::Il,
            Self::WasmText(_) => Kind::WasmText,
            Self::WasmBinary(_) => Kind::WasmBinary,
        }
    }

    /// The text, for a request that only IL can meet.
    pub fn into_il(self) -> Result<String, Error> {
        match self {
            Self::Il(text) => Ok(text),
            other => Err(Error::input(format!("expected IL text, but this is {}", other.kind()))),
        }
    }
}

/// The text, and whether its encoding is known. If it is not, other bytes than ASCII are a guess.
fn decode(bytes: &[u8]) -> Result<(String, bool), Error> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, odd) = bytes.as_chunks();
        let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
        let text = text.ok().filter(|_| odd.is_empty());
        text.map(|text| (text, true))
            .ok_or(Error::input("the input starts as UTF-16 text, but is damaged or cut short"))
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(Error::input("the input is UTF-32: save it as UTF-8"))
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..0x80, 0] | [1..0x80, 0, _, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80] | [0, 1..0x80, 0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
            let (mut text, mut is_unicode) = (String::with_capacity(bytes.len()), true);
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                is_unicode &= chunk.invalid().is_empty();
                // Windows-1252 is Latin-1 from the no-break space on.
                let guess = |&byte: &u8| if byte >= 0xa0 { byte.into() } else { char::REPLACEMENT_CHARACTER };
                text.extend(chunk.invalid().iter().map(guess));
            }
            Ok((text, is_unicode))
        }
    }
}

fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

/// IL can start with a parenthesis too, as in `(data + 1) * 2`.
fn is_wasm_text(text: &str) -> bool {
    let is_space = |c: char| c.is_whitespace() || is_odd_space(c);
    let text = text.trim_start_matches(is_space);
    let Some(inside) = text.strip_prefix('(').map(|rest| rest.trim_start_matches(is_space)) else {
        return text.starts_with(";;");
    };
    let word = inside.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or("");
    let rest = inside[word.len()..].trim_start_matches(is_space);
    let is_operand = rest.starts_with(['+', '-', '*', '/', '<', '>', '=']);
    let is_il = || lockstep_il::text::parse(text).is_ok();
    inside.starts_with([';', '@'])
        || inside.starts_with("(;")
        || !is_operand && (matches!(word, "module" | "component") || WASM_FIELDS.contains(&word) && !is_il())
}

/// Makes odd spaces plain, except in strings, whose bytes are data and must not be guessed at.
fn tidy_wasm_text(text: &str, is_unicode: bool) -> Result<String, Error> {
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
            return Err(Error::input(message).at(Location::new(text, offset..offset + 1)));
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
