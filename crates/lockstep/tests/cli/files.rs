//! An output file is replaced whole or not at all, and a closed pipe is no error.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::samples::{MODULE, long_module};
use crate::shared::folder::{Folder, LOCKSTEP, Run};

/// A limit on the size of files stops the write half way: as an error if its signal is ignored,
/// as a full disk does, and otherwise by killing the process.
const CUT_SHORT: &str = "ulimit -c 0; ulimit -f 1; exec lockstep opt in.wasm -O1 -o in.wasm";

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let folder = Folder::with("in.wasm", long_module(500));
    folder.shell(&format!("trap '' XFSZ; {CUT_SHORT}")).exits(2).says("cannot write in.wasm: ");
    assert_eq!(folder.read("in.wasm"), long_module(500));
    assert_eq!(folder.listing(), ["in.wasm"]);
}

#[test]
fn a_kill_during_the_write_leaves_the_old_file() {
    let folder = Folder::with("in.wasm", long_module(500));
    assert_eq!(folder.shell(CUT_SHORT).code, None);
    assert_eq!(folder.read("in.wasm"), long_module(500));
}

#[test]
fn no_output_is_replaced_unless_all_can_be() {
    let folder = Folder::with("in.wat", MODULE);
    folder.write("cert", "old");
    folder.run("opt in.wat --certificate cert -o absent/out.wasm").exits(2);
    assert_eq!(folder.read("cert"), b"old");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_an_error() {
    let folder = Folder::with("in.wat", MODULE);
    folder.shell("lockstep opt in.wat >/dev/full").exits(2).says("No space left").never_says("proved");
}

#[test]
fn a_link_and_the_permissions_of_its_file_survive() {
    let folder = Folder::with("in.wat", MODULE);
    folder.write("real.wasm", "old");
    fs::set_permissions(folder.path("real.wasm"), Permissions::from_mode(0o750)).unwrap();
    symlink("real.wasm", folder.path("link.wasm")).unwrap();
    folder.run("opt in.wat -o link.wasm").exits(0);
    assert!(folder.path("link.wasm").is_symlink() && folder.disassemble("real.wasm").contains("first"));
    assert_eq!(fs::metadata(folder.path("real.wasm")).unwrap().permissions().mode() & 0o777, 0o750);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with("in.wat", MODULE);
    folder.write("loop.il", "fun f() = f() in f()");
    let closed = || io::pipe().unwrap().1;
    for line in ["opt in.wat", "why in.wat live", "run loop.il --steps", "man", "completions bash", "--help"]
    {
        Run::of(folder.command(LOCKSTEP, line).stdout(closed())).exits(0).never_says("error");
        Run::of(folder.command(LOCKSTEP, line).stdout(closed()).stderr(closed())).exits(0);
    }
}
