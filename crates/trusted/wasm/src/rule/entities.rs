//! The premises on functions' types, tables, memories, globals, tags, imports and exports.

use lockstep_il::{Key, Value};
use lockstep_kernel::{Both, Side};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{ConstExpr, DataKind, ElementKind, Operator, ValType};

use super::{Mismatch, Pairing};
use crate::{Entity, GlobalIdx, MemIdx, Module, Param, Signature, Space, View, decode, type_of};

/// An instruction of a constant expression, under the shared names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Const(Value),
    Operation(Key),
}

pub(super) fn require(premise: bool, otherwise: impl FnOnce() -> Mismatch) -> Result<(), Mismatch> {
    if premise { Ok(()) } else { Err(otherwise()) }
}

/// `None` if an instruction is not understood.
pub(super) fn parts(view: &View<'_>, expr: &ConstExpr<'_>) -> Option<Vec<Part>> {
    let mut reader = expr.get_binary_reader();
    let mut parts = Vec::new();
    loop {
        let (code, operator) = (decode::opcode(reader.clone()).ok()?, decode::operator(&mut reader).ok()?);
        parts.push(match operator {
            Operator::End => return Some(parts),
            Operator::GlobalGet { global_index }
                if let Some(value) = view.constant_global(GlobalIdx(global_index)) =>
            {
                Part::Const(value)
            }
            _ if let Some(value) = decode::constant(&operator) => Part::Const(value),
            _ => Part::Operation(view.operation(code, &operator)?.key),
        });
    }
}

