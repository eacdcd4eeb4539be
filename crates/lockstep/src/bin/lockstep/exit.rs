//! Exit codes, and errors on their way to the user.

use std::fmt::Display;
use std::io::{self, Write};

use clap::builder::styling::AnsiColor;
use lockstep::{ErrorKind, Location};

use crate::log;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// Refuted, stuck, or a broken rule.
    No = 1,
    BadInput = 2,
    /// No proof, or out of fuel.
    Unknown = 3,
}

/// Ends a command early.
#[derive(Debug)]
pub struct Abort {
    code: u8,
    message: Option<String>,
}

pub type Outcome<T = Exit> = Result<T, Abort>;

impl Abort {
    pub fn bad(message: impl Display) -> Self {
        Self::with_code(Exit::BadInput as u8, message)
    }

    /// With any exit code, such as another program's.
    pub fn with_code(code: u8, message: impl Display) -> Self {
        Self { code, message: Some(message.to_string()) }
    }

    /// After a panic, whose own message has been printed.
    pub fn internal() -> Self {
        Self::with_code(Exit::Unknown as u8, "this is a bug in Lockstep, and there is no result")
    }

    /// An error of the library, in a request about `file`.
    pub fn about(file: &str, error: &lockstep::Error) -> Self {
        match error.kind() {
            ErrorKind::Usage => Self::bad(error),
            ErrorKind::Unproved => Self::with_code(Exit::Unknown as u8, format!("{file}: {error}")),
            _ => Self::bad(located(file, error.location(), error.message())),
        }
    }

    /// A reader that has gone away wants no more, and no complaint.
    pub fn writing(file: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self { code: Exit::Done as u8, message: None },
            _ => Self::bad(format!("cannot write {file}: {error}")),
        }
    }

    pub fn with_note(self, note: &str) -> Self {
        Self { message: self.message.map(|message| format!("{message}\nnote: {note}")), ..self }
    }

    /// Gives the exit code.
    pub fn report(self) -> u8 {
        if let Some(message) = self.message {
            announce(AnsiColor::Red, "error", format!(": {message}"));
        }
        self.code
    }
}

/// `file:line:column: message`, and the text at that place.
pub fn located(file: &str, location: Option<&Location>, message: impl Display) -> String {
    match location {
        Some(location) => {
            let excerpt: String = location.excerpt().lines().flat_map(|line| ["\n  | ", line]).collect();
            format!("{file}:{location}: {message}{excerpt}")
        }
        None => format!("{file}: {message}"),
    }
}

pub fn warn(message: impl Display) {
    announce(AnsiColor::Yellow, "warning", format!(": {message}"));
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
pub fn note(line: impl Display) {
    let line = inert(line);
    let _ = writeln!(io::stderr(), "{line}");
    log::add(line);
}

/// As [`note`], with `word` in colour if this is a terminal and `NO_COLOR` is not set.
pub fn announce(colour: AnsiColor, word: &str, rest: impl Display) {
    let (style, rest) = (colour.on_default().bold(), inert(rest));
    let _ = writeln!(anstream::stderr(), "{style}{word}{style:#}{rest}");
    log::add(format!("{word}{rest}"));
}

/// Escapes control characters, such as those of a file's name, so that they do not steer a terminal.
fn inert(text: impl Display) -> String {
    let mut escaped = String::new();
    for c in text.to_string().chars() {
        if c.is_control() && c != '\n' { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped
}
