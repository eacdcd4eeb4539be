//! Reads single instructions of a validated body.

use lockstep_il::{IntOp, Value, Width};
use wasmparser::{
    BinaryReader, BlockType, FrameKind, FrameStack, Operator, VisitOperator, VisitSimdOperator,
};

use crate::opcode::{ELSE, FIRST_PREFIX};

/// Reads the next instruction, wherever in a body it is.
pub fn operator<'a>(reader: &mut BinaryReader<'a>) -> wasmparser::Result<Operator<'a>> {
    // The parser wants to be told of a frame that the instruction is allowed in.
    let frame =
        if u32::from(reader.clone().read_u8()?) == ELSE { FrameKind::If } else { FrameKind::LegacyTry };
    reader.visit_operator(&mut Factory(frame))
}

/// The opcode that `reader` is at, with its prefix if it has one in the upper half.
pub fn opcode(mut reader: BinaryReader<'_>) -> wasmparser::Result<u32> {
    let first = u32::from(reader.read_u8()?);
    Ok(if first >= FIRST_PREFIX { first << 16 | reader.read_var_u32()? } else { first })
}

#[inline]
pub fn block_type(reader: &mut BinaryReader<'_>) -> wasmparser::Result<BlockType> {
    let start = reader.clone();
    Ok(match reader.read_u8()? {
        0x40 => BlockType::Empty,
        // The other negative numbers of one byte start a value type.
        0x41..0x80 => {
            *reader = start;
            BlockType::Type(reader.read()?)
        }
        _ => {
            *reader = start;
            BlockType::FuncType(reader.read_var_s33()? as u32)
        }
    })
}

pub fn constant(operator: &Operator<'_>) -> Option<Value> {
    match *operator {
        Operator::I32Const { value } => Some(Value::I32(value)),
        Operator::I64Const { value } => Some(Value::I64(value)),
        Operator::F32Const { value } => Some(Value::F32(value.bits())),
        Operator::F64Const { value } => Some(Value::F64(value.bits())),
        _ => None,
    }
}

/// The integer operator of each one-byte opcode that has one.
pub const INT_OPS: [Option<(IntOp, Width)>; 256] = {
    use IntOp::*;
    const TESTS: &[IntOp] = &[Eqz, Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU];
    const ARITHMETIC: &[IntOp] =
        &[Clz, Ctz, Popcnt, Add, Sub, Mul, DivS, DivU, RemS, RemU, And, Or, Xor, Shl, ShrS, ShrU, Rotl, Rotr];
    const RUNS: [(usize, Width, &[IntOp]); 8] = [
        (0x45, Width::W32, TESTS),
        (0x50, Width::W64, TESTS),
        (0x67, Width::W32, ARITHMETIC),
        (0x79, Width::W64, ARITHMETIC),
        (0xa7, Width::W64, &[Wrap]),
        (0xac, Width::W32, &[ExtendS, ExtendU]),
        (0xc0, Width::W32, &[Extend8S, Extend16S]),
        (0xc2, Width::W64, &[Extend8S, Extend16S, Extend32S]),
    ];
    let mut table = [None; 256];
    let mut run = 0;
    while run < RUNS.len() {
        let (first, width, ops) = RUNS[run];
        let mut position = 0;
        while position < ops.len() {
            table[first + position] = Some((ops[position], width));
            position += 1;
        }
        run += 1;
    }
    table
};

struct Factory(FrameKind);

impl FrameStack for Factory {
    fn current_frame(&self) -> Option<FrameKind> {
        Some(self.0)
    }
}

macro_rules! make_operators {
    ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
        $(fn $visit(&mut self $($(, $field: $ty)*)?) -> Operator<'a> {
            Operator::$op $({ $($field),* })?
        })*
    };
}

impl<'a> VisitOperator<'a> for Factory {
    type Output = Operator<'a>;

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = Operator<'a>>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(make_operators);
}

impl<'a> VisitSimdOperator<'a> for Factory {
    wasmparser::for_each_visit_simd_operator!(make_operators);
}
