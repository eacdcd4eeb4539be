//! What an instruction takes off the stack and puts on it, for those that can be outlined.

use lockstep_analysis::field_type;
use lockstep_link::Unlinked;
use lockstep_wasm::opcode::*;
use lockstep_wasm::{FuncIdx, GlobalIdx, MemIdx, TableIdx, TypeIdx, decode};
use smallvec::{SmallVec, smallvec};
use wasmparser::ValType::{self, F32, F64, I32, I64};
use wasmparser::{
    BinaryReader, CompositeInnerType, FuncType, HeapType, MemArgTarget, Operator, RefType, UnpackedIndex,
};

use crate::listing::Token;

pub(crate) type Types = SmallVec<[ValType; 4]>;

pub(crate) enum Effect {
    Typed {
        pops: Types,
        pushes: Types,
    },
    /// The next three go by the type of an operand, which must be known.
    Drop,
    Select,
    AsNonNull,
}

/// Whether an instruction with this first byte is sure not to be outlined. Those that branch or end a block are among them.
#[inline]
pub(crate) fn is_barrier(opcode: u32) -> bool {
    !matches!(opcode, CALL | CALL_INDIRECT | CALL_REF | DROP | SELECT | LOCAL_GET..=GLOBAL_SET | FIRST_LOAD..=LAST_NUMERIC | REF_NULL..=REF_AS_NON_NULL | 0xfb | 0xfc)
}

/// `code` is one instruction, which names no local.
pub(crate) fn effect(unlinked: &Unlinked<'_>, token: Token, code: &[u8]) -> Option<Effect> {
    let module = unlinked.module;
    let typed = |pops: &[ValType], pushes: &[ValType]| {
        Some(Effect::Typed { pops: pops.into(), pushes: pushes.into() })
    };
    let call = |ty: &FuncType, last: Option<ValType>| {
        Some(Effect::Typed {
            pops: ty.params().iter().copied().chain(last).collect(),
            pushes: ty.results().into(),
        })
    };
    let address = |memory: u32| module.memories[MemIdx(memory)].index_type();
    let nullable =
        |ty: u32| RefType::new(true, HeapType::Concrete(UnpackedIndex::Module(ty))).map(ValType::Ref);
    let field = |ty: u32, field: u32| field_type(module, TypeIdx(ty), field);
    let new = |ty: u32, pops: Types| {
        Some(Effect::Typed {
            pops,
            pushes: smallvec![ValType::Ref(nullable(ty)?.as_reference_type()?.as_non_null())],
        })
    };
    // A cast takes anything of its type's hierarchy, and a type of the module's own that is no function is in `any`.
    let castable = |ty: HeapType| match ty {
        HeapType::Concrete(UnpackedIndex::Module(ty))
            if !matches!(module.types[TypeIdx(ty)].composite_type.inner, CompositeInnerType::Func(_)) =>
        {
            Some(ValType::Ref(RefType::ANYREF))
        }
        _ => None,
    };
    let (opcode, mut reader) = (token.opcode(), BinaryReader::new(code, 0));
    match opcode {
        DROP => return Some(Effect::Drop),
        SELECT => return Some(Effect::Select),
        REF_AS_NON_NULL => return Some(Effect::AsNonNull),
        I32_CONST..=F64_CONST => return typed(&[], &[NUMBERS[(opcode - I32_CONST) as usize]]),
        FIRST_NUMERIC..=LAST_NUMERIC => return numeric(opcode).and_then(|(pops, push)| typed(pops, &[push])),
        _ => {}
    }
    let operator = decode::operator(&mut reader).ok()?;
    if let FIRST_LOAD..=LAST_STORE = opcode {
        let (value, base) = (ACCESSED[(opcode - FIRST_LOAD) as usize], address(memory_of(&operator)?));
        return if opcode < FIRST_STORE { typed(&[base], &[value]) } else { typed(&[base, value], &[]) };
    }
    use Operator::*;
    match operator {
        Call { function_index } => call(unlinked.plain_type(FuncIdx(function_index)), None),
        CallIndirect { type_index, table_index } => call(
            module.func_type(TypeIdx(type_index)),
            Some(module.tables[TableIdx(table_index)].ty.index_type()),
        ),
        CallRef { type_index } => call(module.func_type(TypeIdx(type_index)), Some(nullable(type_index)?)),
        GlobalGet { global_index } => typed(&[], &[module.globals[GlobalIdx(global_index)].ty.content_type]),
        GlobalSet { global_index } => typed(&[module.globals[GlobalIdx(global_index)].ty.content_type], &[]),
        MemoryCopy { dst_mem, src_mem } if dst_mem == src_mem => typed(&[address(dst_mem); 3], &[]),
        MemoryFill { mem } => typed(&[address(mem), I32, address(mem)], &[]),
        RefNull { hty } => typed(&[], &[ValType::Ref(RefType::new(true, hty)?)]),
        RefEq => typed(&[ValType::Ref(RefType::EQREF); 2], &[I32]),
        RefTestNonNull { hty } | RefTestNullable { hty } => typed(&[castable(hty)?], &[I32]),
        RefCastNonNull { hty } => typed(&[castable(hty)?], &[ValType::Ref(RefType::new(false, hty)?)]),
        RefCastNullable { hty } => typed(&[castable(hty)?], &[ValType::Ref(RefType::new(true, hty)?)]),
        StructGet { struct_type_index: ty, field_index }
        | StructGetS { struct_type_index: ty, field_index }
        | StructGetU { struct_type_index: ty, field_index } => {
            typed(&[nullable(ty)?], &[field(ty, field_index)?])
        }
        StructSet { struct_type_index: ty, field_index } => {
            typed(&[nullable(ty)?, field(ty, field_index)?], &[])
        }
        StructNew { struct_type_index: ty } => new(
            ty,
            (0..module.field_count(TypeIdx(ty)) as u32)
                .map(|index| field(ty, index))
                .collect::<Option<_>>()?,
        ),
        StructNewDefault { struct_type_index: ty } => new(ty, Types::new()),
        ArrayNewDefault { array_type_index: ty } => new(ty, smallvec![I32]),
        ArrayGet { array_type_index: ty }
        | ArrayGetS { array_type_index: ty }
        | ArrayGetU { array_type_index: ty } => typed(&[nullable(ty)?, I32], &[field(ty, 0)?]),
        ArraySet { array_type_index: ty } => typed(&[nullable(ty)?, I32, field(ty, 0)?], &[]),
        ArrayLen => typed(&[ValType::Ref(RefType::ARRAYREF)], &[I32]),
        _ => None,
    }
}

