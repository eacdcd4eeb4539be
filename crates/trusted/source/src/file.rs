//! A file that has been decoded and, if it is Wasm text, assembled.

use std::borrow::Cow;

use crate::{Input, Kind, ReadError, wat};

/// Made only from a file's bytes.
pub struct File<'a>(Content<'a>);

pub enum Content<'a> {
    Il(String),
    /// A module or a component, which is not known to be valid.
    Wasm {
        binary: Cow<'a, [u8]>,
        /// What it was assembled from.
        text: Option<String>,
    },
}

impl<'a> File<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, ReadError> {
        Ok(Self(match Input::read(bytes)? {
            Input::Il(text) => Content::Il(text),
            Input::WasmBinary(binary) => Content::Wasm { binary: binary.into(), text: None },
            Input::WasmText(text) => {
                let placed = |error: wast::Error, text: &str| {
                    ReadError::in_text(error.message(), text, wat::token_at(text, error.span()))
                };
                let plain = wat::unfold(&text).map_err(|error| placed(error, &text))?;
                drop(text);
                let binary = wat::assemble(&plain).map_err(|error| placed(error, &plain))?;
                Content::Wasm { binary: binary.into(), text: Some(plain) }
            }
        }))
    }

    pub fn content(&self) -> &Content<'a> {
        &self.0
    }

    pub fn kind(&self) -> Kind {
        match self.0 {
            Content::Il(_) => Kind::Il,
            Content::Wasm { text: Some(_), .. } => Kind::WasmText,
            Content::Wasm { text: None, .. } => Kind::WasmBinary,
        }
    }

    /// Empty for IL text.
    pub fn binary(&self) -> &[u8] {
        if let Content::Wasm { binary, .. } = &self.0 { binary } else { &[] }
    }
}
