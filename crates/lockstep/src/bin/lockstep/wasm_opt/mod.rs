//! The command line of `wasm-opt`, for when Lockstep is called through a link of that name.

mod unimplemented;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use lockstep::{Kind, Options, Relation};

use self::unimplemented::{HINTS, OPTIMIZING_PASSES, TUNINGS};
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::progress::Meter;
use crate::summary::Summary;

/// Build tools read the third word, the release whose command line this is.
const VERSION: &str =
    concat!("wasm-opt version 123 (Lockstep ", env!("CARGO_PKG_VERSION"), ", not Binaryen)");

const HELP: &str = "
Usage: wasm-opt [OPTIONS] INPUT -o OUTPUT

  -o, --output OUT             Where to write; may be the input
  -O, -O1 ... -O4, -Os, -Oz    All alike: run Lockstep's default pipeline, and prove it
  -O0                          Run no pass, as with no level
  -g, --debuginfo              Keep names; DWARF is dropped with a warning
  --strip-debug, --strip       Drop names, DWARF and source-map links, as without -g
  --strip-dwarf                Drop DWARF
  --strip-producers            Drop the producers section
  -tnh, --traps-never-happen   Prove similarity, not bisimilarity
  -S, --emit-text              Write text
  --enable-*, --disable-*, -all, -mvp, --detect-features
                               Not needed: the output uses no feature that the input did not
  -q, --quiet                  Print only warnings and errors
  --version, -h, --help

Binaryen's passes are not implemented. One that only optimises gets a warning, and Lockstep's
pipeline runs in its place. Any other flag is an error. `lockstep opt --help` has more options.
";

#[derive(Default)]
struct Request {
    inputs: Vec<PathBuf>,
    output: Option<PathBuf>,
    optimizes: bool,
    keeps_debug: bool,
    strips_debug: bool,
    strips_dwarf: bool,
    strips_producers: bool,
    relation: Relation,
    emits_text: bool,
    is_quiet: bool,
    /// What to print in place of any work.
    answer: Option<String>,
    skipped_passes: Vec<String>,
    ignored: Vec<String>,
    refused: Vec<String>,
}

pub fn is_called_so(program: &OsStr) -> bool {
    Path::new(program).file_stem().is_some_and(|name| name.eq_ignore_ascii_case("wasm-opt"))
}

pub fn run(mut arguments: impl Iterator<Item = OsString>) -> Outcome {
    let mut request = Request::default();
    while let Some(argument) = arguments.next() {
        request.take(argument, &mut arguments)?;
    }
    request.run()
}

impl Request {
    fn take(&mut self, argument: OsString, rest: &mut impl Iterator<Item = OsString>) -> Outcome<()> {
        if argument == "-" || !argument.as_encoded_bytes().starts_with(b"-") {
            self.inputs.push(argument.into());
            return Ok(());
        }
        let not_unicode =
            || Abort::bad(format!("{argument:?} is not Unicode: give the value as a word of its own"));
        let text = argument.to_str().ok_or_else(not_unicode)?;
        let (flag, attached) = text.split_once('=').map_or((text, None), |(flag, value)| (flag, Some(value)));
        let mut value = || {
            attached
                .map(OsString::from)
                .or_else(|| rest.next())
                .ok_or(Abort::bad(format!("{flag} needs a value")))
        };
        let name = flag.trim_start_matches('-');
        let is_in = |list: &str| list.split_whitespace().any(|each| each == name);
        match name {
            "o" | "output" => self.output = Some(value()?.into()),
            "O" | "O1" | "O2" | "O3" | "O4" | "Os" | "Oz" => self.optimizes = true,
            "O0" => {}
            "ol" | "optimize-level" | "s" | "shrink-level" => self.optimizes |= value()? != "0",
            "g" | "debuginfo" => self.keeps_debug = true,
            "strip" | "strip-debug" => self.strips_debug = true,
            "strip-dwarf" => self.strips_dwarf = true,
            "strip-producers" => self.strips_producers = true,
            "tnh" | "traps-never-happen" => self.relation = Relation::Sim,
            "S" | "emit-text" => self.emits_text = true,
            "q" | "quiet" => self.is_quiet = true,
            "version" => self.answer = Some(format!("{VERSION}\n")),
            "h" | "help" => self.answer = Some(format!("{VERSION}\n{HELP}")),
            "all" | "all-features" | "mvp" | "mvp-features" | "detect-features" => {}
            _ if name.starts_with("enable-") || name.starts_with("disable-") => {}
            _ if is_in(OPTIMIZING_PASSES) => self.skipped_passes.push(flag.to_owned()),
            _ if is_in(HINTS) => self.ignored.push(flag.to_owned()),
            _ if is_in(TUNINGS) => value().map(|_| self.ignored.push(flag.to_owned()))?,
            _ => self.refused.push(flag.to_owned()),
        }
        Ok(())
    }

    fn run(self) -> Outcome {
        if let Some(answer) = &self.answer {
            return files::print(answer).map(|()| Exit::Done);
        }
        if !self.is_quiet {
            note(concat!("This wasm-opt is Lockstep ", env!("CARGO_PKG_VERSION"), ", not Binaryen."));
        }
        if !self.refused.is_empty() {
            let flags = self.refused.join(", ");
            return Err(Abort::bad(format!(
                "Lockstep does not implement {flags}; a build may rely on that, so nothing was written"
            )));
        }
        let [input] = &self.inputs[..] else {
            return Err(Abort::bad("give exactly one input file; see --help"));
        };
        if !self.skipped_passes.is_empty() {
            let flags = self.skipped_passes.join(", ");
            warn(format!("Lockstep does not implement {flags}: its own passes run instead"));
        }
        if !self.ignored.is_empty() {
            warn(format!("Lockstep does not implement {}: ignored", self.ignored.join(", ")));
        }
        let (input, meter) = (InputFile::read(input)?, Meter::new("reading"));
        let options = meter.attach(self.options());
        let result = meter.during(|| lockstep::optimize(&input.bytes, &options));
        let result = result.map_err(|error| input.error(&error))?;
        match &self.output {
            Some(output) => {
                files::refuse_binary_on_terminal(output, result.kind())?;
                files::write_all(&[(output, result.output())])?
            }
            None => warn("there is no -o, so nothing was written"),
        }
        if self.is_quiet {
            result.warnings().iter().for_each(warn);
        } else {
            Summary { input: &input, result: &result, relation: self.relation, with_timings: false }.print();
        }
        Ok(Exit::Done)
    }

    fn options(&self) -> Options {
        let options = Options::new()
            .relation(self.relation)
            .output_kind(if self.emits_text { Kind::WasmText } else { Kind::WasmBinary })
            .strip_debug(self.strips_debug || !self.keeps_debug)
            .strip_dwarf(self.strips_dwarf)
            .strip_producers(self.strips_producers);
        if self.optimizes || !self.skipped_passes.is_empty() { options } else { options.passes([""; 0]) }
    }
}
