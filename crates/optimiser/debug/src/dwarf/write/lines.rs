//! The line of each step, and the program that says so.

use gimli::constants;
use lockstep_emit::unsigned;
use lockstep_wasm::lift::Activation;
use wasm_encoder::Encode;

use super::files::FileTable;
use super::fixed;
use super::frame::Frames;
use crate::code;
use crate::dwarf::read::{Dwarf, Row, Sequence, UnitId};
use crate::layout::Placed;

pub(super) const LINE_BASE: i8 = -5;
pub(super) const LINE_RANGE: u8 = 14;
/// How many operands each standard opcode has. The special opcodes come after them.
pub(super) const OPERAND_COUNTS: [u8; 12] = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];

/// A row of the input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Line {
    pub unit: UnitId,
    pub row: Row,
}

/// Finds lines, fastest if one is near the last.
pub(super) struct Finder<'a, 'd> {
    dwarf: &'a Dwarf<'d>,
    latest: Option<&'a Sequence>,
}

impl<'a, 'd> Finder<'a, 'd> {
    pub fn new(dwarf: &'a Dwarf<'d>) -> Self {
        Self { dwarf, latest: None }
    }

    /// `offset` is in the module.
    pub fn at(&mut self, offset: u32) -> Option<Line> {
        let address = offset - self.dwarf.code_start;
        if !self.latest.is_some_and(|sequence| sequence.addresses.contains(&address)) {
            self.latest = self.dwarf.lines.within(address..address + 1);
        }
        self.latest.map(|sequence| Line { unit: sequence.unit, row: sequence.row_at(address) })
    }

    /// What is true of both.
    fn meet(&self, a: Line, b: Line) -> Option<Line> {
        let path = |line: Line| super::files::full_path(self.dwarf.unit(line.unit), line.row.file);
        let is_same_file = || (a.unit, a.row.file) == (b.unit, b.row.file) || path(a) == path(b);
        let column = if a.row.column == b.row.column { a.row.column } else { 0 };
        (a.row.line == b.row.line && is_same_file()).then_some(Line { row: Row { column, ..a.row }, ..a })
    }
}

/// By step: the line that is true of every place that it stands for.
pub(super) fn lines_of(dwarf: &Dwarf<'_>, placed: &Placed<'_>) -> Vec<Option<Line>> {
    let (mut finder, mut latest) = (Finder::new(dwarf), None);
    let line_of = |step: u32| {
        let offset = placed.sites[step as usize]?.offset;
        let own = latest.filter(|&(at, _)| at == offset).map_or_else(|| finder.at(offset), |(_, line)| line);
        latest = Some((offset, own));
        placed.others(step).iter().try_fold(own?, |common, other| {
            let other = finder.at(other.offset)?;
            finder.meet(common, other)
        })
    };
    placed.steps().map(line_of).collect()
}

/// Appends a function's sequence, unless none of it has a line.
pub(super) fn write_sequence(
    dwarf: &Dwarf<'_>,
    frames: &Frames<'_>,
    files: &mut FileTable<'_, '_>,
    program: &mut Vec<u8>,
) {
    let Frames { placed, lines, .. } = frames;
    let Some(first) = lines.iter().flatten().next() else { return };
    let (mut prologue_end, size) = (end_of_prologue(dwarf, placed), files.address_size());
    let mut state = Row { address: placed.addresses[0], file: 1, line: 1, is_stmt: true, ..Row::default() };
    program.extend([0, 1 + size, constants::DW_LNE_set_address.0]);
    fixed(program, state.address.into(), size);
    for (step, &line) in lines.iter().enumerate() {
        let ends_prologue = prologue_end.take_if(|end| {
            let is_past = |offset| offset - dwarf.code_start >= *end;
            placed.sites[step].is_some_and(|site| site.activation != Activation::ROOT || is_past(site.offset))
        });
        if step > 0 && line == lines[step - 1] && ends_prologue.is_none() {
            continue;
        }
        let known =
            line.and_then(|line| Some(Row { file: files.index(line.unit, line.row.file)?, ..line.row }));
        let nowhere =
            || Row { file: files.index(first.unit, first.row.file).unwrap_or(state.file), ..Row::default() };
        let row = known.unwrap_or_else(nowhere);
        // The instruction that began a statement may be gone, so each change of line begins one.
        let is_new_line = step == 0 || (row.file, row.line) != (state.file, state.line);
        let row = Row {
            address: placed.addresses[step],
            is_stmt: row.line != 0 && (is_new_line || row.is_stmt),
            prologue_end: ends_prologue.is_some(),
            epilogue_begin: row.epilogue_begin
                && placed.sites[step].is_some_and(|site| site.activation == Activation::ROOT),
            ..row
        };
        let says_more =
            row.is_stmt || row.prologue_end || row.epilogue_begin || row.discriminator != state.discriminator;
        if is_new_line || says_more || row.column != state.column {
            write_row(program, std::mem::replace(&mut state, row), row);
        }
    }
    program.push(constants::DW_LNS_advance_pc.0);
    unsigned(program, (placed.addresses[lines.len()] - state.address).into());
    program.extend([0, 1, constants::DW_LNE_end_sequence.0]);
}

/// In the input.
fn end_of_prologue(dwarf: &Dwarf<'_>, placed: &Placed<'_>) -> Option<u32> {
    let body = code::body(dwarf.module, placed.function());
    let body = body.start - dwarf.code_start..body.end - dwarf.code_start;
    let rows = &dwarf.lines.within(body.clone())?.rows;
    let own = rows[rows.partition_point(|row| row.address < body.start)..]
        .iter()
        .take_while(|row| row.address < body.end);
    own.filter(|row| row.prologue_end).map(|row| row.address).next()
}

fn write_row(program: &mut Vec<u8>, before: Row, row: Row) {
    for (opcode, old, new) in [
        (constants::DW_LNS_set_file, before.file, row.file),
        (constants::DW_LNS_set_column, before.column, row.column),
    ] {
        if old != new {
            program.push(opcode.0);
            unsigned(program, new.into());
        }
    }
    if row.discriminator != 0 {
        let mut operation = vec![constants::DW_LNE_set_discriminator.0];
        unsigned(&mut operation, row.discriminator.into());
        program.push(0);
        operation[..].encode(program);
    }
    program.extend((row.is_stmt != before.is_stmt).then_some(constants::DW_LNS_negate_stmt.0));
    program.extend(row.prologue_end.then_some(constants::DW_LNS_set_prologue_end.0));
    program.extend(row.epilogue_begin.then_some(constants::DW_LNS_set_epilogue_begin.0));
    let (base, range) = (i64::from(LINE_BASE), i64::from(LINE_RANGE));
    let (mut lines, mut bytes) =
        (i64::from(row.line) - i64::from(before.line), i64::from(row.address - before.address));
    if !(base..base + range).contains(&lines) {
        program.push(constants::DW_LNS_advance_line.0);
        std::mem::take(&mut lines).encode(program);
    }
    let special = |bytes| OPERAND_COUNTS.len() as i64 + 1 + lines - base + range * bytes;
    if special(bytes) > u8::MAX.into() {
        program.push(constants::DW_LNS_advance_pc.0);
        unsigned(program, std::mem::take(&mut bytes) as u64);
    }
    program.push(special(bytes) as u8);
}
