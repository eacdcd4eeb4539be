//! Why a file cannot be read.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    pub message: String,
    /// The decoded text, and the bytes of it that are wrong.
    pub place: Option<(String, Range<usize>)>,
}

impl ReadError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None }
    }

    pub fn in_text(message: impl Into<String>, text: &str, bytes: Range<usize>) -> Self {
        Self { message: message.into(), place: Some((text.to_owned(), bytes)) }
    }
}
