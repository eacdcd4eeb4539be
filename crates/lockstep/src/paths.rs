//! Optimising from file to file, as a build script does.

use std::fs;
use std::path::Path;

use crate::{Error, Kind, Optimized, Options, Origin, optimize, replace};

/// Optimises the file `input` and writes `output`, which may be the same file.
///
/// Unless [`Options::output_kind`] is set, an `output` that ends in `.wasm` or `.wat` has that form.
/// After an error no file has changed.
pub fn optimize_file(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &Options,
) -> Result<Optimized, Error> {
    let (input, output) = (input.as_ref(), output.as_ref());
    let place =
        |error: Error| if error.origin() == Some(Origin::SourceMap) { error } else { error.in_file(input) };
    let optimized = optimize(&read(input)?, &for_output(output, options)).map_err(place)?;
    write(&[(output, optimized.output())])?;
    Ok(optimized)
}

/// As [`optimize_file`], and carries the source map along. The output names its map only if
/// [`Options::source_map_url`] is set.
pub fn optimize_file_with_source_map(
    input: impl AsRef<Path>,
    input_map: impl AsRef<Path>,
    output: impl AsRef<Path>,
    output_map: impl AsRef<Path>,
    options: &Options,
) -> Result<Optimized, Error> {
    let [input, input_map, output, output_map] =
        [input.as_ref(), input_map.as_ref(), output.as_ref(), output_map.as_ref()];
    for (map, module) in [(output_map, input), (output_map, output), (input_map, output)] {
        if replace::is_same_file(map, module) {
            return Err(Error::usage("one file cannot be a module and a source map").in_file(map));
        }
    }
    let options = for_output(output, options).source_map(read(input_map)?);
    let optimized = optimize(&read(input)?, &options).map_err(|error| {
        let file = if error.origin() == Some(Origin::SourceMap) { input_map } else { input };
        error.in_file(file)
    })?;
    let map = optimized.source_map().expect("a map was given");
    write(&[(output_map, map), (output, optimized.output())])?;
    Ok(optimized)
}

fn for_output(output: &Path, options: &Options) -> Options {
    let is =
        |wanted: &str| output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    match options.output_kind {
        None if is("wasm") => options.clone().output_kind(Kind::WasmBinary),
        None if is("wat") => options.clone().output_kind(Kind::WasmText),
        _ => options.clone(),
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path).map_err(|error| Error::io(path, format!("cannot read it: {error}")))
}

fn write(outputs: &[(&Path, &[u8])]) -> Result<(), Error> {
    replace::write_all(outputs, || Ok(()), |path, error| Error::io(path, format!("cannot write it: {error}")))
}
