//! Carries out the steps of a plan.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use lockstep::{CheckOptions, Kind, Level, Options, Origin, Verdict};

use super::binaryen::Binaryen;
use super::flags::Own;
use super::plan::{HandOver, Step};
use super::request::Request;
use super::{lowering, old_map};
use crate::exit::{Abort, Outcome, warn};
use crate::files::InputFile;
use crate::progress::Meter;
use crate::summary;

/// What wasm-opt starts from if it is given no source map.
const EMPTY_MAP: &str = r#"{"version":3,"sources":[],"names":[],"mappings":""}"#;

/// The module between two steps. Only the last step drops names, since a pass may look for them.
pub struct Work<'a> {
    pub request: &'a Request,
    /// Present if a step needs it.
    pub binaryen: Option<&'a Binaryen>,
    pub module: InputFile,
    pub source_map: Option<InputFile>,
    /// What each step so far came to.
    pub results: Vec<String>,
    pub has_warned_of_dwarf: bool,
}

impl Work<'_> {
    pub fn take(&mut self, step: &Step, is_last: bool) -> Outcome<()> {
        let result = match step {
            Step::Optimize(level) => self.optimize(*level, is_last)?,
            Step::LowerSignExtension => self.lower_sign_extension()?,
            Step::HandOver(step) => self.hand_over(step, is_last)?,
        };
        self.results.push(result);
        Ok(())
    }

    fn options(&self, level: Option<Level>, is_last: bool) -> Options {
        let request = self.request;
        let is_text = is_last && request.has(Own::Text);
        let options = Options::new()
            .relation(request.relation())
            .output_kind(if is_text { Kind::WasmText } else { Kind::WasmBinary })
            .strip_dwarf(request.strips_dwarf())
            .strip_names(is_last && !request.keeps_names())
            .strip_debug(is_last && !request.keeps_names() && request.has(Own::StripDebug))
            .strip_target_features(is_last && request.has(Own::StripTargetFeatures))
            .strip_producers(request.has(Own::StripProducers));
        let options = request.no_inline().into_iter().fold(options, Options::no_inline);
        match level {
            Some(level) => options.level(level),
            None => options.passes([""; 0]),
        }
    }

    fn optimize(&mut self, level: Option<Level>, is_last: bool) -> Outcome<String> {
        let meter = Meter::new("reading");
        let mut options = meter.attach(self.options(level, is_last));
        let writes_map = self.request.has(Own::OutputSourceMap);
        let map = self
            .source_map
            .take()
            .or_else(|| writes_map.then(|| InputFile { name: String::new(), bytes: EMPTY_MAP.into() }));
        if let Some(map) = &map {
            options = options.source_map(&map.bytes[..]);
        }
        if let Some(url) = self.request.value(Own::SourceMapUrl).filter(|_| is_last && writes_map) {
            options = options.source_map_url(url.to_string_lossy());
        }
        let result = meter.during(|| lockstep::optimize(&self.module.bytes, &options));
        let result = result.map_err(|error| match &map {
            Some(map) if error.origin() == Some(Origin::SourceMap) => Abort::about(&map.name, &error),
            _ => self.module.error(&error),
        })?;
        self.source_map =
            map.zip(result.source_map()).map(|(old, new)| InputFile { bytes: new.into(), ..old });
        result.warnings().iter().for_each(warn);
        self.has_warned_of_dwarf |=
            result.warnings().iter().any(|warning| warning.contains(".debug_") || warning.contains("DWARF"));
        let said = format!("proved {}", summary::what_is_proved(&result, self.request.relation()));
        self.module.bytes = result.into_output();
        Ok(said)
    }

    fn lower_sign_extension(&mut self) -> Outcome<String> {
        let Self { module, .. } = self;
        let lowered = lowering::lower_sign_extension(&module.bytes);
        let lowered = lowered.map_err(|error| Abort::bad(format!("{}: {error}", module.name)))?;
        let options = CheckOptions::new().effort(0);
        let checked = Meter::new("checking").during(|| lockstep::check(&module.bytes, &lowered, &options));
        let is_proved = checked.map_err(|error| module.error(&error))?.verdict() == Verdict::Proved;
        module.bytes = lowered;
        // It no longer fits, and none is to be written, or this step would be Binaryen's.
        self.source_map = None;
        Ok(if is_proved {
            "proved --signext-lowering".into()
        } else {
            self.outside("--signext-lowering", "Lockstep")
        })
    }

    /// Binaryen reads and writes copies, so that its failure leaves the user's files whole.
    fn hand_over(&mut self, step: &HandOver, is_last: bool) -> Outcome<String> {
        let (request, binaryen) = (self.request, self.binaryen.expect("it is found before any step"));
        let no_copy = |error| Abort::bad(format!("cannot write a temporary file for Binaryen: {error}"));
        let folder = tempfile::Builder::new().prefix("lockstep-").tempdir().map_err(no_copy)?;
        let [input, output, input_map, output_map] =
            ["input.wasm", "output.wasm", "input.map", "output.map"].map(|name| folder.path().join(name));
        fs::write(&input, &self.module.bytes).map_err(no_copy)?;
        let mut arguments = vec![input.into()];
        arguments.extend(self.binaryen_arguments(step, is_last));
        let mut add = |flag: &str, path: &Path| arguments.extend([flag.into(), path.into()]);
        if let Some(map) = &self.source_map {
            let is_old = binaryen.release().is_some_and(|release| release < old_map::FIRST_FULL_READER);
            let plainer = is_old.then(|| old_map::with_four_fields(&map.bytes)).flatten();
            fs::write(&input_map, plainer.as_ref().unwrap_or(&map.bytes)).map_err(no_copy)?;
            add("--input-source-map", &input_map);
        }
        let writes = !is_last || request.has(Own::Output);
        let writes_map = writes && request.has(Own::OutputSourceMap);
        if writes_map {
            add("--output-source-map", &output_map);
        }
        if writes {
            add("-o", &output);
        }
        let flags = step.names.join(" ");
        binaryen.run(&arguments, &flags)?;
        let read = |path: &Path, name: &str| {
            let name = format!("{name} after {flags}");
            let missing =
                |error| Abort::bad(format!("{} did not write {name}: {error}", binaryen.path.display()));
            fs::read(path).map_err(missing).map(|bytes| InputFile { name: name.clone(), bytes })
        };
        if writes {
            self.module = read(&output, &self.module.name)?;
        }
        self.source_map = writes_map.then(|| read(&output_map, "the source map")).transpose()?;
        Ok(self.outside(&flags, &binaryen.path.display().to_string()))
    }

    fn binaryen_arguments(&self, step: &HandOver, is_last: bool) -> Vec<OsString> {
        let request = self.request;
        let last_has = |own| is_last && request.has(own);
        // First, or Binaryen would hold back for the sake of DWARF.
        let mut arguments = Vec::from_iter(request.strips_dwarf().then(|| "--strip-dwarf".into()));
        arguments.extend(step.arguments.iter().cloned());
        let endings = [
            ("--strip-debug", last_has(Own::StripDebug)),
            ("--strip-producers", request.has(Own::StripProducers)),
            // Binaryen learns from this section which features a later step may use.
            ("--strip-target-features", last_has(Own::StripTargetFeatures)),
            ("-g", !is_last || request.keeps_names()),
            ("--emit-text", last_has(Own::Text)),
            // Otherwise it says that --emit-exnref alone is no work.
            ("--quiet", request.has(Own::Quiet) || step.names == ["--emit-exnref"]),
        ];
        arguments
            .extend(endings.into_iter().filter(|&(_, is_wanted)| is_wanted).map(|(flag, _)| flag.into()));
        if let Some(url) = request.value(Own::SourceMapUrl).filter(|_| is_last) {
            arguments.extend(["--output-source-map-url".into(), url.clone()]);
        }
        arguments
    }

    /// With `--quiet` there is no summary to say so, and it becomes a warning.
    fn outside(&self, flags: &str, program: &str) -> String {
        let said = format!("{flags} is outside the proof (run by {program})");
        if self.request.has(Own::Quiet) {
            warn(&said);
        }
        said
    }
}
