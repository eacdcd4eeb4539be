//! Replacing files whole or not at all. The command compiles this file too, so it uses nothing of the crate.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Writes all the files. None is replaced until every one is complete beside its place, and `meanwhile`
/// has succeeded.
pub(crate) fn write_all<E>(
    outputs: &[(&Path, &[u8])],
    meanwhile: impl FnOnce() -> Result<(), E>,
    failed: impl Fn(&Path, &io::Error) -> E,
) -> Result<(), E> {
    let mut staged = Vec::new();
    for &(path, bytes) in outputs {
        staged.push(stage(path, bytes).map_err(|error| failed(path, &error))?);
    }
    for (&(path, bytes), _) in outputs.iter().zip(&staged).filter(|(_, staged)| staged.is_none()) {
        let written =
            OpenOptions::new().append(true).open(path).and_then(|mut stream| stream.write_all(bytes));
        written.map_err(|error| failed(path, &error))?;
    }
    meanwhile()?;
    for (file, place) in staged.into_iter().flatten() {
        file.persist(&place).map_err(|error| failed(&place, &error.error))?;
    }
    Ok(())
}

/// Whether writing `output` would replace `other`.
pub(crate) fn is_same_file(output: &Path, other: &Path) -> bool {
    let place = |path: &Path| {
        let file = replaceable(path).ok()??;
        Some(folder_of(&file).canonicalize().ok()?.join(file.file_name()?))
    };
    place(output).is_some_and(|output| Some(output) == place(other))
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
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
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
