//! Code without holes, for the passes that work on finished instructions.

use lockstep_il::Value;
use lockstep_wasm::opcode::EXPLICIT_MEMORY;
use lockstep_wasm::{Entity, FuncIdx, Module};
use wasm_encoder::Encode;
use wasmparser::BinaryReader;

use crate::{Code, Reference, unsigned};

pub fn push_constant(bytes: &mut Vec<u8>, value: Value) {
    let mut code = Code { bytes: std::mem::take(bytes), ..Code::default() };
    code.constant(value);
    *bytes = code.bytes;
}

impl Code {
    /// A body with the input's indices, but that each call names `callee` of its function. A list of
    /// results has a type index after those of `module`.
    pub fn to_plain(&self, module: &Module<'_>, callee: impl Fn(FuncIdx) -> FuncIdx) -> Vec<u8> {
        let (mut body, mut copied) = (Vec::with_capacity(self.bytes.len() + 2 * self.holes.len()), 0);
        for hole in &self.holes {
            body.extend(&self.bytes[copied..hole.at as usize]);
            copied = hole.at as usize;
            match hole.reference {
                Reference::Entity(Entity::Function(function)) => {
                    unsigned(&mut body, callee(function).0.into())
                }
                Reference::Entity(entity) => unsigned(&mut body, entity.number().into()),
                Reference::FunctionValue(function) => unsigned(&mut body, function.0.into()),
                Reference::Type(index) => unsigned(&mut body, index.0.into()),
                Reference::SignedType(index) => i64::from(index.0).encode(&mut body),
                Reference::Results(list) => (module.types.len() as i64 + i64::from(list)).encode(&mut body),
                Reference::Access { align, memory } => {
                    body.push(align | EXPLICIT_MEMORY as u8);
                    unsigned(&mut body, memory.0.into());
                }
            }
        }
        body.extend(&self.bytes[copied..]);
        body
    }

    /// Takes its locals and instructions from `body`, which is as [`Self::to_plain`] gives it.
    pub fn set_plain(&mut self, module: &Module<'_>, body: &[u8]) -> wasmparser::Result<()> {
        let (mut new, mut reader) = (Self::default(), BinaryReader::new(body, 0));
        new.bytes.reserve(body.len());
        new.holes.reserve(self.holes.len());
        let groups = reader.read_var_u32()?;
        new.number(groups);
        for _ in 0..groups {
            new.number(reader.read_var_u32()?);
            new.val_type(reader.read()?);
        }
        new.instructions(module, reader)?;
        for hole in &mut new.holes {
            if let Reference::SignedType(index) = hole.reference
                && let Some(list) = index.0.checked_sub(module.types.len() as u32)
            {
                hole.reference = Reference::Results(list);
            }
        }
        new.shrink();
        (self.bytes, self.holes, self.uses_only_memory) = (new.bytes, new.holes, new.uses_only_memory);
        Ok(())
    }
}
