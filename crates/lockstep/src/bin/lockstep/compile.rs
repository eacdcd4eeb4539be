//! `lockstep compile`.

use std::path::PathBuf;

use clap::Args;

use crate::arguments::{Jobs, SemanticsName};
use crate::exit::Outcome;
use crate::files::{self, InputFile};
use crate::opt::LevelArg;
use crate::outputs::Outputs;
use crate::progress::Meter;

/// Compile an IL program to a WebAssembly module, and prove the result
///
/// The module exports `main`, whose i32 parameters are the program's inputs in alphabetical order, and imports
/// each system call from `env` under its own name.
#[derive(Args)]
#[command(mut_arg("report", |arg| arg.hide(true)), mut_arg("proof", |arg| arg.hide(true)))]
pub struct Compile {
    /// IL text; `-` is standard input
    file: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    level: LevelArg,
    /// How to read the program
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    #[command(flatten)]
    jobs: Jobs,
}

impl Compile {
    pub fn run(self) -> Outcome {
        // Unlike an optimised program, a module cannot stand in for its source.
        files::keep_apart((!files::is_dash(&self.file)).then_some(&*self.file), vec![self.outputs.path()])?;
        let options = self.outputs.options(&self.file)?.semantics(self.semantics.into());
        let (input, meter) = (InputFile::read(&self.file)?, Meter::new("working"));
        let options = meter.attach(options.level(self.level.get()).jobs(self.jobs.get()));
        self.outputs.write(&input, meter.during(|| lockstep::compile(&input.bytes, &options)))
    }
}
