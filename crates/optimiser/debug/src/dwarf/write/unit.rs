//! One unit's parts of each section.

use gimli::{UnitType, constants};

use super::entries::{Entries, Target};
use super::files::FileTable;
use super::frame::Frames;
use super::lists::Lists;
use super::tree::Task;
use super::{Plan, fixed, patch_length};
use crate::dwarf::read::{Attribute, UnitId};
use crate::dwarf::{Error, Result};

pub(super) struct WrittenUnit {
    pub entries: Entries,
    /// By position: each entry's new offset in the unit.
    pub offsets: Vec<u32>,
    pub lines: Vec<u8>,
    pub ranges: Vec<u8>,
    pub locations: Vec<u8>,
}

pub(super) struct Writer<'a, 'd> {
    pub plan: &'a Plan<'a, 'd>,
    pub unit: UnitId,
    pub entries: Entries,
    /// 0 for an entry that is not written yet.
    pub offsets: Vec<u32>,
    pub files: FileTable<'a, 'd>,
    pub ranges: Lists,
    pub locations: Lists,
    /// Those whose entries are open.
    pub functions: Vec<Frames<'a>>,
    /// Of the entry at hand.
    pub attributes: Vec<Attribute<'d>>,
    /// The line table, without its head.
    pub program: Vec<u8>,
    pub tasks: Vec<Task<'a>>,
}

pub(super) fn write<'a>(plan: &'a Plan<'a, '_>, id: UnitId) -> Result<WrittenUnit> {
    let unit = plan.dwarf.unit(id);
    let mut writer = Writer {
        plan,
        unit: id,
        entries: Entries::default(),
        offsets: vec![0; unit.entries.len()],
        files: FileTable::new(plan, id),
        ranges: Lists::new(unit.inner.encoding()),
        locations: Lists::new(unit.inner.encoding()),
        functions: Vec::new(),
        attributes: Vec::new(),
        program: Vec::new(),
        tasks: Vec::new(),
    };
    writer.head()?;
    writer.root()?;
    while let Some(task) = writer.tasks.pop() {
        writer.perform(task)?;
    }
    let Writer { mut entries, offsets, files, ranges, locations, program, .. } = writer;
    patch_length(&mut entries.bytes);
    let lines = if unit.inner.line_program.is_some() { files.with_program(&program) } else { Vec::new() };
    Ok(WrittenUnit { entries, offsets, lines, ranges: ranges.finish(), locations: locations.finish() })
}

impl Writer<'_, '_> {
    fn head(&mut self) -> Result {
        let (unit, entries) = (self.plan.dwarf.unit(self.unit), &mut self.entries);
        let header = &unit.inner.header;
        fixed(&mut entries.bytes, 0, 4);
        fixed(&mut entries.bytes, header.version().into(), 2);
        if header.version() >= 5 {
            let kind = match header.type_() {
                UnitType::Type { .. } => constants::DW_UT_type,
                UnitType::Partial => constants::DW_UT_partial,
                _ => constants::DW_UT_compile,
            };
            entries.bytes.extend([kind.0, header.address_size()]);
        }
        entries.target_in_head(Target::Abbreviations);
        entries.bytes.extend((header.version() < 5).then_some(header.address_size()));
        if let UnitType::Type { type_signature, type_offset } = header.type_() {
            fixed(&mut entries.bytes, type_signature.0, 8);
            let entry =
                unit.entry_at(type_offset.0).ok_or(Error::Damaged("a type unit's type is no entry"))?;
            entries.target_in_head(Target::NearEntry(entry));
        }
        Ok(())
    }
}
