//! The command line. Each subcommand has a file, and uses only the public library.

mod analyze;
mod arguments;
mod check;
mod convert;
mod decide;
mod exit;
mod files;
mod opt;
mod run;

use std::process::ExitCode;

use clap::Parser;

/// An optimiser for WebAssembly and IL that proves every run.
#[derive(Parser)]
#[command(name = "lockstep", version, args_override_self = true)]
enum Command {
    Opt(opt::Opt),
    Check(check::Check),
    Run(run::Run),
    Analyze(analyze::Analyze),
    Convert(convert::Convert),
    Decide(decide::Decide),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Opt(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Run(command) => command.run(),
        Command::Analyze(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Decide(command) => command.run(),
    };
    ExitCode::from(outcome.unwrap_or_else(exit::Abort::report) as u8)
}
