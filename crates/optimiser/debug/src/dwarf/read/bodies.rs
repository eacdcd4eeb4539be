//! Which function an address is in.

use std::ops::Range;

use lockstep_wasm::{FuncIdx, Module, Space};

use crate::code::Code;

/// The bytes that a body's size can take.
const MAX_SIZE_BYTES: u64 = 5;

pub(super) struct Bodies {
    /// The offset in the module of address 0.
    pub code_start: u32,
    first: FuncIdx,
    addresses: Vec<Range<u64>>,
}

impl Bodies {
    pub fn new(module: &Module<'_>) -> Self {
        let code = Code::find(module.bytes);
        let code_start = code.contents.start as u32;
        let addresses =
            code.bodies.iter().map(|body| (body.start - code_start).into()..(body.end - code_start).into());
        Self {
            code_start,
            first: FuncIdx(module.import_count(Space::Function)),
            addresses: addresses.collect(),
        }
    }

    /// A function's size counts as part of it. Linkers mark removed code with address 0, or with one
    /// near the highest.
    pub fn at(&self, address: u64) -> Option<(FuncIdx, Range<u64>)> {
        let position = self.addresses.partition_point(|body| body.end <= address);
        let body = self.addresses.get(position).filter(|_| address > 0)?;
        Some((FuncIdx(self.first.0 + position as u32), body.clone()))
    }

    /// Whether `range` starts where one function does, and ends where one does.
    pub fn fits(&self, range: Range<u64>) -> bool {
        self.at(range.start).is_some_and(|(_, body)| range.start <= body.start + MAX_SIZE_BYTES)
            && self.addresses.binary_search_by_key(&range.end, |body| body.end).is_ok()
    }
}
