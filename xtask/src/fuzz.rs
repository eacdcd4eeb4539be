//! `cargo xtask fuzz`: libFuzzer on stable Rust.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::shell;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Target {
    /// The IL parser, and the passes on what it accepts
    Il,
    /// The certificate reader, and the checker on what it accepts
    Certificate,
    /// Modules and components, well formed or not
    Module,
    /// DWARF, source maps and code metadata on a real module
    Debug,
    /// `opt` on generated modules, against Wasmtime
    Opt,
}

#[derive(clap::Args)]
pub struct Args {
    target: Target,
    /// How long to run
    #[arg(long, default_value_t = 600)]
    seconds: u32,
}

pub fn run(args: &Args) -> Result<()> {
    let (name, setting) = match args.target {
        Target::Il => ("il", "-dict=fuzz/il.dict"),
        Target::Certificate => ("certificate", "-max_len=512"),
        Target::Module => ("module", "-max_len=4096"),
        Target::Debug => ("debug", "-max_len=4096"),
        Target::Opt => ("opt", "-max_len=16384"),
    };
    let (kind, built) =
        if args.target == Target::Opt { ("--example", "debug/examples") } else { ("--bin", "debug") };
    let (binary, folder) = (format!("fuzz-{name}"), shell::target().join("fuzz").join(name));
    let mut build = shell::cargo();
    // With the whole workspace selected, Wasmtime gets the features that the tests give it.
    build.args(["build", "--workspace", kind, &binary, "--features", "lockstep-fuzz/libfuzzer"]);
    build.env("RUSTC_WORKSPACE_WRAPPER", shell::root().join("fuzz/instrument")).current_dir(shell::root());
    ensure!(build.status()?.success(), "the target does not build");

    let corpus = folder.join("corpus");
    fs::create_dir_all(&corpus)?;
    seed(args.target, &corpus)?;
    let mut fuzzer = Command::new(shell::target().join(built).join(binary));
    fuzzer.arg(corpus).arg(format!("-artifact_prefix={}/", folder.display())).current_dir(shell::root());
    fuzzer.args([setting, "-timeout=60", "-len_control=0", &format!("-max_total_time={}", args.seconds)]);
    ensure!(fuzzer.status()?.success(), "the fuzzer found a fault; its input is in {}", folder.display());
    Ok(())
}

/// Starts from the examples and the test cases.
fn seed(target: Target, corpus: &Path) -> Result<()> {
    for folder in ["examples", "crates/conformance/tests/cases", "fuzz/samples"] {
        for entry in fs::read_dir(shell::root().join(folder))? {
            let entry = entry?;
            let (path, copy) = (entry.path(), corpus.join(entry.file_name()));
            match (target, path.extension().and_then(|extension| extension.to_str())) {
                (Target::Il, Some("il")) | (Target::Debug, Some("wasm" | "sections")) => {
                    fs::write(copy, shell::read(&path)?)?
                }
                (Target::Module, Some("wat")) => {
                    let text = fs::read_to_string(path)?;
                    let component = format!("(component {})", text.replacen("(module", "(core module", 1));
                    fs::write(copy.with_extension("wasm"), wat::parse_str(&text)?)?;
                    fs::write(copy.with_extension("component"), wat::parse_str(component)?)?;
                    fs::write(copy, text)?;
                }
                _ => {}
            }
        }
    }
    Ok(())
}
