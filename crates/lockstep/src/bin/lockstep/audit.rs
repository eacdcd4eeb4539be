//! `lockstep audit`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use lockstep::{CheckOptions, Kind, Origin};
use lockstep_audit::{Detail, MAX_BACKLOG, Request, Run, is_repeatable};

use crate::check::CheckArgs;
use crate::exit::{Abort, Outcome, note};
use crate::files::{self, InputFile};
use crate::progress::Meter;
use crate::steps::Steps;

/// Below this many bytes, all passes are checked in a moment, so none is left out.
const LEAST_FOR_ONE_STEP: usize = 16 << 10;

/// Run another optimiser, and write its result only if it is proved; or else name the pass at fault
#[derive(Args)]
pub struct Audit {
    /// What to optimise; `-` is standard input
    input: PathBuf,
    /// Where to write the optimiser's result, if it is proved [default: nowhere]
    #[arg(long, short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Save the modules before and after the first step that is not proved, in this folder
    #[arg(long, value_name = "FOLDER")]
    keep_failed: Option<PathBuf>,
    /// Prove each pass of wasm-opt, even where its whole run can be proved as one step
    #[arg(long)]
    each_pass: bool,
    #[command(flatten)]
    checking: CheckArgs,
    /// The optimiser and its flags, such as `wasm-opt -Oz`; `INPUT -o OUTPUT` is added
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

impl Audit {
    pub fn run(self) -> Outcome {
        let (options, report) = (self.checking.for_chain()?, self.checking.evidence.report.as_ref());
        if self.output.iter().chain(report).any(|path| files::is_stdout(path)) {
            return Err(Abort::bad("the verdict takes standard output, so every other output needs a file"));
        }
        let taken = self.output.iter().chain([&self.input]).map(PathBuf::as_path).collect();
        files::keep_apart(report.map(PathBuf::as_path), taken)?;
        let input = InputFile::read(&self.input)?;
        let extensions = self.extensions(&input)?;
        let kept = ["before", "after"].map(|name| {
            self.keep_failed.as_deref().unwrap_or(Path::new("")).join(name).with_extension(extensions[1])
        });
        let meter = Meter::new("optimising");
        let steps = meter.during(|| {
            let follow = |options, detail| self.follow(&input, extensions, options, detail, &kept, &meter);
            if self.each_pass || input.bytes.len() < LEAST_FOR_ONE_STEP || !is_repeatable(&self.command) {
                return follow(&options, Detail::Passes);
            }
            // Dumps cost several times the run itself, and most runs can be proved without.
            let hasty = options.clone().verdict_only(true);
            match follow(&hasty, Detail::Result)? {
                whole if whole.first_unproved().is_none() => Ok(whole),
                _ => follow(&options, Detail::PassesAgain),
            }
        })?;
        let (page, failure) = (steps.report(&options, report), steps.first_failure.clone());
        let title = steps.first_unproved();
        let concluded = steps.conclude();
        let mut outputs = Vec::new();
        outputs.extend(self.output.as_deref().zip(concluded.proof.as_ref().map(|proof| proof.last())));
        outputs.extend(report.map(PathBuf::as_path).zip(page.as_deref().map(str::as_bytes)));
        if let Some((folder, modules)) = self.keep_failed.as_ref().zip(failure.as_ref()) {
            fs::create_dir_all(folder).map_err(|error| Abort::writing(folder.display(), &error))?;
            files::keep_apart(kept.iter().map(PathBuf::as_path), vec![&self.input])?;
            outputs.extend(kept.iter().map(PathBuf::as_path).zip(modules.iter().map(Vec::as_slice)));
        }
        files::write_all(&outputs)?;
        concluded.print(self.checking.json)?;
        self.checking.note_missing_report(page.is_some());
        if let Some(output) = self.output.as_ref().filter(|_| concluded.proof.is_none()) {
            note(format!("there is no proof, so {} is not written", output.display()));
        }
        match (title.filter(|_| failure.is_some()), &self.keep_failed) {
            (Some(title), Some(_)) => {
                note(format!("{title} made {} of {}", kept[1].display(), kept[0].display()))
            }
            (Some(title), None) => note(format!("--keep-failed FOLDER saves the two modules of {title}")),
            (None, _) => {}
        }
        Ok(concluded.exit)
    }

    /// Optimisers tell the form of a file from its name. Bad input is refused before one is run.
    fn extensions(&self, input: &InputFile) -> Outcome<[&'static str; 2]> {
        let wants_text =
            self.output.as_ref().and_then(|output| output.extension()).is_some_and(|end| end == "wat");
        let output = if wants_text { "wat" } else { "wasm" };
        let file = lockstep_source::File::read(&input.bytes).map_err(|error| input.error(&error.into()))?;
        if lockstep_proof::Reading::of(&file).is_err() {
            // The library places the error.
            lockstep::check(&input.bytes, &input.bytes, &CheckOptions::new())
                .map_err(|error| input.error(&error))?;
        }
        Ok(match file.kind() {
            Kind::Il => ["il", "il"],
            Kind::WasmText => ["wat", output],
            _ => ["wasm", output],
        })
    }

    /// Runs the command, and checks each of its stages against the one before.
    fn follow(
        &self,
        input: &InputFile,
        extensions: [&str; 2],
        options: &CheckOptions,
        detail: Detail,
        [before, after]: &[PathBuf; 2],
        meter: &Meter,
    ) -> Outcome<Steps> {
        let mut steps = Steps::new(input.bytes.clone(), options, self.checking.relation.get())
            .map_err(|error| input.error(&error))?;
        let request = Request {
            command: &self.command,
            input: &input.bytes,
            extensions,
            max_backlog: MAX_BACKLOG,
            detail,
        };
        let on_message: fn(&str) = if detail == Detail::PassesAgain { |_| () } else { |line| note(line) };
        meter.show("optimising", None);
        let mut run = Run::start(&request, on_message).map_err(Abort::bad)?;
        // The passes since the last module that could be read.
        let mut passes = Vec::new();
        loop {
            let stage = run.next_stage().map_err(Abort::bad)?;
            meter.show("checking", run.fraction());
            passes.push(stage.pass);
            let pass = passes.join(" + ");
            match steps.push(&pass, stage.bytes, [before, after]) {
                Ok(()) => passes.clear(),
                Err(error) if error.origin() != Some(Origin::Right) => return Err(input.error(&error)),
                Err(error) if stage.is_result => {
                    steps.break_off(&pass, &format!("the result is not valid: {error}"))
                }
                Err(error) => {
                    steps.warn(format!("the module after {pass} is not valid, so it is passed over: {error}"))
                }
            }
            if stage.is_result {
                break;
            }
        }
        for name in run.other_files() {
            steps.warn(format!(
                "the command wrote {name} in its scratch folder; give an absolute path to keep it"
            ));
        }
        Ok(steps)
    }
}
