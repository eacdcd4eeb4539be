//! Hashes that are equal for entities which could be partners.

use std::hash::{BuildHasher, Hash};

use lockstep_certificate::Space;
use lockstep_survey::mentions;
use lockstep_wasm::{Module, View, decode};
use rustc_hash::FxBuildHasher;
use wasmparser::{ConstExpr, DataKind, ElementKind, Operator};

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Equal for entities of one type.
pub(super) fn kind(view: &View<'_>, space: Space, index: u32) -> u64 {
    let (module, at) = (view.module, index as usize);
    let ty = match space {
        Space::Function => module.type_id(module.functions[at]).into(),
        Space::Table => hash(view.ref_type(module.tables[at].ty.element_type)),
        Space::Memory => hash(module.memories[at].memory64),
        Space::Global => hash(view.val_type(module.globals[at].ty.content_type)),
        Space::Tag => module.type_id(module.tags[at]).into(),
        Space::Element => hash(std::mem::discriminant(&module.elements[at].kind)),
        Space::Data => hash(std::mem::discriminant(&module.data[at].kind)),
    };
    hash((ty, module.import(space, index).map(|import| (import.module, import.name))))
}

/// Equal for entities of one type that start out alike.
pub(super) fn contents(view: &View<'_>, space: Space, index: u32) -> u64 {
    let (module, at) = (view.module, index as usize);
    let init = |expr: Option<&ConstExpr<'_>>| hash(expr.map(|expr| outline(module, expr)));
    let contents = match space {
        Space::Function | Space::Tag => 0,
        Space::Table => hash((module.tables[at].ty.initial, module.tables[at].ty.maximum)),
        Space::Memory => hash(module.memories[at]),
        Space::Global => hash((module.globals[at].ty.mutable, init(module.globals[at].init.as_ref()))),
        Space::Element => {
            let element = &module.elements[at];
            let offset = if let ElementKind::Active { offset_expr, .. } = &element.kind {
                Some(offset_expr)
            } else {
                None
            };
            hash((init(offset), mentions::in_items(element).len()))
        }
        Space::Data => {
            let data = &module.data[at];
            let offset =
                if let DataKind::Active { offset_expr, .. } = &data.kind { Some(offset_expr) } else { None };
            hash((init(offset), data.data))
        }
    };
    hash((kind(view, space, index), contents))
}

/// A constant expression, less the entities that it names.
fn outline(module: &Module<'_>, expr: &ConstExpr<'_>) -> u64 {
    let part = |operator: Operator<'_>| {
        let vector = if let Operator::V128Const { value } = operator { Some(value.i128()) } else { None };
        hash((std::mem::discriminant(&operator), decode::constant(&operator), vector))
    };
    let parts = expr.get_operators_reader().into_iter().map_while(Result::ok).map(part);
    module.constant(expr).map_or_else(|| hash(parts.collect::<Vec<_>>()), hash)
}
