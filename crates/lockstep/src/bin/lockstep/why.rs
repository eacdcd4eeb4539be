//! `lockstep why`.

use std::path::PathBuf;

use clap::Args;
use lockstep::{Explanation, Options};
use serde_json::json;

use crate::arguments::{Jobs, RelationArgs};
use crate::exit::{Exit, Outcome};
use crate::files::{self, InputFile};
use crate::progress::Meter;

/// Show the shortest chain that keeps a function alive, or say that it is dead
#[derive(Args)]
pub struct Why {
    /// A module or a component, binary or text; `-` is standard input
    module: PathBuf,
    /// A function's name, mangled or not, its export or import name, or its index
    name: String,
    /// Ask as if all function exports but those that match were dropped
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    #[command(flatten)]
    relation: RelationArgs,
    #[command(flatten)]
    jobs: Jobs,
    /// Print the answer as one JSON object
    #[arg(long)]
    json: bool,
}

impl Why {
    pub fn run(self) -> Outcome {
        let (input, meter) = (InputFile::read(&self.module)?, Meter::new("reading"));
        let options = Options::new().relation(self.relation.get()).jobs(self.jobs.get());
        let options = meter.attach(self.keep_export.iter().fold(options, Options::keep_export));
        let explanations = meter.during(|| lockstep::why(&input.bytes, &self.name, &options));
        let explanations = explanations.map_err(|error| input.error(&error))?;
        if self.json {
            files::print_json(&json!({"functions": explanations.iter().map(to_json).collect::<Vec<_>>()}))?;
        } else {
            files::print(
                explanations.iter().map(|explanation| format!("{explanation}\n")).collect::<String>(),
            )?;
        }
        Ok(Exit::Done)
    }
}

fn to_json(explanation: &Explanation) -> serde_json::Value {
    json!({
        "module": explanation.module(),
        "index": explanation.index(),
        "name": explanation.name(),
        "alive": explanation.is_alive(),
        "chain": explanation.chain(),
    })
}
