//! A system that refuses memory or threads gets an error, and its files stay as they were.

use crate::samples::{MODULE, long_module};
use crate::shared::folder::Folder;

#[test]
fn running_out_of_memory_is_an_error() {
    let folder = Folder::with("in.il", "let x = x * x + 1 in\n".repeat(2_000_000) + "x");
    folder.write("out.il", "old");
    let run = folder.shell("ulimit -c 0; ulimit -v 200000; lockstep opt in.il -o out.il");
    run.exits(2).says("error: out of memory").never_says("bug");
    assert_eq!(folder.read("out.il"), b"old");
    assert_eq!(folder.listing(), ["in.il", "out.il"]);
}

#[test]
fn threads_that_cannot_start_are_an_error() {
    let folder = Folder::with("in.wat", MODULE);
    folder.write("in.wasm", long_module(3));
    // Each thread asks for a stack that is larger than the limit.
    let limit = "ulimit -v 1000000; RUST_MIN_STACK=4000000000";
    for line in [
        "opt in.wat",
        "opt in.wat -j 2",
        "check in.wasm in.wasm",
        "why in.wat live",
        "analyze in.wat --facts live",
    ] {
        folder.shell(&format!("{limit} lockstep {line}")).exits(2).says("cannot start the threads");
    }
}
