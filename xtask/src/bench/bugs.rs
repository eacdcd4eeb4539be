//! `check` on programs with one instruction changed: what it proves, what it shows, and what it refutes.

use std::fs;

use anyhow::{Context, Result, ensure};
use wasmparser::{Parser, Payload};

use super::Bench;
use super::peer::Passes;
use crate::client::Client;
use crate::corpus::{Module, Set};
use crate::lockstep::{Checked, Verdict};
use crate::table::Table;
use crate::{measure, shell};

const BUGS: usize = 100;

/// The opcodes of operators that have one type and the same immediates.
const ALIKE: [std::ops::RangeInclusive<u8>; 8] =
    [0x2c..=0x2f, 0x3a..=0x3b, 0x46..=0x4f, 0x51..=0x5a, 0x5b..=0x60, 0x61..=0x66, 0x6a..=0x78, 0x7c..=0x8a];
const CONSTANTS: [u8; 2] = [0x41, 0x42];
const ACCESSES: std::ops::RangeInclusive<u8> = 0x28..=0x3e;
const ALIGNMENT_BITS: u8 = 0x3f;

#[derive(Default)]
struct Tally {
    bugs: usize,
    proved: usize,
    shown: usize,
    refuted: usize,
}

pub(super) fn run(bench: &Bench<'_>) -> Result<()> {
    print_table(bench, None)?;
    print_table(bench, Some(Passes::O1))
}

/// With `passes`, the bugs are in the peer's output, and so among other changes.
fn print_table(bench: &Bench<'_>, passes: Option<Passes>) -> Result<()> {
    let modules = bench.args.corpus.chosen_or(Set::Fresh);
    let mut table = Table::new(["Module", "Bugs", "Proved", "In the excerpt", "Refuted"]);
    let mut all = Tally::default();
    for (position, module) in modules.iter().enumerate() {
        eprintln!("seeding bugs in {}", module.name);
        let seeds = (position..BUGS).step_by(modules.len());
        let tally = seed(bench, module, passes, seeds).context(module.name)?;
        table.row(module.name, tally.cells());
        all = Tally {
            bugs: all.bugs + tally.bugs,
            proved: all.proved + tally.proved,
            shown: all.shown + tally.shown,
            refuted: all.refuted + tally.refuted,
        };
    }
    table.row("sum", all.cells());
    let place = passes.map(|passes| format!(", after the peer's {}", passes.name())).unwrap_or_default();
    println!("## `check` on seeded bugs{place}\n\n{table}");
    Ok(())
}

impl Tally {
    fn cells(&self) -> [String; 4] {
        [self.bugs, self.proved, self.shown, self.refuted].map(|count| count.to_string())
    }
}

fn seed(
    bench: &Bench<'_>,
    module: &Module,
    passes: Option<Passes>,
    seeds: impl Iterator<Item = usize>,
) -> Result<Tally> {
    let (input, changed) = (bench.corpus.wasm(module)?, bench.scratch.join("bug.wasm"));
    let original = shell::read(&match passes {
        Some(passes) => bench.peer()?.cached_output(&bench.corpus, passes, module)?,
        None => input.clone(),
    })?;
    let (places, mut tally) = (changeable(&original)?, Tally::default());
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let offset = places[random.u32(..places.len() as u32) as usize];
        let mut bytes = original.clone();
        match ALIKE.iter().find(|alike| alike.contains(&bytes[offset])) {
            Some(alike) => {
                bytes[offset] = random
                    .choice(alike.clone().filter(|&other| other != bytes[offset]).collect::<Vec<_>>())
                    .context("no other")?
            }
            None => bytes[offset + 1] ^= 1 << random.u8(..6),
        }
        // A narrower access may not claim the old alignment.
        if ACCESSES.contains(&bytes[offset]) {
            bytes[offset + 1] &= !ALIGNMENT_BITS;
        }
        fs::write(&changed, &bytes)?;
        let checked = Checked::read(
            &measure::once(&bench.lockstep.check(&input, &changed), &Checked::EXIT_CODES)?.stdout,
        )?;
        let mut shown = checked
            .failures
            .iter()
            .filter_map(|failure| failure.sites["right"]["instructions"].as_array())
            .flatten();
        let is_shown = shown.any(|instruction| instruction["offset"] == offset);
        if checked.verdict == Verdict::Proved {
            ensure!(
                answer(bench, module, &bytes)? == answer(bench, module, &original)?,
                "proved, but the change at {offset:#x} shows in a run"
            );
        } else if !is_shown {
            eprintln!("  seed {seed}: the change at {offset:#x} is in no excerpt");
        }
        tally.bugs += 1;
        tally.proved += usize::from(checked.verdict == Verdict::Proved);
        tally.shown += usize::from(is_shown);
        tally.refuted += usize::from(checked.verdict == Verdict::Refuted);
    }
    Ok(tally)
}

/// The offsets of the instructions that can be changed in place.
fn changeable(module: &[u8]) -> Result<Vec<usize>> {
    let mut offsets = Vec::new();
    for payload in Parser::new(0).parse_all(module) {
        if let Payload::CodeSectionEntry(body) = payload? {
            for instruction in body.get_operators_reader()?.into_iter_with_offsets() {
                offsets.push(instruction?.1 as usize);
            }
        }
    }
    offsets.retain(|&at| {
        CONSTANTS.contains(&module[at]) || ALIKE.iter().any(|alike| alike.contains(&module[at]))
    });
    Ok(offsets)
}

/// What the module's client prints with `bytes` in the module's place.
fn answer(bench: &Bench<'_>, module: &Module, bytes: &[u8]) -> Result<String> {
    let client = Client::install(&bench.corpus, module, &bench.scratch)?;
    fs::write(&client.wasm, bytes)?;
    client.answer()
}
