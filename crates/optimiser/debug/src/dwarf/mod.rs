//! DWARF 4 and 5.
//!
//! `gimli` reads it. Whatever does not depend on the code is then copied as it is, strings included,
//! and the rest is written anew for each function of the output. Addresses count from the start of
//! the code section's contents.

#![allow(non_upper_case_globals, reason = "the constants have the names that the standard gives them")]

mod expression;
mod read;
mod write;

use std::fmt;

use gimli::{EndianSlice, LittleEndian};

pub(crate) use self::read::Dwarf;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;
type Result<T = ()> = std::result::Result<T, Error>;

/// Why a module's DWARF is dropped.
#[derive(Debug)]
pub(crate) enum Error {
    Unreadable(gimli::Error),
    Damaged(&'static str),
    Unsupported(&'static str),
    ForOtherCode,
    /// Within the unit at this offset.
    In(usize, Box<Self>),
}

impl Error {
    fn in_unit(self, header: &gimli::UnitHeader<Bytes<'_>>) -> Self {
        Self::In(header.offset().0, Box::new(self))
    }

    fn cause(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(error) => write!(f, "is damaged: {error}"),
            Self::Damaged(cause) => write!(f, "is damaged: {cause}"),
            Self::Unsupported(feature) => write!(f, "is of a kind that is not supported: {feature}"),
            Self::ForOtherCode => f.write_str("describes other code than this module's"),
            Self::In(offset, error) => {
                error.cause(f).and_then(|()| write!(f, ", in the unit at {offset:#x}"))
            }
        }
    }
}

impl From<gimli::Error> for Error {
    fn from(error: gimli::Error) -> Self {
        Self::Unreadable(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("dropped the DWARF, which ")?;
        self.cause(f)
    }
}
