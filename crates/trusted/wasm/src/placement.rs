//! Where an active segment goes, and whether it fits.

use lockstep_il::Value;
use wasmparser::{ConstExpr, DataKind, Element, ElementItems, ElementKind};

use crate::{Entity, MemIdx, Module, TableIdx};

#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// A table or a memory.
    pub target: Entity,
    pub len: u64,
    /// Given if it is a known number at which the segment fits, so that it cannot trap.
    pub safe_offset: Option<u64>,
}

impl Placement {
    /// `None` for anything but an active segment.
    pub fn of(module: &Module<'_>, segment: Entity) -> Option<Self> {
        let place = |target, offset: &ConstExpr<'_>, len: u64, size: u128| {
            let offset = match module.constant(offset) {
                Some(Value::I32(offset)) => Some(u64::from(offset as u32)),
                Some(Value::I64(offset)) => Some(offset as u64),
                _ => None,
            };
            Self {
                target,
                len,
                safe_offset: offset.filter(|&offset| u128::from(offset) + u128::from(len) <= size),
            }
        };
        if let Entity::Data(data) = segment {
            let data = &module.data[data];
            let DataKind::Active { memory_index, offset_expr } = &data.kind else { return None };
            let size = module.memory_bytes(MemIdx(*memory_index));
            return Some(place(MemIdx(*memory_index).into(), offset_expr, data.data.len() as u64, size));
        }
        let Entity::Element(element) = segment else { return None };
        let element = &module.elements[element];
        let ElementKind::Active { table_index, offset_expr } = &element.kind else { return None };
        let table = TableIdx(table_index.unwrap_or(0));
        Some(place(table.into(), offset_expr, len(element).into(), module.tables[table].ty.initial.into()))
    }

    /// Whether nobody could tell that the segment is gone, if nothing uses its target.
    pub fn is_private(&self, module: &Module<'_>) -> bool {
        self.safe_offset.is_some() && (self.len == 0 || module.import(self.target).is_none())
    }
}

pub(crate) fn len(element: &Element<'_>) -> u32 {
    match &element.items {
        ElementItems::Functions(items) => items.count(),
        ElementItems::Expressions(_, items) => items.count(),
    }
}
