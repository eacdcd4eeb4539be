//! What may be in `crates/trusted`, and what that may depend on.

use std::fs;
use std::path::{Path, PathBuf};

const MAX_LINES: usize = 10_000;
/// Each is named in `docs/trust.md`, or cannot bear on a verdict.
const OTHER_CRATES: [&str; 6] = ["cranelift-entity", "rayon", "rustc-hash", "smallvec", "wasmparser", "wast"];

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn trusted_crates() -> Vec<PathBuf> {
    entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../trusted"))
}

fn sources() -> Vec<(PathBuf, String)> {
    let (mut pending, mut found) = (trusted_crates(), Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(entries(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push((path.clone(), fs::read_to_string(path).unwrap()));
        }
    }
    found
}

#[test]
fn it_depends_on_no_other_crate_of_ours() {
    let name = |folder: &PathBuf| format!("lockstep-{}", folder.file_name().unwrap().display());
    let own: Vec<String> = trusted_crates().iter().map(name).collect();
    let mut seen = 0;
    for folder in trusted_crates() {
        let (manifest, mut table) = (fs::read_to_string(folder.join("Cargo.toml")).unwrap(), String::new());
        for line in manifest.lines().filter(|line| !line.is_empty()) {
            if line.starts_with('[') {
                assert!(["[package]", "[dependencies]", "[lints]"].contains(&line), "{folder:?} has {line}");
                table = line.to_owned();
            } else if table == "[dependencies]" {
                let used = line.strip_suffix(".workspace = true").expect("dependencies are the workspace's");
                assert!(
                    own.iter().any(|name| name == used) || OTHER_CRATES.contains(&used),
                    "{folder:?} uses {used}"
                );
                seen += 1;
            }
        }
    }
    assert!(seen > own.len());
}

#[test]
fn it_takes_in_no_code_from_outside() {
    for (path, source) in sources() {
        assert!(!source.contains("#[path") && !source.contains("include!"), "{path:?}");
        assert!(!path.ends_with("build.rs"), "{path:?}");
    }
}

#[test]
fn a_person_can_read_it() {
    let lines: usize = sources().iter().map(|(_, source)| source.lines().count()).sum();
    assert!((1..MAX_LINES).contains(&lines), "it has {lines} lines");
}
