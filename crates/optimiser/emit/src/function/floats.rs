//! Folds float operators on constants, with the kernel's own identities.

use lockstep_il::symbolic::{Outcome, Symbols, World};
use lockstep_il::{Key, Op, OpaqueData, Program, Value};
use lockstep_wasm::opcode::*;
use wasmparser::ValType;

use super::results::type_of_number;

/// Comparisons, and then arithmetic and the conversions to floats.
const FOLDED: [std::ops::RangeInclusive<u32>; 3] = [0x5b..=0x66, 0x8b..=0xa6, 0xb2..=0xbf];

pub(super) fn fold(key: Key, operands: &[Value]) -> Option<Value> {
    FOLDED.iter().any(|range| range.contains(&key.code)).then_some(())?;

    let (first, ty) = (operands.first()?.as_bits().as_int()?, type_of_number(key.code)?);
    let sign = if ty == ValType::F32 { 1 << 31 } else { i64::MIN };
    let result = match key.code {
        FIRST_REINTERPRET..=LAST_REINTERPRET => first,
        F32_ABS | F64_ABS => first & !sign,
        F32_NEG | F64_NEG => first ^ sign,
        _ => {
            let (mut program, mut symbols) = (Program::default(), Symbols::default());
            program.is_canonical = true;
            let data =
                OpaqueData { key, arity: operands.len() as u8, can_fail: false, reads: None, cell: None };
            let (op, world) = (Op::Opaque(program.opaques.push(data)), World::new(&mut symbols));
            let args: Vec<_> = operands.iter().map(|&value| symbols.constant(value.as_bits())).collect();
            let Outcome::Total(result) = symbols.apply(&program, op, &args, &world) else { return None };
            symbols.as_int(result)?
        }
    };
    Some(match ty {
        ValType::F32 => Value::F32(result as u32),
        ValType::F64 => Value::F64(result as u64),
        ValType::I64 => Value::I64(result),
        _ => Value::I32(result as i32),
    })
}
