//! A file that gets a copy of each message, for tools that hide standard error.

use std::fmt::Display;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

static LOG: OnceLock<File> = OnceLock::new();

pub fn open(path: &Path) -> io::Result<()> {
    let _ = LOG.set(OpenOptions::new().create(true).append(true).open(path)?);
    Ok(())
}

/// One write for each line, so that the lines of a parallel build stay whole.
pub fn add(line: impl Display) {
    if let Some(mut file) = LOG.get() {
        let _ = file.write_all(format!("{line}\n").as_bytes());
    }
}
