//! A module that a script calls invalid or malformed must be refused, unless it is neither today.

use lockstep_conformance::{Pipeline, features, promises};
use wasmtime::{Result, format_err};
use wast::{QuoteWat, QuoteWatTest};

use crate::tally::Outcome;

/// In Windows-1252. Lockstep takes it for a space.
const NO_BREAK_SPACE: u8 = 0xa0;

pub fn refuse(mut module: QuoteWat<'_>, pipeline: Pipeline) -> Result<Outcome> {
    let input = match module.to_test() {
        Ok(QuoteWatTest::Binary(wasm)) => wasm,
        Ok(QuoteWatTest::Text(text)) if text.trim_ascii_start().starts_with(b"(module") => text,
        Ok(QuoteWatTest::Text(fields)) => [&b"(module "[..], &fields, b"\n)"].concat(),
        Err(_) => return Ok(Outcome::NotEncodable),
    };
    match wat::parse_bytes(&input) {
        Ok(wasm) if features::validate(&wasm, features::SUPPORTED).is_ok() => {
            promises::optimize(&wasm, pipeline).map_err(|broken| format_err!("{broken}"))?;
            Ok(Outcome::ValidToday)
        }
        _ if input.iter().filter(|byte| !byte.is_ascii()).eq([&NO_BREAK_SPACE])
            && !input.starts_with(b"\0asm") =>
        {
            Ok(Outcome::NoBreakSpace)
        }
        _ => {
            promises::refuse(&input, pipeline).map_err(|broken| format_err!("{broken}"))?;
            Ok(Outcome::Refused)
        }
    }
}
