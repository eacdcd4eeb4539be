//! What a type says of its values.

use lockstep_il::Value;
use lockstep_wasm::{Module, TypeIdx};
use wasmparser::{CompositeInnerType, ValType};

/// The first value of a local or a field, if that is a number.
pub fn zero(ty: ValType) -> Option<Value> {
    match ty {
        ValType::I32 => Some(Value::I32(0)),
        ValType::I64 => Some(Value::I64(0)),
        ValType::F32 => Some(Value::F32(0)),
        ValType::F64 => Some(Value::F64(0)),
        ValType::V128 | ValType::Ref(_) => None,
    }
}

/// What reading a struct's field gives, or any element of an array.
pub fn field_type(module: &Module<'_>, ty: TypeIdx, field: u32) -> Option<ValType> {
    match &module.types[ty].composite_type.inner {
        CompositeInnerType::Struct(ty) => Some(ty.fields[field as usize].element_type.unpack()),
        CompositeInnerType::Array(ty) => Some(ty.0.element_type.unpack()),
        _ => None,
    }
}
