//! What more than one of this crate's test suites use.

#![allow(dead_code, reason = "each suite compiles all of this, and uses a part")]

pub mod certificates;
pub mod folder;
pub mod mutator;

use std::path::{Path, PathBuf};

pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}
