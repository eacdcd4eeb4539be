//! `lockstep check`.

use std::path::{Path, PathBuf};

use clap::Args;
use lockstep::{CheckOptions, Checked, Origin, Verdict};

use crate::arguments::{Evidence, Jobs, RelationArgs, SemanticsPair};
use crate::exit::{Abort, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::progress::Meter;
use crate::steps::Steps;
use crate::verdict::{Answer, exit_code};

/// Prove two IL programs or two modules related, or show an input that tells them apart
#[derive(Args)]
pub struct Check {
    /// The original; `-` is standard input
    left: PathBuf,
    /// What it became; with several, each is checked against the one before
    #[arg(required = true)]
    right: Vec<PathBuf>,
    #[command(flatten)]
    args: CheckArgs,
}

// The options that `audit` has too.
#[derive(Args)]
pub struct CheckArgs {
    /// Check this saved certificate, with no analysis and no search; only for two files
    #[arg(long, value_name = "IN")]
    certificate: Option<PathBuf>,
    /// If the verdict is `proved`, save the certificate; only for two files
    #[arg(long, value_name = "OUT")]
    save_certificate: Option<PathBuf>,
    /// Prove only if every export that matches is kept; other function exports may then be missing
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    /// Multiply the work spent on finding a counterexample; with 0 nothing is run
    #[arg(long, value_name = "N", default_value_t = 1)]
    effort: u32,
    #[command(flatten)]
    pub evidence: Evidence,
    /// Relate two IL/F terms in every context; they may apply functions that they do not define
    #[arg(long)]
    contextual: bool,
    #[command(flatten)]
    pub relation: RelationArgs,
    #[command(flatten)]
    semantics: SemanticsPair,
    #[command(flatten)]
    jobs: Jobs,
    /// Print the verdict as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl CheckArgs {
    fn options(&self) -> Outcome<CheckOptions> {
        let [left_semantics, right_semantics] = self.semantics.get()?;
        let options = CheckOptions::new()
            .relation(self.relation.get())
            .semantics(left_semantics, right_semantics)
            .contextual(self.contextual)
            .effort(self.effort)
            .jobs(self.jobs.get())
            .record_proof(self.evidence.proof)
            .record_coq(self.evidence.emit_coq.is_some());
        Ok(self.keep_export.iter().fold(options, CheckOptions::keep_export))
    }

    pub fn for_chain(&self) -> Outcome<CheckOptions> {
        let for_two = [
            ("--certificate", &self.certificate),
            ("--save-certificate", &self.save_certificate),
            ("--emit-coq", &self.evidence.emit_coq),
        ];
        match for_two.iter().find(|(_, path)| path.is_some()) {
            Some((flag, _)) => Err(Abort::bad(format!("{flag} is for two files, not for a chain of steps"))),
            None => self.options(),
        }
    }

    pub fn note_missing_report(&self, is_written: bool) {
        if let Some(path) = self.evidence.report.as_ref().filter(|_| !is_written) {
            note(format!("there is no unproved step to show, so {} is not written", path.display()));
        }
    }
}

impl Check {
    pub fn run(self) -> Outcome {
        self.vet_side_files()?;
        files::read_stdin_once(self.inputs())?;
        if let [right] = &self.right[..] { self.run_pair(right) } else { self.run_chain() }
    }

    fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.left].into_iter().chain(&self.right).chain(&self.args.certificate)
    }

    fn run_chain(&self) -> Outcome {
        let (options, report) = (self.args.for_chain()?, self.args.evidence.report.as_ref());
        let mut left = InputFile::read(&self.left)?;
        let mut steps = Steps::new(std::mem::take(&mut left.bytes), &options, self.args.relation.get())
            .map_err(|error| left.error(&error))?;
        let meter = Meter::new("checking");
        meter.during(|| -> Outcome<()> {
            for (done, (before, after)) in self.inputs().zip(&self.right).enumerate() {
                meter.show("checking", Some(done as f64 / self.right.len() as f64));
                let mut right = InputFile::read(after)?;
                steps.push(&right.name, std::mem::take(&mut right.bytes), [before, after]).map_err(
                    |error| {
                        if error.origin() == Some(Origin::Right) {
                            right.error(&error)
                        } else {
                            left.error(&error)
                        }
                    },
                )?;
                left = right;
            }
            Ok(())
        })?;
        let page = steps.report(&options, report);
        files::write_all(report.map(PathBuf::as_path).zip(page.as_deref().map(str::as_bytes)).as_slice())?;
        let concluded = steps.conclude();
        concluded.print(self.args.json)?;
        self.args.note_missing_report(page.is_some());
        Ok(concluded.exit)
    }

    fn run_pair(&self, right_path: &Path) -> Outcome {
        let mut options = self.args.options()?;
        let (left, right) = (InputFile::read(&self.left)?, InputFile::read(right_path)?);
        let mut certificate = self.args.certificate.as_deref().map(InputFile::read).transpose()?;
        if let Some(certificate) = &mut certificate {
            options = options.certificate(std::mem::take(&mut certificate.bytes));
        }
        if self.args.evidence.report.is_some() {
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
        let answer = Answer {
            checked: &checked,
            relation: self.args.relation.get(),
            left: &self.left,
            right: right_path,
        };
        if self.args.json {
            files::print_json(&answer.to_json())?
        } else {
            files::print(answer.to_text())?
        }
        let has_sought =
            self.args.certificate.is_none() && self.args.effort > 0 && checked.warnings().is_empty();
        if checked.verdict() == Verdict::Unknown && has_sought && !self.args.json {
            note("no counterexample was found; a higher --effort looks for longer");
        }
        Ok(exit_code(checked.verdict()))
    }

    fn vet_side_files(&self) -> Outcome<()> {
        let side_files =
            || self.args.save_certificate.as_deref().into_iter().chain(self.args.evidence.files());
        if side_files().any(files::is_stdout) {
            return Err(Abort::bad("the verdict takes standard output, so every other output needs a file"));
        }
        files::keep_apart(side_files(), self.inputs().map(PathBuf::as_path).collect())
    }

    fn write_side_files(&self, checked: &Checked) -> Outcome<()> {
        let mut outputs = Vec::new();
        let certificate = self.args.save_certificate.as_ref().and_then(|_| checked.certificate());
        for (path, contents) in [
            (&self.args.save_certificate, certificate.as_deref()),
            (&self.args.evidence.report, checked.report().map(str::as_bytes)),
            (&self.args.evidence.emit_coq, checked.coq().map(str::as_bytes)),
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
