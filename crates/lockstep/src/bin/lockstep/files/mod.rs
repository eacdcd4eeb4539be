//! Files, and the standard streams that can stand for them.

mod read;
#[path = "../../../replace.rs"]
mod replace;
mod write;

use std::path::Path;

pub use self::read::{InputFile, read_stdin_once};
pub use self::write::{keep_apart, print, print_json, refuse_binary_on_terminal, write_all};

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path)
}

/// What to call an input in messages.
pub fn name_of(input: &Path) -> String {
    if is_dash(input) { "<stdin>".into() } else { input.display().to_string() }
}
