//! The command line of `wasm-opt`: through a link of that name, or as `lockstep wasm-opt`.

mod binaryen;
mod flags;
mod help;
mod link;
mod lowering;
mod old_map;
mod plan;
mod request;
mod steps;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use lockstep::{Kind, Options};

use self::binaryen::Binaryen;
use self::flags::{Needed, Own};
pub use self::link::Link;
use self::lowering::Survey;
use self::plan::Plan;
use self::request::Request;
use self::steps::Work;
use crate::exit::{Abort, Exit, Outcome, note, warn};
use crate::files::{self, InputFile};
use crate::{log, summary, verdict};

const NAME: &str = concat!("Lockstep ", env!("CARGO_PKG_VERSION"));
const LOG_VARIABLE: &str = "LOCKSTEP_LOG";

/// Take the command line of Binaryen's wasm-opt; `lockstep wasm-opt --help` lists the flags
#[derive(clap::Args)]
pub struct WasmOpt {
    /// The input, `-o OUT`, and wasm-opt's flags
    #[arg(allow_hyphen_values = true)]
    pub arguments: Vec<OsString>,
}

pub fn is_called_so(program: &OsStr) -> bool {
    Path::new(program).file_stem().is_some_and(|name| name.eq_ignore_ascii_case("wasm-opt"))
}

/// `link` is the name that this program was called by.
pub fn run(link: &Path, arguments: &[OsString]) -> Outcome {
    if let Some(path) = env::var_os(LOG_VARIABLE).filter(|path| !path.is_empty()) {
        let words: Vec<_> = arguments.iter().map(|word| verdict::quoted(&word.to_string_lossy())).collect();
        match log::open(Path::new(&path)) {
            Ok(()) => log::add(format!("$ wasm-opt {}", words.join(" "))),
            Err(error) => warn(format!("cannot write the log {}: {error}", path.display())),
        }
    }
    let outcome = Request::parse(arguments).and_then(|request| answer(link, &request, arguments));
    outcome.map(|()| Exit::Done).map_err(|abort| abort.with_note(&format!("this wasm-opt is {NAME}")))
}

fn answer(link: &Path, request: &Request, arguments: &[OsString]) -> Outcome<()> {
    if request.has(Own::Help) {
        return files::print(help::help(link));
    } else if request.has(Own::Version) {
        return files::print(help::version(link));
    }
    if let Some(given) = request.with_role(flags::Role::Needed(Needed::WholeRun)).next() {
        let binaryen = Binaryen::find(link, &given.flag)?;
        binaryen.run(arguments, &given.flag)?;
        let (flag, path) = (&given.flag, binaryen.path.display());
        note(format!(
            "This wasm-opt is {NAME}: with {flag}, every step is outside the proof (run by {path})"
        ));
        return Ok(());
    }
    let line = format!("This wasm-opt is {NAME}: {}", carry_out(link, request)?);
    if request.has(Own::Quiet) {
        log::add(line)
    } else {
        note(line)
    }
    Ok(())
}

/// Gives the summary.
fn carry_out(link: &Path, request: &Request) -> Outcome<String> {
    let [input] = &request.inputs[..] else {
        return Err(Abort::bad("give exactly one input file; see --help"));
    };
    let output = request.path(Own::Output);
    if let Some(output) = output.filter(|_| !request.has(Own::Text)) {
        files::refuse_binary_on_terminal(output, Kind::WasmBinary)?;
    }
    let output_map = request.path(Own::OutputSourceMap);
    files::keep_apart(output_map, output.into_iter().chain([input.as_path()]).collect())?;
    let mut module = InputFile::read(input)?;
    let size = module.bytes.len();
    let survey = survey(&mut module, request)?;
    let plan = Plan::new(request, survey);
    let needed = plan.handed_over().collect::<Vec<_>>().join(", ");
    let binaryen = (!needed.is_empty()).then(|| Binaryen::find(link, &needed)).transpose()?;
    if !plan.ignored.is_empty() {
        let flags = plan.ignored.join(", ");
        warn(format!("Lockstep does not implement {flags}: ignored, since a build can do without"));
    }
    let source_map = request.path(Own::InputSourceMap).map(InputFile::read).transpose()?;
    let binaryen = binaryen.as_ref();
    let mut work =
        Work { request, binaryen, module, source_map, results: Vec::new(), has_warned_of_dwarf: false };
    for (at, step) in plan.steps.iter().enumerate() {
        work.take(step, at + 1 == plan.steps.len())?;
    }
    let results = work.results.join("; then ");
    let Some(output) = output else {
        if binaryen.is_none() {
            warn("there is no -o, so nothing was written");
        }
        return Ok(results);
    };
    let is_dwarf_lost =
        survey.has_dwarf && !request.strips_dwarf() && !lowering::has_dwarf(&work.module.bytes);
    if is_dwarf_lost && !work.has_warned_of_dwarf && !request.has(Own::Text) {
        warn("the input's DWARF (.debug_info and the like) was dropped; --strip-dwarf silences this");
    }
    let map = output_map.zip(work.source_map.as_ref().map(|map| &map.bytes[..]));
    files::write_all(&map.into_iter().chain([(output, &work.module.bytes[..])]).collect::<Vec<_>>())?;
    Ok(format!("{}; {results}", summary::change(size, work.module.bytes.len())))
}

/// Text is assembled first, if the plan depends on its code.
fn survey(module: &mut InputFile, request: &Request) -> Outcome<Survey> {
    let reads_code = request.needs(Needed::Exnref) || request.needs(Needed::ExnrefAtEnd);
    if (reads_code || request.has(Own::LowerSignExtension)) && !module.bytes.starts_with(b"\0asm") {
        let options = Options::new().passes([""; 0]).output_kind(Kind::WasmBinary);
        let assembled = lockstep::optimize(&module.bytes, &options).map_err(|error| module.error(&error))?;
        assembled.warnings().iter().for_each(warn);
        module.bytes = assembled.into_output();
    }
    Ok(Survey::of(&module.bytes, reads_code))
}
