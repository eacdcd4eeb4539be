//! A module with debug information, and the source lines that LLVM or Node finds in that.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use wasmparser::{Parser, Payload};

use crate::shell;

pub struct Subject {
    pub name: String,
    pub wasm: PathBuf,
    /// Without one, it has DWARF.
    pub map: Option<PathBuf>,
    pub faults: BTreeMap<String, usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Place {
    #[serde(rename = "FileName")]
    pub file: String,
    /// 0 if there is none.
    #[serde(rename = "Line")]
    pub line: u64,
}

/// The frames at one instruction, the innermost first.
pub type Frames = Vec<Place>;

#[derive(Deserialize)]
struct Symbolised {
    #[serde(rename = "Symbol")]
    frames: Frames,
}

pub fn map_beside(wasm: &Path) -> PathBuf {
    wasm.with_extension("wasm.map")
}

/// The contents of the code section.
pub fn code_range(wasm: &[u8]) -> Result<Range<usize>> {
    let mut payloads = Parser::new(0).parse_all(wasm).map_while(Result::ok);
    let code = payloads.find(|payload| matches!(payload, Payload::CodeSectionStart { .. }));
    let (_, range) = code.and_then(|code| code.as_section()).context("there is no code")?;
    Ok(range.start as usize..range.end as usize)
}

impl Subject {
    pub fn new(name: &str, wasm: PathBuf) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            map: Some(map_beside(&wasm)).filter(|map| map.exists()),
            faults: faults(&wasm)?,
            wasm,
        })
    }

    /// `offsets` are in the file.
    pub fn symbolise(&self, offsets: &[u64]) -> Result<Vec<Frames>> {
        let found = match &self.map {
            Some(map) => by_source_map(map, offsets)?.into_iter().map(|place| vec![place]).collect(),
            None => self.by_dwarf(offsets)?,
        };
        ensure!(found.len() == offsets.len(), "{} answers for {} offsets", found.len(), offsets.len());
        Ok(found)
    }

    fn by_dwarf(&self, offsets: &[u64]) -> Result<Vec<Frames>> {
        let start = code_range(&shell::read(&self.wasm)?)?.start as u64;
        let list = listed(offsets.iter().map(|offset| offset - start))?;
        let mut symbolizer = Command::new("llvm-symbolizer");
        symbolizer.args(["--output-style=JSON", "--functions=none", "--obj"]).arg(&self.wasm);
        let output = symbolizer.stdin(list.reopen()?).output().context("cannot start `llvm-symbolizer`")?;
        let answers = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Symbolised>();
        answers.map(|answer| Ok(answer?.frames)).collect()
    }
}

pub fn by_source_map(map: &Path, offsets: &[u64]) -> Result<Vec<Place>> {
    let list = listed(offsets.iter().copied())?;
    let place = |line: &str| {
        let (file, line) = line.rsplit_once(':')?;
        Some(Place { file: file.to_owned(), line: line.parse().ok()? })
    };
    let output = shell::output(shell::node("positions.mjs").arg(map).arg(list.path()))?;
    output.lines().map(|line| place(line).with_context(|| format!("Node says {line}"))).collect()
}

fn listed(numbers: impl Iterator<Item = u64>) -> Result<tempfile::NamedTempFile> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, numbers.map(|number| format!("{number}\n")).collect::<String>())?;
    Ok(file)
}

pub fn has_line(frames: &[Place]) -> bool {
    frames.first().is_some_and(|place| place.line > 0)
}

/// How often `llvm-dwarfdump --verify` finds each kind of fault.
fn faults(wasm: &Path) -> Result<BTreeMap<String, usize>> {
    let output = Command::new("llvm-dwarfdump").arg("--verify").arg(wasm).output()?;
    let (report, mut counts) =
        (String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(), BTreeMap::new());
    ensure!(report.contains("Verifying"), "llvm-dwarfdump says: {report}");
    for line in report.lines().filter(|line| line.starts_with("error") || line.starts_with("warning")) {
        let words =
            line.split_whitespace().filter(|word| !word.contains(|letter: char| letter.is_ascii_digit()));
        *counts.entry(words.collect::<Vec<_>>().join(" ")).or_default() += 1;
    }
    Ok(counts)
}
