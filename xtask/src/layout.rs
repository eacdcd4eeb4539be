//! `cargo xtask layout`: lists the functions that `opt` runs, for the linker to put side by side.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::corpus::{self, MODULES};
use crate::lockstep::{self, Level, Pipeline};
use crate::shell;

/// Small ones, as Callgrind is slow. On a large one the command's own code hardly counts.
const TRAINING: [&str; 6] = ["assemblyscript", "cpp", "rust", "treesitter", "zig-fast", "zig-small"];
const PIPELINES: [Pipeline; 4] =
    [Pipeline::Default, Pipeline::Level(Level::Oz), Pipeline::Level(Level::O3), Pipeline::DeadCode];
const LIST: &str = "crates/lockstep/hot-functions.txt";
/// Callgrind misses the functions that are already laid out. A list of the rest has far fewer lines.
const LEAST_LINES: usize = 500;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    corpus: corpus::Args,
    #[command(flatten)]
    lockstep: lockstep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let mut cargo = shell::cargo();
    cargo.env("LOCKSTEP_NO_LAYOUT", "1");
    let (lockstep, corpus, scratch) =
        (args.lockstep.open_with(cargo)?, args.corpus.open()?, shell::scratch("layout")?);
    let (profile, mut traces) = (scratch.join("profile"), String::new());
    for module in MODULES.iter().filter(|module| TRAINING.contains(&module.name)) {
        eprintln!("tracing {}", module.name);
        for pipeline in PIPELINES {
            let opt = lockstep.opt(pipeline, &corpus.wasm(module)?, &scratch.join("output.wasm"));
            let mut trace = Command::new("valgrind");
            trace.args(["--tool=callgrind", "--demangle=no", "--compress-strings=no"]);
            trace.arg(format!("--callgrind-out-file={}", profile.display()));
            shell::output(trace.arg(opt.get_program()).args(opt.get_args()))?;
            traces += &fs::read_to_string(&profile)?;
        }
    }
    let list = list(&traces, &lockstep.path().canonicalize()?.display().to_string());
    ensure!(
        list.lines().count() >= LEAST_LINES,
        "the command has no symbols, or was built without LOCKSTEP_NO_LAYOUT"
    );
    fs::write(shell::root().join(LIST), list)?;
    println!("wrote {LIST}; the next release build uses it");
    Ok(())
}

/// The functions of `object` in Callgrind's `traces`, in the form that the command's build script reads.
fn list(traces: &str, object: &str) -> String {
    let (mut hashes, mut is_own) = (BTreeMap::<&str, BTreeSet<&str>>::new(), false);
    for line in traces.lines() {
        is_own = line.strip_prefix("ob=").map_or(is_own, |current| current == object);
        // A recursive call has its depth after a quote.
        let symbol = line.strip_prefix("fn=").and_then(|name| name.split('\'').next());
        let Some(symbol) =
            symbol.filter(|name| is_own && name.starts_with(|c: char| c == '_' || c.is_alphabetic()))
        else {
            continue;
        };
        match symbol.strip_suffix('E').and_then(|rest| rest.rsplit_once("17h")) {
            Some((stem, hash)) if hash.len() == 16 => _ = hashes.entry(stem).or_default().insert(hash),
            _ => _ = hashes.entry(symbol).or_default(),
        }
    }
    let line = |(stem, hashes): (&str, BTreeSet<&str>)| {
        Vec::from_iter([stem].into_iter().chain(hashes)).join(" ") + "\n"
    };
    hashes.into_iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_stored_list_is_whole() {
        let list = std::fs::read_to_string(crate::shell::root().join(super::LIST)).unwrap();
        assert!(list.lines().count() >= super::LEAST_LINES);
    }

    #[test]
    fn the_instances_of_a_function_share_a_line() {
        let traces = "ob=/lib/libc.so\nfn=memcpy\nob=/lockstep\nfn=mi_free\nfn=0x1234\nfn=(below main)\n\
            fn=_ZN1a1f17h00000000000000bbE'2\ncfn=_ZN1a1g17h00000000000000ccE\nfn=_ZN1a1f17h00000000000000aaE\n";
        assert_eq!(super::list(traces, "/lockstep"), "_ZN1a1f 00000000000000aa 00000000000000bb\nmi_free\n");
    }
}
