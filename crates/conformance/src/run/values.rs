//! Makes Wasmtime values of any type, and turns them into [`Value`]s.

use fastrand::Rng;
use wasmtime::{
    AnyRef, ArrayRef, ArrayRefPre, AsContextMut, ExternRef, Func, HeapType, I31, RefType, Result, Rooted,
    StorageType, StructRef, StructRefPre, Val, ValType, bail,
};

use super::host::{Context, stub};
use super::trace::Value;

/// How far the host builds and looks into objects, which may be cyclic.
const DEPTH: u32 = 3;
/// How many fields or items of an object the host looks at.
const WIDTH: usize = 8;

/// Numbers at which conditions, divisions, conversions and bounds checks change their answer.
pub(super) const EDGES: [i64; 10] = [0, 1, -1, 2, 65_536, 7, i32::MIN as i64, i32::MAX as i64, i64::MIN, 255];

/// A number that is an edge case, small, or anything at all.
pub(super) fn any_number(rng: &mut Rng) -> i64 {
    match rng.u8(..3) {
        0 => EDGES[rng.usize(..EDGES.len())],
        1 => rng.i64(0..32),
        _ => rng.i64(..),
    }
}

/// A value of type `ty` that depends on `number` alone.
pub(super) fn make(store: &mut Context<'_>, ty: &ValType, number: i64) -> Result<Val> {
    make_nested(store, ty, number, DEPTH)
}

fn make_nested(store: &mut Context<'_>, ty: &ValType, number: i64, depth: u32) -> Result<Val> {
    Ok(match ty {
        ValType::I32 => Val::I32(number as i32),
        ValType::I64 => Val::I64(number),
        ValType::F32 => Val::from(number as f32 / 2.0),
        ValType::F64 => Val::from(number as f64 / 2.0),
        ValType::V128 => Val::from((number as u128).wrapping_mul(0x1_0000_0003_0000_0005_0000_0007)),
        ValType::Ref(ty) if !ty.is_nullable() => make_object(store, ty, number, depth)?,
        ValType::Ref(ty) => {
            let object = (number % 2 != 0).then(|| make_object(store, ty, number, depth).ok());
            object.flatten().unwrap_or_else(|| Val::null_ref(ty.heap_type()))
        }
    })
}

fn make_object(store: &mut Context<'_>, ty: &RefType, number: i64, depth: u32) -> Result<Val> {
    let Some(depth) = depth.checked_sub(1) else { bail!("{ty} is nested too deeply") };
    let field = |store: &mut Context<'_>, ty: StorageType| make_nested(store, ty.unpack(), number, depth);
    Ok(match ty.heap_type() {
        HeapType::Extern => ExternRef::new(store, number as u32)?.into(),
        HeapType::Func => Func::wrap(store, || ()).into(),
        HeapType::ConcreteFunc(ty) => stub(store, "(reference)", ty.clone()).into(),
        HeapType::Any | HeapType::Eq | HeapType::I31 => {
            AnyRef::from_i31(store, I31::wrapping_u32(number as u32)).into()
        }
        HeapType::ConcreteStruct(ty) => {
            let fields = ty.fields().map(|each| field(store, each.element_type().clone()));
            let fields = fields.collect::<Result<Vec<_>>>()?;
            let allocator = StructRefPre::new(&mut *store, ty.clone());
            StructRef::new(store, &allocator, &fields)?.into()
        }
        HeapType::ConcreteArray(ty) => {
            let item = field(store, ty.element_type())?;
            let allocator = ArrayRefPre::new(&mut *store, ty.clone());
            ArrayRef::new(store, &allocator, &item, 3)?.into()
        }
        _ => bail!("the host has no value of type {ty}"),
    })
}

/// What the host can tell about each of `values`.
pub(super) fn describe_all(store: &mut Context<'_>, values: &[Val]) -> Vec<Value> {
    values.iter().map(|value| describe(store, value)).collect()
}

/// What the host can tell about `value`. Functions that it meets are noted, to be called later.
pub(super) fn describe(store: &mut Context<'_>, value: &Val) -> Value {
    describe_nested(store, value, DEPTH).expect("a rooted value can be read")
}

fn describe_nested(store: &mut Context<'_>, value: &Val, depth: u32) -> Result<Value> {
    Ok(match *value {
        Val::I32(number) => Value::I32(number),
        Val::I64(number) => Value::I64(number),
        Val::F32(bits) if f32::from_bits(bits).is_nan() => Value::Nan,
        Val::F64(bits) if f64::from_bits(bits).is_nan() => Value::Nan,
        Val::F32(bits) => Value::F32(bits),
        Val::F64(bits) => Value::F64(bits),
        Val::V128(bits) => Value::V128(bits.as_u128()),
        Val::FuncRef(None) | Val::ExternRef(None) | Val::AnyRef(None) | Val::ExnRef(None) => Value::Null,
        Val::FuncRef(Some(function)) => {
            let address = function.to_raw(&mut *store).addr();
            Value::Function(store.data_mut().number_of(address, function))
        }
        Val::ExternRef(Some(reference)) => {
            let inner = AnyRef::convert_extern(&mut *store, reference)?;
            describe_any(store, inner, depth)?
        }
        Val::AnyRef(Some(reference)) => describe_any(store, reference, depth)?,
        Val::ExnRef(Some(exception)) => {
            let fields = exception.fields(store.as_context_mut())?.take(WIDTH).collect();
            describe_object(store, fields, depth)?
        }
        Val::ContRef(_) => Value::Opaque,
    })
}

fn describe_any(store: &mut Context<'_>, reference: Rooted<AnyRef>, depth: u32) -> Result<Value> {
    if let Some(small) = reference.as_i31(&*store)? {
        Ok(Value::I31(small.get_u32()))
    } else if let Some(object) = reference.as_struct(&*store)? {
        let fields = object.fields(store.as_context_mut())?.take(WIDTH).collect();
        describe_object(store, fields, depth)
    } else if let Some(array) = reference.as_array(&*store)? {
        let mut items = vec![Val::I64(array.len(&*store)?.into())];
        items.extend(array.elems(store.as_context_mut())?.take(WIDTH));
        describe_object(store, items, depth)
    } else {
        let external = ExternRef::convert_any(&mut *store, reference)?;
        let number = external.data(&*store)?.and_then(|data| data.downcast_ref::<u32>());
        Ok(number.map_or(Value::Opaque, |&number| Value::Host(number)))
    }
}

fn describe_object(store: &mut Context<'_>, parts: Vec<Val>, depth: u32) -> Result<Value> {
    let Some(depth) = depth.checked_sub(1) else { return Ok(Value::Opaque) };
    let parts = parts.iter().map(|part| describe_nested(store, part, depth));
    Ok(Value::Object(parts.collect::<Result<_>>()?))
}
