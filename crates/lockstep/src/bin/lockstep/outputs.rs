//! The writing of a proved result, for `opt`, `convert` and `compile`.

use std::path::{Path, PathBuf};

use clap::Args;
use lockstep::{ErrorKind, Kind, Optimized, Options};
use serde_json::json;

use crate::arguments::{Evidence, RelationArgs};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::summary::Summary;

#[derive(Args)]
pub struct Outputs {
    /// Where to write the result; `.wasm` or `.wat` also chooses its form [default: standard output]
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Save the certificate, for `check --certificate`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    evidence: Evidence,
    /// Print a summary as one JSON object; needs -o
    #[arg(long)]
    json: bool,
    /// Print only warnings and errors on standard error
    #[arg(long, short)]
    quiet: bool,
    /// Report the time that each stage of the work on a module took
    #[arg(long)]
    timings: bool,
    /// Also give the sizes after gzip, in the summary and the report
    #[arg(long)]
    gzip_sizes: bool,
    #[command(flatten)]
    relation: RelationArgs,
    #[arg(skip)]
    source_map: Option<PathBuf>,
}

impl Outputs {
    pub fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    /// The files that are written besides the result.
    fn side_files(&self) -> impl Iterator<Item = &Path> {
        [&self.certificate, &self.source_map]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
            .chain(self.evidence.files())
    }

    /// Of all outputs, only the new map may take the place of the old.
    pub fn add_source_map(&mut self, old: Option<&Path>, new: Option<PathBuf>) -> Outcome<()> {
        files::keep_apart(
            old.filter(|old| !files::is_dash(old)),
            self.side_files().chain([self.path()]).collect(),
        )?;
        self.source_map = new;
        Ok(())
    }

    pub fn wants_evidence(&self) -> bool {
        self.evidence.proof || self.json || self.side_files().next().is_some()
    }

    fn uses_stdout(&self) -> bool {
        self.side_files().chain([self.path()]).any(files::is_stdout)
    }

    /// The options that these arguments set, once they are known to lose nothing.
    pub fn options(&self, input: &Path) -> Outcome<Options> {
        if self.json && self.uses_stdout() {
            return Err(Abort::bad("--json takes standard output, so it needs -o with a file"));
        }
        let taken = [self.path()].into_iter().chain((!files::is_dash(input)).then_some(input));
        files::keep_apart(self.side_files(), taken.collect())?;
        let mut options = Options::new()
            .relation(self.relation.get())
            .record_proof(self.evidence.proof)
            .measure_gzip(self.gzip_sizes)
            .record_coq(self.evidence.emit_coq.is_some());
        if self.evidence.report.is_some() {
            let output =
                if files::is_stdout(self.path()) { "<stdout>".into() } else { files::name_of(self.path()) };
            options = options.record_report(files::name_of(input), output);
        }
        Ok(match self.path().extension() {
            Some(extension) if extension.eq_ignore_ascii_case("wasm") => {
                options.output_kind(Kind::WasmBinary)
            }
            Some(extension) if extension.eq_ignore_ascii_case("wat") => options.output_kind(Kind::WasmText),
            _ => options,
        })
    }

    pub fn write(&self, input: &InputFile, result: Result<Optimized, lockstep::Error>) -> Outcome {
        let relation = self.relation.get();
        if self.json && result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unproved) {
            files::print_json(&json!({"verdict": "unknown", "relation": relation.to_string()}))?;
        }
        let result = result.map_err(|error| input.error(&error))?;
        files::refuse_binary_on_terminal(self.path(), result.kind())?;
        let certificate = self.certificate.as_ref().map(|_| result.certificate());
        let outputs = [
            self.certificate.as_deref().zip(certificate.as_deref()),
            self.evidence.report.as_deref().zip(result.report().map(str::as_bytes)),
            self.evidence.emit_coq.as_deref().zip(result.coq().map(str::as_bytes)),
            self.source_map.as_deref().zip(result.source_map()),
            Some((self.path(), result.output())),
        ];
        files::write_all(&outputs.into_iter().flatten().collect::<Vec<_>>())?;
        let summary = Summary { input, result: &result, relation, with_timings: self.timings };
        if self.json {
            files::print_json(&summary.to_json())?;
        } else if let Some(proof) = result.proof() {
            if self.uses_stdout() { note(proof.trim_end()) } else { files::print(proof)? }
        }
        result.warnings().iter().for_each(warn);
        if !self.quiet {
            summary.print();
        }
        Ok(Exit::Done)
    }
}
