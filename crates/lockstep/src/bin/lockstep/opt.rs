//! `lockstep opt`.

use std::path::PathBuf;

use clap::Args;
use lockstep::Options;

use crate::arguments::{Jobs, SemanticsName};
use crate::exit::Outcome;
use crate::files::InputFile;
use crate::outputs::Outputs;
use crate::progress::Meter;

/// Optimise a WebAssembly module or component, or an IL program, and prove the result
#[derive(Args)]
pub struct Opt {
    /// IL text, Wasm text or a Wasm binary; `-` is standard input
    input: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[arg(long, value_name = "A,B", value_delimiter = ',', help = passes_help())]
    passes: Option<Vec<String>>,
    /// Drop all function exports but those that match
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    /// Leave unused imports in place
    #[arg(long)]
    keep_imports: bool,
    /// Drop DWARF, source-map links and names
    #[arg(long)]
    strip_debug: bool,
    /// How to read IL text
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    #[command(flatten)]
    jobs: Jobs,
}

fn passes_help() -> String {
    format!("The passes to run, in order [default: {}]", lockstep::pass_names().collect::<Vec<_>>().join(","))
}

impl Opt {
    pub fn run(self) -> Outcome {
        let mut options = self.outputs.options(&self.input)?;
        options =
            options.semantics(self.semantics.into()).keep_imports(self.keep_imports).jobs(self.jobs.get());
        options = options.strip_debug(self.strip_debug);
        options = self.keep_export.iter().fold(options, Options::keep_export);
        if let Some(passes) = &self.passes {
            options = options.passes(passes.iter().map(|name| name.trim()).filter(|name| !name.is_empty()));
        }
        let (input, meter) = (InputFile::read(&self.input)?, Meter::new("working"));
        let options = meter.attach(options);
        self.outputs.write(&input, meter.during(|| lockstep::optimize(&input.bytes, &options)))
    }
}
