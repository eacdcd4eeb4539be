//! The input's line tables.

use std::ops::Range;

use gimli::{ColumnType, UnitRef};

use super::UnitId;
use super::bodies::Bodies;
use crate::dwarf::{Bytes, Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::dwarf) struct Row {
    pub address: u32,
    /// In its unit's table.
    pub file: u32,
    /// 0 if there is none. Likewise the column.
    pub line: u32,
    pub column: u32,
    pub discriminator: u32,
    pub is_stmt: bool,
    pub prologue_end: bool,
    pub epilogue_begin: bool,
}

pub(in crate::dwarf) struct Sequence {
    pub unit: UnitId,
    pub addresses: Range<u32>,
    /// In ascending order, and not empty.
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::dwarf) struct File<'a> {
    pub name: &'a [u8],
    pub directory: u64,
    pub md5: Option<[u8; 16]>,
    pub source: Option<&'a [u8]>,
}

/// The head of a line table, numbered as its rows have it. Before DWARF 5, there is no file 0.
#[derive(Default)]
pub(in crate::dwarf) struct Files<'a> {
    pub version: u16,
    /// Before DWARF 5, the first is empty.
    pub directories: Vec<&'a [u8]>,
    pub files: Vec<File<'a>>,
}

/// All sequences that describe code, in ascending order.
pub(in crate::dwarf) struct Lines(Vec<Sequence>);

impl Lines {
    pub(super) fn new(mut sequences: Vec<Sequence>) -> Self {
        sequences.sort_by_key(|sequence| sequence.addresses.start);
        // A linker that merges equal functions leaves each one's sequence.
        sequences.dedup_by_key(|sequence| sequence.addresses.start);
        Self(sequences)
    }

    /// The first that has any of `addresses`.
    pub fn within(&self, addresses: Range<u32>) -> Option<&Sequence> {
        let after = self.0.partition_point(|sequence| sequence.addresses.start <= addresses.start);
        let has_any = |sequence: &&Sequence| {
            sequence.addresses.start < addresses.end && addresses.start < sequence.addresses.end
        };
        self.0[after.saturating_sub(1)..].iter().take(2).find(has_any)
    }
}

impl Sequence {
    /// `address` is one of this sequence's.
    pub fn row_at(&self, address: u32) -> Row {
        self.rows[self.rows.partition_point(|row| row.address <= address).saturating_sub(1)]
    }
}

impl Files<'_> {
    /// The path of a file, which is absolute or counts from the unit's folder.
    pub fn path(&self, file: u32) -> Option<Vec<u8>> {
        let file = self.files.get(file as usize).filter(|file| !file.name.is_empty())?;
        let directory = self.directories.get(file.directory as usize).filter(|_| file.directory > 0);
        Some(join_paths(directory.copied().unwrap_or_default(), file.name))
    }
}

pub(in crate::dwarf) fn is_absolute(path: &[u8]) -> bool {
    matches!(path, [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..])
}

pub(in crate::dwarf) fn join_paths(folder: &[u8], path: &[u8]) -> Vec<u8> {
    match folder {
        [.., last] if !is_absolute(path) => {
            [folder, if matches!(last, b'/' | b'\\') { b"" } else { b"/" }, path].concat()
        }
        _ => path.to_vec(),
    }
}

/// A unit's line table, without the sequences of code that a linker has removed.
pub(super) fn read<'a>(
    unit: UnitRef<'_, Bytes<'a>>,
    id: UnitId,
    bodies: &Bodies,
) -> Result<(Files<'a>, Vec<Sequence>)> {
    let Some(program) = unit.line_program.clone() else { return Ok(Default::default()) };
    let narrow = |number: u64| {
        u32::try_from(number).map_err(|_| Error::Damaged("a number in a line table is too large"))
    };
    let (mut rows, mut sequences, mut open) = (program.rows(), Vec::new(), Vec::<Row>::new());
    let is_type_unit = super::unit::is_type_unit(&unit.header);
    while let Some((_, row)) = rows.next_row()?.filter(|_| !is_type_unit) {
        let address = u32::try_from(row.address()).unwrap_or(u32::MAX);
        // A sequence whose end is in removed code ends with its last row.
        let end = open.last().map(|last| last.address).filter(|&last| address < last || row.end_sequence());
        if let Some(end) = end {
            let (addresses, rows) = (open[0].address..end.max(address), std::mem::take(&mut open));
            let is_code = !addresses.is_empty() && bodies.at(addresses.start.into()).is_some();
            sequences.extend(is_code.then_some(Sequence { unit: id, addresses, rows }));
        }
        if !row.end_sequence() {
            open.push(Row {
                address,
                file: narrow(row.file_index())?,
                // A line that has wrapped around is none.
                line: row.line().and_then(|line| line.get().try_into().ok()).unwrap_or(0),
                column: if let ColumnType::Column(column) = row.column() { narrow(column.get())? } else { 0 },
                discriminator: narrow(row.discriminator())?,
                is_stmt: row.is_stmt(),
                prologue_end: row.prologue_end(),
                epilogue_begin: row.epilogue_begin(),
            });
        }
    }
    let (header, text) = (rows.header(), |value| Ok::<_, Error>(unit.attr_string(value)?.slice()));
    let mut table = Files { version: header.version(), ..Files::default() };
    if table.version < 5 {
        table.directories.push(&[]);
        table.files.push(File::default());
    }
    for &directory in header.include_directories() {
        table.directories.push(text(directory)?);
    }
    for file in header.file_names() {
        table.files.push(File {
            name: text(file.path_name())?,
            directory: file.directory_index(),
            md5: header.file_has_md5().then(|| *file.md5()),
            source: file.source().map(text).transpose()?,
        });
    }
    Ok((table, sequences))
}
