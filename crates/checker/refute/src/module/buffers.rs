//! Data for pointers to point at: the host writes it to a visible memory, and passes its address.

use super::choices::Buffer;
use crate::numbers::Numbers;

const LENGTHS: [usize; 4] = [8, 24, 64, 200];
/// The distance between two buffers.
const STRIDE: u64 = 256;
const BUFFERS: usize = 4;

/// Makes some of `arguments` pointers and lengths. The memory has `size` bytes at least.
pub(super) fn point_at_buffers(arguments: &mut [i64], size: u64, numbers: &mut Numbers) -> Vec<Buffer> {
    // A module's own data and stack are mostly far from the end. A fixed address is mostly near the start.
    let base = if numbers.below(4) == 0 { 0 } else { size.saturating_sub(STRIDE * (BUFFERS as u64 + 1)) };
    let address = |numbers: &mut Numbers| base + STRIDE * numbers.below(BUFFERS) as u64;
    let length = LENGTHS[numbers.below(LENGTHS.len())];
    let mut addresses = vec![base];
    for argument in arguments {
        match numbers.below(5) {
            0 | 1 => {
                let pointer = address(numbers);
                addresses.push(pointer);
                *argument = pointer as i64;
            }
            2 | 3 => *argument = 1 + numbers.below(length) as i64 / [1, 4][numbers.below(2)],
            _ => {}
        }
    }
    let mut buffers: Vec<Buffer> = Vec::new();
    while let Some(start) = addresses.pop() {
        if buffers.iter().any(|buffer| buffer.address == start) {
            continue;
        }
        let (style, mut bytes) = (numbers.below(6), Vec::new());
        while bytes.len() < length {
            match style {
                0 => bytes.push(numbers.random.u8(..)),
                1 => bytes.push(numbers.random.u8(b' '..=b'~')),
                2 => bytes.push(numbers.next() as u8),
                3 => bytes.extend(numbers.next().to_le_bytes()),
                // A record, which may point at others.
                4 if numbers.random.bool() => {
                    let pointer = address(numbers);
                    addresses.push(pointer);
                    bytes.extend((pointer as u32).to_le_bytes());
                }
                _ => bytes.extend((numbers.next() as u32).to_le_bytes()),
            }
        }
        buffers.push(Buffer { address: start, bytes });
    }
    buffers
}
