//! DWARF expressions, split where they name something that the optimiser moves.

use gimli::{Operation, Reader, UnitRef, constants};
use smallvec::SmallVec;

use super::{Bytes, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part<'a> {
    /// Operations that mean the same in the output.
    Plain(&'a [u8]),
    /// Ends a piece of a value that lies in several places.
    Piece(&'a [u8]),
    Local(u32),
    Global(u32),
    /// An operation that reads the operand stack.
    Operand(&'a [u8]),
    FrameOffset(i64),
    /// An operation, and the entry of the table of addresses that it read.
    Address(gimli::DwOp, u64),
    /// An operation, and its operand: the offset in the unit of a base type's entry.
    Conversion(u8, usize),
    /// What cannot be followed.
    Lost,
}

pub(super) type Parts<'a> = SmallVec<[Part<'a>; 4]>;

pub(super) fn parse<'a>(
    unit: UnitRef<'_, Bytes<'a>>,
    expression: gimli::Expression<Bytes<'a>>,
) -> Result<Parts<'a>> {
    let (mut parts, mut rest, mut has_branch) = (Parts::new(), expression.0, false);
    while !rest.is_empty() {
        let start = rest.slice();
        let operation = match Operation::parse(&mut rest, unit.encoding()) {
            Err(gimli::Error::InvalidExpression(_)) => return Ok([Part::Lost][..].into()),
            other => other?,
        };
        let bytes = &start[..start.len() - rest.len()];
        has_branch |= matches!(operation, Operation::Bra { .. } | Operation::Skip { .. });
        parts.push(match operation {
            Operation::WasmLocal { index } => Part::Local(index),
            Operation::WasmGlobal { index } => Part::Global(index),
            Operation::WasmStack { .. } => Part::Operand(bytes),
            Operation::FrameOffset { offset } => Part::FrameOffset(offset),
            Operation::Piece { .. } => Part::Piece(bytes),
            Operation::AddressIndex { index } => Part::Address(constants::DW_OP_addr, unit.address(index)?),
            Operation::ConstantIndex { index } => {
                let is_wide = unit.encoding().address_size == 8;
                Part::Address(
                    if is_wide { constants::DW_OP_const8u } else { constants::DW_OP_const4u },
                    unit.address(index)?,
                )
            }
            Operation::Convert { base_type } | Operation::Reinterpret { base_type } if base_type.0 != 0 => {
                Part::Conversion(bytes[0], base_type.0)
            }
            Operation::Deref { base_type, .. } | Operation::RegisterOffset { base_type, .. }
                if base_type.0 != 0 =>
            {
                Part::Lost
            }
            Operation::TypedLiteral { .. }
            | Operation::Call { .. }
            | Operation::VariableValue { .. }
            | Operation::ImplicitPointer { .. }
            | Operation::EntryValue { .. }
            | Operation::ParameterRef { .. } => Part::Lost,
            _ => Part::Plain(bytes),
        });
    }
    // A branch counts bytes, which any other part may change.
    if has_branch && !parts.iter().all(|part| matches!(part, Part::Plain(_) | Part::Piece(_))) {
        return Ok([Part::Lost][..].into());
    }
    Ok(parts)
}

pub(super) fn locals<'p>(parts: &'p [Part<'_>]) -> impl Iterator<Item = u32> + 'p {
    parts.iter().filter_map(|part| if let Part::Local(local) = *part { Some(local) } else { None })
}
