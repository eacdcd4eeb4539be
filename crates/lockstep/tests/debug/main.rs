//! Debug information and annotations, judged by running both modules and by readers that share no
//! code with Lockstep. `LOCKSTEP_SEEDS=FROM..TO` sets the seeds for a long run.

mod annotations;
mod describe;
mod dwarf;
mod generate;
mod observe;
mod source_maps;
mod symbols;
mod wasm;

use lockstep::{Kind, Level, Optimized, Options};

const LEVELS: [Level; 4] = [Level::O1, Level::Os, Level::Oz, Level::O3];

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(chosen) = std::env::var("LOCKSTEP_SEEDS") else { return 0..usual };
    let (from, to) = chosen.split_once("..").expect("FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

/// The imports stay, so that instrumented code can call them.
fn options(level: Level) -> Options {
    Options::new().level(level).keep_imports(true).output_kind(Kind::WasmBinary).jobs(1)
}

fn optimize_quietly(input: &[u8], options: &Options) -> Optimized {
    let result = lockstep::optimize(input, options).unwrap();
    assert_eq!(result.warnings(), [""; 0]);
    result
}
