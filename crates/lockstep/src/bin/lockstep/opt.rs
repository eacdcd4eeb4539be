//! `lockstep opt`, and the writing of a proved result, which `convert` shares.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use lockstep::{ErrorKind, Kind, Optimized, Options, Relation};
use serde_json::json;

use crate::arguments::{Jobs, RelationArgs, SemanticsName, functions_json};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};

/// Optimise IL or a WebAssembly module, and prove the result
#[derive(Args)]
pub struct Opt {
    /// IL text, Wasm text or a Wasm binary; `-` is standard input
    input: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[arg(long, value_name = "A,B", value_delimiter = ',', help = passes_help())]
    passes: Option<Vec<String>>,
    /// Drop all function exports but those that match
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    /// Leave unused imports in place
    #[arg(long)]
    keep_imports: bool,
    /// Drop DWARF, source-map links and names
    #[arg(long)]
    strip_debug: bool,
    /// How to read IL text
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    #[command(flatten)]
    jobs: Jobs,
}

fn passes_help() -> String {
    format!("The passes to run, in order [default: {}]", lockstep::pass_names().collect::<Vec<_>>().join(","))
}

impl Opt {
    pub fn run(self) -> Outcome {
        let mut options = self.outputs.options(&self.input)?;
        options =
            options.semantics(self.semantics.into()).keep_imports(self.keep_imports).jobs(self.jobs.get());
        options = options.strip_debug(self.strip_debug);
        options = self.keep_export.iter().fold(options, Options::keep_export);
        if let Some(passes) = &self.passes {
            options = options.passes(passes.iter().map(|name| name.trim()).filter(|name| !name.is_empty()));
        }
        let input = InputFile::read(&self.input)?;
        self.outputs.write(&input, lockstep::optimize(&input.bytes, &options))
    }
}

#[derive(Args)]
pub struct Outputs {
    /// Where to write the result; `.wasm` or `.wat` also chooses its form [default: standard output]
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Save the certificate, for `check --certificate`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    /// Save the run as a Coq theorem; only for IL text
    #[arg(long, value_name = "OUT.v")]
    emit_coq: Option<PathBuf>,
    /// Print the proof relation and the derivation that the kernel checked
    #[arg(long)]
    proof: bool,
    /// Print a summary as one JSON object; needs -o
    #[arg(long)]
    json: bool,
    /// Report the time that each stage of the work on a module took
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    relation: RelationArgs,
}

impl Outputs {
    pub fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    /// The files that are written besides the result.
    fn side_files(&self) -> impl Iterator<Item = &Path> {
        [&self.certificate, &self.emit_coq].into_iter().flatten().map(PathBuf::as_path)
    }

    pub fn wants_evidence(&self) -> bool {
        self.proof || self.json || self.side_files().next().is_some()
    }

    fn uses_stdout(&self) -> bool {
        self.side_files().chain([self.path()]).any(files::is_stdout)
    }

    /// The options that these arguments set, once they are known to lose nothing.
    pub fn options(&self, input: &Path) -> Outcome<Options> {
        if self.json && self.uses_stdout() {
            return Err(Abort::bad("--json takes standard output, so it needs -o with a file"));
        }
        let mut taken: Vec<&Path> =
            [self.path()].into_iter().chain((!files::is_dash(input)).then_some(input)).collect();
        for path in self.side_files() {
            if taken.iter().any(|other| files::would_overwrite(path, other)) {
                return Err(Abort::bad(format!("{} is already the input or another output", path.display())));
            }
            taken.push(path);
        }
        let options = Options::new()
            .relation(self.relation.get())
            .record_proof(self.proof)
            .record_coq(self.emit_coq.is_some());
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
        if result.kind() == Kind::WasmBinary && files::is_stdout(self.path()) && io::stdout().is_terminal() {
            return Err(Abort::bad("a binary is not written to a terminal: give -o, or redirect the output"));
        }
        let certificate = self.certificate.as_deref().map(|path| (path, result.certificate()));
        let side_files = certificate.iter().map(|(path, bytes)| (*path, &bytes[..]));
        let side_files = side_files.chain(self.emit_coq.as_deref().zip(result.coq().map(str::as_bytes)));
        files::write_all(&side_files.chain([(self.path(), result.output())]).collect::<Vec<_>>())?;
        result.warnings().iter().for_each(warn);
        let (before, after) = (input.bytes.len(), result.output().len());
        if self.json {
            let mut summary = json!({
                "verdict": "proved",
                "relation": relation.to_string(),
                "functions": functions_json(result.functions()),
                "bytes": {"before": before, "after": after},
                "warnings": result.warnings(),
            });
            result.proof().into_iter().for_each(|proof| summary["proof"] = proof.into());
            if self.timings {
                summary["timings"] =
                    result.timings().map(|(stage, time)| (stage, time.as_secs_f64())).collect();
            }
            files::print_json(&summary)?;
        } else if let Some(proof) = result.proof() {
            if self.uses_stdout() { note(proof.trim_end()) } else { files::print(proof)? }
        }
        note(format!("{}: {before} -> {after} bytes; {}", input.name, proved(&result, relation)));
        for (stage, time) in result.timings().filter(|_| self.timings) {
            note(format!("  {stage:<8} {:>8.1} ms", time.as_secs_f64() * 1e3));
        }
        Ok(Exit::Done)
    }
}

fn proved(result: &Optimized, relation: Relation) -> String {
    let related = if relation == Relation::Sim { "similar" } else { "bisimilar" };
    match (result.kind(), result.functions()) {
        (Kind::Il, _) => format!("proved {related}"),
        (_, functions) => {
            format!("{} of {} functions proved {related}", functions.proved(), functions.total())
        }
    }
}
