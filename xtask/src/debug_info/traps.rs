//! A real trap's stack must resolve to the same source lines before and after.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use super::Run;
use super::subject::{Place, Subject};
use crate::client::Engine;
use crate::corpus::Corpus;
use crate::shell;
use crate::toolchains::emscripten::Emscripten;

/// What `crash.c` can be told to do.
const WAYS: [&str; 6] = ["division", "unreachable", "abort", "indirect-call", "memory", "library"];

/// The places in one trap's stack that have a line, the innermost first.
pub(super) struct Stack {
    name: String,
    places: Vec<Place>,
}

pub(super) fn build(corpus: &Corpus, scratch: &Path) -> Result<Vec<Subject>> {
    let (source, mut subjects) = (shell::root().join("xtask/programs/crash.c"), Vec::new());
    for (name, flags) in
        [("crash-O0-dwarf4", ["-O0", "-gdwarf-4"]), ("crash-O2-dwarf5", ["-O2", "-gdwarf-5"])]
    {
        let (object, wasm) = (scratch.join(format!("{name}.o")), scratch.join(format!("{name}.wasm")));
        shell::output(
            Command::new("clang")
                .arg("--target=wasm32-wasi")
                .args(flags)
                .arg("-c")
                .arg(&source)
                .arg("-o")
                .arg(&object),
        )?;
        shell::output(Command::new("clang").arg("--target=wasm32-wasi").arg(&object).arg("-o").arg(&wasm))?;
        subjects.push(Subject::new(name, wasm)?);
    }
    let (emscripten, wasm) = (Emscripten::fetch(corpus)?, scratch.join("crash-emscripten.wasm"));
    let mut emcc = emscripten.command("emcc", &emscripten.binaryen())?;
    shell::output(emcc.args(["-O1", "-gsource-map", "-sSTANDALONE_WASM"]).arg(&source).arg("-o").arg(&wasm))?;
    subjects.push(Subject::new("crash-emscripten", wasm)?);
    ensure!(subjects.last().is_some_and(|built| built.map.is_some()), "Emscripten wrote no source map");
    Ok(subjects)
}

pub(super) fn stacks(corpus: &Corpus, subject: &Subject) -> Result<Vec<Stack>> {
    let mut stacks = Vec::new();
    for engine in Engine::BOTH {
        let mut command = match engine {
            Engine::Node => shell::node("trap.mjs"),
            Engine::Wasmtime => {
                let mut python = Command::new("python3");
                python
                    .env("PYTHONPATH", corpus.wasmtime()?)
                    .arg("-B")
                    .arg(shell::root().join("xtask/workloads/trap.py"));
                python
            }
        };
        let output = shell::output(command.arg(&subject.wasm).args(WAYS))?;
        ensure!(output.lines().count() == WAYS.len(), "not every way traps in {}:\n{output}", engine.name());
        let offsets: Vec<u64> = output.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        let mut frames = subject.symbolise(&offsets)?.into_iter();
        for (way, line) in WAYS.iter().zip(output.lines()) {
            let places = frames
                .by_ref()
                .take(line.split_whitespace().count())
                .flatten()
                .filter(|place| place.line > 0);
            stacks.push(Stack { name: format!("{way} in {}", engine.name()), places: places.collect() });
        }
    }
    Ok(stacks)
}

pub(super) fn compare(before: &[Stack], after: &[Stack], run: Run<'_>, input: &Subject) -> Result<String> {
    let mut equal = 0;
    for (Stack { name, places: before }, Stack { places: after, .. }) in before.iter().zip(after) {
        ensure!(
            before.iter().any(|place| place.file.ends_with("crash.c")),
            "{name} has no line in the input: {before:?}"
        );
        let mut rest = before.iter();
        let is_part = after.iter().all(|place| rest.any(|other| other == place));
        // A source map has no inlined frames, and shared code may have no line.
        let is_right = match (run.shares_code, input.map.is_some()) {
            (false, false) => after == before,
            (false, true) => is_part && after.first() == before.first(),
            (true, _) => is_part && !after.is_empty(),
        };
        ensure!(is_right, "{name} was at {before:?}, and is at {after:?}");
        equal += usize::from(after == before);
    }
    Ok(format!("{equal} of {} stacks are whole", before.len()))
}
