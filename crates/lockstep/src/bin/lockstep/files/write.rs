//! Writing outputs, whole or not at all.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use lockstep::Kind;

use super::{is_stdout, replace};
use crate::exit::{Abort, Outcome};

/// Writes to standard output. A closed pipe is no error, so the exit code still gives the verdict.
pub fn print(bytes: impl AsRef<[u8]>) -> Outcome<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Abort::writing("standard output", &error))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &serde_json::Value) -> Outcome<()> {
    print(format!("{value}\n"))
}

pub fn refuse_binary_on_terminal(output: &Path, kind: Kind) -> Outcome<()> {
    if kind == Kind::WasmBinary && is_stdout(output) && io::stdout().is_terminal() {
        return Err(Abort::bad("a binary is not written to a terminal: give -o, or redirect the output"));
    }
    Ok(())
}

/// Refuses a side file, such as a certificate, that would replace an input or another output.
pub fn keep_apart<'a>(
    side_files: impl IntoIterator<Item = &'a Path>,
    mut taken: Vec<&'a Path>,
) -> Outcome<()> {
    for path in side_files {
        if taken.iter().any(|other| would_overwrite(path, other)) {
            return Err(Abort::bad(format!("{} is already an input or another output", path.display())));
        }
        taken.push(path);
    }
    Ok(())
}

/// Whether writing `output` would replace `other`, or mix with it on standard output.
fn would_overwrite(output: &Path, other: &Path) -> bool {
    if is_stdout(output) || is_stdout(other) {
        is_stdout(output) && is_stdout(other)
    } else {
        replace::is_same_file(output, other)
    }
}

/// Writes all the files. None is replaced until every one is complete beside its place.
pub fn write_all(outputs: &[(&Path, &[u8])]) -> Outcome<()> {
    let (printed, files): (Vec<_>, Vec<_>) = outputs.iter().partition(|(path, _)| is_stdout(path));
    let print_all = || printed.iter().try_for_each(|(_, bytes)| print(bytes));
    replace::write_all(&files, print_all, |path, error| Abort::writing(path.display(), error))
}
