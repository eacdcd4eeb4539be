//! `lockstep check`.

use std::path::PathBuf;

use clap::Args;
use lockstep::{CheckOptions, Checked, Origin, Verdict};

use crate::arguments::{Evidence, Jobs, RelationArgs, SemanticsPair};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::progress::Meter;
use crate::verdict::Answer;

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
    /// Prove only if every export that matches is kept; other function exports may then be missing
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    /// Multiply the work spent on finding a counterexample; with 0 nothing is run
    #[arg(long, value_name = "N", default_value_t = 1)]
    effort: u32,
    #[command(flatten)]
    evidence: Evidence,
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
            .record_proof(self.evidence.proof)
            .record_coq(self.evidence.emit_coq.is_some());
        options = self.keep_export.iter().fold(options, CheckOptions::keep_export);
        self.vet_side_files()?;
        files::read_stdin_once([&self.left, &self.right].into_iter().chain(&self.certificate))?;
        let (left, right) = (InputFile::read(&self.left)?, InputFile::read(&self.right)?);
        let mut certificate = self.certificate.as_deref().map(InputFile::read).transpose()?;
        if let Some(certificate) = &mut certificate {
            options = options.certificate(std::mem::take(&mut certificate.bytes));
        }
        if self.evidence.report.is_some() {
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
        let answer =
            Answer { checked: &checked, relation: self.relation.get(), left: &self.left, right: &self.right };
        if self.json {
            files::print_json(&answer.to_json())?
        } else {
            files::print(answer.to_text())?
        }
        let has_sought = self.certificate.is_none() && self.effort > 0 && checked.warnings().is_empty();
        if checked.verdict() == Verdict::Unknown && has_sought && !self.json {
            note("no counterexample was found; a higher --effort looks for longer");
        }
        Ok(match checked.verdict() {
            Verdict::Proved => Exit::Done,
            Verdict::Refuted => Exit::No,
            _ => Exit::Unknown,
        })
    }

    fn vet_side_files(&self) -> Outcome<()> {
        let side_files = || self.save_certificate.as_deref().into_iter().chain(self.evidence.files());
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
            (&self.evidence.report, checked.report().map(str::as_bytes)),
            (&self.evidence.emit_coq, checked.coq().map(str::as_bytes)),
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
}
