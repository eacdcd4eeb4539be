//! `opt`'s options for source maps.

use std::path::{self, Component, Path, PathBuf};

use clap::Args;
use lockstep::Options;

use crate::exit::{Outcome, warn};
use crate::files::{self, InputFile};

#[derive(Args)]
pub struct SourceMaps {
    /// The input's source map
    #[arg(long, value_name = "IN")]
    pub input_source_map: Option<PathBuf>,
    /// Where to write the output's source map
    #[arg(long, value_name = "OUT", requires = "input_source_map")]
    pub output_source_map: Option<PathBuf>,
    /// The URL by which the output names that [default: its path from the output's folder]
    #[arg(long, value_name = "URL", requires = "output_source_map")]
    output_source_map_url: Option<String>,
}

impl SourceMaps {
    /// Adds to `options`, for a module that goes to `output`. Also gives the input's map.
    pub fn read(&self, mut options: Options, output: &Path) -> Outcome<(Options, Option<InputFile>)> {
        let Some(input) = self.input_source_map.as_deref().map(InputFile::read).transpose()? else {
            return Ok((options, None));
        };
        options = options.source_map(&input.bytes[..]);
        match (&self.output_source_map_url, self.output_source_map.as_deref()) {
            (Some(url), _) => options = options.source_map_url(url),
            (None, Some(map)) if files::is_stdout(map) => {}
            (None, Some(map)) => options = options.source_map_url(relative_url(output, map)),
            (None, None) => warn("there is no --output-source-map, so no source map is written"),
        }
        Ok((options, Some(input)))
    }
}

/// The URL of `map`, for a reader that has `module`'s.
fn relative_url(module: &Path, map: &Path) -> String {
    let folder = |file: &Path| {
        let file = path::absolute(file).unwrap_or_else(|_| file.to_owned());
        let folder = file.parent().unwrap_or(&file);
        folder.canonicalize().unwrap_or_else(|_| folder.to_owned())
    };
    let (from, to) = (folder(if files::is_stdout(module) { map } else { module }), folder(map));
    let common = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(common).map(|_| Component::ParentDir);
    let steps = up.chain(to.components().skip(common)).chain(map.file_name().map(Component::Normal));
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"-._~+@".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let escaped =
        steps.map(|step| step.as_os_str().as_encoded_bytes().iter().map(escape).collect::<String>());
    escaped.collect::<Vec<_>>().join("/")
}
