//! Reading inputs.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{is_dash, name_of};
use crate::exit::{Abort, Outcome};

/// Keeps an endless input, such as a device, from taking all memory.
const MAX_INPUT_BYTES: u64 = 1 << 30;

pub struct InputFile {
    /// For messages.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl InputFile {
    /// `-` is standard input.
    pub fn read(path: &Path) -> Outcome<Self> {
        let name = name_of(path);
        match read_limited(path) {
            Ok(bytes) => Ok(Self { name, bytes }),
            Err(error) => Err(Abort::bad(format!("cannot read {name}: {error}"))),
        }
    }

    pub fn error(&self, error: &lockstep::Error) -> Abort {
        let abort = Abort::about(&self.name, error);
        // Such as an error page, or a pointer to a large file, that was saved in place of the module.
        let is_misnamed = error.location().is_some() && self.name.to_ascii_lowercase().ends_with(".wasm");
        if is_misnamed {
            abort.with_note("this file does not start with `\\0asm`, so it was read as text")
        } else {
            abort
        }
    }

    pub fn program(&self) -> Outcome<lockstep::il::Program> {
        lockstep::il::Program::parse(&self.bytes).map_err(|error| self.error(&error))
    }
}

fn read_limited(path: &Path) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("inputs are limited to {} GiB", MAX_INPUT_BYTES >> 30));
    let mut bytes = Vec::new();
    if is_dash(path) {
        io::stdin().take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
    } else if path.is_dir() {
        return Err(io::Error::other("it is a folder, not a file"));
    } else {
        let file = fs::File::open(path)?;
        let size =
            Some(file.metadata()?.len()).filter(|&size| size <= MAX_INPUT_BYTES).ok_or_else(too_large)?;
        bytes.try_reserve_exact(size as usize)?;
        file.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if bytes.len() as u64 > MAX_INPUT_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// Refuses to read standard input for more than one of `paths`.
pub fn read_stdin_once<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Outcome<()> {
    match paths.into_iter().filter(|path| is_dash(path)).count() {
        0 | 1 => Ok(()),
        _ => Err(Abort::bad("only one input can be standard input")),
    }
}
