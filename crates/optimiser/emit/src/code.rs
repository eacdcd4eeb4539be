//! A function's bytes, with holes where the indices go.

use std::ops::Range;

use lockstep_certificate::Body;
use lockstep_il::Value;
use lockstep_wasm::opcode::{F32_CONST, F64_CONST, I32_CONST, I64_CONST};
use lockstep_wasm::{Entity, FuncIdx, MemIdx, TypeIdx};
use wasm_encoder::Encode;
use wasmparser::{AbstractHeapType, BlockType, HeapType, ValType};

use crate::Provenance;

/// The bytes that a function takes besides its code: its entry in the function section, and its size.
pub const FUNCTION_OVERHEAD: i64 = 2;

/// A function that is ready to be linked.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub code: Code,
    pub proof: Body,
    /// For each local, one of the input's whose values it holds. `None` if they are unchanged.
    pub locals: Option<Vec<Option<u32>>>,
    pub provenance: Provenance,
    /// What was changed once the code was finished, in the order of the code.
    pub splices: Vec<Splice>,
    /// Whether its instructions were all replaced, or stand for those of several functions.
    pub is_shared: bool,
}

/// `removed` instructions from number `at` on, as they were emitted, gave way to `inserted` others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Splice {
    pub at: u32,
    pub removed: u32,
    pub inserted: u32,
}

impl Compiled {
    /// A body as it was, which is its own proof if no signature that it depends on has changed.
    pub fn unchanged(code: Code) -> Self {
        Self {
            code,
            proof: Body::default(),
            locals: None,
            provenance: Provenance::Copied,
            splices: Vec::new(),
            is_shared: false,
        }
    }
}

/// What goes in a hole. Indices are the input's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Reference {
    Entity(Entity),
    /// The operand of `ref.func`, which must be declared.
    FunctionValue(FuncIdx),
    Type(TypeIdx),
    /// A type's index as a signed number, as in heap types and block types.
    SignedType(TypeIdx),
    /// The type of a block with these of [`Code::result_lists`].
    Results(u32),
    /// An alignment and a memory, whose encodings depend on each other.
    Access {
        align: u8,
        memory: MemIdx,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hole {
    pub at: u32,
    pub reference: Reference,
}

/// The locals and the instructions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Code {
    pub bytes: Vec<u8>,
    pub holes: Vec<Hole>,
    pub result_lists: Vec<Box<[ValType]>>,
    /// Accesses to a module's only memory leave no hole.
    pub uses_only_memory: bool,
}

impl Code {
    pub fn references(&self) -> impl Iterator<Item = Reference> + '_ {
        let memory = self.uses_only_memory.then_some(Reference::Entity(MemIdx(0).into()));
        self.holes.iter().map(|hole| hole.reference).chain(memory)
    }

    /// The size in bytes if no index changes.
    pub fn size(&self) -> usize {
        let width = |hole: &Hole| match hole.reference {
            Reference::Entity(entity) => unsigned_size(entity.number()),
            Reference::FunctionValue(FuncIdx(index)) | Reference::Type(TypeIdx(index)) => {
                unsigned_size(index)
            }
            Reference::SignedType(index) => unsigned_size(index.0 * 2),
            Reference::Results(_) => 1,
            Reference::Access { memory, .. } => 1 + usize::from(memory.0 > 0),
        };
        self.bytes.len() + self.holes.iter().map(width).sum::<usize>()
    }

    #[inline]
    pub fn byte(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    #[inline]
    pub fn number(&mut self, number: impl Into<u64>) {
        unsigned(&mut self.bytes, number.into());
    }

    #[inline]
    pub fn hole(&mut self, reference: Reference) {
        self.holes.push(Hole { at: self.bytes.len() as u32, reference });
    }

    /// As [`lockstep_wasm::decode::opcode`] reads it.
    #[inline]
    pub fn opcode(&mut self, code: u32) {
        if code >> 16 == 0 {
            self.byte(code as u8);
        } else {
            self.byte((code >> 16) as u8);
            self.number(code & 0xffff);
        }
    }

    #[inline]
    pub fn constant(&mut self, value: Value) {
        match value {
            Value::I32(number) => {
                self.opcode(I32_CONST);
                signed(&mut self.bytes, number);
            }
            Value::I64(number) => {
                self.opcode(I64_CONST);
                signed(&mut self.bytes, number);
            }
            Value::F32(bits) => {
                self.opcode(F32_CONST);
                self.bytes.extend(bits.to_le_bytes());
            }
            Value::F64(bits) => {
                self.opcode(F64_CONST);
                self.bytes.extend(bits.to_le_bytes());
            }
        }
    }

    pub fn heap_type(&mut self, ty: HeapType) {
        match ty {
            HeapType::Abstract { ty, .. } => self.abstract_type(ty),
            HeapType::Concrete(index) | HeapType::Exact(index) => {
                self.hole(Reference::SignedType(TypeIdx(
                    index.as_module_index().expect("types are named by index"),
                )));
            }
        }
    }

    fn abstract_type(&mut self, ty: AbstractHeapType) {
        wasm_encoder::AbstractHeapType::from(ty).encode(&mut self.bytes);
    }

    pub fn val_type(&mut self, ty: ValType) {
        match ty {
            ValType::I32 => self.byte(0x7f),
            ValType::I64 => self.byte(0x7e),
            ValType::F32 => self.byte(0x7d),
            ValType::F64 => self.byte(0x7c),
            ValType::V128 => self.byte(0x7b),
            ValType::Ref(ty) => {
                match (ty.is_nullable(), ty.heap_type()) {
                    (true, HeapType::Abstract { .. }) => {}
                    (true, _) => self.byte(0x63),
                    (false, _) => self.byte(0x64),
                }
                self.heap_type(ty.heap_type());
            }
        }
    }

    pub fn block_type(&mut self, ty: BlockType) {
        match ty {
            BlockType::Empty => self.byte(0x40),
            BlockType::Type(ty) => self.val_type(ty),
            BlockType::FuncType(index) => self.hole(Reference::SignedType(TypeIdx(index))),
        }
    }

    /// The type of a block without parameters.
    pub fn results(&mut self, results: &[ValType]) {
        match *results {
            [] => self.block_type(BlockType::Empty),
            [ty] => self.val_type(ty),
            _ => {
                self.hole(Reference::Results(self.result_lists.len() as u32));
                self.result_lists.push(results.into());
            }
        }
    }

    pub fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.holes.shrink_to_fit();
    }
}

#[inline]
pub fn unsigned(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn signed(bytes: &mut Vec<u8>, number: impl Into<i64>) {
    let mut number = number.into();
    while !(-0x40..0x40).contains(&number) {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8 & 0x7f);
}

fn unsigned_size(number: u32) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

/// Splits `indices` into those that take one byte, two bytes, and more.
pub fn by_encoded_size(indices: Range<usize>) -> [Range<usize>; 3] {
    let [one_byte, two_bytes] = [1 << 7, 1 << 14].map(|end: usize| end.clamp(indices.start, indices.end));
    [indices.start..one_byte, one_byte..two_bytes, two_bytes..indices.end]
}
