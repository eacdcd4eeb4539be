//! Hashes that are equal for entities which could be partners.

use std::hash::{BuildHasher, Hash};

use lockstep_analysis::mentions;
use lockstep_kernel::Both;
use lockstep_wasm::{Entity, Module, View, decode};
use rustc_hash::FxBuildHasher;
use wasmparser::{ConstExpr, DataKind, ElementKind, FuncType, Operator, ValType};

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Equal for entities of one type.
pub(super) fn kind(view: &View<'_>, entity: Entity) -> u64 {
    let module = view.module;
    let ty = match entity {
        Entity::Function(at) => module.type_id(module.functions[at]).0.into(),
        Entity::Table(at) => hash(view.ref_type(module.tables[at].ty.element_type)),
        Entity::Memory(at) => hash(module.memories[at].memory64),
        Entity::Global(at) => hash(view.val_type(module.globals[at].ty.content_type)),
        Entity::Tag(at) => module.type_id(module.tags[at]).0.into(),
        Entity::Element(at) => hash(std::mem::discriminant(&module.elements[at].kind)),
        Entity::Data(at) => hash(std::mem::discriminant(&module.data[at].kind)),
    };
    hash((ty, module.import(entity).map(|import| (import.module, import.name))))
}

/// Equal for entities of one type that start out alike.
pub(super) fn contents(view: &View<'_>, entity: Entity) -> u64 {
    let module = view.module;
    let init = |expr: Option<&ConstExpr<'_>>| hash(expr.map(|expr| outline(module, expr)));
    let contents = match entity {
        Entity::Function(_) | Entity::Tag(_) => 0,
        Entity::Table(at) => hash((module.tables[at].ty.initial, module.tables[at].ty.maximum)),
        Entity::Memory(at) => hash(module.memories[at]),
        Entity::Global(at) => hash((module.globals[at].ty.mutable, init(module.globals[at].init.as_ref()))),
        Entity::Element(at) => {
            let element = &module.elements[at];
            let offset = if let ElementKind::Active { offset_expr, .. } = &element.kind {
                Some(offset_expr)
            } else {
                None
            };
            hash((init(offset), mentions::in_items(element).len()))
        }
        Entity::Data(at) => {
            let data = &module.data[at];
            let offset =
                if let DataKind::Active { offset_expr, .. } = &data.kind { Some(offset_expr) } else { None };
            hash((init(offset), data.data))
        }
    };
    hash((kind(view, entity), contents))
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

pub(super) fn are_same_types(views: &Both<View<'_>>, left: &FuncType, right: &FuncType) -> bool {
    let are_same =
        |left: &[ValType], right: &[ValType]| left.len() == right.len() && is_subsequence(views, left, right);
    are_same(left.params(), right.params()) && are_same(left.results(), right.results())
}

/// Whether `right` is `left` less some of its types.
pub(super) fn is_subsequence(views: &Both<View<'_>>, left: &[ValType], right: &[ValType]) -> bool {
    let mut left = left.iter();
    right.iter().all(|&wanted| left.any(|&ty| views.left.val_type(ty) == views.right.val_type(wanted)))
}
