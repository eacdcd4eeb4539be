//! `lockstep analyze`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use lockstep::il::{self, Annotated, Facts};
use serde_json::json;

use crate::arguments::SemanticsName;
use crate::exit::{Exit, Outcome, located};
use crate::files::{self, InputFile};

/// Print a program with what an analysis finds at each term, or verify such an annotation
#[derive(Args)]
pub struct Analyze {
    /// IL text, or a module, whose functions are shown as IL/I; `-` is standard input
    file: PathBuf,
    /// What the annotation says
    #[arg(long, value_enum)]
    facts: FactsName,
    /// Read annotated IL text, and check the judgment rule by rule
    #[arg(long)]
    verify: bool,
    /// How to read IL text
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    /// Print the answer as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum FactsName {
    /// Whether each term is reachable
    Reach,
    /// The variables that are truly live before each term
    Live,
}

impl Analyze {
    pub fn run(self) -> Outcome {
        let (facts, judgment) = match self.facts {
            FactsName::Reach => (Facts::Reach, "reach"),
            FactsName::Live => (Facts::Live, "tlive"),
        };
        let (input, semantics) = (InputFile::read(&self.file)?, self.semantics.into());
        if !self.verify {
            let text = il::analyze(&input.bytes, facts, semantics).map_err(|error| input.error(&error))?;
            if self.json {
                files::print_json(&json!({"program": text}))?
            } else {
                files::print(text)?
            }
            return Ok(Exit::Done);
        }
        let annotated =
            Annotated::parse(&input.bytes, facts, semantics).map_err(|error| input.error(&error))?;
        let (exit, line, summary) = match annotated.verify() {
            Ok(()) => {
                (Exit::Done, format!("the annotation satisfies `{judgment}`"), json!({"verdict": "valid"}))
            }
            Err(broken) => {
                let at = broken.location();
                let summary = json!({
                    "verdict": "invalid",
                    "rule": broken.rule(),
                    "message": broken.to_string(),
                    "line": at.line(),
                    "column": at.column(),
                });
                (Exit::No, located(&input.name, Some(at), &broken), summary)
            }
        };
        if self.json {
            files::print_json(&summary)?
        } else {
            files::print(line + "\n")?
        }
        Ok(exit)
    }
}
