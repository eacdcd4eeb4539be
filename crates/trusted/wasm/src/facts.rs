//! What follows from a certificate's claims about globals and tables.
//!
//! No claim is taken on trust. The lifter turns each instruction that would break one into a system
//! call that the right side never makes, and all left code that runs is lifted for some proof.

use std::collections::BTreeMap;

use lockstep_il::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{ConstExpr, ElementItems, Operator};

use crate::{Entity, FuncIdx, GlobalIdx, Module, ModuleFact, Placement, TableIdx, TypeId};

/// The function in each slot of a table that has one.
pub type TableImage = BTreeMap<u64, FuncIdx>;

#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub(crate) constants: FxHashMap<GlobalIdx, Value>,
    pub(crate) unread: FxHashSet<GlobalIdx>,
    pub(crate) fixed: FxHashMap<TableIdx, TableImage>,
    pub(crate) called_as: FxHashMap<TableIdx, FxHashSet<TypeId>>,
}

impl Facts {
    /// The error is an entity that the host can reach, that is claimed for twice, or whose first
    /// value is not known.
    pub fn new(module: &Module<'_>, claims: &[ModuleFact]) -> Result<Self, Entity> {
        let exported: FxHashSet<Entity> = module.exports.iter().map(Entity::exported).collect();
        let (mut facts, mut claimed) = (Self::default(), FxHashSet::default());
        for claim in claims {
            let entity: Entity = match *claim {
                ModuleFact::Constant(global) | ModuleFact::Unread(global) => global.into(),
                ModuleFact::Fixed(table) | ModuleFact::CalledOnlyAs(table, _) => table.into(),
            };
            let exists = entity.number() < module.count(entity.space());
            let is_new = claimed.insert((entity, matches!(claim, ModuleFact::CalledOnlyAs(..))));
            if !exists || !is_new || module.import(entity).is_some() || exported.contains(&entity) {
                return Err(entity);
            }
            match *claim {
                ModuleFact::Constant(global) => {
                    let first = module.globals[global].init.as_ref().and_then(|init| module.constant(init));
                    facts.constants.insert(global, first.ok_or(entity)?);
                }
                ModuleFact::Unread(global) => _ = facts.unread.insert(global),
                ModuleFact::Fixed(table) => {
                    _ = facts.fixed.insert(table, module.table_image(table).ok_or(entity)?)
                }
                ModuleFact::CalledOnlyAs(table, ref types) => {
                    // Code can read a segment that a trap has kept from being dropped.
                    module.table_image(table).ok_or(entity)?;
                    let ids: Option<_> = types.iter().map(|&ty| module.type_ids.get(ty).copied()).collect();
                    facts.called_as.insert(table, ids.ok_or(entity)?);
                }
            }
        }
        Ok(facts)
    }

    /// Whether `operator`, which is no call and no `global.set`, would break a claim.
    pub(crate) fn forbid(&self, operator: &Operator<'_>) -> bool {
        let (read, written) = match *operator {
            Operator::TableGet { table } => (Some(table), None),
            Operator::TableCopy { dst_table, src_table } => (Some(src_table), Some(dst_table)),
            Operator::TableSet { table }
            | Operator::TableGrow { table }
            | Operator::TableFill { table }
            | Operator::TableInit { table, .. } => (None, Some(table)),
            _ => return false,
        };
        read.is_some_and(|table| self.called_as.contains_key(&TableIdx(table)))
            || written.is_some_and(|table| self.fixed.contains_key(&TableIdx(table)))
    }
}

impl Module<'_> {
    /// What a defined table holds before any code runs, if that is known.
    pub fn table_image(&self, table: TableIdx) -> Option<TableImage> {
        let function = |expr: &ConstExpr<'_>| {
            let mut reader = expr.get_operators_reader();
            match (reader.read().ok()?, reader.is_end_then_eof()) {
                (Operator::RefFunc { function_index }, true) => Some(Some(FuncIdx(function_index))),
                (Operator::RefNull { .. }, true) => Some(None),
                _ => None,
            }
        };
        let mut image = TableImage::new();
        for (index, element) in &self.elements {
            let Some(placement) = Placement::of(self, index.into()) else { continue };
            // If any segment traps, functions that have already left can see a table half filled.
            let start = placement.safe_offset?;
            let items: Option<Vec<_>> = match &element.items {
                _ if placement.target != table.into() => continue,
                ElementItems::Functions(items) => {
                    items.clone().into_iter().map(|item| Some(Some(FuncIdx(item.ok()?)))).collect()
                }
                ElementItems::Expressions(_, items) => {
                    items.clone().into_iter().map(|item| function(&item.ok()?)).collect()
                }
            };
            for (item, slot) in items?.into_iter().zip(start..) {
                match item {
                    Some(function) => image.insert(slot, function),
                    None => image.remove(&slot),
                };
            }
        }
        Some(image)
    }

    /// Whether every call of `function` as one of `types` traps. An import may be of a subtype.
    pub fn is_never_called_as(&self, function: FuncIdx, types: &FxHashSet<TypeId>) -> bool {
        let ty = self.functions[function];
        self.import(function).is_none()
            && self.types[ty].supertype_idxs.is_empty()
            && !types.contains(&self.type_id(ty))
    }
}
