//! A finished body as a list of instructions.

use std::hash::BuildHasher;
use std::ops::Range;

use lockstep_emit::{Code, Splice, unsigned};
use lockstep_wasm::opcode::*;
use lockstep_wasm::{FuncIdx, decode};
use rustc_hash::FxBuildHasher;
use wasmparser::{BinaryReader, FuncType, Result, ValType};

use crate::effect::is_barrier;

/// Equal for equal instructions. Its lowest byte is their first, and a short one is all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Token(pub u64);

impl Token {
    #[cold]
    fn of(bytes: &[u8]) -> Self {
        match bytes.len() {
            ..=8 => Self(bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))),
            _ => Self(FxBuildHasher.hash_one(bytes) << 8 | u64::from(bytes[0])),
        }
    }

    pub fn opcode(self) -> u32 {
        u32::from(self.0 as u8)
    }

    /// The first immediate of an instruction that has one or two indices.
    #[inline]
    pub fn index(self) -> u32 {
        match self.0.to_le_bytes() {
            [_, only @ ..0x80, ..] => only.into(),
            [_, rest @ ..] => BinaryReader::new(&rest, 0).read_var_u32().unwrap_or(0),
        }
    }

    pub fn callee(self) -> Option<FuncIdx> {
        matches!(self.opcode(), CALL | RETURN_CALL).then(|| FuncIdx(self.index()))
    }

    pub fn local(self) -> Option<u32> {
        matches!(self.opcode(), LOCAL_GET | LOCAL_SET | LOCAL_TEE).then(|| self.index())
    }
}

/// Instructions that are being put together.
#[derive(Default)]
pub(crate) struct Assembly(pub Vec<u8>);

impl Assembly {
    /// Starts a body.
    pub fn declaring(locals: &[ValType]) -> Self {
        let mut code = Code::default();
        code.number(locals.chunk_by(|a, b| a == b).count() as u64);
        for run in locals.chunk_by(|a, b| a == b) {
            code.number(run.len() as u64);
            code.val_type(run[0]);
        }
        debug_assert!(code.holes.is_empty(), "the locals of new functions are numbers");
        Self(code.bytes)
    }

    pub fn op(&mut self, opcode: u32) {
        self.0.push(opcode as u8);
    }

    pub fn indexed(&mut self, opcode: u32, index: u32) {
        self.op(opcode);
        unsigned(&mut self.0, index.into());
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub ty: FuncType,
    /// The parameters come first.
    pub locals: Vec<ValType>,
    pub bytes: Vec<u8>,
    /// The numbers of the direct calls.
    calls: Vec<u32>,
    /// From each `loop` to its `end`, in the order in which they start.
    pub loops: Vec<Range<u32>>,
    /// The runs of straight code that end in a trap.
    pub doomed: Vec<Range<u32>>,
    pub has_handlers: bool,
    /// Where each instruction starts, and then where the last one ends.
    starts: Vec<u32>,
    /// For each instruction, the number of the first that the emitter wrote for its place. `None`
    /// while nothing was changed.
    origins: Option<Vec<u32>>,
}

impl Listing {
    pub fn new(ty: FuncType, bytes: Vec<u8>) -> Result<Self> {
        let (mut reader, mut locals) = (BinaryReader::new(&bytes, 0), ty.params().to_vec());
        for _ in 0..reader.read_var_u32()? {
            let count = reader.read_var_u32()? as usize;
            locals.extend(std::iter::repeat_n(reader.read::<ValType>()?, count));
        }
        let (mut starts, mut calls) = (Vec::with_capacity(bytes.len() * 5 / 8 + 2), Vec::new());
        let (mut loops, mut doomed, mut open) = (Vec::<Range<u32>>::new(), Vec::new(), Vec::new());
        let (mut straight_from, mut has_handlers) = (0, false);
        while !reader.eof() {
            let (number, start) = (starts.len() as u32, reader.current_position());
            let opcode = skip_instruction(&mut reader)?;
            starts.push(start as u32);
            match opcode {
                CALL | RETURN_CALL => calls.push(number),
                BLOCK | IF => open.push(None),
                TRY | TRY_TABLE => (has_handlers, _) = (true, open.push(None)),
                LOOP => {
                    open.push(Some(loops.len()));
                    loops.push(number..number);
                }
                END | DELEGATE => open.pop().flatten().into_iter().for_each(|at| loops[at].end = number),
                UNREACHABLE => doomed.push(straight_from..number),
                _ => {}
            }
            straight_from = if is_barrier(opcode) { number + 1 } else { straight_from };
        }
        starts.push(bytes.len() as u32);
        starts.shrink_to_fit();
        Ok(Self { ty, locals, bytes, calls, loops, doomed, has_handlers, starts, origins: None })
    }

