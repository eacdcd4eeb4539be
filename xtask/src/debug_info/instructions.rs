//! Every call and every instruction that can trap must have the file and line that it had.
//!
//! A second run pairs the instructions, through a source map whose lines are the input's offsets.
//! Each pair must be of one kind, which tests that map in turn.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use wasmparser::{Operator, Parser, Payload};

use super::Run;
use super::subject::{Subject, by_source_map, code_range, has_line, map_beside};
use crate::shell;

/// The instructions whose names have any of these can trap.
const TRAPPING: [&str; 16] = [
    "Unreachable",
    "Load",
    "Store",
    "Atomic",
    "32Div",
    "64DivS",
    "64DivU",
    "Rem",
    "32TruncF",
    "64TruncF",
    "MemoryCopy",
    "MemoryFill",
    "MemoryInit",
    "TableGet",
    "TableSet",
    "Throw",
];

pub(super) fn compare(run: Run<'_>, input: &Subject, output: &Subject, scratch: &Path) -> Result<String> {
    let (old, new) = (shell::read(&input.wasm)?, shell::read(&output.wasm)?);
    let (before, after) = (instructions(&old)?, instructions(&new)?);
    let (map, paired) = (scratch.join("offsets.map"), scratch.join("paired.wasm"));
    fs::write(&map, map_of_offsets(before.keys().copied()))?;
    run.opt(&input.wasm, Some(&map), &paired, &["--strip-dwarf"])?;
    let bare = shell::read(&paired)?;
    let code = code_range(&new)?;
    ensure!(
        code == code_range(&bare)? && new[code.clone()] == bare[code],
        "debug information has changed the code"
    );

    let (offsets, kinds): (Vec<u64>, Vec<&String>) =
        after.iter().filter_map(|(offset, kind)| Some((*offset, kind.as_ref()?))).unzip();
    let origins: Vec<u64> =
        by_source_map(&map_beside(&paired), &offsets)?.iter().map(|place| place.line).collect();
    let first = *before.keys().next().context("there is no code")?;
    let expected = input.symbolise(&origins.iter().map(|&origin| origin.max(first)).collect::<Vec<_>>())?;
    let (mut same, mut inlined, mut shared, mut lineless) = (0, 0, 0, 0);
    for (at, frames) in output.symbolise(&offsets)?.iter().enumerate() {
        let (offset, kind, expected) = (offsets[at], kinds[at], &expected[at]);
        let Some(original) = before.get(&origins[at]) else {
            // The stub in a table is new, and is never called.
            let is_stub = kind == "Unreachable" && !has_line(frames);
            ensure!(run.shares_code || is_stub, "the {kind} at {offset:#x} has no origin");
            shared += 1;
            continue;
        };
        let is_outlined = run.shares_code && kind == "Call";
        ensure!(
            original.as_ref() == Some(kind) || is_outlined,
            "the {kind} at {offset:#x} was a {original:?}"
        );
        let is_kept = match input.faults.is_empty() {
            true => {
                frames.starts_with(expected)
                    || expected.len() == 1 && !has_line(expected) && !has_line(frames)
            }
            // If the input's ranges are wrong, a reader may miss its frames, or its whole unit.
            false => !has_line(expected) || frames.first() == expected.first(),
        };
        ensure!(is_kept, "the {kind} at {offset:#x} was in {expected:?}, and is in {frames:?}");
        *(if has_line(frames) { &mut same } else { &mut lineless }) += 1;
        inlined += usize::from(frames.len() > expected.len());
    }
    ensure!(same > 0, "no instruction has a line");
    Ok(format!(
        "{same} lines kept ({inlined} in new inlined frames), {lineless} had none, {shared} are shared or new"
    ))
}

/// By offset: the kind of each that calls or can trap.
fn instructions(wasm: &[u8]) -> Result<BTreeMap<u64, Option<String>>> {
    let mut all = BTreeMap::new();
    for payload in Parser::new(0).parse_all(wasm) {
        let Payload::CodeSectionEntry(body) = payload? else { continue };
        for instruction in body.get_operators_reader()?.into_iter_with_offsets() {
            let (operator, offset) = instruction?;
            all.insert(offset, kind(&operator));
        }
    }
    Ok(all)
}

fn kind(operator: &Operator<'_>) -> Option<String> {
    if let Operator::LocalGet { .. } | Operator::LocalSet { .. } | Operator::I32Const { .. } = operator {
        return None;
    }
    let text = format!("{operator:?}");
    let name = text.split(' ').next()?;
    if name.contains("Call") {
        return Some("Call".to_owned());
    }
    TRAPPING.iter().any(|part| name.contains(part) && name != "F32Div").then(|| name.to_owned())
}

/// Lines count from 0 in a map, and from 1 when they are shown.
fn map_of_offsets(offsets: impl Iterator<Item = u64>) -> String {
    let number = |value: u64| {
        const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        let groups = std::iter::successors(Some(value * 2), |rest| Some(rest / 32).filter(|&rest| rest > 0));
        groups
            .map(|rest| char::from(DIGITS[(rest % 32 + if rest >= 32 { 32 } else { 0 }) as usize]))
            .collect::<String>()
    };
    let mut previous = (0, 0);
    let segment = |offset: u64| {
        let (column, line) = std::mem::replace(&mut previous, (offset, offset - 1));
        format!("{}A{}A", number(offset - column), number(offset - 1 - line))
    };
    let mappings = offsets.map(segment).collect::<Vec<_>>().join(",");
    serde_json::json!({"version": 3, "sources": ["input"], "names": [], "mappings": mappings}).to_string()
}
