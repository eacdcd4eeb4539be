//! Values as a host sees them, apart from any one store.

use std::fmt;

use wasmi::{AsContext, AsContextMut, ExternRef, F32, F64, Nullable, V128, Val, ValType};

/// A number below this stands for the float nearest to half of it, and any other for a float's bits.
const SMALL: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    I32(i32),
    I64(i64),
    F32(u32),
    F64(u64),
    V128(u128),
    Null,
    Function,
    /// An object of the host's.
    Extern(u32),
}

impl Value {
    /// The value of type `ty` that `number` stands for.
    pub(super) fn from_number(ty: ValType, number: i64) -> Self {
        let small = (number.unsigned_abs() < SMALL).then_some(number as f32 / 2.0);
        match ty {
            ValType::I32 => Self::I32(number as i32),
            ValType::I64 => Self::I64(number),
            ValType::F32 => Self::F32(small.map_or(number as u32, f32::to_bits)),
            ValType::F64 => Self::F64(small.map_or(number as u64, |small| f64::from(small).to_bits())),
            ValType::V128 => {
                Self::V128((number as u64 as u128).wrapping_mul(0x7_0000_0005_0000_0003_0000_0001))
            }
            ValType::ExternRef if number != 0 => Self::Extern(number as u32),
            ValType::ExternRef | ValType::FuncRef => Self::Null,
        }
    }

    /// All NaNs are seen as one.
    pub(super) fn observe(store: &impl AsContext, value: &Val) -> Self {
        match value {
            Val::I32(number) => Self::I32(*number),
            Val::I64(number) => Self::I64(*number),
            Val::F32(number) if number.to_float().is_nan() => Self::F32(f32::NAN.to_bits()),
            Val::F64(number) if number.to_float().is_nan() => Self::F64(f64::NAN.to_bits()),
            Val::F32(number) => Self::F32(number.to_bits()),
            Val::F64(number) => Self::F64(number.to_bits()),
            Val::V128(vector) => Self::V128(vector.as_u128()),
            Val::FuncRef(Nullable::Val(_)) => Self::Function,
            Val::ExternRef(Nullable::Val(object)) => {
                Self::Extern(object.data(store.as_context()).downcast_ref().copied().unwrap_or(0))
            }
            Val::FuncRef(Nullable::Null) | Val::ExternRef(Nullable::Null) => Self::Null,
        }
    }

    pub(super) fn into_store(self, store: impl AsContextMut, ty: ValType) -> Val {
        match self {
            Self::I32(number) => Val::I32(number),
            Self::I64(number) => Val::I64(number),
            Self::F32(bits) => Val::F32(F32::from_bits(bits)),
            Self::F64(bits) => Val::F64(F64::from_bits(bits)),
            Self::V128(bits) => Val::V128(V128::from(bits)),
            Self::Extern(number) => Val::ExternRef(Nullable::Val(ExternRef::new(store, number))),
            Self::Null | Self::Function => Val::default_for_ty(ty),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::I32(number) => number.fmt(f),
            Self::I64(number) => number.fmt(f),
            Self::F32(bits) => write!(f, "{:?}", f32::from_bits(bits)),
            Self::F64(bits) => write!(f, "{:?}", f64::from_bits(bits)),
            Self::V128(bits) => write!(f, "{bits:#034x}"),
            Self::Null => f.write_str("null"),
            Self::Function => f.write_str("a function"),
            Self::Extern(number) => write!(f, "object {number}"),
        }
    }
}

pub(super) fn list(values: &[Value]) -> String {
    values.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")
}
