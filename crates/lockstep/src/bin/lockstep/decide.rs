//! `lockstep decide`.

use std::path::PathBuf;

use clap::Args;
use lockstep::il::{Event, System};
use lockstep::reduction::{Behaviour, Difference, FiniteSystem};
use serde_json::{Value, json};

use crate::arguments::{Inputs, Numbers, RelationArgs, SemanticsPair, numbers};
use crate::exit::{Abort, Exit, Outcome};
use crate::files::{self, InputFile};

/// Decide whether two IL programs are related for given inputs and replies, by visiting every configuration
#[derive(Args)]
pub struct Decide {
    /// IL text; `-` is standard input
    left: PathBuf,
    /// IL text
    right: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    /// The results that any system call may give
    #[arg(long, value_name = "N,N", value_parser = numbers, allow_hyphen_values = true, default_value = "0,1")]
    replies: Numbers,
    /// Give up beyond this many configurations
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    limit: usize,
    #[command(flatten)]
    relation: RelationArgs,
    #[command(flatten)]
    semantics: SemanticsPair,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
}

impl Decide {
    pub fn run(self) -> Outcome {
        if self.replies.0.is_empty() {
            return Err(Abort::bad("--replies needs at least one number"));
        }
        files::read_stdin_once([&self.left, &self.right])?;
        let mut finite = FiniteSystem::new(self.limit);
        let mut starts = Vec::new();
        for (path, semantics) in [&self.left, &self.right].into_iter().zip(self.semantics.get()?) {
            let input = InputFile::read(path)?;
            let program = input.program()?;
            program.validate().map_err(|error| input.error(&error))?;
            let system = System::new(&program, semantics, &self.replies.0);
            starts.push(finite.explore(&system, system.start(self.inputs.get())));
        }
        let relation = self.relation.get();
        let decided = starts[0].and_then(|left| Ok(finite.decide(relation, left, starts[1]?)));
        let (exit, verdict, details, difference) = match &decided {
            Ok(Ok(())) => (Exit::Done, "related", String::new(), Value::Null),
            Ok(Err(difference)) => (Exit::No, "different", to_text(difference), to_json(difference)),
            Err(too_many) => (Exit::Unknown, "unknown", format!("{too_many}\n"), Value::Null),
        };
        if self.json {
            files::print_json(
                &json!({"verdict": verdict, "relation": relation.to_string(), "difference": difference}),
            )?;
        } else {
            files::print(format!("{details}{verdict} ({relation})\n"))?;
        }
        Ok(exit)
    }
}

fn describe(behaviour: &Behaviour<Event, i32>) -> String {
    match behaviour {
        Behaviour::Returns(value) => format!("returns {value}"),
        Behaviour::Stuck => "is stuck".into(),
        Behaviour::Diverges => "loops silently".into(),
        Behaviour::Offers(events) => format!("calls {}", events[0].call()),
    }
}

fn to_text(difference: &Difference<Event, i32>) -> String {
    let trace: String = difference.trace.iter().map(|event| format!("{event}\n")).collect();
    format!("{trace}the left {}, but the right {}\n", describe(&difference.left), describe(&difference.right))
}

fn to_json(difference: &Difference<Event, i32>) -> Value {
    let event = |event: &Event| json!({"action": event.call().action(), "args": event.call().arguments(), "reply": event.reply()});
    let events: Vec<_> = difference.trace.iter().map(event).collect();
    json!({"events": events, "left": describe(&difference.left), "right": describe(&difference.right)})
}
