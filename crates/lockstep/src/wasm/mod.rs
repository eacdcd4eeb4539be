//! WebAssembly inputs: modules and components, binary and text.

mod as_il;
mod component;
mod labels;
mod locate;
mod optimize;
mod text;
mod unfold;

use std::borrow::Cow;

use lockstep_wasm::InvalidModule;
use lockstep_wasm::component::{Component, CoreModule};

pub(crate) use self::as_il::Instructions;
pub(crate) use self::optimize::{optimize, optimize_core, settings};
use crate::input::Input;
use crate::{Error, Kind};

/// An input in the binary format. It is not known to be valid.
pub(crate) struct Binary<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// The text that it was assembled from.
    source: Option<String>,
}

impl<'a> Binary<'a> {
    pub fn new(input: Input<'a>) -> Result<Self, Error> {
        match input {
            Input::WasmBinary(bytes) => Ok(Self { bytes: bytes.into(), source: None }),
            Input::WasmText(mut source) => {
                // What cannot be split into tokens gets its error from the assembler.
                if source.contains("(do") {
                    source = unfold::unfold(&source).unwrap_or(source);
                }
                Ok(Self { bytes: text::assemble(&source)?.into(), source: Some(source) })
            }
            Input::Il(_) => Err(Error::input("expected WebAssembly, but this is IL text")),
        }
    }

    pub fn kind(&self) -> Kind {
        if self.source.is_some() { Kind::WasmText } else { Kind::WasmBinary }
    }

    pub fn is_component(&self) -> bool {
        wasmparser::Parser::is_component(&self.bytes)
    }

    /// The core modules and their wiring. A plain module is the only one, and has no wiring.
    pub fn split(&self) -> Result<Component<'_>, Error> {
        if self.is_component() {
            return Component::parse(&self.bytes).map_err(|error| self.invalid(error));
        }
        Ok(Component { pieces: Vec::new(), modules: vec![CoreModule { offset: 0, bytes: &self.bytes }] })
    }

    /// The error for the user, at its place in the text if there is one.
    pub fn invalid(&self, error: InvalidModule) -> Error {
        let place =
            self.source.as_deref().and_then(|source| locate::locate(source, &self.bytes, error.offset));
        match place {
            Some(place) => Error::input(error.message).at(place),
            None => Error::input(error),
        }
    }
}
