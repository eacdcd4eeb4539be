//! Rewrites a module so that its arithmetic gives one chosen NaN.
//!
//! An engine may give any of several. A difference that stays the same under each choice does not
//! come from that freedom.

use lockstep_wasm::{Module, decode};
use wasm_encoder::{CodeSection, Encode, Ieee32, Ieee64, InstructionSink, ValType};
use wasmparser::{FunctionBody, Operator};

/// The bits of a NaN in each width.
#[derive(Clone, Copy)]
pub(super) struct Nan(u32, u64);

/// Both signs of the canonical NaN, and one with every bit of its payload set.
pub(super) const NANS: [Nan; 3] =
    [Nan(0x7fc0_0000, 0x7ff8 << 48), Nan(0xffc0_0000, 0xfff8 << 48), Nan(u32::MAX >> 1, u64::MAX >> 1)];

#[derive(Clone, Copy)]
enum Shape {
    F32,
    F64,
    F32x4,
    F64x2,
}

/// The result's shape, for an operator whose NaNs are the engine's choice.
fn free_result(operator: &Operator<'_>) -> Option<Shape> {
    use Operator::*;
    Some(match operator {
        F32Ceil | F32Floor | F32Trunc | F32Nearest | F32Sqrt | F32Add | F32Sub | F32Mul | F32Div | F32Min
        | F32Max | F32DemoteF64 => Shape::F32,
        F64Ceil | F64Floor | F64Trunc | F64Nearest | F64Sqrt | F64Add | F64Sub | F64Mul | F64Div | F64Min
        | F64Max | F64PromoteF32 => Shape::F64,
        F32x4Ceil | F32x4Floor | F32x4Trunc | F32x4Nearest | F32x4Sqrt | F32x4Add | F32x4Sub | F32x4Mul
        | F32x4Div | F32x4Min | F32x4Max | F32x4DemoteF64x2Zero => Shape::F32x4,
        F64x2Ceil | F64x2Floor | F64x2Trunc | F64x2Nearest | F64x2Sqrt | F64x2Add | F64x2Sub | F64x2Mul
        | F64x2Div | F64x2Min | F64x2Max | F64x2PromoteLowF32x4 => Shape::F64x2,
        _ => return None,
    })
}

pub(super) fn code_with(module: &Module<'_>, nan: Nan) -> wasmparser::Result<CodeSection> {
    let mut code = CodeSection::new();
    for function in module.defined_functions() {
        if let Some(body) = module.body(function) {
            code.raw(&rewrite(module, body, module.signature(function).params().len() as u32, nan)?);
        }
    }
    Ok(code)
}

fn rewrite(
    module: &Module<'_>,
    body: &FunctionBody<'_>,
    params: u32,
    nan: Nan,
) -> wasmparser::Result<Vec<u8>> {
    let mut reader = body.get_binary_reader();
    let (groups, mut first_scratch, mut output) = (reader.read_var_u32()?, params, Vec::new());
    let since = |start: u64, reader: &wasmparser::BinaryReader<'_>| {
        &module.bytes[start as usize..reader.original_position() as usize]
    };
    let start = reader.original_position();
    for _ in 0..groups {
        first_scratch += reader.read_var_u32()?;
        reader.read::<wasmparser::ValType>()?;
    }
    let scratch = [ValType::F32, ValType::F64, ValType::V128];
    (groups + scratch.len() as u32).encode(&mut output);
    output.extend(since(start, &reader));
    for ty in scratch {
        1u32.encode(&mut output);
        ty.encode(&mut output);
    }
    while !reader.eof() {
        let (start, operator) = (reader.original_position(), decode::operator(&mut reader)?);
        output.extend(since(start, &reader));
        if let Some(shape) = free_result(&operator) {
            replace_nan(&mut InstructionSink::new(&mut output), shape, first_scratch, nan);
        }
    }
    Ok(output)
}

/// Keeps the value on the stack where it equals itself.
fn replace_nan(sink: &mut InstructionSink<'_>, shape: Shape, first_scratch: u32, Nan(single, double): Nan) {
    let local = first_scratch + (shape as u32).min(2);
    sink.local_tee(local);
    match shape {
        Shape::F32 => sink.f32_const(Ieee32::new(single)),
        Shape::F64 => sink.f64_const(Ieee64::new(double)),
        Shape::F32x4 => sink.i32_const(single as i32).i32x4_splat(),
        Shape::F64x2 => sink.i64_const(double as i64).i64x2_splat(),
    };
    sink.local_get(local).local_get(local);
    match shape {
        Shape::F32 => sink.f32_eq().select(),
        Shape::F64 => sink.f64_eq().select(),
        Shape::F32x4 => sink.f32x4_eq().v128_bitselect(),
        Shape::F64x2 => sink.f64x2_eq().v128_bitselect(),
    };
}