impl Pairing<'_> {
    pub(super) fn check_shape(&self) -> Result<(), Mismatch> {
        let Both { left, right } = self.modules();
        let variants = &self.certificate.variants;
        let count = |space: Space| {
            left.count(space) as usize + if space == Space::Function { variants.len() } else { 0 }
        };
        let fits = |space: Space| {
            self.certificate.partners.0[space].len() == count(space)
                && self.certificate.pairs(space).all(|pair| pair.right.number() < right.count(space))
        };
        let is_complete = self.certificate.signatures.len() == count(Space::Function)
            && variants.iter().all(|&function| left.functions.is_valid(function))
            && Space::ALL.into_iter().all(fits);
        require(is_complete && left.type_space == right.type_space, || Mismatch::ForeignCertificate)?;
        for (function, signature) in &self.certificate.signatures {
            let original = self.views.left.original(function).unwrap_or(function);
            let Signature::Reduced { params, kept_results, .. } = signature else {
                require(function == original, || Mismatch::Signature(function))?;
                continue;
            };
            let ty = left.signature(original);
            let has_type = |(param, &ty): (&Param, &ValType)| !matches!(*param, Param::Constant(value) if type_of(value) != ty);
            let fits = (params.len(), kept_results.len()) == (ty.params().len(), ty.results().len())
                && params.iter().zip(ty.params()).all(has_type)
                && left.body(original).is_some();
            require(fits, || Mismatch::Signature(function))?;
        }
        Ok(())
    }

    pub(super) fn check_pairs(&self) -> Result<(), Mismatch> {
        let Both { left, right } = self.modules();
        let keeps_references = !references_can_leave(left);
        let exported: FxHashSet<_> =
            Module::function_exports(&left.exports).map(|(_, function)| function).collect();
        let (mut has_partner, mut has_identity) = (right.by_entity(false), right.by_entity(false));
        for space in Space::ALL {
            for pair in self.certificate.pairs(space) {
                has_partner[pair.right] = true;
                require(left.request(pair.left) == right.request(pair.right), || {
                    Mismatch::Import(pair.left)
                })?;
                // Wasm cannot compare functions. Only a host that is handed two can tell them apart.
                let is_anonymous = pair.left.as_function().is_some_and(|function| {
                    *self.views.left.signature(function) != Signature::Shared
                        || keeps_references && !exported.contains(&function)
                });
                require(is_anonymous || !std::mem::replace(&mut has_identity[pair.right], true), || {
                    Mismatch::Merged(pair.right)
                })?;
                self.check_entity(pair)?;
            }
            let is_inert = |entity| match entity {
                Entity::Element(element) => {
                    !matches!(right.elements[element].kind, ElementKind::Active { .. })
                }
                // An active one is left to the premise on memories' contents.
                Entity::Data(_) => true,
                Entity::Function(function) => right.import(function).is_none(),
                // Each read of it is lifted as its number.
                Entity::Global(global) => right.globals[global].constant.is_some(),
                _ => false,
            };
            if let Some(entity) =
                right.entities(space).find(|&entity| !has_partner[entity] && !is_inert(entity))
            {
                return Err(Mismatch::Unpaired(entity));
            }
        }
        Ok(())
    }

    fn check_entity(&self, pair: Both<Entity>) -> Result<(), Mismatch> {
        let (Both { left, right }, views) = (self.modules(), &self.views);
        let (same_type, same_contents) = match (pair.left, pair.right) {
            (Entity::Function(l), Entity::Function(r)) => match views.left.signature(l) {
                Signature::Shared => {
                    (left.type_id(left.functions[l]) == right.type_id(right.functions[r]), true)
                }
                reduced => {
                    let (left, right) =
                        (left.reduced_type(views.left.original(l).unwrap_or(l), reduced), right.signature(r));
                    let fits = self.same_types(left.params(), right.params())
                        && self.same_types(left.results(), right.results());
                    return require(fits, || Mismatch::Signature(l));
                }
            },
            (Entity::Table(l), Entity::Table(r)) => {
                let (a, b) = (&left.tables[l], &right.tables[r]);
                let same_elements =
                    views.left.ref_type(a.ty.element_type) == views.right.ref_type(b.ty.element_type);
                let same_limits = a.ty == wasmparser::TableType { element_type: a.ty.element_type, ..b.ty };
                (same_elements && same_limits, self.same_init(a.init.as_ref(), b.init.as_ref()))
            }
            (Entity::Memory(l), Entity::Memory(r)) => (left.memories[l] == right.memories[r], true),
            (Entity::Global(l), Entity::Global(r)) => {
                let (a, b) = (&left.globals[l], &right.globals[r]);
                let same_values =
                    views.left.val_type(a.ty.content_type) == views.right.val_type(b.ty.content_type);
                (
                    same_values && a.ty.mutable == b.ty.mutable,
                    self.same_init(a.init.as_ref(), b.init.as_ref()),
                )
            }
            (Entity::Tag(l), Entity::Tag(r)) => {
                (left.type_id(left.tags[l]) == right.type_id(right.tags[r]), true)
            }
            (Entity::Element(l), Entity::Element(r)) => self.compare_elements(Both::new(l, r)),
            (Entity::Data(l), Entity::Data(r)) => {
                let (a, b) = (&left.data[l], &right.data[r]);
                let same_target = match (&a.kind, &b.kind) {
                    (DataKind::Passive, DataKind::Passive) => true,
                    (
                        DataKind::Active { memory_index, offset_expr },
                        DataKind::Active { memory_index: right_memory, offset_expr: right_offset },
                    ) => {
                        views.left.name(MemIdx(*memory_index)) == *right_memory
                            && self.same_init(Some(offset_expr), Some(right_offset))
                    }
                    _ => false,
                };
                (true, same_target && a.data == b.data)
            }
            _ => (false, false),
        };
        require(same_type, || Mismatch::Type(pair.left))?;
        require(same_contents, || Mismatch::Contents(pair.left))
    }

    fn same_types(&self, left: &[ValType], right: &[ValType]) -> bool {
        let left = left.iter().map(|&ty| self.views.left.val_type(ty));
        left.eq(right.iter().map(|&ty| self.views.right.val_type(ty)))
    }

    pub(super) fn same_init(&self, left: Option<&ConstExpr<'_>>, right: Option<&ConstExpr<'_>>) -> bool {
        match (left, right) {
            (Some(left), Some(right)) => parts(&self.views.left, left)
                .is_some_and(|left| Some(left) == parts(&self.views.right, right)),
            _ => left.is_none() && right.is_none(),
        }
    }

    pub(super) fn check_interface(&self) -> Result<(), Mismatch> {
        let Both { left, right } = self.modules();
        let dropped: FxHashSet<&str> = self.certificate.dropped_exports.iter().map(String::as_str).collect();
        let mut unmatched: FxHashMap<&str, _> =
            right.exports.iter().map(|export| (export.name, export)).collect();
        for export in &left.exports {
            let entity = Entity::exported(export);
            let Some(partner) = unmatched.remove(export.name) else {
                let may_go = entity.space() == Space::Function && dropped.contains(export.name);
                require(may_go, || Mismatch::MissingExport(Side::Left, export.name.to_owned()))?;
                continue;
            };
            let name = match entity {
                Entity::Function(function) => self.views.left.reference(function),
                _ => self.views.left.name(entity),
            };
            require((export.kind, name) == (partner.kind, partner.index), || {
                Mismatch::Export(export.name.to_owned())
            })?;
        }
        if let Some(name) = unmatched.into_keys().min() {
            return Err(Mismatch::MissingExport(Side::Right, name.to_owned()));
        }
        // A start function has no parameters or results to lose.
        require(
            left.start.map(|start| self.views.left.name(start)) == right.start.map(|start| start.0),
            || Mismatch::Start,
        )
    }
}

/// Whether any import, export or exception can carry a reference out of the module. A host can read
/// an exception whose tag it was never given.
pub fn references_can_leave(module: &Module<'_>) -> bool {
    let has_reference = |types: &[ValType]| types.iter().any(ValType::is_reference_type);

    let exports = module.exports.iter().map(Entity::exported);
    module.imported_entities().chain(exports).chain(module.entities(Space::Tag)).any(|entity| match entity {
        Entity::Function(function) => {
            has_reference(module.signature(function).params())
                || has_reference(module.signature(function).results())
        }
        Entity::Global(global) => module.globals[global].ty.content_type.is_reference_type(),
        Entity::Tag(tag) => has_reference(module.payload(tag)),
        Entity::Memory(_) => false,
        Entity::Table(_) | Entity::Element(_) | Entity::Data(_) => true,
    })
}
