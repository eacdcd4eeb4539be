//! `lockstep check`.

use std::path::PathBuf;

use clap::Args;
use lockstep::{CheckOptions, Checked, Counterexample, Failure, Origin, Site, Verdict};
use serde_json::{Value, json};

use crate::arguments::{Jobs, RelationArgs, SemanticsPair, functions_json};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::progress::Meter;

/// Prove two IL programs or two modules related, or show an input that tells them apart
#[derive(Args)]
pub struct Check {
    /// The original; `-` is standard input
    left: PathBuf,
    /// What it became
    right: PathBuf,
    /// Check this saved certificate, with no analysis and no search
    #[arg(long, value_name = "IN")]
    certificate: Option<PathBuf>,
    /// If the verdict is `proved`, save the certificate
    #[arg(long, value_name = "OUT")]
    save_certificate: Option<PathBuf>,
    /// Multiply the work spent on finding a counterexample; with 0 nothing is run
    #[arg(long, value_name = "N", default_value_t = 1)]
    effort: u32,
    /// Save a page that shows the two sides, and each unproved place
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// If the verdict is `proved`, save it as a Coq theorem; only for IL text
    #[arg(long, value_name = "OUT.v")]
    emit_coq: Option<PathBuf>,
    /// Print the proof relation and the derivation that the kernel checked
    #[arg(long)]
    proof: bool,
    /// Relate two IL/F terms in every context; they may apply functions that they do not define
    #[arg(long)]
    contextual: bool,
    #[command(flatten)]
    relation: RelationArgs,
    #[command(flatten)]
    semantics: SemanticsPair,
    #[command(flatten)]
    jobs: Jobs,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn run(self) -> Outcome {
        let [left_semantics, right_semantics] = self.semantics.get()?;
        let mut options = CheckOptions::new()
            .relation(self.relation.get())
            .semantics(left_semantics, right_semantics)
            .contextual(self.contextual)
            .effort(self.effort)
            .jobs(self.jobs.get())
            .record_proof(self.proof)
            .record_coq(self.emit_coq.is_some());
        self.vet_side_files()?;
        files::read_stdin_once([&self.left, &self.right].into_iter().chain(&self.certificate))?;
        let (left, right) = (InputFile::read(&self.left)?, InputFile::read(&self.right)?);
        let mut certificate = self.certificate.as_deref().map(InputFile::read).transpose()?;
        if let Some(certificate) = &mut certificate {
            options = options.certificate(std::mem::take(&mut certificate.bytes));
        }
        if self.report.is_some() {
            options = options.record_report(&left.name, &right.name);
        }
        let checked = Meter::new("checking").during(|| lockstep::check(&left.bytes, &right.bytes, &options));
        let checked = checked.map_err(|error| match (error.origin(), &certificate) {
            (Some(Origin::Certificate), Some(certificate)) => certificate.error(&error),
            (Some(Origin::Right), _) => right.error(&error),
            _ => left.error(&error),
        })?;
        checked.warnings().iter().for_each(warn);
        self.write_side_files(&checked)?;
        if self.json {
            files::print_json(&self.to_json(&checked))?
        } else {
            files::print(self.to_text(&checked))?
        }
        Ok(match checked.verdict() {
            Verdict::Proved => Exit::Done,
            Verdict::Refuted => Exit::No,
            _ => Exit::Unknown,
        })
    }

    fn vet_side_files(&self) -> Outcome<()> {
        let side_files = || {
            [&self.save_certificate, &self.report, &self.emit_coq].into_iter().flatten().map(PathBuf::as_path)
        };
        if side_files().any(files::is_stdout) {
            return Err(Abort::bad("the verdict takes standard output, so every other output needs a file"));
        }
        let inputs = [&self.left, &self.right].into_iter().chain(&self.certificate);
        files::keep_apart(side_files(), inputs.map(PathBuf::as_path).collect())
    }

    fn write_side_files(&self, checked: &Checked) -> Outcome<()> {
        let mut outputs = Vec::new();
        let certificate = self.save_certificate.as_ref().and_then(|_| checked.certificate());
        for (path, contents) in [
            (&self.save_certificate, certificate.as_deref()),
            (&self.report, checked.report().map(str::as_bytes)),
            (&self.emit_coq, checked.coq().map(str::as_bytes)),
        ] {
            match (path, contents) {
                (Some(path), Some(contents)) => outputs.push((path.as_path(), contents)),
                (Some(path), None) => {
                    note(format!("there is no proof, so {} is not written", path.display()))
                }
                (None, _) => {}
            }
        }
        files::write_all(&outputs)
    }

    fn to_text(&self, checked: &Checked) -> String {
        let mut text = checked.proof().unwrap_or_default().to_owned();
        text.extend(checked.failures().iter().map(|failure| format!("{failure}\n")));
        if let Some(counterexample) = checked.counterexample() {
            text.push_str(&format!("{counterexample}\n"));
            text.extend(self.commands(counterexample).iter().map(|command| format!("  $ {command}\n")));
        }
        let (functions, relation) = (checked.functions(), self.relation.get());
        text.push_str(&format!("{} ({relation})", checked.verdict()));
        if functions.total() != 1 {
            text.push_str(&format!(": {} of {} functions proved", functions.proved(), functions.total()));
        }
        text + "\n"
    }

    /// For IL: the commands that show the counterexample.
    fn commands(&self, counterexample: &Counterexample) -> Vec<String> {
        let command = |file: &PathBuf, arguments: Vec<String>| {
            let file = file.to_string_lossy();
            let file =
                if file.len() > 1 && file.starts_with('-') { format!("./{file}") } else { file.into() };
            let words: Vec<_> = [file].iter().chain(&arguments).map(|word| quoted(word)).collect();
            format!("lockstep run {}", words.join(" "))
        };
        let arguments = counterexample.run_arguments().into_iter();
        arguments.flat_map(|(left, right)| [command(&self.left, left), command(&self.right, right)]).collect()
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

    fn to_json(&self, checked: &Checked) -> Value {
        let failure = |failure: &Failure| {
            let (left, right) = failure.places().unzip();
            json!({"function": failure.function(), "rule": failure.rule(), "reason": failure.reason(), "left": left, "right": right,
                "sites": {"left": failure.left_site().map(site_json), "right": failure.right_site().map(site_json)}})
        };
        let mut summary = json!({
            "verdict": checked.verdict().to_string(),
            "relation": self.relation.get().to_string(),
            "functions": functions_json(checked.functions()),
            "counterexample": checked.counterexample().map(|found| self.counterexample_json(found)),
            "warnings": checked.warnings(),
            "failures": checked.failures().iter().map(failure).collect::<Vec<_>>(),
        });
        checked.proof().into_iter().for_each(|proof| summary["proof"] = proof.into());
        summary
    }
}

/// As a POSIX shell needs it.
fn quoted(word: &str) -> String {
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