const NUMBERS: [ValType; 4] = [I32, I64, F32, F64];
/// By opcode: what each load gives, and then what each store takes.
const ACCESSED: [ValType; 23] = [
    I32, I64, F32, F64, I32, I32, I32, I32, I64, I64, I64, I64, I64, I64, I32, I64, F32, F64, I32, I32, I64,
    I64, I64,
];

fn memory_of(operator: &Operator<'_>) -> Option<u32> {
    macro_rules! field {
        (memarg $value:ident) => {
            if let MemArgTarget::Memory(memory) = $value.target {
                return Some(memory);
            }
        };
        ($other:ident $value:ident) => {
            _ = $value
        };
    }
    macro_rules! operators {
        ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
            match operator {
                $(Operator::$op $({ $($field),* })? => { $($(field!($field $field);)*)? })*
                _ => {}
            }
        };
    }
    wasmparser::for_each_operator!(operators);
    None
}

fn numeric(opcode: u32) -> Option<(&'static [ValType], ValType)> {
    Some(match opcode {
        0x45 | 0x67..=0x69 | 0xc0 | 0xc1 => (&[I32], I32),
        0x46..=0x4f | 0x6a..=0x78 => (&[I32, I32], I32),
        0x50 | 0xa7 => (&[I64], I32),
        0x51..=0x5a => (&[I64, I64], I32),
        0x5b..=0x60 => (&[F32, F32], I32),
        0x61..=0x66 => (&[F64, F64], I32),
        0x79..=0x7b | 0xc2..=0xc4 => (&[I64], I64),
        0x7c..=0x8a => (&[I64, I64], I64),
        0x8b..=0x91 => (&[F32], F32),
        0x92..=0x98 => (&[F32, F32], F32),
        0x99..=0x9f => (&[F64], F64),
        0xa0..=0xa6 => (&[F64, F64], F64),
        0xa8 | 0xa9 | 0xbc => (&[F32], I32),
        0xaa | 0xab => (&[F64], I32),
        0xac | 0xad => (&[I32], I64),
        0xae | 0xaf => (&[F32], I64),
        0xb0 | 0xb1 | 0xbd => (&[F64], I64),
        0xb2 | 0xb3 | 0xbe => (&[I32], F32),
        0xb4 | 0xb5 => (&[I64], F32),
        0xb6 => (&[F64], F32),
        0xb7 | 0xb8 => (&[I32], F64),
        0xb9 | 0xba | 0xbf => (&[I64], F64),
        0xbb => (&[F32], F64),
        _ => return None,
    })
}
