//! What can go wrong, and where.

use std::fmt;
use std::path::{Path, PathBuf};

use lockstep_explain::{is_steering, printable};
use lockstep_kernel::Side;
use lockstep_source::ReadError;
use lockstep_source::il::TextError;

/// How much of a long line is shown on each side of a place, in characters.
const CONTEXT: usize = 60;

/// Why a request was not carried out.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    origin: Origin,
    location: Option<Location>,
    path: Option<PathBuf>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options are wrong, or do not fit the input.
    Usage,
    /// An input is malformed, invalid, or beyond what Lockstep supports.
    Input,
    /// The kernel rejected Lockstep's own result, so there is no output. This is a bug.
    Unproved,
    /// A file could not be read or written.
    Io,
}

/// Which input an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The only program, or the left one of two.
    Left,
    /// The right one of two programs.
    Right,
    /// The certificate.
    Certificate,
    /// The source map.
    SourceMap,
}

/// A place in a text. It displays as `line:column`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    line: usize,
    column: usize,
    excerpt: String,
}

impl Error {
    fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string(), origin: Origin::Left, location: None, path: None }
    }

    #[doc(hidden)]
    pub fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    #[doc(hidden)]
    pub fn input(message: impl fmt::Display) -> Self {
        // It may quote a name from the input.
        Self::new(ErrorKind::Input, printable(&message.to_string()))
    }

    #[doc(hidden)]
    pub fn unproved(cause: impl fmt::Display) -> Self {
        Self::new(
            ErrorKind::Unproved,
            format!("the result was not proved, which is a bug in Lockstep: {cause}"),
        )
    }

    #[doc(hidden)]
    pub fn io(path: &Path, message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Io, message).in_file(path)
    }

    #[doc(hidden)]
    pub fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }

    #[doc(hidden)]
    pub fn in_text(source: &str, error: TextError) -> Self {
        Self::input(&error).at(Location::new(source, error.span.range()))
    }

    #[doc(hidden)]
    pub fn at(self, location: Location) -> Self {
        Self { location: Some(location), ..self }
    }

    #[doc(hidden)]
    pub fn about(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// Blames one of two programs.
    #[doc(hidden)]
    pub fn on(self, side: Side) -> Self {
        self.about(if side == Side::Left { Origin::Left } else { Origin::Right })
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The input that is wrong, for an error of kind [`ErrorKind::Input`].
    pub fn origin(&self) -> Option<Origin> {
        (self.kind == ErrorKind::Input).then_some(self.origin)
    }

    /// The file that it is about, for a request that names files.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The place, if the input is text. For a binary the message gives the offset.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }
}

#[doc(hidden)]
impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        Self {
            location: error.place.map(|(text, bytes)| Location::new(&text, bytes)),
            ..Self::input(error.message)
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.path().map(Path::display), &self.location) {
            (Some(path), Some(location)) => write!(f, "{path}:{location}: ")?,
            (Some(path), None) => write!(f, "{path}: ")?,
            (None, Some(location)) => write!(f, "{location}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Location {
    /// `source` has `\n` for its line ends.
    #[doc(hidden)]
    pub fn new(source: &str, bytes: std::ops::Range<usize>) -> Self {
        let (before, after) = source.split_at(source.floor_char_boundary(bytes.start));
        let (head, tail) = (before.rsplit('\n').next().unwrap_or(""), after.split('\n').next().unwrap_or(""));
        let column = head.chars().count();
        let hidden = column.saturating_sub(CONTEXT);
        let shown = head.chars().skip(hidden).chain(tail.chars().take(CONTEXT));
        let shown: String = shown.map(|c| if is_steering(c) { ' ' } else { c }).collect();
        let marked = tail.char_indices().take(CONTEXT).take_while(|&(at, _)| at < bytes.len()).count();
        let excerpt =
            format!("{}\n{}{}", shown.trim_end(), " ".repeat(column - hidden), "^".repeat(marked.max(1)));
        Self { line: before.matches('\n').count() + 1, column: column + 1, excerpt }
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Counted from 1, in characters.
    pub fn column(&self) -> usize {
        self.column
    }

    /// Two lines: the text around the place, and a mark under it.
    pub fn excerpt(&self) -> &str {
        &self.excerpt
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}
