//! Finds Binaryen's own `wasm-opt`, and runs it.

use std::env::consts::EXE_SUFFIX;
use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::{env, fs};

use crate::exit::{Abort, Outcome, note};

const VARIABLE: &str = "LOCKSTEP_WASM_OPT";
/// Its name in a folder where the link has taken its own.
pub const DISPLACED: &str = "wasm-opt-binaryen";

pub struct Binaryen {
    pub path: PathBuf,
}

impl Binaryen {
    /// `link` is the name that this program was called by. `flags` are what it is wanted for.
    pub fn find(link: &Path, flags: &str) -> Outcome<Self> {
        if let Some(path) = env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) {
            let problem = match version_of(&path) {
                Ok(version) if names_lockstep(&version) => "which is Lockstep and not Binaryen".to_owned(),
                Ok(_) => return Ok(Self { path }),
                Err(error) => format!("which cannot be run: {error}"),
            };
            return Err(Abort::bad(format!("{VARIABLE} names {}, {problem}", path.display())));
        }
        let names = [DISPLACED, "wasm-opt"];
        let on_path = search_path().into_iter().flat_map(|folder| names.map(|name| folder.join(name)));
        let mut candidates = beside(link).into_iter().chain(on_path).flat_map(executables);
        candidates.find(|path| is_binaryen(path)).map(|path| Self { path }).ok_or_else(|| {
            Abort::bad(format!(
                "Lockstep does not implement {flags}, and found no wasm-opt of Binaryen's to hand that to; \
                 a build may rely on it, so nothing was written"
            ))
            .with_note(&format!(
                "install Binaryen (`npm install --global binaryen`, `apt install binaryen` or \
                 `brew install binaryen`), and have its wasm-opt on the PATH or name it in {VARIABLE}"
            ))
        })
    }

    /// The release of the Binaryen that `link` stands in for, if it has displaced one.
    pub fn release_beside(link: &Path) -> Option<u32> {
        Self { path: executables(beside(link)?).next()? }.release()
    }

    pub fn release(&self) -> Option<u32> {
        version_of(&self.path).ok()?.split_whitespace().nth(2)?.parse().ok()
    }

    /// Its standard output is ours, and so is its exit code if it fails.
    pub fn run(&self, arguments: &[OsString], flags: &str) -> Outcome<()> {
        let name = self.path.display();
        let run = || {
            let mut child = Command::new(&self.path).args(arguments).stderr(Stdio::piped()).spawn()?;
            // Line by line, so that the log has it too.
            let lines =
                child.stderr.take().into_iter().flat_map(|stream| BufReader::new(stream).split(b'\n'));
            lines.map_while(Result::ok).for_each(|line| relay(&line));
            child.wait()
        };
        let status = run().map_err(|error| Abort::bad(format!("cannot run {name}: {error}")))?;
        if status.success() {
            return Ok(());
        }
        Err(Abort::with_code(code_of(status), format!("{name} failed on {flags} ({status})")))
    }
}

fn relay(line: &[u8]) {
    note(anstream::adapter::strip_str(String::from_utf8_lossy(line).trim_end()));
}

pub fn is_binaryen(path: &Path) -> bool {
    let canonical = |path: &Path| fs::canonicalize(path).ok();
    let is_this_program = env::current_exe().is_ok_and(|this| canonical(&this) == canonical(path));
    // A copy, a wrapper script or another release is told by what it says.
    !is_this_program && version_of(path).is_ok_and(|version| !names_lockstep(&version))
}

pub fn is_lockstep(path: &Path) -> bool {
    version_of(path).is_ok_and(|version| names_lockstep(&version))
}

fn names_lockstep(version: &str) -> bool {
    version.to_ascii_lowercase().contains("lockstep")
}

fn version_of(program: &Path) -> io::Result<String> {
    let output = Command::new(program).arg("--version").stdin(Stdio::null()).output()?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Without empty entries, which would stand for the working folder.
fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).filter(|folder| !folder.as_os_str().is_empty()).collect()
}

fn beside(link: &Path) -> Option<PathBuf> {
    let folder = match link.parent()? {
        folder if folder == OsStr::new("") => {
            search_path().into_iter().find(|folder| executables(folder.join(link)).next().is_some())?
        }
        folder => folder.to_owned(),
    };
    Some(folder.join(DISPLACED))
}

/// The files that a program's name stands for. On Windows, npm installs a script.
fn executables(name: PathBuf) -> impl Iterator<Item = PathBuf> {
    let suffixes: &[&str] = if cfg!(windows) { &[EXE_SUFFIX, ".cmd"] } else { &[""] };
    suffixes
        .iter()
        .map(move |suffix| name.with_extension(suffix.trim_start_matches('.')))
        .filter(|path| path.is_file())
}

/// As a shell reports it.
fn code_of(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal as u8;
    }
    status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1)
}