    /// How many instructions it has.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn token(&self, number: usize) -> Token {
        let (start, end) = (self.starts[number] as usize, self.starts[number + 1] as usize);
        match (self.bytes[start..].first_chunk(), end - start) {
            (Some(&word), len @ 1..=8) => Token(u64::from_le_bytes(word) & u64::MAX >> (64 - 8 * len)),
            _ => Token::of(&self.bytes[start..end]),
        }
    }

    /// The first byte of an instruction.
    #[inline]
    pub fn opcode(&self, number: usize) -> u32 {
        self.bytes[self.starts[number] as usize].into()
    }

    pub fn tokens(&self) -> impl Iterator<Item = Token> + '_ {
        (0..self.len()).map(|number| self.token(number))
    }

    /// Each direct call's number, and its function.
    pub fn calls(&self) -> impl Iterator<Item = (usize, FuncIdx)> + '_ {
        self.calls.iter().map(|&number| (number as usize, FuncIdx(self.token(number as usize).index())))
    }

    pub fn code(&self, instructions: Range<usize>) -> &[u8] {
        &self.bytes[self.starts[instructions.start] as usize..self.starts[instructions.end] as usize]
    }

    /// The bytes before the first instruction.
    pub fn declarations(&self) -> &[u8] {
        &self.bytes[..self.starts[0] as usize]
    }

    pub fn is_edited(&self) -> bool {
        self.origins.is_some()
    }

    /// The number that an instruction of the emitter's has now, or that of the first one in its place.
    pub fn renumbered(&self, emitted: u32) -> u32 {
        self.origins
            .as_ref()
            .map_or(emitted, |origins| origins.partition_point(|&origin| origin < emitted) as u32)
    }

    /// Replaces runs of instructions, which are in order and do not overlap.
    pub fn splice(&mut self, edits: impl IntoIterator<Item = (Range<usize>, Assembly)>) -> Result<()> {
        let origin = |number: usize| self.origins.as_ref().map_or(number as u32, |origins| origins[number]);
        let (mut bytes, mut origins, mut next) =
            (self.declarations().to_vec(), Vec::with_capacity(self.len()), 0);
        for (replaced, Assembly(new)) in
            edits.into_iter().chain([(self.len()..self.len(), Assembly::default())])
        {
            bytes.extend(self.code(next..replaced.start));
            origins.extend((next..replaced.start).map(origin));
            let mut reader = BinaryReader::new(&new, 0);
            while !reader.eof() {
                skip_instruction(&mut reader)?;
                origins.push(origin(replaced.start));
            }
            bytes.extend(new);
            next = replaced.end;
        }
        *self = Self { origins: Some(origins), ..Self::new(self.ty.clone(), bytes)? };
        Ok(())
    }

    /// All changes so far, from the code that the emitter wrote.
    pub fn splices(&self) -> Vec<Splice> {
        let runs: Vec<_> = self.origins.iter().flat_map(|origins| origins.chunk_by(|a, b| a == b)).collect();
        let splice = |pair: &[&[u32]]| Splice {
            at: pair[0][0],
            removed: pair[1][0] - pair[0][0],
            inserted: pair[0].len() as u32,
        };
        runs.windows(2).map(splice).filter(|splice| (splice.removed, splice.inserted) != (1, 1)).collect()
    }
}

/// Gives its first byte.
#[inline]
fn skip_instruction(reader: &mut BinaryReader<'_>) -> Result<u32> {
    let start = reader.clone();
    let opcode = u32::from(reader.read_u8()?);
    match opcode {
        BLOCK | LOOP | IF => _ = decode::block_type(reader)?,
        END | DROP | SELECT | FIRST_NUMERIC..=LAST_NUMERIC => {}
        BR | BR_IF | CALL | LOCAL_GET..=GLOBAL_SET => _ = reader.read_var_u32()?,
        I32_CONST | I64_CONST => _ = reader.read_var_i64()?,
        FIRST_LOAD..=LAST_STORE if reader.read_var_u32()? < EXPLICIT_MEMORY => _ = reader.read_var_u64()?,
        _ => {
            *reader = start;
            decode::operator(reader)?;
        }
    }
    Ok(opcode)
}
