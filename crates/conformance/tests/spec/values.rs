//! The arguments and expected results of a script, against Wasmtime's values.

use wasmtime::{AnyRef, ExternRef, Result, Rooted, Store, Val, ValType, bail};
use wast::core::{NanPattern, V128Pattern, WastArgCore, WastRetCore};
use wast::token::{F32, F64};
use wast::{WastArg, WastRet};

pub fn argument(store: &mut Store<()>, argument: &WastArg<'_>, ty: &ValType) -> Result<Val> {
    let WastArg::Core(argument) = argument else { bail!("a component's value") };
    Ok(match argument {
        WastArgCore::I32(number) => Val::I32(*number),
        WastArgCore::I64(number) => Val::I64(*number),
        WastArgCore::F32(number) => Val::F32(number.bits),
        WastArgCore::F64(number) => Val::F64(number.bits),
        WastArgCore::V128(lanes) => u128::from_le_bytes(lanes.to_le_bytes()).into(),
        WastArgCore::RefNull(_) => Val::null_ref(ty.unwrap_ref().heap_type()),
        WastArgCore::RefExtern(number) => ExternRef::new(store, *number)?.into(),
        WastArgCore::RefHost(number) => {
            let external = ExternRef::new(&mut *store, *number)?;
            AnyRef::convert_extern(store, external)?.into()
        }
    })
}

pub fn matches(store: &mut Store<()>, actual: &Val, expected: &WastRet<'_>) -> Result<bool> {
    let WastRet::Core(expected) = expected else { bail!("a component's value") };
    matches_core(store, actual, expected)
}

fn matches_core(store: &mut Store<()>, actual: &Val, expected: &WastRetCore<'_>) -> Result<bool> {
    Ok(match (expected, *actual) {
        (WastRetCore::Either(choices), _) => {
            choices.iter().any(|choice| matches_core(store, actual, choice).unwrap_or(false))
        }
        (WastRetCore::I32(expected), Val::I32(actual)) => *expected == actual,
        (WastRetCore::I64(expected), Val::I64(actual)) => *expected == actual,
        (WastRetCore::F32(expected), Val::F32(bits)) => matches_f32(expected, bits),
        (WastRetCore::F64(expected), Val::F64(bits)) => matches_f64(expected, bits),
        (WastRetCore::V128(expected), Val::V128(bits)) => matches_lanes(expected, bits.as_u128()),
        (WastRetCore::RefNull(_), _) => actual.ref_().is_some_and(|reference| reference.is_null()),
        (WastRetCore::RefFunc(_), Val::FuncRef(Some(_)))
        | (WastRetCore::RefExtern(None), Val::ExternRef(Some(_)))
        | (WastRetCore::RefAny, Val::AnyRef(Some(_))) => true,
        (WastRetCore::RefExtern(Some(number)), Val::ExternRef(Some(reference))) => {
            holds(store, reference, *number)?
        }
        (WastRetCore::RefHost(number), Val::AnyRef(Some(reference))) => {
            let external = ExternRef::convert_any(&mut *store, reference)?;
            holds(store, external, *number)?
        }
        (WastRetCore::RefEq, Val::AnyRef(Some(reference))) => reference.is_eqref(store)?,
        (WastRetCore::RefArray, Val::AnyRef(Some(reference))) => reference.is_array(store)?,
        (WastRetCore::RefStruct, Val::AnyRef(Some(reference))) => reference.is_struct(store)?,
        (WastRetCore::RefI31, Val::AnyRef(Some(reference))) => reference.is_i31(store)?,
        _ => false,
    })
}

fn holds(store: &Store<()>, reference: Rooted<ExternRef>, number: u32) -> Result<bool> {
    Ok(reference.data(store)?.and_then(|data| data.downcast_ref()) == Some(&number))
}

fn matches_f32(expected: &NanPattern<F32>, bits: u32) -> bool {
    const QUIET_NAN: u32 = 0x7fc0_0000;
    match expected {
        NanPattern::CanonicalNan => bits << 1 == QUIET_NAN << 1,
        NanPattern::ArithmeticNan => bits & QUIET_NAN == QUIET_NAN,
        NanPattern::Value(number) => bits == number.bits,
    }
}

fn matches_f64(expected: &NanPattern<F64>, bits: u64) -> bool {
    const QUIET_NAN: u64 = 0x7ff8 << 48;
    match expected {
        NanPattern::CanonicalNan => bits << 1 == QUIET_NAN << 1,
        NanPattern::ArithmeticNan => bits & QUIET_NAN == QUIET_NAN,
        NanPattern::Value(number) => bits == number.bits,
    }
}

fn matches_lanes(expected: &V128Pattern, bits: u128) -> bool {
    fn all<T>(lanes: &[T], bits: u128, fits: impl Fn(&T, u128) -> bool) -> bool {
        lanes.iter().enumerate().all(|(at, lane)| fits(lane, bits >> (at * 128 / lanes.len())))
    }
    match expected {
        V128Pattern::I8x16(lanes) => all(lanes, bits, |lane, bits| *lane == bits as i8),
        V128Pattern::I16x8(lanes) => all(lanes, bits, |lane, bits| *lane == bits as i16),
        V128Pattern::I32x4(lanes) => all(lanes, bits, |lane, bits| *lane == bits as i32),
        V128Pattern::I64x2(lanes) => all(lanes, bits, |lane, bits| *lane == bits as i64),
        V128Pattern::F32x4(lanes) => all(lanes, bits, |lane, bits| matches_f32(lane, bits as u32)),
        V128Pattern::F64x2(lanes) => all(lanes, bits, |lane, bits| matches_f64(lane, bits as u64)),
    }
}
