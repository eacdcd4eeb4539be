//! The one place where bytes become an input: its kind is told, and text is decoded.

use std::fmt;

use crate::ReadError;
use crate::encoding::{decode, is_odd_space};
use crate::wat::tidy::{is_wasm_text, tidy_wasm_text};

const WASM_MAGIC: &[u8] = b"\0asm";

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
pub enum Input<'a> {
    Il(String),
    WasmText(String),
    WasmBinary(&'a [u8]),
}

impl<'a> Input<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, ReadError> {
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
                return Err(ReadError::new(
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
    pub fn into_il(self) -> Result<String, ReadError> {
        match self {
            Self::Il(text) => Ok(text),
            other => Err(ReadError::new(format!("expected IL text, but this is {}", other.kind()))),
        }
    }
}
