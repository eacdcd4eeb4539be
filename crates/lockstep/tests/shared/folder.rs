//! A folder to run the command in, and ways to look at what it did.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;
use wasmparser::{Parser, Payload, Validator, WasmFeatures};

pub const LOCKSTEP: &str = env!("CARGO_BIN_EXE_lockstep");

pub struct Folder(TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::empty();
        folder.write(name, contents);
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The text of a binary, which must be valid.
    pub fn disassemble(&self, name: &str) -> String {
        let bytes = self.read(name);
        assert!(bytes.starts_with(b"\0asm"), "{name} is not a binary");
        Validator::new_with_features(WasmFeatures::all()).validate_all(&bytes).unwrap();
        wasmprinter::print_bytes(bytes).unwrap()
    }

    pub fn custom_sections(&self, name: &str) -> Vec<String> {
        let name_of = |payload| match payload {
            Ok(Payload::CustomSection(section)) => Some(section.name().to_owned()),
            _ => None,
        };
        Parser::new(0).parse_all(&self.read(name)).filter_map(name_of).collect()
    }

    pub fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    /// `program` with the words of `line`, here, and with nothing set that bears on colour.
    pub fn command(&self, program: impl AsRef<Path>, line: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("TERM", "xterm");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(LOCKSTEP, line))
    }

    /// Runs a shell script, with Lockstep and this folder on the `PATH`.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Run {
        let folders = [Path::new(LOCKSTEP).parent().unwrap(), self.0.path()].map(Path::display);
        let path = format!("{}:{}:{}", folders[0], folders[1], std::env::var("PATH").unwrap());
        Run::of(self.command("sh", "-c").arg(script).env("PATH", path))
    }
}

#[derive(Debug)]
pub struct Run {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let run =
            Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) };
        assert!(!run.stderr.contains("panicked"), "{run:#?}");
        run
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "expected {words:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn never_says(self, words: &str) -> Self {
        assert!(!self.stderr.contains(words) && !self.stdout.contains(words), "found {words:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
