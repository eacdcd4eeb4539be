//! `lockstep link`.

use super::{STAND_IN, linked_before};
use crate::shared::folder::{Folder, Run};

#[test]
fn it_makes_the_link_and_can_be_run_again() {
    let folder = Folder::empty();
    for _ in 0..2 {
        folder.run("link tools/bin").exits(0).says("tools/bin/wasm-opt now leads to");
    }
    let version = folder.shell("tools/bin/wasm-opt --version").exits(0).stdout;
    assert!(version.starts_with("wasm-opt version 123 (Lockstep "), "{version}");
}

#[test]
fn it_replaces_nothing_that_is_not_lockstep() {
    let folder = linked_before(STAND_IN);
    folder.run("link binaryen").exits(2).says("is not Lockstep").says("wasm-opt-binaryen");
    folder.run("link binaryen --binaryen binaryen").exits(2);
    assert!(folder.shell("binaryen/wasm-opt --version").stdout.contains("version_117"));
    folder.run("link in.wasm").exits(2).says("cannot write in.wasm");
    folder.run("link bin --binaryen .").exits(2).says("has no wasm-opt of Binaryen's");
    folder.write("binaryen/wasm-as", "");
    folder.write("wasm-as", "mine");
    folder.run("link . --binaryen binaryen").exits(2).says("is not a link");
    assert_eq!(folder.text("wasm-as"), "mine");
}

#[test]
fn the_folder_can_take_the_place_of_binaryens() {
    let folder = linked_before(STAND_IN);
    folder.write("binaryen/wasm-metadce", "");
    folder.write("binaryen/unrelated", "");
    folder.run("link bin --binaryen binaryen").exits(0);
    assert_eq!(folder.shell("ls bin").stdout, "wasm-metadce\nwasm-opt\nwasm-opt-binaryen\n");
    let run = |line| Run::of(folder.command(folder.path("bin/wasm-opt"), line).env_clear());
    run("in.wasm --asyncify -o out.wasm").exits(0).says("bin/wasm-opt-binaryen)");
    assert!(run("--version").stdout.starts_with("wasm-opt version 117 (Lockstep "));
}
