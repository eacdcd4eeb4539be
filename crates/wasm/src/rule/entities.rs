//! The premises on functions' types, tables, memories, globals, tags, imports and exports.

use lockstep_certificate::{Param, Signature, Space};
use lockstep_il::{Key, Value};
use lockstep_kernel::{Both, Side};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{ConstExpr, DataKind, ElementKind, Operator, ValType};

use super::{Mismatch, Pairing};
use crate::{Module, View, decode};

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
            Operator::GlobalGet { global_index } if let Some(value) = view.constant_global(global_index) => {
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
        let fits = |space: Space| {
            self.certificate.partners[space].len() == left.count(space) as usize
                && self.certificate.pairs(space).all(|(_, partner)| partner < right.count(space))
        };
        let is_complete =
            self.certificate.functions.len() == left.functions.len() && Space::ALL.into_iter().all(fits);
        require(is_complete && left.type_space == right.type_space, || Mismatch::ForeignCertificate)?;
        for (function, pair) in (0..).zip(&self.certificate.functions) {
            let Signature::Reduced { params, kept_results } = &pair.signature else { continue };
            let ty = left.signature(function);
            let has_type = |(param, &ty): (&Param, &ValType)| match *param {
                Param::Constant(Value::I32(_)) => ty == ValType::I32,
                Param::Constant(Value::I64(_)) => ty == ValType::I64,
                Param::Constant(Value::F32(_)) => ty == ValType::F32,
                Param::Constant(Value::F64(_)) => ty == ValType::F64,
                Param::Kept | Param::Dead => true,
            };
            let fits = (params.len(), kept_results.len()) == (ty.params().len(), ty.results().len())
                && params.iter().zip(ty.params()).all(has_type)
                && left.body(function).is_some();
            require(fits, || Mismatch::Signature(function))?;
        }
        Ok(())
    }

    pub(super) fn check_pairs(&self) -> Result<(), Mismatch> {
        let Both { left, right } = self.modules();
        let keeps_references = !references_can_leave(left);
        let exported: FxHashSet<u32> =
            Module::function_exports(&left.exports).map(|export| export.index).collect();
        for space in Space::ALL {
            let (mut has_partner, mut has_identity) =
                (vec![false; right.count(space) as usize], FxHashSet::default());
            let mut last_import = FxHashMap::default();
            for (index, partner) in self.certificate.pairs(space) {
                has_partner[partner as usize] = true;
                let (import, partner_import) = (left.import(space, index), right.import(space, partner));
                let name = import.map(|import| (import.module, import.name));
                // A host may give two imports of one name different things, in their order.
                let is_same_import = name == partner_import.map(|import| (import.module, import.name))
                    && name.is_none_or(|name| last_import.insert(name, partner) < Some(partner));
                require(is_same_import, || Mismatch::Import(space, index))?;
                // Wasm cannot compare functions. Only a host that is handed two can tell them apart.
                let is_anonymous = space == Space::Function
                    && (*self.views.left.signature(index) != Signature::Shared
                        || keeps_references && !exported.contains(&index));
                require(is_anonymous || has_identity.insert(partner), || Mismatch::Merged(space, partner))?;
                self.check_entity(space, index, partner)?;
            }
            let is_inert = |index: usize| match space {
                Space::Element => !matches!(right.elements[index].kind, ElementKind::Active { .. }),
                // An active one is left to the premise on memories' contents.
                Space::Data => true,
                _ => false,
            };
            if let Some(index) = (0..has_partner.len()).find(|&index| !has_partner[index] && !is_inert(index))
            {
                return Err(Mismatch::Unpaired(space, index as u32));
            }
        }
        Ok(())
    }

    fn check_entity(&self, space: Space, index: u32, partner: u32) -> Result<(), Mismatch> {
        let (Both { left, right }, views) = (self.modules(), &self.views);
        let (l, r) = (index as usize, partner as usize);
        let (same_type, same_contents) = match space {
            Space::Function => match views.left.signature(index) {
                Signature::Shared => {
                    (left.type_id(left.functions[l]) == right.type_id(right.functions[r]), true)
                }
                reduced => {
                    let (left, right) = (left.reduced_type(index, reduced), right.signature(partner));
                    let fits = self.same_types(left.params(), right.params())
                        && self.same_types(left.results(), right.results());
                    return require(fits, || Mismatch::Signature(index));
                }
            },
            Space::Table => {
                let (a, b) = (&left.tables[l], &right.tables[r]);
                let same_elements =
                    views.left.ref_type(a.ty.element_type) == views.right.ref_type(b.ty.element_type);
                let same_limits = a.ty == wasmparser::TableType { element_type: a.ty.element_type, ..b.ty };
                (same_elements && same_limits, self.same_init(a.init.as_ref(), b.init.as_ref()))
            }
            Space::Memory => (left.memories[l] == right.memories[r], true),
            Space::Global => {
                let (a, b) = (&left.globals[l], &right.globals[r]);
                let same_values =
                    views.left.val_type(a.ty.content_type) == views.right.val_type(b.ty.content_type);
                (
                    same_values && a.ty.mutable == b.ty.mutable,
                    self.same_init(a.init.as_ref(), b.init.as_ref()),
                )
            }
            Space::Tag => (left.type_id(left.tags[l]) == right.type_id(right.tags[r]), true),
            Space::Element => self.compare_elements(&left.elements[l], &right.elements[r]),
            Space::Data => {
                let (a, b) = (&left.data[l], &right.data[r]);
                let same_target = match (&a.kind, &b.kind) {
                    (DataKind::Passive, DataKind::Passive) => true,
                    (
                        DataKind::Active { memory_index, offset_expr },
                        DataKind::Active { memory_index: right_memory, offset_expr: right_offset },
                    ) => {
                        views.left.name(Space::Memory, *memory_index) == *right_memory
                            && self.same_init(Some(offset_expr), Some(right_offset))
                    }
                    _ => false,
                };
                (true, same_target && a.data == b.data)
            }
        };
        require(same_type, || Mismatch::Type(space, index))?;
        require(same_contents, || Mismatch::Contents(space, index))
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
            let space = Module::export_space(export.kind);
            let Some(partner) = unmatched.remove(export.name) else {
                let may_go = space == Space::Function && dropped.contains(export.name);
                require(may_go, || Mismatch::MissingExport(Side::Left, export.name.to_owned()))?;
                continue;
            };
            let name = match space {
                Space::Function => self.views.left.reference(export.index),
                _ => self.views.left.name(space, export.index),
            };
            require((export.kind, name) == (partner.kind, partner.index), || {
                Mismatch::Export(export.name.to_owned())
            })?;
        }
        if let Some(name) = unmatched.into_keys().min() {
            return Err(Mismatch::MissingExport(Side::Right, name.to_owned()));
        }
        // A start function has no parameters or results to lose.
        require(left.start.map(|start| self.views.left.name(Space::Function, start)) == right.start, || {
            Mismatch::Start
        })
    }
}

/// Whether any import or export can carry a reference out of the module.
pub fn references_can_leave(module: &Module<'_>) -> bool {
    let has_reference = |types: &[ValType]| types.iter().any(ValType::is_reference_type);

    let exports = module.exports.iter().map(|export| (Module::export_space(export.kind), export.index));
    module.imported_entities().chain(exports).any(|(space, index)| match space {
        Space::Function => {
            has_reference(module.signature(index).params())
                || has_reference(module.signature(index).results())
        }
        Space::Global => module.globals[index as usize].ty.content_type.is_reference_type(),
        Space::Tag => has_reference(module.payload(index)),
        Space::Memory => false,
        Space::Table | Space::Element | Space::Data => true,
    })
}
