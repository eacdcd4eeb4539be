//! Lockstep behind a link named `wasm-opt`.

mod hand_over;
mod link;
mod own_flags;
mod tools;

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::samples::module_with;
use crate::shared::folder::{Folder, LOCKSTEP, Run};

const STAND_IN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/wasm_opt/stand-in.sh");

/// A folder with `in.wasm` and the link, and no Binaryen on its `PATH`.
fn linked() -> Folder {
    let fields = r#"(@producers (language "C" "11")) (@custom "target_features" "\01+\08sign-ext")
        (func (export "g") (param i32) (drop (i32.div_u (i32.const 1) (local.get 0))))"#;
    let folder = Folder::with("in.wasm", module_with(fields));
    symlink(LOCKSTEP, folder.path("wasm-opt")).unwrap();
    fs::create_dir(folder.path("binaryen")).unwrap();
    folder
}

/// As [`linked`], with `program` as the next `wasm-opt` on the `PATH`.
fn linked_before(program: &str) -> Folder {
    let folder = linked();
    symlink(program, folder.path("binaryen/wasm-opt")).unwrap();
    folder
}

fn command(folder: &Folder, line: &str) -> Command {
    let mut command = folder.command(folder.path("wasm-opt"), line);
    let path = std::env::join_paths(["", "copy", "binaryen"].map(|name| folder.path(name))).unwrap();
    command.env("PATH", path).env_remove("LOCKSTEP_WASM_OPT").env_remove("LOCKSTEP_LOG");
    command
}

fn wasm_opt(folder: &Folder, line: &str) -> Run {
    Run::of(&mut command(folder, line))
}
