//! Types, as values of `proofs/Wasm/Instructions.v`.

use lockstep_wasm::{Module, TypeIdx};
use wasmparser::{AbstractHeapType, BlockType, HeapType, RefType, ValType};

use crate::coq::OutsideModel;

/// For a local or an operand, where it only matters that a reference is one.
pub(super) fn operand_type(ty: ValType) -> &'static str {
    value_type(ty).unwrap_or("FuncRef")
}

/// For where types are compared as the program runs, or by the host.
pub(super) fn value_type(ty: ValType) -> Result<&'static str, OutsideModel> {
    Ok(match ty {
        ValType::I32 => "I32",
        ValType::I64 => "I64",
        ValType::F32 => "F32",
        ValType::F64 => "F64",
        ValType::V128 => "V128",
        ValType::Ref(RefType::FUNCREF) => "FuncRef",
        ValType::Ref(RefType::EXTERNREF) => "ExternRef",
        ValType::Ref(RefType::EXNREF) => "ExnRef",
        ValType::Ref(ty) => return Err(OutsideModel::new(format!("type `{ty}`"))),
    })
}

pub(super) fn null_type(ty: HeapType) -> &'static str {
    match ty {
        HeapType::Abstract { ty: AbstractHeapType::Extern | AbstractHeapType::NoExtern, .. } => "ExternRef",
        HeapType::Abstract { ty: AbstractHeapType::Exn | AbstractHeapType::NoExn, .. } => "ExnRef",
        _ => "FuncRef",
    }
}

pub(super) fn address_type(has_64_bits: bool) -> &'static str {
    if has_64_bits { "I64" } else { "I32" }
}

pub(super) fn value_types(types: &[ValType]) -> Result<String, OutsideModel> {
    let names: Result<Vec<_>, _> = types.iter().copied().map(value_type).collect();
    Ok(format!("[{}]", names?.join("; ")))
}

/// The model compares function types by their structure, which is right only without subtypes and groups.
pub(super) fn function_type(module: &Module<'_>, index: TypeIdx) -> Result<String, OutsideModel> {
    let declared = &module.types[index];
    let is_alone = module.rec_groups.iter().all(|group| !group.contains(&index.0) || group.len() == 1);
    if !declared.is_final || !declared.supertype_idxs.is_empty() || !is_alone {
        return Err(OutsideModel::new("subtypes or recursive groups of function types"));
    }
    let ty = module.func_type(index);
    Ok(format!("(Arrow {} {})", value_types(ty.params())?, value_types(ty.results())?))
}

pub(super) fn block_type(module: &Module<'_>, ty: BlockType) -> String {
    let names = |types: &[ValType]| types.iter().copied().map(operand_type).collect::<Vec<_>>().join("; ");
    let (params, results) = module.block_type(&ty);
    format!("(Arrow [{}] [{}])", names(params), names(results))
}
