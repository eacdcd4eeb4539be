//! Keeps a module that failed a test, for the `replay` example.

use std::fs;
use std::path::{Path, PathBuf};

/// Writes `wasm` to `failures/NAME.wasm` under `folder`, with its text beside it.
pub fn save(folder: &str, name: &str, wasm: &[u8]) -> PathBuf {
    let folder = Path::new(folder).join("failures");
    let path = folder.join(format!("{name}.wasm"));
    fs::create_dir_all(&folder).and_then(|()| fs::write(&path, wasm)).expect("a writable folder");
    if let Ok(text) = wasmprinter::print_bytes(wasm) {
        fs::write(path.with_extension("wat"), text).expect("a writable folder");
    }
    path
}
