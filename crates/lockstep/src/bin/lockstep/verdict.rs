//! What `check` says when it is done.

use std::path::Path;

use lockstep::{Checked, Counterexample, Failure, Relation, Site, Verdict};
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::json;

pub struct Answer<'a> {
    pub checked: &'a Checked,
    pub relation: Relation,
    pub left: &'a Path,
    pub right: &'a Path,
}

/// The last line of the text.
pub struct Summary<'a> {
    pub verdict: Verdict,
    pub relation: Relation,
    pub total: usize,
    pub unproved: usize,
    pub dropped_exports: &'a [String],
}

impl Summary<'_> {
    /// With `detail` after the count of functions.
    pub fn line(&self, detail: &str) -> String {
        let mut text = format!("{} ({})", self.verdict, self.relation);
        if self.total != 1 {
            text.push_str(&format!(": {} of {} functions proved", self.total - self.unproved, self.total));
        }
        text.push_str(detail);
        if !self.dropped_exports.is_empty() {
            let names: Vec<_> = self.dropped_exports.iter().map(|name| format!("{name:?}")).collect();
            text.push_str(&format!("; exports left out: {}", names.join(", ")));
        }
        text + "\n"
    }
}

pub fn exit_code(verdict: Verdict) -> Exit {
    match verdict {
        Verdict::Proved => Exit::Done,
        Verdict::Refuted => Exit::No,
        _ => Exit::Unknown,
    }
}

impl Answer<'_> {
    pub fn to_text(&self) -> String {
        let (checked, functions) = (self.checked, self.checked.functions());
        let summary = Summary {
            verdict: checked.verdict(),
            relation: self.relation,
            total: functions.total(),
            unproved: functions.unproved(),
            dropped_exports: checked.dropped_exports(),
        };
        [checked.proof().unwrap_or_default(), &self.grounds(), &summary.line("")].concat()
    }

    /// The failures and the counterexample.
    pub fn grounds(&self) -> String {
        let mut text: String = self.checked.failures().iter().map(|failure| format!("{failure}\n")).collect();
        if let Some(counterexample) = self.checked.counterexample() {
            text.push_str(&format!("{counterexample}\n"));
            text.extend(self.commands(counterexample).iter().map(|command| format!("  $ {command}\n")));
        }
        text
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
    let instructions = site
        .instructions()
        .iter()
        .map(|each| json!({"offset": each.offset(), "text": each.text(), "source": each.source()}));
    json!({
        "module": site.module(),
        "function": site.function_index(),
        "offset": site.offset(),
        "parting": site.parting(),
        "instructions": instructions.collect::<Vec<_>>(),
    })
}
