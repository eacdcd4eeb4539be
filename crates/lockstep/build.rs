//! Has the linker put the functions that `opt` runs side by side.
//!
//! They are a quarter of the command, and would lie scattered over nearly all of it. The system maps code in
//! pieces of 64 KiB or more, so on a small module that code would be most of a run's memory.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// Each line is a function's symbol without its hash, and then the hashes of the instances that run.
/// `cargo xtask layout` writes it.
const LIST: &str = "hot-functions.txt";
/// Valgrind knows no function outside `.text`, so a build for it goes without the layout.
const OPT_OUT: &str = "LOCKSTEP_NO_LAYOUT";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={LIST}");
    println!("cargo::rerun-if-env-changed={OPT_OUT}");
    let setting = |name| env::var(name).unwrap_or_default();
    if setting("CARGO_CFG_TARGET_OS") != "linux"
        || setting("PROFILE") != "release"
        || env::var_os(OPT_OUT).is_some()
    {
        return Ok(());
    }
    let folder = PathBuf::from(setting("OUT_DIR"));
    let path = folder.join("layout.ld");
    fs::write(&path, script(&fs::read_to_string(LIST)?))?;
    let argument = format!("-T{}", path.display());
    if linker_takes(&argument, &folder)? {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}

/// Hashes change with the compiler and with any crate's version. So the other instances of the same
/// functions come next.
fn script(list: &str) -> String {
    let (mut exact, mut alike) = (String::new(), String::new());
    let sections =
        |symbol: String| format!("    *(.text.{symbol} .text.hot.{symbol} .text.unlikely.{symbol})\n");
    for mut words in list.lines().map(str::split_whitespace) {
        let Some(stem) = words.next() else { continue };
        exact.extend(words.map(|hash| sections(format!("{stem}17h{hash}E"))));
        alike += &sections(format!("{stem}*"));
    }
    format!("SECTIONS {{\n  .text.opt : {{\n{exact}{alike}  }}\n}} INSERT BEFORE .text;\n")
}

/// GNU ld and lld do, but gold and mold do not.
fn linker_takes(argument: &str, folder: &Path) -> io::Result<bool> {
    let (source, flags) = (folder.join("probe.rs"), env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default());
    fs::write(&source, "fn main() {}")?;
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.arg(source).arg("--out-dir").arg(folder).arg(format!("-Clink-arg={argument}"));
    rustc.args(env::var("TARGET").map(|target| format!("--target={target}")));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    Ok(rustc.output()?.status.success())
}
