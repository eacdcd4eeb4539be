//! Wasmtime cannot read compact imports, so it is given each import on its own.

use std::convert::Infallible;

use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{ImportSection, Module};
use wasmparser::{ImportSectionReader, Imports, Parser, Payload};

struct Expander;

impl Reencode for Expander {
    type Error = Infallible;

    fn parse_import_section(
        &mut self,
        output: &mut ImportSection,
        input: ImportSectionReader<'_>,
    ) -> Result<(), Error> {
        input.into_imports().try_for_each(|import| self.parse_import(output, import?))
    }
}

/// A module with no compact imports stays as it is.
pub fn expanded(wasm: Vec<u8>) -> Result<Vec<u8>, Error> {
    let is_compact = Parser::new(0).parse_all(&wasm).flatten().any(|payload| match payload {
        Payload::ImportSection(groups) => {
            groups.into_iter().any(|group| !matches!(group, Ok(Imports::Single(..))))
        }
        _ => false,
    });
    if !is_compact {
        return Ok(wasm);
    }
    let mut module = Module::new();
    Expander.parse_core_module(&mut module, Parser::new(0), &wasm)?;
    Ok(module.finish())
}
