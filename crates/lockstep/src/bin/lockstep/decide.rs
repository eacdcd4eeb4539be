//! `lockstep decide`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;
use lockstep::Semantics;
use lockstep::il::{Event, Program, System};
use lockstep::reduction::{Behaviour, Difference, FiniteSystem};
use serde_json::{Value, json};

use crate::arguments::{Inputs, Numbers, RelationArgs, SemanticsPair, numbers};
use crate::exit::{Abort, Exit, Outcome};
use crate::files::{self, InputFile};
use crate::json;

const DEFAULT_MEMORY: usize = 512 << 20;
/// What a transition with its event takes.
const BYTES_PER_REPLY: usize = 128;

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
    #[arg(long, value_name = "N,N", value_parser = numbers, allow_hyphen_values = true)]
    #[arg(default_value = "0,1")]
    replies: Numbers,
    /// Give up beyond this many configurations [default: as many as fit in about 512 MiB]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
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
        let [left, right] = self.semantics.get()?;
        let sides = [(self.read(&self.left, left)?, left), (self.read(&self.right, right)?, right)];
        let bytes = configuration_bytes(&sides[0].0).max(configuration_bytes(&sides[1].0));
        let bytes = bytes + BYTES_PER_REPLY * self.replies.0.len();
        let mut finite = FiniteSystem::new(self.limit.unwrap_or(DEFAULT_MEMORY / bytes));
        let starts = sides.each_ref().map(|(program, semantics)| {
            let system = System::new(program, *semantics, &self.replies.0).coarse();
            finite.explore(&system, system.start(self.inputs.get()))
        });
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

    /// Reading an input that has no value is stuck, which would make any two such programs related.
    fn read(&self, path: &Path, semantics: Semantics) -> Outcome<Program> {
        let input = InputFile::read(path)?;
        let program = input.program()?;
        program.validate().map_err(|error| input.error(&error))?;
        let given: HashSet<&str> = self.inputs.get().map(|(name, _)| name).collect();
        let inputs = program.inputs(semantics).map_err(|error| input.error(&error))?;
        if let Some(name) = inputs.into_iter().find(|name| !given.contains(name)) {
            let file = &input.name;
            return Err(Abort::bad(format!("{file}: the input `{name}` has no value: give it with --set")));
        }
        Ok(program)
    }
}

/// Errs upwards: a configuration holds a few words for each variable, binder and group at most.
fn configuration_bytes(program: &Program) -> usize {
    let parameters: usize = program.definitions().map(|definition| definition.parameters.len()).sum();
    256 + 16 * (program.variables().count() + program.terms().count() + parameters)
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
    let event = |event: &Event| json::event(event.call(), event.reply());
    let events: Vec<_> = difference.trace.iter().map(event).collect();
    json!({"events": events, "left": describe(&difference.left), "right": describe(&difference.right)})
}
