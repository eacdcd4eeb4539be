//! The command line. Each subcommand has a file, and gets its results from the public library.

mod allocator;
mod analyze;
mod arguments;
mod audit;
mod check;
mod compile;
mod convert;
mod decide;
mod exit;
mod files;
mod json;
mod log;
mod manual;
mod opt;
mod outputs;
mod progress;
mod run;
mod source_maps;
mod steps;
mod summary;
mod verdict;
mod wasm_opt;
mod why;

use std::process::ExitCode;
use std::{env, panic};

use clap::Parser;

use crate::exit::{Abort, Outcome};

/// An optimiser for WebAssembly and IL that proves every run.
#[derive(Parser)]
#[command(name = "lockstep", version, args_override_self = true)]
enum Command {
    Opt(opt::Opt),
    Check(check::Check),
    Audit(audit::Audit),
    Compile(compile::Compile),
    Why(why::Why),
    Run(run::Run),
    Analyze(analyze::Analyze),
    Convert(convert::Convert),
    Decide(decide::Decide),
    WasmOpt(wasm_opt::WasmOpt),
    Link(wasm_opt::Link),
    Completions(manual::Completions),
    Man(manual::ManPage),
}

fn main() -> ExitCode {
    allocator::report_exhaustion();
    let outcome = panic::catch_unwind(dispatch).unwrap_or_else(|_| Err(Abort::internal()));
    ExitCode::from(outcome.map_or_else(Abort::report, |exit| exit as u8))
}

fn dispatch() -> Outcome {
    // clap must not see wasm-opt's flags, or it would answer --help and swallow `--`.
    match &env::args_os().collect::<Vec<_>>()[..] {
        [link, rest @ ..] if wasm_opt::is_called_so(link) => return wasm_opt::run(link.as_ref(), rest),
        [this, first, rest @ ..] if first == "wasm-opt" => return wasm_opt::run(this.as_ref(), rest),
        _ => {}
    }
    match Command::parse() {
        Command::Opt(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Audit(command) => command.run(),
        Command::Compile(command) => command.run(),
        Command::Why(command) => command.run(),
        Command::Run(command) => command.run(),
        Command::Analyze(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Decide(command) => command.run(),
        Command::WasmOpt(command) => wasm_opt::run("lockstep".as_ref(), &command.arguments),
        Command::Link(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    }
}
