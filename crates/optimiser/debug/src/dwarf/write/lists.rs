//! One unit's lists of ranges, or of locations. The unit's base address is always 0.

use std::ops::Range;

use gimli::{Encoding, constants};
use lockstep_emit::unsigned;
use wasm_encoder::Encode;

use super::{fixed, patch_length};

pub(super) struct Lists {
    encoding: Encoding,
    bytes: Vec<u8>,
}

impl Lists {
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, bytes: Vec::new() }
    }

    /// Each entry of a list of locations has an expression. Gives the list's offset.
    pub fn add<'e>(&mut self, entries: impl Iterator<Item = (Range<u32>, Option<&'e [u8]>)>) -> usize {
        let (Encoding { version, address_size, .. }, bytes) = (self.encoding, &mut self.bytes);
        if version >= 5 && bytes.is_empty() {
            // The length, the version, the sizes of an address and a segment, and no table of offsets.
            bytes.extend([0, 0, 0, 0, 5, 0, address_size, 0, 0, 0, 0, 0]);
        }
        let offset = bytes.len();
        for (range, expression) in entries {
            if version >= 5 {
                bytes.push(
                    expression.map_or(constants::DW_RLE_offset_pair.0, |_| constants::DW_LLE_offset_pair.0),
                );
                [range.start, range.end].into_iter().for_each(|address| unsigned(bytes, address.into()));
                expression.into_iter().for_each(|expression| expression.encode(bytes));
            } else if expression.is_none_or(|expression| expression.len() <= u16::MAX.into()) {
                [range.start, range.end]
                    .into_iter()
                    .for_each(|address| fixed(bytes, address.into(), address_size));
                if let Some(expression) = expression {
                    fixed(bytes, expression.len() as u64, 2);
                    bytes.extend(expression);
                }
            }
        }
        bytes.resize(bytes.len() + if version >= 5 { 1 } else { 2 * usize::from(address_size) }, 0);
        offset
    }

    pub fn finish(mut self) -> Vec<u8> {
        if self.encoding.version >= 5 && !self.bytes.is_empty() {
            patch_length(&mut self.bytes);
        }
        self.bytes
    }
}
