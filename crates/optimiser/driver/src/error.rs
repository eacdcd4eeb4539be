//! Why there is no output.

use std::fmt;

use lockstep_debug::MapError;
use lockstep_wasm::InvalidModule;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    Invalid(InvalidModule),
    Relocatable,
    /// No function export matches this pattern.
    NoSuchExport(String),
    ExportsOfComponent,
    SourceMap(MapError),
    SourceMapOfComponent,
    /// With the printer's reason.
    Unprintable(String),
    /// There is no proof.
    Unproved(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => error.fmt(f),
            Self::Relocatable => f.write_str(
                "this is a relocatable object file, and any change would break its relocations: link it first, \
                 without --emit-relocs",
            ),
            Self::NoSuchExport(pattern) => write!(f, "no exported function matches {pattern:?}"),
            Self::ExportsOfComponent => f.write_str("a component keeps all of its exports, so none can be selected"),
            Self::SourceMap(error) => error.fmt(f),
            Self::SourceMapOfComponent => f.write_str("a source map is for one module, and this is a component"),
            Self::Unprintable(reason) => write!(f, "the result cannot be written as text: {reason}"),
            Self::Unproved(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}
