//! `replay MODULE [SEED]` repeats the differential check on one module, under every pipeline.

use std::process::ExitCode;

use lockstep_conformance::{Pipeline, differential, features};

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let wasm = wat::parse_file(arguments.next().ok_or("usage: replay MODULE [SEED]")?)?;
    let seed = arguments.next().map_or(Ok(0), |seed| seed.parse())?;
    features::validate(&wasm, features::SUPPORTED)?;
    let mut status = ExitCode::SUCCESS;
    for pipeline in Pipeline::all() {
        match differential::check(&wasm, &[pipeline], seed).map(|evidence| evidence.trace) {
            Ok(Ok(trace)) => println!("`{pipeline}`: alike in {} calls", trace.calls()),
            Ok(Err(why)) => println!("`{pipeline}`: proved, but not run: {why:?}"),
            Err(failure) => {
                println!("{failure}");
                status = ExitCode::FAILURE;
            }
        }
    }
    Ok(status)
}
