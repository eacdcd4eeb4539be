//! `lockstep run`.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use clap::Args;
use lockstep::il::{Execution, Rule, Status, SystemCall};
use serde_json::json;

use crate::arguments::{Inputs, Numbers, SemanticsName, numbers};
use crate::exit::{Abort, Exit, Outcome, located, note};
use crate::files::{self, InputFile};
use crate::json;

/// Run an IL program, and show its system calls and its result
#[derive(Args)]
pub struct Run {
    /// IL text; `-` is standard input
    file: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    /// The results of the first system calls; the rest are read from standard input
    #[arg(long, value_name = "N,N", value_parser = numbers, allow_hyphen_values = true)]
    replies: Vec<Numbers>,
    /// Stop after this many small steps [default: no limit]
    #[arg(long, value_name = "STEPS")]
    fuel: Option<u64>,
    /// Show each configuration, as `functions | variables | term`, and the rule that applies to it
    #[arg(long)]
    steps: bool,
    /// How to read the program
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    /// Print the events and the outcome as one JSON object
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn run(self) -> Outcome {
        let input = InputFile::read(&self.file)?;
        let program = input.program()?;
        let mut execution = Execution::new(&program, self.semantics.into(), self.inputs.get())
            .fuel(self.fuel.unwrap_or(u64::MAX));
        // With --json, standard output is the object's alone.
        let mut trace =
            Trace(BufWriter::new(if self.json { Box::new(io::stderr()) } else { Box::new(io::stdout()) }));
        let mut replies: VecDeque<i32> =
            self.replies.iter().flat_map(|numbers| &numbers.0).copied().collect();
        // As text, which takes a small part of the memory that JSON values would.
        let mut events = String::new();
        let status = loop {
            let status = if self.steps { trace.steps(&mut execution)? } else { execution.run() };
            let Status::Ready(call) = status else { break status };
            if replies.is_empty() {
                trace.flush()?;
            }
            let reply = next_reply(&mut replies, &call)?;
            execution.reply(reply);
            if self.json {
                let event = json::event(&call, reply);
                events.extend([if events.is_empty() { "" } else { "," }, &event.to_string()]);
            } else {
                trace.line(format_args!("{reply} = {call}"))?;
                // The program may never end.
                trace.flush()?;
            }
        };
        let mut summary = json!({"outcome": null, "result": null, "steps": execution.steps()});
        let (exit, outcome, line) = match status {
            Status::Value(value) => {
                summary["result"] = value.into();
                (Exit::Done, "value", format!("result: {value}"))
            }
            Status::Stuck(stuck) => {
                let location = program.location(stuck.term());
                let (line, column) = (location.line(), location.column());
                summary["stuck"] = json!({"reason": stuck.to_string(), "line": line, "column": column});
                (Exit::No, "stuck", format!("stuck: {}", located(&input.name, Some(&location), &stuck)))
            }
            _ => (Exit::Unknown, "out-of-fuel", format!("out of fuel after {} steps", execution.steps())),
        };
        trace.flush()?;
        summary["outcome"] = outcome.into();
        if self.json {
            let summary = summary.to_string();
            let without_last_brace = &summary[..summary.len() - 1];
            files::print(format!("{without_last_brace},\"events\":[{events}]}}\n"))?
        } else {
            files::print(line + "\n")?
        }
        Ok(exit)
    }
}

/// Lines that are written as the program runs, so that none is kept.
struct Trace(BufWriter<Box<dyn Write>>);

impl Trace {
    fn line(&mut self, line: impl Display) -> Outcome<()> {
        writeln!(self.0, "{line}").map_err(|error| Abort::writing("the trace", &error))
    }

    fn flush(&mut self) -> Outcome<()> {
        self.0.flush().map_err(|error| Abort::writing("the trace", &error))
    }

    /// As [`Execution::run`], with a line for each configuration.
    fn steps(&mut self, execution: &mut Execution<'_>) -> Outcome<Status> {
        loop {
            let configuration = execution.to_string();
            let step = execution.step();
            let rule = match &step {
                Ok(rule) => rule.to_string(),
                Err(Status::Ready(_)) => Rule::Extern.to_string(),
                Err(_) => String::new(),
            };
            self.line(format_args!("{rule:<7}{configuration}"))?;
            if let Err(status) = step {
                return Ok(status);
            }
        }
    }
}

/// Takes the first of `replies`, after filling them from standard input if there are none.
fn next_reply(replies: &mut VecDeque<i32>, call: &SystemCall) -> Outcome<i32> {
    loop {
        if let Some(reply) = replies.pop_front() {
            return Ok(reply);
        }
        let is_prompt = io::stdin().is_terminal();
        if is_prompt {
            let _ = write!(io::stderr(), "{call}? ");
        }
        let mut line = String::new();
        match io::stdin().read_line(&mut line).map(|length| (length, numbers(&line))) {
            Ok((0, _)) => {
                return Err(Abort::bad(format!(
                    "no reply is left for {call}: give one with --replies or on standard input"
                )));
            }
            Ok((_, Ok(numbers))) => replies.extend(numbers.0),
            Ok((_, Err(message))) if is_prompt => note(message),
            Ok((_, Err(message))) => return Err(Abort::bad(format!("the reply for {call}: {message}"))),
            Err(error) => return Err(Abort::bad(format!("cannot read the reply for {call}: {error}"))),
        }
    }
}
