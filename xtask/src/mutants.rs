//! Changes one instruction of a corpus module at a time, and has `check` compare the two.
//!
//! A mutant that is not proved must be blamed on the changed function alone. One that is proved
//! must give the module's own client the same answers.

use std::fs;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use wasmparser::{Parser, Payload, TypeRef};

use crate::client::Client;
use crate::lockstep::{self, Checked, Verdict};
use crate::{corpus, shell};

/// Opcodes of one byte that have one type: comparisons, arithmetic, and loads of one alignment.
const ALIKE: [RangeInclusive<u8>; 8] =
    [0x46..=0x4f, 0x51..=0x5a, 0x61..=0x66, 0x6a..=0x78, 0x7c..=0x8a, 0xa0..=0xa6, 0x2c..=0x2d, 0x2e..=0x2f];
const I32_CONST: u8 = 0x41;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// How many mutants to make of each module
    #[arg(long, default_value_t = 20)]
    count: u64,
    /// The first mutant's seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (corpus, lockstep, scratch) =
        (args.corpus.open()?, args.lockstep.open()?, shell::scratch("mutants")?);
    for module in &corpus.modules {
        let (input, client) = (corpus.wasm(module)?, Client::install(&corpus, module, &scratch)?);
        let original = shell::read(&input)?;
        fs::write(&client.wasm, &original)?;
        let (expected, places) = (client.answer()?, places(&original)?);
        let mut verdicts = Vec::new();
        for seed in args.seed..args.seed + args.count {
            let mut random = fastrand::Rng::with_seed(seed);
            let &(function, offset) = random.choice(&places).context("no instruction can be changed")?;
            fs::write(&client.wasm, mutant(&original, offset, &mut random))?;
            let checked =
                Checked::read(&String::from_utf8(lockstep.check(&input, &client.wasm).output()?.stdout)?)?;
            let place = format!("{}, seed {seed}, function {function}, offset {offset:#x}", module.name);
            if checked.verdict == Verdict::Proved {
                ensure!(
                    client.answer().is_ok_and(|answer| answer == expected),
                    "{place}: proved, but it answers differently"
                );
            } else {
                let blamed: Vec<_> =
                    checked.failures.iter().map(|failure| &failure.sites["right"]["function"]).collect();
                ensure!(blamed == [function], "{place}: the blame is on {blamed:?}");
            }
            verdicts.push(checked.verdict);
        }
        let counts = [Verdict::Refuted, Verdict::Unknown, Verdict::Proved].map(|verdict| {
            format!("{} {verdict}", verdicts.iter().filter(|&&found| found == verdict).count())
        });
        println!("ok      {}: {}", module.name, counts.join(", "));
    }
    Ok(())
}

/// The function and the offset of each instruction that can be changed.
fn places(wasm: &[u8]) -> Result<Vec<(u32, usize)>> {
    let (mut places, mut function) = (Vec::new(), 0);
    for payload in Parser::new(0).parse_all(wasm) {
        match payload? {
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    function += u32::from(matches!(import?.ty, TypeRef::Func(_)));
                }
            }
            Payload::CodeSectionEntry(body) => {
                for instruction in body.get_operators_reader()?.into_iter_with_offsets() {
                    let offset = instruction?.1 as usize;
                    if wasm[offset] == I32_CONST || ALIKE.iter().any(|alike| alike.contains(&wasm[offset])) {
                        places.push((function, offset));
                    }
                }
                function += 1;
            }
            _ => {}
        }
    }
    Ok(places)
}

fn mutant(wasm: &[u8], offset: usize, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut mutant = wasm.to_vec();
    match ALIKE.iter().find(|alike| alike.contains(&wasm[offset])) {
        Some(alike) => {
            while mutant[offset] == wasm[offset] {
                mutant[offset] = random.u8(alike.clone());
            }
        }
        None => mutant[offset + 1] ^= 1 << random.u8(..6),
    }
    mutant
}
