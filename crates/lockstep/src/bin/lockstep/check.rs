//! `lockstep check`.

use std::path::PathBuf;

use clap::Args;
use lockstep::{CheckOptions, Checked, Failure, Origin, Site, Verdict};
use serde_json::{Value, json};

use crate::arguments::{Jobs, RelationArgs, SemanticsPair, functions_json};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::progress::Meter;

/// Prove two IL programs, or two modules, related
#[derive(Args)]
pub struct Check {
    /// The original; `-` is standard input
    left: PathBuf,
    /// What it became
    right: PathBuf,
    /// Check this saved certificate, with no analysis and no search
    #[arg(long, value_name = "IN")]
    certificate: Option<PathBuf>,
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
        let side_files = || [&self.report, &self.emit_coq].into_iter().flatten().map(PathBuf::as_path);
        if side_files().any(files::is_stdout) {
            return Err(Abort::bad("the verdict takes standard output, so every other output needs a file"));
        }
        let inputs = [&self.left, &self.right].into_iter().chain(&self.certificate);
        files::keep_apart(side_files(), inputs.map(PathBuf::as_path).collect())
    }

    fn write_side_files(&self, checked: &Checked) -> Outcome<()> {
        let mut outputs = Vec::new();
        for (path, contents) in [(&self.report, checked.report()), (&self.emit_coq, checked.coq())] {
            match (path, contents) {
                (Some(path), Some(contents)) => outputs.push((path.as_path(), contents.as_bytes())),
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
        let (functions, relation) = (checked.functions(), self.relation.get());
        text.push_str(&format!("{} ({relation})", checked.verdict()));
        if functions.total() != 1 {
            text.push_str(&format!(": {} of {} functions proved", functions.proved(), functions.total()));
        }
        text + "\n"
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
            "counterexample": null,
            "warnings": checked.warnings(),
            "failures": checked.failures().iter().map(failure).collect::<Vec<_>>(),
        });
        checked.proof().into_iter().for_each(|proof| summary["proof"] = proof.into());
        summary
    }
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
