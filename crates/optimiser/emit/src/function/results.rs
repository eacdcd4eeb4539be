//! The types of instructions' results, where the instruction alone tells.

use lockstep_analysis::field_type;
use lockstep_wasm::{FEATURES, Module, TableIdx, TypeIdx, decode};
use wasmparser::{BinaryReader, HeapType, Operator, RefType, UnpackedIndex, ValType};

/// For each type: loads, then float comparisons or arithmetic, then conversions.
pub(super) fn type_of_number(opcode: u32) -> Option<ValType> {
    Some(match opcode {
        0x28 | 0x2c..=0x2f | 0x5b..=0x66 | 0xa8..=0xab | 0xbc | 0xfc_0000..=0xfc_0003 => ValType::I32,
        0x29 | 0x30..=0x35 | 0xae..=0xb1 | 0xbd | 0xfc_0004..=0xfc_0007 => ValType::I64,
        0x2a | 0x8b..=0x98 | 0xb2..=0xb6 | 0xbe => ValType::F32,
        0x2b | 0x99..=0xa6 | 0xb7..=0xbb | 0xbf => ValType::F64,
        _ => return None,
    })
}

/// For the instruction at `offset`, if it is one of the commoner ones on references. `first` is the type of its first operand.
pub(super) fn type_of_result(module: &Module<'_>, offset: u32, first: Option<ValType>) -> Option<ValType> {
    use Operator::*;
    let mut reader = BinaryReader::new_features(module.bytes.get(offset as usize..)?, 0, FEATURES);
    let reference = |nullable, ty| RefType::new(nullable, ty).map(ValType::Ref);
    let new = |ty: u32| reference(false, HeapType::Concrete(UnpackedIndex::Module(ty)));
    let field = |ty: u32, field: u32| field_type(module, TypeIdx(ty), field);
    match decode::operator(&mut reader).ok()? {
        StructGet { struct_type_index, field_index } => field(struct_type_index, field_index),
        ArrayGet { array_type_index } => field(array_type_index, 0),
        StructGetS { .. } | StructGetU { .. } | ArrayGetS { .. } | ArrayGetU { .. } | ArrayLen => {
            Some(ValType::I32)
        }
        RefIsNull | RefEq | RefTestNonNull { .. } | RefTestNullable { .. } | I31GetS | I31GetU => {
            Some(ValType::I32)
        }
        StructNew { struct_type_index: ty } | StructNewDefault { struct_type_index: ty } => new(ty),
        ArrayNew { array_type_index: ty }
        | ArrayNewDefault { array_type_index: ty }
        | ArrayNewFixed { array_type_index: ty, .. } => new(ty),
        RefNull { hty } | RefCastNullable { hty } => reference(true, hty),
        RefCastNonNull { hty } => reference(false, hty),
        RefAsNonNull => Some(ValType::Ref(first?.as_reference_type()?.as_non_null())),
        TableGet { table } => Some(ValType::Ref(module.tables[TableIdx(table)].ty.element_type)),
        _ => None,
    }
}
