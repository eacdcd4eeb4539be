//! The premises on element and data segments.

use std::collections::BTreeMap;

use cranelift_entity::PrimaryMap;
use lockstep_il::Key;
use lockstep_kernel::{Both, Side};
use rustc_hash::FxHashSet;
use wasmparser::{Element, ElementItems, ElementKind, RefType};

use super::entities::{Part, parts, require};
use super::{Mismatch, Pairing};
use crate::opcode::REF_FUNC;
use crate::placement::len;
use crate::{ElemIdx, FuncIdx, Module, Placement, Space, TableIdx, TypeId, View};

/// The type of a segment that lists functions by index.
const FUNCTION_ITEMS: RefType = RefType::FUNC;

/// Instantiation drops a declared segment only in its turn. If an earlier segment traps, it keeps
/// its items, and the host can run code that a still earlier one has put into an imported table.
/// This counts, for each element segment with items, the traps before it that could lead to that.
pub(crate) fn exposures(module: &Module<'_>) -> PrimaryMap<ElemIdx, u32> {
    let (mut exposures, mut traps, mut can_run) = (PrimaryMap::new(), 0, false);
    for (index, element) in &module.elements {
        exposures.push(if len(element) > 0 { traps } else { 0 });
        if let Some(placement) = Placement::of(module, index.into()) {
            traps += u32::from(can_run && placement.safe_offset.is_none());
            can_run |= placement.len > 0 && module.import(placement.target).is_some();
        }
    }
    exposures
}

/// An element segment's type and items, under the shared names. If its table is read only by calls
/// of the types `called_as`, a listed function that they all trap on is as good as null.
fn items(
    view: &View<'_>,
    element: &Element<'_>,
    called_as: Option<&FxHashSet<TypeId>>,
) -> Option<([u32; 3], Vec<Part>, u32)> {
    let mut all = Vec::new();
    match &element.items {
        ElementItems::Functions(functions) => {
            for function in functions.clone() {
                let function = FuncIdx(function.ok()?);
                all.push(Part::Operation(match called_as {
                    Some(types) if view.module.is_never_called_as(function, types) => View::NULL,
                    _ => Key { code: REF_FUNC, immediates: [view.reference(function), 0, 0, 0] },
                }));
            }
            Some((view.ref_type(FUNCTION_ITEMS), all, functions.count()))
        }
        ElementItems::Expressions(ty, exprs) => {
            for expr in exprs.clone() {
                all.extend(parts(view, &expr.ok()?)?);
            }
            Some((view.ref_type(*ty), all, exprs.count()))
        }
    }
}

impl Pairing<'_> {
    /// Whether the two have the same type, and whether they have the same contents and target.
    pub(super) fn compare_elements(&self, pair: Both<ElemIdx>) -> (bool, bool) {
        let Both { left, right } = Both::from_fn(|side| &self.modules()[side].elements[pair[side]]);
        let exposures = Both::from_fn(|side| self.modules()[side].exposures[pair[side]]);
        let same_target = match (&left.kind, &right.kind) {
            (ElementKind::Declared, ElementKind::Declared) => match (exposures.left, exposures.right) {
                // To the code, both are empty.
                (0, 0) => return (true, true),
                // The segments that can trap are paired in order.
                (left, right) => left == right,
            },
            (ElementKind::Passive, ElementKind::Passive) => true,
            (
                ElementKind::Active { table_index, offset_expr },
                ElementKind::Active { table_index: right_table, offset_expr: right_offset },
            ) => {
                self.views.left.name(TableIdx(table_index.unwrap_or(0))) == right_table.unwrap_or(0)
                    && self.same_init(Some(offset_expr), Some(right_offset))
            }
            _ => false,
        };
        let called_as = match left.kind {
            ElementKind::Active { table_index, .. } => {
                self.views.left.facts.called_as.get(&TableIdx(table_index.unwrap_or(0)))
            }
            _ => None,
        };
        match (items(&self.views.left, left, called_as), items(&self.views.right, right, called_as)) {
            (Some(left), Some(right)) => {
                (left.0 == right.0, same_target && (left.1, left.2) == (right.1, right.2))
            }
            _ => (true, false),
        }
    }

    pub(super) fn check_segments(&self) -> Result<(), Mismatch> {
        self.check_active(Space::Element)?;
        self.check_active(Space::Data).or_else(|mismatch| require(self.memories_start_equal(), || mismatch))
    }

    /// The active segments are paired in order, but for left ones that do nothing.
    fn check_active(&self, space: Space) -> Result<(), Mismatch> {
        let Both { left, right } = self.modules();
        let mut expected = right.entities(space).filter(|&segment| Placement::of(right, segment).is_some());
        for segment in left.entities(space) {
            let Some(placement) = Placement::of(left, segment) else { continue };
            if let Some(partner) = self.certificate.partner(segment) {
                require(expected.next() == Some(partner), || Mismatch::SegmentOrder(segment))?;
            } else {
                let is_unused = placement.len == 0 || self.certificate.partner(placement.target).is_none();
                require(is_unused && placement.is_private(left), || Mismatch::DroppedSegment(segment))?;
            }
        }
        expected.next().map_or(Ok(()), |segment| Err(Mismatch::Unpaired(segment)))
    }

    /// Whether no active data segment traps or writes to an import, and paired memories end up
    /// with the same bytes. Then it does not matter how those are cut into segments.
    fn memories_start_equal(&self) -> bool {
        let (Some(left), Some(right)) = (self.images(Side::Left), self.images(Side::Right)) else {
            return false;
        };
        let is_blank = |page: &Vec<u8>| page.iter().all(|&byte| byte == 0);
        left.iter().filter(|(_, page)| !is_blank(page)).eq(right.iter().filter(|(_, page)| !is_blank(page)))
    }

    /// The initial bytes of one side's paired memories, in chunks by memory and address.
    fn images(&self, side: Side) -> Option<BTreeMap<(u32, u64), Vec<u8>>> {
        const CHUNK: u64 = 256;
        let module = self.modules()[side];
        let mut chunks = BTreeMap::new();
        for (index, segment) in &module.data {
            let Some(placement) = Placement::of(module, index.into()) else { continue };
            let mut address = placement.safe_offset.filter(|_| placement.is_private(module))?;
            let memory = placement.target;
            if side == Side::Left && self.certificate.partner(memory).is_none() {
                continue;
            }
            let mut rest = segment.data;
            while !rest.is_empty() {
                let start = (address % CHUNK) as usize;
                let (piece, later) = rest.split_at(rest.len().min(CHUNK as usize - start));
                let key = (self.views[side].name(memory), address / CHUNK);
                chunks.entry(key).or_insert_with(|| vec![0; CHUNK as usize])[start..][..piece.len()]
                    .copy_from_slice(piece);
                (address, rest) = (address.wrapping_add(piece.len() as u64), later);
            }
        }
        Some(chunks)
    }
}
