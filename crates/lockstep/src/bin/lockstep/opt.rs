//! `lockstep opt`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use lockstep::{Level, Options, Origin};

use crate::arguments::{Jobs, SemanticsName};
use crate::exit::{Abort, Outcome};
use crate::files::{self, InputFile};
use crate::outputs::Outputs;
use crate::progress::Meter;
use crate::source_maps::SourceMaps;

/// Optimise a WebAssembly module or component, or an IL program, and prove the result
#[derive(Args)]
pub struct Opt {
    /// IL text, Wasm text or a Wasm binary; `-` is standard input
    input: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[arg(long, value_name = "A,B", value_delimiter = ',', help = passes_help())]
    passes: Option<Vec<String>>,
    #[command(flatten)]
    level: LevelArg,
    /// Inline no function whose name matches
    #[arg(long, value_name = "GLOB")]
    no_inline: Vec<String>,
    /// Drop all function exports but those that match
    #[arg(long, value_name = "GLOB")]
    keep_export: Vec<String>,
    /// Leave unused imports in place
    #[arg(long)]
    keep_imports: bool,
    /// Drop DWARF, source-map links and names
    #[arg(long, overrides_with = "debuginfo")]
    strip_debug: bool,
    /// Keep debug information, which is the default
    #[arg(long, short = 'g', overrides_with = "strip_debug")]
    debuginfo: bool,
    /// Drop DWARF
    #[arg(long)]
    strip_dwarf: bool,
    /// Merge and outline nothing, so that stack traces are exact
    #[arg(long)]
    no_share_code: bool,
    #[command(flatten)]
    source_maps: SourceMaps,
    /// How to read IL text
    #[arg(long, value_enum, default_value_t)]
    semantics: SemanticsName,
    #[command(flatten)]
    jobs: Jobs,
}

#[derive(Args)]
pub struct LevelArg {
    /// The level: -O1 for the shortest build, -Os for the smallest download, -Oz for the fewest bytes, -O3 for the fastest code
    #[arg(short = 'O', value_name = "LEVEL", value_enum, default_value = "s", hide_possible_values = true)]
    level: LevelName,
}

#[derive(Clone, Copy, ValueEnum)]
enum LevelName {
    #[value(name = "1")]
    Quick,
    // -O2 and -O4 mean what they do on the link.
    #[value(name = "s", alias = "2")]
    Small,
    #[value(name = "z")]
    Smallest,
    #[value(name = "3", alias = "4")]
    Fast,
}

impl LevelArg {
    pub fn get(&self) -> Level {
        match self.level {
            LevelName::Quick => Level::O1,
            LevelName::Small => Level::Os,
            LevelName::Smallest => Level::Oz,
            LevelName::Fast => Level::O3,
        }
    }
}

fn passes_help() -> String {
    format!(
        "Run just these passes, in order; there are {}",
        lockstep::pass_names().collect::<Vec<_>>().join(", ")
    )
}

impl Opt {
    pub fn run(mut self) -> Outcome {
        let input_map = &self.source_maps.input_source_map;
        files::read_stdin_once([&self.input].into_iter().chain(input_map))?;
        self.outputs.add_source_map(input_map.as_deref(), self.source_maps.output_source_map.clone())?;
        let mut options = self.outputs.options(&self.input)?.share_code(!self.no_share_code);
        options =
            options.semantics(self.semantics.into()).keep_imports(self.keep_imports).jobs(self.jobs.get());
        options = options.level(self.level.get()).strip_debug(self.strip_debug).strip_dwarf(self.strip_dwarf);
        options = self.no_inline.iter().fold(options, Options::no_inline);
        options = self.keep_export.iter().fold(options, Options::keep_export);
        if let Some(passes) = &self.passes {
            options = options.passes(passes.iter().map(|name| name.trim()).filter(|name| !name.is_empty()));
        }
        let (input, meter) = (InputFile::read(&self.input)?, Meter::new("working"));
        let (options, map) = self.source_maps.read(meter.attach(options), self.outputs.path())?;
        match (meter.during(|| lockstep::optimize(&input.bytes, &options)), map) {
            (Err(error), Some(map)) if error.origin() == Some(Origin::SourceMap) => {
                Err(Abort::about(&map.name, &error))
            }
            (result, _) => self.outputs.write(&input, result),
        }
    }
}
