//! Where the bodies and the instructions of a module are.

use std::ops::Range;

use lockstep_wasm::opcode::*;
use lockstep_wasm::{FEATURES, FuncIdx, Module, decode};
use wasm_encoder::SectionId;
use wasmparser::{BinaryReader, ValType};

/// A code section. In a module without one, it is empty and at the end.
pub(crate) struct Code {
    /// Where its id is.
    pub header: usize,
    pub contents: Range<usize>,
    /// Each without its size.
    pub bodies: Vec<Range<u32>>,
}

impl Code {
    pub fn find(module: &[u8]) -> Self {
        let end = module.len();
        Self::read(module).unwrap_or(Self { header: end, contents: end..end, bodies: Vec::new() })
    }

    fn read(module: &[u8]) -> Option<Self> {
        let mut reader = BinaryReader::new(module, 0);
        reader.read_bytes(wasm_encoder::Module::HEADER.len()).ok()?;
        let sized = |reader: &mut BinaryReader<'_>| {
            let size = reader.read_var_u32().ok()? as usize;
            let start = reader.original_position() as usize;
            reader.read_bytes(size).ok().map(|_| start..start + size)
        };
        loop {
            let (header, id) = (reader.original_position() as usize, reader.read_u8().ok()?);
            let contents = sized(&mut reader)?;
            if id == SectionId::Code as u8 {
                let mut reader = BinaryReader::new(&module[contents.clone()], contents.start as u64);
                let bodies = (0..reader.read_var_u32().ok()?)
                    .map(|_| sized(&mut reader).map(|body| body.start as u32..body.end as u32));
                return Some(Self { header, bodies: bodies.collect::<Option<_>>()?, contents });
            }
        }
    }
}

/// Empty for an import.
pub(crate) fn body(module: &Module<'_>, function: FuncIdx) -> Range<u32> {
    module.body(function).map_or(0..0, |body| body.range().start as u32..body.range().end as u32)
}

pub(crate) fn reader_at(module: &[u8], offset: u32) -> BinaryReader<'_> {
    BinaryReader::new_features(module.get(offset as usize..).unwrap_or_default(), offset.into(), FEATURES)
}

/// Where the locals of `body` start, where each instruction does, and where the body ends. If it is
/// not valid, some are missing.
pub(crate) fn boundaries(module: &[u8], body: Range<u32>) -> Vec<u32> {
    let mut offsets = Vec::with_capacity(body.len() / 2 + 2);
    offsets.push(body.start);
    let mut reader = reader_at(&module[..body.end as usize], body.start);
    let mut read = || -> wasmparser::Result<()> {
        for _ in 0..reader.read_var_u32()? {
            reader.read_var_u32()?;
            reader.read::<ValType>()?;
        }
        while !reader.eof() {
            offsets.push(reader.original_position() as u32);
            skip_instruction(&mut reader)?;
        }
        Ok(())
    };
    _ = read();
    offsets.push(body.end);
    offsets
}

#[inline]
pub(crate) fn skip_instruction(reader: &mut BinaryReader<'_>) -> wasmparser::Result<()> {
    let start = reader.clone();
    match u32::from(reader.read_u8()?) {
        END | FIRST_NUMERIC..=LAST_NUMERIC => {}
        BR | BR_IF | CALL | LOCAL_GET..=GLOBAL_SET => _ = reader.read_var_u32()?,
        I32_CONST => _ = reader.read_var_i32()?,
        _ => {
            *reader = start;
            decode::operator(reader)?;
        }
    }
    Ok(())
}

pub(crate) fn opcode_at(module: &[u8], offset: u32) -> Option<u32> {
    decode::opcode(reader_at(module, offset)).ok()
}
