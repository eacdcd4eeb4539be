//! The files `byn-PROCESS-NUMBER-PASS.wasm` that Binaryen writes under `BINARYEN_PASS_DEBUG=3`.
//! Older releases leave out the process.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

pub(crate) const PREFIX: &str = "byn-";

pub(crate) struct Dump {
    pub path: PathBuf,
    pub pass: String,
    pub size: u64,
    process: u64,
    number: u64,
}

/// In the order in which they were written.
pub(crate) fn in_folder(folder: &Path) -> io::Result<Vec<Dump>> {
    let (mut dumps, mut starts) = (Vec::new(), HashMap::<u64, SystemTime>::new());
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name();
        // The command may have removed the file since.
        let Some(((process, number, pass), metadata)) =
            name.to_str().and_then(parse).zip(entry.metadata().ok())
        else {
            continue;
        };
        let written = metadata.modified()?;
        starts.entry(process).and_modify(|start| *start = written.min(*start)).or_insert(written);
        // The dump before the first pass shows what reading the input has done to it.
        let pass = if pass == "before" { "read" } else { pass }.to_owned();
        dumps.push(Dump { path: entry.path(), pass, size: metadata.len(), process, number });
    }
    dumps.sort_by_key(|dump| (starts[&dump.process], dump.process, dump.number));
    Ok(dumps)
}

/// The latest may be half written, so one alone is never too much.
pub(crate) fn exceed(dumps: &[Dump], max_backlog: u64) -> bool {
    dumps.len() > 1 && dumps.iter().map(|dump| dump.size).sum::<u64>() > max_backlog
}

fn parse(name: &str) -> Option<(u64, u64, &str)> {
    fn numbered(text: &str) -> Option<(u64, &str)> {
        text.split_once('-').and_then(|(number, rest)| Some((number.parse().ok()?, rest)))
    }
    let (first, rest) = numbered(name.strip_prefix(PREFIX)?.strip_suffix(".wasm")?)?;
    Some(numbered(rest).map_or((0, first, rest), |(number, pass)| (first, number, pass)))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn both_forms_of_name_are_read_and_no_other() {
        assert_eq!(parse("byn-4711-012-code-pushing.wasm"), Some((4711, 12, "code-pushing")));
        assert_eq!(parse("byn-012-code-pushing.wasm"), Some((0, 12, "code-pushing")));
        for other in ["byn-4711-012-dce.wast", "byn-dce.wasm", "output.wasm"] {
            assert_eq!(parse(other), None);
        }
    }
}
