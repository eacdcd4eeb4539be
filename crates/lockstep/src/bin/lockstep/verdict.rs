//! What `check` says when it is done.

use std::path::Path;

use lockstep::{Checked, Counterexample, Failure, Relation, Site};
use serde_json::{Value, json};

use crate::json;

pub struct Answer<'a> {
    pub checked: &'a Checked,
    pub relation: Relation,
    pub left: &'a Path,
    pub right: &'a Path,
}

impl Answer<'_> {
    pub fn to_text(&self) -> String {
        let checked = self.checked;
        let mut text = checked.proof().unwrap_or_default().to_owned();
        text.extend(checked.failures().iter().map(|failure| format!("{failure}\n")));
        if let Some(counterexample) = checked.counterexample() {
            text.push_str(&format!("{counterexample}\n"));
            text.extend(self.commands(counterexample).iter().map(|command| format!("  $ {command}\n")));
        }
        let (functions, relation) = (checked.functions(), self.relation);
        text.push_str(&format!("{} ({relation})", checked.verdict()));
        if functions.total() != 1 {
            text.push_str(&format!(": {} of {} functions proved", functions.proved(), functions.total()));
        }
        if !checked.dropped_exports().is_empty() {
            let names: Vec<_> = checked.dropped_exports().iter().map(|name| format!("{name:?}")).collect();
            text.push_str(&format!("; exports left out: {}", names.join(", ")));
        }
        text + "\n"
    }

    /// For IL: the commands that show the counterexample.
    fn commands(&self, counterexample: &Counterexample) -> Vec<String> {
        let command = |file: &Path, arguments: Vec<String>| {
            let file = file.to_string_lossy();
            let file =
                if file.len() > 1 && file.starts_with('-') { format!("./{file}") } else { file.into() };
            let words: Vec<_> = [file].iter().chain(&arguments).map(|word| quoted(word)).collect();
            format!("lockstep run {}", words.join(" "))
        };
        let arguments = counterexample.run_arguments().into_iter();
        arguments.flat_map(|(left, right)| [command(self.left, left), command(self.right, right)]).collect()
    }

    fn counterexample_json(&self, counterexample: &Counterexample) -> Value {
        let (left, right) = counterexample.behaviours();
        let inputs = counterexample.inputs().iter().map(|(name, value)| (name.clone(), Value::from(*value)));
        json!({
            "steps": counterexample.steps(),
            "left": left,
            "right": right,
            "inputs": Value::Object(inputs.collect()),
            "replies": counterexample.replies(),
            "commands": self.commands(counterexample),
        })
    }

    pub fn to_json(&self) -> Value {
        let checked = self.checked;
        let mut summary = json!({
            "verdict": checked.verdict().to_string(),
            "relation": self.relation.to_string(),
            "functions": json::functions(checked.functions()),
            "counterexample": checked.counterexample().map(|found| self.counterexample_json(found)),
            "dropped_exports": checked.dropped_exports(),
            "warnings": checked.warnings(),
            "failures": checked.failures().iter().map(failure_json).collect::<Vec<_>>(),
        });
        checked.proof().into_iter().for_each(|proof| summary["proof"] = proof.into());
        summary
    }
}

fn failure_json(failure: &Failure) -> Value {
    let (left, right) = failure.places().unzip();
    json!({
        "function": failure.function(),
        "rule": failure.rule(),
        "reason": failure.reason(),
        "left": left,
        "right": right,
        "sites": {"left": failure.left_site().map(site_json), "right": failure.right_site().map(site_json)},
    })
}

/// As a POSIX shell needs it.
pub fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_=,./:+@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}

fn site_json(site: &Site) -> Value {
    let instructions =
        site.instructions().iter().map(|each| json!({"offset": each.offset(), "text": each.text()}));
    json!({
        "module": site.module(),
        "function": site.function_index(),
        "offset": site.offset(),
        "instructions": instructions.collect::<Vec<_>>(),
    })
}
