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
    let mut pairs = outputs.iter().zip(outputs.iter().skip(1));
    if let Some(((path, _), _)) = pairs.find(|(one, next)| replace::is_same_file(one.0, next.0)) {
        return Err(Error::usage("two outputs cannot be one file").in_file(path));
    }
    replace::write_all(outputs, || Ok(()), |path, error| Error::io(path, format!("cannot write it: {error}")))
}
