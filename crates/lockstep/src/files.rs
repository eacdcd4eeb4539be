//! Reading files, with errors that are placed for the user.

use lockstep_explain::{locate, reworded};
use lockstep_proof::{Modules, Reading, Unreadable};
use lockstep_source::{Content, File};
use lockstep_wasm::InvalidModule;

use crate::{Error, Location};

pub(crate) fn read<'a>(file: &'a File<'_>) -> Result<Reading<'a>, Error> {
    Reading::of(file).map_err(|error| unreadable(file, error))
}

/// For a request that only WebAssembly can meet.
pub(crate) fn modules<'r, 'a>(reading: &'r Reading<'a>) -> Result<&'r Modules<'a>, Error> {
    reading.modules().ok_or_else(|| Error::input("expected WebAssembly, but this is IL text"))
}

pub(crate) fn unreadable(file: &File<'_>, error: Unreadable) -> Error {
    match error {
        Unreadable::Source(error) => error.into(),
        Unreadable::Invalid(_, error) => invalid(file, error),
    }
}

/// At its place in the text, if there is one.
pub(crate) fn invalid(file: &File<'_>, error: InvalidModule) -> Error {
    let error = reworded(file.binary(), error);
    if let Content::Wasm { binary, text: Some(text) } = file.content()
        && let Some(bytes) = locate(text, binary, error.offset)
    {
        return Error::input(error.message).at(Location::new(text, bytes));
    }
    Error::input(error)
}
