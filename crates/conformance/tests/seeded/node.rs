//! Runs programs with legacy exception instructions, which Wasmtime lacks, under Node.

use std::fs;
use std::path::Path;
use std::process::Command;

use lockstep::Relation;
use lockstep_conformance::{Pipeline, batch, failures};

use crate::{Checked, SCRATCH};

/// Asserts that each output behaves like its input.
pub fn compare(programs: &[Checked]) {
    let folder = Path::new(SCRATCH).join(format!("node-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    let failures = batch::map(&programs.chunks(50).collect::<Vec<_>>(), |programs| {
        let mut files = Vec::new();
        for program in *programs {
            for (at, wasm) in [&program.input].into_iter().chain(&program.evidence.outputs).enumerate() {
                files.push(folder.join(format!("{}-{at}.wasm", program.seed)));
                fs::write(&files[files.len() - 1], wasm).unwrap();
            }
        }
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/seeded/observe.mjs");
        let node = Command::new("node").arg(script).args(&files).output().expect("Node starts");
        assert!(node.status.success(), "{}", String::from_utf8_lossy(&node.stderr));
        let stdout = String::from_utf8(node.stdout).unwrap();
        let mut traces = stdout.lines();
        programs.iter().map(|program| differences(program, &mut traces)).collect::<String>()
    });
    fs::remove_dir_all(&folder).unwrap();
    assert!(failures.iter().all(String::is_empty), "{}", failures.concat());
}

/// Takes the traces of a program's input and outputs, and describes those that differ.
fn differences<'a>(program: &Checked, traces: &mut impl Iterator<Item = &'a str>) -> String {
    let original = traces.next().expect("a trace for each file");
    let mut text = String::new();
    for pipeline in Pipeline::for_seed(program.seed) {
        let trace = traces.next().expect("a trace for each file");
        let alike = match original.split_once("trapped") {
            Some((before, _)) if pipeline.relation == Relation::Sim => trace.starts_with(before),
            _ => trace == original,
        };
        if !alike {
            let name = format!("legacy-{}", program.seed);
            let path = failures::save(SCRATCH, &name, &program.input);
            text += &format!("{}: `{pipeline}`: {original}\nbecame {trace}\n", path.display());
        }
    }
    text
}
