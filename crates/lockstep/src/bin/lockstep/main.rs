//! The command line. Each subcommand has a file, and uses only the public library.

mod allocator;
mod analyze;
mod arguments;
mod check;
mod convert;
mod decide;
mod exit;
mod files;
mod json;
mod manual;
mod opt;
mod outputs;
mod progress;
mod run;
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
    Why(why::Why),
    Run(run::Run),
    Analyze(analyze::Analyze),
    Convert(convert::Convert),
    Decide(decide::Decide),
    Completions(manual::Completions),
    Man(manual::ManPage),
}

fn main() -> ExitCode {
    allocator::report_exhaustion();
    let outcome = panic::catch_unwind(dispatch).unwrap_or_else(|_| Err(Abort::internal()));
    ExitCode::from(outcome.unwrap_or_else(Abort::report) as u8)
}

fn dispatch() -> Outcome {
    let mut arguments = env::args_os();
    if arguments.next().is_some_and(|program| wasm_opt::is_called_so(&program)) {
        return wasm_opt::run(arguments);
    }
    match Command::parse() {
        Command::Opt(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Why(command) => command.run(),
        Command::Run(command) => command.run(),
        Command::Analyze(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Decide(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    }
}
