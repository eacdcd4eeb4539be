//! Writing outputs, whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use lockstep::Kind;
use tempfile::NamedTempFile;

use super::is_stdout;
use crate::exit::{Abort, Outcome};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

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
    let place = |path: &Path| {
        let file = replaceable(path).ok()??;
        Some(folder_of(&file).canonicalize().ok()?.join(file.file_name()?))
    };
    if is_stdout(output) || is_stdout(other) {
        is_stdout(output) && is_stdout(other)
    } else {
        place(output).is_some_and(|output| Some(output) == place(other))
    }
}

/// Writes all the files. None is replaced until every one is complete beside its place.
pub fn write_all(outputs: &[(&Path, &[u8])]) -> Outcome<()> {
    let mut staged = Vec::new();
    for &(path, bytes) in outputs {
        staged.push(stage(path, bytes).map_err(|error| Abort::writing(path.display(), &error))?);
    }
    for (&(path, bytes), _) in outputs.iter().zip(&staged).filter(|(_, staged)| staged.is_none()) {
        if is_stdout(path) {
            print(bytes)?;
        } else {
            let written =
                OpenOptions::new().append(true).open(path).and_then(|mut stream| stream.write_all(bytes));
            written.map_err(|error| Abort::writing(path.display(), &error))?;
        }
    }
    for (file, place) in staged.into_iter().flatten() {
        file.persist(&place).map_err(|error| Abort::writing(place.display(), &error.error))?;
    }
    Ok(())
}

/// A complete new file and the place that it is to take. `None` for a device or a pipe.
fn stage(path: &Path, bytes: &[u8]) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let Some(place) = replaceable(path)? else { return Ok(None) };
    let permissions = match OpenOptions::new().write(true).open(&place) {
        Ok(existing) => Some(existing.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    // Created like any other new file, so that the umask decides who may read it.
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let mut file = tempfile::Builder::new().prefix(".lockstep-").make_in(folder_of(&place), create)?;
    if let Some(permissions) = permissions {
        file.as_file().set_permissions(permissions)?;
    }
    file.as_file_mut().write_all(bytes)?;
    Ok(Some((file, place)))
}

/// The regular file that `path` names, or will name, after all links. `None` for anything else.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        // These name a descriptor that is already open, whatever it leads to.
        if is_stdout(&path) || path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return Ok(None);
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = folder_of(&path).join(fs::read_link(&path)?),
            Ok(found) if found.is_dir() => return Err(io::Error::other("it is a folder, not a file")),
            Ok(found) => return Ok(found.is_file().then_some(path)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Some(path)),
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
