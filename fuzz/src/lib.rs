//! What the fuzz targets hold Lockstep to. Each function panics at a fault, and otherwise says
//! whether its input was well formed.

mod certificate;
mod debug;
mod il;
mod module;
mod samples;

pub use certificate::certificate;
pub use debug::debug;
pub use il::il;
pub use module::module;

#[cfg(test)]
mod tests {
    use lockstep::{Kind, Options};

    use super::*;
    use crate::samples::{MISCOMPILED, PROGRAM};

    /// How many of some damaged copies of `sample` are well formed, of how many.
    fn survivors(sample: &[u8], target: fn(&[u8]) -> bool) -> (usize, usize) {
        assert!(target(sample));
        let damaged = (0..sample.len()).flat_map(|at| {
            let changed =
                [sample[at] ^ 1, 0, 0x7f].map(|byte| [&sample[..at], &[byte], &sample[at + 1..]].concat());
            changed.into_iter().chain([sample[..at].to_vec()])
        });
        damaged.fold((0, 0), |(survived, all), bytes| (survived + usize::from(target(&bytes)), all + 1))
    }

    #[test]
    fn each_target_holds_of_damaged_samples() {
        let assemble = Options::new().passes([""; 0]).output_kind(Kind::WasmBinary);
        let binary = |text| lockstep::optimize(text, &assemble).unwrap().into_output();
        let mut counts = vec![survivors(PROGRAM.as_bytes(), il)];
        counts.extend(MISCOMPILED[1..].iter().map(|case| survivors(&binary(&case.input), module)));
        counts.extend(MISCOMPILED.iter().map(|case| survivors(&case.certificate, certificate)));
        counts.extend(debug::SAMPLES.map(|sample| survivors(sample, debug)));
        counts.push(survivors(include_bytes!("../samples/annotations.sections"), debug));
        assert!(counts.iter().all(|&(survived, all)| 0 < survived && survived < all), "{counts:?}");
    }
}
