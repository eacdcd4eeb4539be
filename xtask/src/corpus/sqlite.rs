//! Builds SQLite as a WASI command.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::DebugInfo;
use crate::shell;

/// A crate that carries SQLite's source.
const SQLITE_CRATE: &str = "libsqlite3-sys = \"=0.30.1\"";

pub(super) fn build(work: &Path, level: &str, debug: DebugInfo) -> Result<PathBuf> {
    let source = fetch_source(work)?;
    let clang = || {
        let mut clang = Command::new("clang");
        clang.arg("--target=wasm32-wasi").arg("-I").arg(&source).current_dir(work);
        clang
    };
    let needs = "SQLite is built with Debian's clang, lld, wasi-libc and libclang-rt-dev-wasm32";
    let options = ["-DSQLITE_OS_OTHER=1", "-DSQLITE_THREADSAFE=0", "-DSQLITE_OMIT_LOAD_EXTENSION"];
    shell::output(
        clang().args([level, "-c"]).args(options).args(debug.for_clang()).arg(source.join("sqlite3.c")),
    )
    .context(needs)?;
    // With an -O flag at this step, clang would run any wasm-opt that it finds on the PATH.
    let main = shell::root().join("xtask/sqlite/main.c");
    shell::output(clang().arg(main).args(["sqlite3.o", "-o", "sqlite.wasm"]).args(debug.for_clang_linking()))
        .context(needs)?;
    Ok(work.join("sqlite.wasm"))
}

fn fetch_source(work: &Path) -> Result<PathBuf> {
    let manifest = format!(
        "package = {{ name = \"fetch\", edition = \"2024\" }}\nlib.path = \"none.rs\"\n\
         [workspace]\n[dependencies]\n{SQLITE_CRATE}\n"
    );
    fs::write(work.join("Cargo.toml"), manifest)?;
    shell::output(shell::cargo().args(["vendor", "--respect-source-config"]).current_dir(work))?;
    let source = work.join("vendor/libsqlite3-sys/sqlite3");
    ensure!(source.is_dir(), "the crate has no SQLite source");
    Ok(source)
}
