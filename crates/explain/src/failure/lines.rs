//! The source lines that a module's DWARF gives for some of its instructions.

use std::collections::BTreeMap;

use gimli::{Dwarf, EndianSlice, LittleEndian};
use lockstep_wasm::Module;

use crate::printable;

const CODE_SECTION: u8 = 10;

/// `file:line` for those of `offsets` that have one. Damaged DWARF counts as far as it can be read.
pub(super) fn source_lines(module: &Module<'_>, offsets: impl Iterator<Item = u32>) -> BTreeMap<u32, String> {
    let mut lines = offsets.map(|offset| (u64::from(offset), None)).collect();
    let _ = fill_in(module, &mut lines);
    lines.into_iter().filter_map(|(offset, line)| Some((offset as u32, line?))).collect()
}

fn fill_in(module: &Module<'_>, lines: &mut BTreeMap<u64, Option<String>>) -> gimli::Result<()> {
    let Some(code) = module.sections.iter().find(|section| section.id == CODE_SECTION) else { return Ok(()) };
    let dwarf = Dwarf::load(|id| {
        let section =
            module.sections.iter().filter_map(|section| section.custom).find(|&(name, _)| name == id.name());
        gimli::Result::Ok(EndianSlice::new(section.map_or(&[][..], |(_, bytes)| bytes), LittleEndian))
    })?;
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let Some(mut rows) = unit.line_program.clone().map(|program| program.rows()) else { continue };
        let (mut previous, mut is_dead) = (None::<(u64, gimli::LineRow)>, false);
        while let Some((header, &row)) = rows.next_row()? {
            let end = row.address().saturating_add(code.range.start as u64);
            // A linker moves the code that it has dropped to address 0.
            is_dead = if previous.is_none() { row.address() == 0 } else { is_dead };
            if let Some((start, row)) = previous.filter(|&(start, _)| start < end && !is_dead)
                && let Some((file, number)) = row.file(header).zip(row.line())
            {
                for (_, line) in lines.range_mut(start..end) {
                    let name = dwarf.attr_string(&unit, file.path_name())?;
                    *line = Some(format!("{}:{number}", printable(&name.to_string_lossy())));
                }
            }
            previous = (!row.end_sequence()).then_some((end, row));
        }
    }
    Ok(())
}
