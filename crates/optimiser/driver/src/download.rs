//! Whether optimising has made a module a larger download.

use lockstep_print::{gzipped_size, quickly_gzipped_size};
use lockstep_wasm::Module;
use rayon::prelude::*;
use wasmparser::{Parser, Payload};

/// Less code than this is not compressed to find out: a few bytes either way would decide.
const LEAST_CODE: usize = 1 << 16;
/// Nor is a module whose code has lost this many percent.
const SAFE_SAVING: usize = 10;
/// The lowest level of gzip favours short code by up to three percent. So this many under it are safe too.
const SAFE_QUICK_SAVING: usize = 4;
/// The pieces that are compressed side by side.
const CHUNK_BYTES: usize = 1 << 18;

/// Code that another optimiser has made uniform can compress better than shorter code does.
pub(crate) fn grows_after_gzip(module: &Module<'_>, linked: &[u8]) -> bool {
    let (before, after) = (code(module.bytes), code(linked));
    let saves_less = |percent: usize, measure: fn(&[u8]) -> usize| {
        let size = |code: &[u8]| code.par_chunks(CHUNK_BYTES).map(measure).sum::<usize>();
        let (before, after) = rayon::join(|| size(before), || size(after));
        after * 100 > before * (100 - percent)
    };
    before.len() >= LEAST_CODE
        && saves_less(SAFE_SAVING, <[u8]>::len)
        && saves_less(SAFE_QUICK_SAVING, quickly_gzipped_size)
        && saves_less(0, gzipped_size)
}

fn code(module: &[u8]) -> &[u8] {
    let range = Parser::new(0).parse_all(module).map_while(Result::ok).find_map(|payload| match payload {
        Payload::CodeSectionStart { unchecked_range: range, .. } => {
            Some(range.start as usize..range.end as usize)
        }
        _ => None,
    });
    range.and_then(|range| module.get(range)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use lockstep_wasm::TypeSpace;

    use super::grows_after_gzip;

    /// One function that drops `count` constants of three bytes.
    fn module(count: u32, constant: fn(u32) -> u32) -> Vec<u8> {
        let body: String =
            (0..count).map(|n| format!("i32.const {} drop ", 0x4000 + constant(n) % 0x8_0000)).collect();
        lockstep_source::File::read(format!("(module (func {body}))").as_bytes()).unwrap().binary().to_vec()
    }

    #[test]
    fn only_large_code_that_shrinks_little_and_compresses_worse_counts() {
        let (uniform, varied): (fn(_) -> _, fn(_) -> _) = (|_| 0, |n: u32| n.wrapping_mul(0x9e37_79b9) >> 8);
        let grows = |before: Vec<u8>, after: Vec<u8>| {
            grows_after_gzip(&TypeSpace::default().parse(&before).unwrap(), &after)
        };
        assert!(grows(module(15_000, uniform), module(14_500, varied)));
        assert!(!grows(module(15_000, varied), module(14_500, uniform)));
        assert!(!grows(module(15_000, uniform), module(10_000, varied)));
        assert!(!grows(module(1_500, uniform), module(1_450, varied)));
    }
}
