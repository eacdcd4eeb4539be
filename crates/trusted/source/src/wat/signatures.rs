//! Gives an inline signature the type that the specification says: the first final function type
//! that is alone in its group and has those parameters and results. `wast` overlooks a type within
//! `(rec ...)`, and takes a type's name and its number for different types.

use rustc_hash::FxHashMap;
use wast::core::{
    FuncKind, FunctionType, HeapType, InnerTypeKind, Instruction, ItemKind, ModuleField, TagType, TryTable,
    Type, TypeUse, ValType,
};
use wast::token::{Id, Index};

/// The types of the parameters, and of the results.
type Signature<'a> = [Vec<ValType<'a>>; 2];

/// A signature that no type has is left for `wast` to add one, but with numbers for its names.
pub(super) fn resolve_signatures<'a>(fields: &mut [ModuleField<'a>]) {
    let types = fields.iter_mut().flat_map(group);
    let numbers: FxHashMap<_, _> = types.zip(0..).filter_map(|(ty, number)| Some((ty.id?, number))).collect();
    let (mut candidates, mut count) = (FxHashMap::default(), 0);
    for group in fields.iter_mut().map(group) {
        if let [Type { def, span, .. }] = group
            && let InnerTypeKind::Func(ty) = &mut def.kind
            && (def.final_type != Some(false) && def.parents.is_empty() && !def.shared)
        {
            candidates.entry(numbered(ty, &numbers)).or_insert(Index::Num(count, *span));
        }
        count += group.len() as u32;
    }
    let resolve = |used: &mut TypeUse<'a, FunctionType<'a>>| {
        if used.index.is_none() {
            let signature = used.inline.as_mut().map(|ty| numbered(ty, &numbers)).unwrap_or_default();
            used.index = candidates.get(&signature).copied();
        }
    };
    for field in fields {
        match field {
            ModuleField::Import(imports) => {
                for item in imports.unique_sigs_mut() {
                    if let ItemKind::Func(used) | ItemKind::Tag(TagType::Exception(used)) = &mut item.kind {
                        resolve(used);
                    }
                }
            }
            ModuleField::Tag(wast::core::Tag { ty: TagType::Exception(used), .. }) => resolve(used),
            ModuleField::Func(function) => {
                resolve(&mut function.ty);
                if let FuncKind::Inline { expression, .. } = &mut function.kind {
                    expression.instrs.iter_mut().filter_map(type_use).for_each(resolve);
                }
            }
            _ => {}
        }
    }
}

/// The types that a field defines.
fn group<'f, 'a>(field: &'f mut ModuleField<'a>) -> &'f mut [Type<'a>] {
    match field {
        ModuleField::Type(ty) => std::slice::from_mut(ty),
        ModuleField::Rec(group) => &mut group.types,
        _ => &mut [],
    }
}

fn type_use<'i, 'a>(instruction: &'i mut Instruction<'a>) -> Option<&'i mut TypeUse<'a, FunctionType<'a>>> {
    use Instruction as I;
    match instruction {
        I::call_indirect(call) | I::return_call_indirect(call) => Some(&mut call.ty),
        I::block(block)
        | I::loop_(block)
        | I::if_(block)
        | I::try_(block)
        | I::try_table(TryTable { block, .. }) => {
            // A block with at most a result names no function type.
            let inline = block.ty.inline.as_ref()?;
            (!inline.params.is_empty() || inline.results.len() > 1).then_some(&mut block.ty)
        }
        _ => None,
    }
}

/// Turns the names of types in `ty` into numbers. An unknown one stays, for `wast` to report.
fn numbered<'a>(ty: &mut FunctionType<'a>, numbers: &FxHashMap<Id<'a>, u32>) -> Signature<'a> {
    let number = |value: &mut ValType<'a>| {
        if let ValType::Ref(reference) = value
            && let HeapType::Concrete(Index::Id(name)) = reference.heap
            && let Some(&number) = numbers.get(&name)
        {
            reference.heap = HeapType::Concrete(Index::Num(number, name.span()));
        }
        *value
    };
    [
        ty.params.iter_mut().map(|param| number(&mut param.2)).collect(),
        ty.results.iter_mut().map(number).collect(),
    ]
}
