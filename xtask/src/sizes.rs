//! Where a module's bytes are.

use std::io::Write;

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use wasm_encoder::reencode::{Reencode, RoundtripReencoder};
use wasm_encoder::{Module, RawSection, SectionId};
use wasmparser::{Parser, Payload};

pub struct Sizes {
    pub file: usize,
    /// The contents of the code section.
    pub code: usize,
    /// Custom sections, such as names and DWARF, with their headers.
    pub custom: usize,
}

impl Sizes {
    pub fn of(wasm: &[u8]) -> Result<Self> {
        let mut sizes = Self { file: wasm.len(), code: 0, custom: 0 };
        let mut end = Module::HEADER.len();
        for payload in Parser::new(0).parse_all(wasm) {
            let payload = payload?;
            let Some((_, range)) = payload.as_section() else { continue };
            let (start, next) = (range.start as usize, range.end as usize);
            match payload {
                Payload::CodeSectionStart { .. } => sizes.code = next - start,
                Payload::CustomSection(_) => sizes.custom += next - end,
                _ => {}
            }
            end = next;
        }
        Ok(sizes)
    }
}

/// What a user downloads: the module less its custom sections, of which tools keep different ones.
#[derive(Clone, Copy, Default)]
pub struct Download {
    pub code: usize,
    pub plain: usize,
    /// At level 9.
    pub gzipped: usize,
}

impl Download {
    pub fn of(wasm: &[u8]) -> Result<Self> {
        let plain = without_custom_sections(wasm)?;
        let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
        encoder.write_all(&plain)?;
        Ok(Self { code: Sizes::of(wasm)?.code, plain: plain.len(), gzipped: encoder.finish()?.len() })
    }
}

pub fn without_custom_sections(wasm: &[u8]) -> Result<Vec<u8>> {
    let mut module = Module::new();
    for payload in Parser::new(0).parse_all(wasm) {
        if let Some((id, range)) = payload?.as_section().filter(|&(id, _)| id != SectionId::Custom as u8) {
            module.section(&RawSection { id, data: &wasm[range.start as usize..range.end as usize] });
        }
    }
    Ok(module.finish())
}

/// The same module, instruction for instruction, with every number in its shortest encoding.
pub fn reencoded(wasm: &[u8]) -> Result<Vec<u8>> {
    let mut module = Module::new();
    RoundtripReencoder.parse_core_module(&mut module, Parser::new(0), wasm)?;
    Ok(module.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One function, `i32.const 0; drop`, with the constant padded to three bytes.
    const PADDED: &str = r#"(module binary "\00asm\01\00\00\00" "\01\04\01\60\00\00" "\03\02\01\00"
        "\0a\09\01\07\00\41\80\80\00\1a\0b" "\00\04\01abc")"#;

    #[test]
    fn padding_and_custom_sections_are_counted_apart() {
        let wasm = wat::parse_str(PADDED).unwrap();
        let sizes = Sizes::of(&wasm).unwrap();
        assert_eq!((sizes.file, sizes.code, sizes.custom), (35, 9, 6));
        assert_eq!(Sizes::of(&reencoded(&wasm).unwrap()).unwrap().code, 7);
        let [whole, stripped] = [&wasm[..], &wasm[..29]].map(|wasm| Download::of(wasm).unwrap());
        assert_eq!((whole.plain, whole.gzipped), (29, stripped.gzipped));
    }
}
