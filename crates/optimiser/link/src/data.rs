//! Cuts the data segments anew: without long runs of zeros, and with near neighbours joined.

use lockstep_analysis::limits::MAX_DATA_SEGMENTS;
use lockstep_wasm::{Entity, MemIdx, Placement};

use crate::reach::Usage;
use crate::unlinked::Unlinked;

pub(crate) struct Packed {
    pub memory: MemIdx,
    pub offset: u64,
    pub bytes: Vec<u8>,
}

/// `None` if the segments must stay as they are, or would not be smaller.
pub(crate) fn pack(unlinked: &Unlinked<'_>, usage: &Usage) -> Option<Vec<Packed>> {
    let (module, mut gap) = (unlinked.module, unlinked.settings.data_gap?);
    if usage.code_names_data {
        return None;
    }
    let mut pieces = Vec::new();
    for (index, segment) in module.data.iter().filter(|&(index, _)| usage.is_used(index.into())) {
        let placement =
            Placement::of(module, index.into()).filter(|placement| placement.is_private(module))?;
        let Entity::Memory(memory) = placement.target else { return None };
        pieces.push((memory, placement.safe_offset?, segment.data));
    }
    pieces.sort_by_key(|&(memory, offset, _)| (memory, offset));
    let overlaps = |pair: &[(MemIdx, u64, &[u8])]| {
        pair[0].0 == pair[1].0 && pair[1].1 - pair[0].1 < pair[0].2.len() as u64
    };
    if pieces.windows(2).any(overlaps) {
        return None;
    }
    let mut packed = cut(&pieces, gap);
    while packed.len() > MAX_DATA_SEGMENTS {
        gap = gap.checked_mul(2).filter(|&gap| gap < 1 << 16)?;
        packed = cut(&pieces, gap);
    }
    let before: usize = pieces.iter().map(|&(_, offset, bytes)| size(offset, bytes.len())).sum();
    (packed.iter().map(|segment| size(segment.offset, segment.bytes.len())).sum::<usize>() < before)
        .then_some(packed)
}

/// Of a segment in the binary.
fn size(offset: u64, len: usize) -> usize {
    let digits = |number: u64| (number | 1).ilog2() as usize / 7 + 1;
    3 + digits(offset << 1) + digits(len as u64) + len
}

fn cut(pieces: &[(MemIdx, u64, &[u8])], gap: usize) -> Vec<Packed> {
    let mut packed: Vec<Packed> = Vec::new();
    for &(memory, start, bytes) in pieces {
        for run in bytes.split(|&byte| byte == 0).filter(|run| !run.is_empty()) {
            let offset = start + (run.as_ptr().addr() - bytes.as_ptr().addr()) as u64;
            match packed.last_mut() {
                Some(last)
                    if last.memory == memory && offset - last.offset <= (last.bytes.len() + gap) as u64 =>
                {
                    last.bytes.resize((offset - last.offset) as usize, 0);
                    last.bytes.extend(run);
                }
                _ => packed.push(Packed { memory, offset, bytes: run.to_vec() }),
            }
        }
    }
    packed
}
