//! The user's command, made to mean the same in another working folder.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{Path, absolute, is_separator};
use std::process::Command;

use crate::Error;

/// `words` are not empty.
pub(crate) fn anywhere(words: &[OsString]) -> Result<Command, Error> {
    let (program, arguments) = (Path::new(&words[0]), &words[1..]);
    let names_output = |word: &&OsString| {
        word.to_str().is_some_and(|word| matches!(word.split('=').next(), Some("-o" | "--output")))
    };
    if let Some(flag) = arguments.iter().find(names_output) {
        return Err(Error::NamesOutput(flag.clone()));
    }
    // A bare name is looked up in `PATH`.
    let mut command =
        Command::new(if program.components().count() > 1 { absolute(program)? } else { program.to_owned() });
    command.args(arguments.iter().map(|word| with_absolute_file(word).unwrap_or_else(|| word.clone())));
    if let Some(path) = std::env::var_os("PATH") {
        let folders =
            std::env::split_paths(&path).filter_map(|folder| absolute(Path::new(".").join(folder)).ok());
        command.env("PATH", std::env::join_paths(folders).unwrap_or(path));
    }
    Ok(command)
}

/// Whether `program` is wasm-opt itself, and not a script that may look at the dumps or change them.
pub(crate) fn is_binaryen(program: &Path) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let file = std::env::split_paths(&path).map(|folder| folder.join(program)).find(|file| file.is_file());
    let mut start = [0; 2];
    program.file_stem().is_some_and(|name| name == "wasm-opt")
        && file.is_some_and(|file| File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok())
        && start != *b"#!"
}

/// Whether a second run of `words` can neither see what the first has done nor do harm: they are wasm-opt
/// itself, and name no file outside its working folder.
pub fn is_repeatable(words: &[OsString]) -> bool {
    let is_path = |word: &OsString| {
        word.to_str().is_none_or(|word| word.contains(is_separator)) || with_absolute_file(word).is_some()
    };
    anywhere(words).is_ok_and(|command| is_binaryen(command.get_program().as_ref()))
        && !words[1..].iter().any(is_path)
}

/// For `FILE`, `@FILE` or `--flag=FILE`, if the file exists.
fn with_absolute_file(word: &OsStr) -> Option<OsString> {
    let place = |path: &Path| path.is_file().then(|| absolute(path).ok()).flatten();
    if let Some(file) = place(word.as_ref()) {
        return Some(file.into());
    }
    let word = word.to_str()?;
    let (prefix, path) = word.split_at(if word.starts_with('@') { 1 } else { word.find('=')? + 1 });
    let mut word = OsString::from(prefix);
    word.push(place(path.as_ref())?);
    Some(word)
}
