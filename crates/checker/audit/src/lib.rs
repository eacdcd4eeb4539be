//! Runs another optimiser in a scratch folder, and gives its module after each pass. Untrusted.
//! Internal to Lockstep: this API changes without notice.

mod command;
mod dumps;
mod interrupts;
mod process;
mod scratch;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs, io, thread};

pub use self::command::is_repeatable;
use self::dumps::Dump;
use self::process::{Group, Process};
use self::scratch::Scratch;

/// With more bytes of dumps than this, the optimiser is paused until they have been taken.
pub const MAX_BACKLOG: u64 = 256 << 20;
const PASS_DEBUG: &str = "BINARYEN_PASS_DEBUG";
const POLL: Duration = Duration::from_millis(4);

/// Which modules Binaryen is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// Only the result. It then uses all cores.
    Result,
    Passes,
    /// As `Passes`, of a command that has run before, and so need not validate anything.
    PassesAgain,
}

pub struct Request<'a> {
    /// The program and its arguments, without an input and an output.
    pub command: &'a [OsString],
    pub input: &'a [u8],
    /// The extensions that the command sees on its input and on its output.
    pub extensions: [&'a str; 2],
    pub max_backlog: u64,
    pub detail: Detail,
}

/// The module as a pass has left it.
pub struct Stage {
    pub pass: String,
    pub bytes: Vec<u8>,
    /// Whether this is the command's output, and so the last stage.
    pub is_result: bool,
}

#[derive(Debug)]
pub enum Error {
    NamesOutput(OsString),
    NotStarted(String, io::Error),
    Failed(String, std::process::ExitStatus),
    NoOutput(String),
    Scratch(io::Error),
}

/// A command under way. Dropping it ends the command, and removes its files. So do SIGINT, SIGTERM and SIGHUP.
pub struct Run {
    process: Process,
    group: Group,
    folder: Scratch,
    /// Whether a dump may be taken as soon as it is complete.
    is_binaryen: bool,
    name: String,
    /// The input and the output.
    files: [PathBuf; 2],
    max_backlog: u64,
    /// Complete, and in order.
    ready: VecDeque<Dump>,
    taken: usize,
    has_ended: bool,
}

impl Run {
    /// `on_message` gets each line that the command prints, but for Binaryen's list of its passes.
    pub fn start(request: &Request<'_>, on_message: fn(&str)) -> Result<Self, Error> {
        let group = Group::default();
        let folder = Scratch::new(group.clone(), request.max_backlog)?;
        let place = &folder.path;
        let [input, output] = request.extensions;
        let files = [place.join(format!("input.{input}")), place.join(format!("output.{output}"))];
        fs::write(&files[0], request.input)?;
        let mut command = command::anywhere(request.command)?;
        let program = Path::new(command.get_program());
        let name = program.file_name().unwrap_or(program.as_os_str()).to_string_lossy().into_owned();
        let is_binaryen = command::is_binaryen(program);
        match request.detail {
            Detail::Result => command.env_remove(PASS_DEBUG),
            Detail::Passes => command.env(PASS_DEBUG, "3"),
            Detail::PassesAgain => command.env(PASS_DEBUG, "3").arg("--no-validation"),
        };
        command.arg(&files[0]).arg("-o").arg(&files[1]).current_dir(place);
        let process = Process::start(command, group.clone(), on_message)
            .map_err(|error| Error::NotStarted(name.clone(), error))?;
        let (max_backlog, ready) = (request.max_backlog, VecDeque::new());
        Ok(Self {
            process,
            group,
            folder,
            is_binaryen,
            name,
            files,
            max_backlog,
            ready,
            taken: 0,
            has_ended: false,
        })
    }

    /// Waits for the next stage. There is none after the result.
    pub fn next_stage(&mut self) -> Result<Stage, Error> {
        while self.ready.is_empty() && !self.has_ended {
            self.wait_for_dumps()?;
        }
        if let Some(Dump { path, pass, .. }) = self.ready.pop_front() {
            let bytes = fs::read(&path)?;
            fs::remove_file(path)?;
            self.taken += 1;
            return Ok(Stage { pass, bytes, is_result: false });
        }
        let bytes = fs::read(&self.files[1]).map_err(|_| Error::NoOutput(self.name.clone()))?;
        let pass = if self.taken == 0 { self.name.clone() } else { "write".to_owned() };
        Ok(Stage { pass, bytes, is_result: true })
    }

    /// A script around the optimiser may read the dumps, so they stay untouched while they fit the backlog.
    fn wait_for_dumps(&mut self) -> Result<(), Error> {
        loop {
            let status = self.process.status()?;
            let mut dumps = dumps::in_folder(&self.folder.path)?;
            match status {
                Some(status) if !status.success() => return Err(Error::Failed(self.name.clone(), status)),
                Some(_) => self.has_ended = true,
                // The latest may be half written.
                None if dumps::exceed(&dumps, if self.is_binaryen { 0 } else { self.max_backlog }) => {
                    _ = dumps.pop()
                }
                None => {
                    self.group.resume();
                    thread::sleep(POLL);
                    continue;
                }
            }
            self.ready = dumps.into();
            return Ok(());
        }
    }

    /// The share of the stages that have been taken, once their number is known.
    pub fn fraction(&self) -> Option<f64> {
        self.has_ended.then(|| self.taken as f64 / (self.taken + self.ready.len() + 1) as f64)
    }

    /// After the result: the names of the other files that the command has written, which are not kept.
    pub fn other_files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder.path).into_iter().flatten().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.file_name())
            .filter(|name| self.files.iter().all(|file| file.file_name() != Some(name)))
            .map(|name| name.to_string_lossy().into_owned())
            .filter(|name| !name.starts_with(dumps::PREFIX))
            .collect();
        names.sort();
        names
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Scratch(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NamesOutput(flag) => write!(
                f,
                "the command has {}, but audit adds the input and the output itself: give -o before `--`",
                flag.display()
            ),
            Self::NotStarted(name, error) => write!(f, "cannot run {name}: {error}"),
            Self::Failed(name, status) => write!(f, "{name} failed ({status})"),
            Self::NoOutput(name) => write!(f, "{name} did not write the file that -o named"),
            Self::Scratch(error) => write!(f, "cannot use a scratch folder: {error}"),
        }
    }
}

impl std::error::Error for Error {}

#[cfg(all(test, unix))]
mod tests {
    use super::{Detail, Request, Run};

    #[test]
    fn a_command_that_dumps_too_much_waits_and_no_dump_is_lost() {
        // It goes on only once all but its latest dump have been taken.
        let script = r#"for n in 1 2 3 4 5; do
              printf "dump $n" > byn-$$-00$n-pass-$n.wasm
              while [ -e byn-$$-00$((n - 1))-pass-$((n - 1)).wasm ]; do sleep 0.01; done
            done; cp "$0" "$2""#;
        let command = ["sh", "-c", script].map(Into::into);
        let request = Request {
            command: &command,
            input: b"result",
            extensions: ["wasm"; 2],
            max_backlog: 8,
            detail: Detail::Passes,
        };
        let mut run = Run::start(&request, |line| panic!("{line}")).unwrap();
        for number in 1..=5 {
            let stage = run.next_stage().unwrap();
            assert_eq!(
                (stage.pass, stage.bytes),
                (format!("pass-{number}"), format!("dump {number}").into())
            );
        }
        let last = run.next_stage().unwrap();
        assert_eq!((&*last.pass, &*last.bytes, last.is_result), ("write", &b"result"[..], true));
        let folder = run.folder.path.clone();
        drop(run);
        assert!(!folder.exists());
    }
}
