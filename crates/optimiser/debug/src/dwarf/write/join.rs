//! Puts the units' parts into sections, and fills in the offsets among them.

use gimli::{AttributeValue, SectionId, constants};

use super::entries::Target;
use super::unit::WrittenUnit;
use super::{Plan, fixed, patch, patch_length};
use crate::dwarf::read::{Attribute, COPIED, EntryId, Unit, section};
use crate::dwarf::{Error, Result};

/// Where a unit's parts start in their sections.
struct Starts {
    entries: usize,
    abbreviations: usize,
    lines: usize,
    ranges: usize,
    locations: usize,
}

#[derive(Default)]
struct Sections(Vec<(SectionId, Vec<u8>)>);

impl Sections {
    fn get(&mut self, id: SectionId) -> &mut Vec<u8> {
        let position = self.0.iter().position(|section| section.0 == id).unwrap_or_else(|| {
            self.0.push((id, Vec::new()));
            self.0.len() - 1
        });
        &mut self.0[position].1
    }

    /// Gives the offset of `bytes`.
    fn append(&mut self, id: SectionId, bytes: &[u8]) -> usize {
        let section = self.get(id);
        section.extend(bytes);
        section.len() - bytes.len()
    }
}

pub(super) fn join(plan: &Plan<'_, '_>, written: &[WrittenUnit]) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let (dwarf, mut sections, mut starts) = (plan.dwarf, Sections::default(), Vec::new());
    // By the input's offset. A type unit needs only the files, and most share those of another unit.
    let mut line_tables = rustc_hash::FxHashMap::default();
    for (unit, written) in dwarf.units.iter().zip(written) {
        let (ranges, locations) = match unit.inner.header.version() {
            ..5 => (SectionId::DebugRanges, SectionId::DebugLoc),
            _ => (SectionId::DebugRngLists, SectionId::DebugLocLists),
        };
        let old_lines = unit.inner.line_program.as_ref().map(|program| program.header().offset().0);
        let shared = line_tables.get(&old_lines).copied().filter(|_| unit.is_type_unit());
        starts.push(Starts {
            entries: sections.append(unit.inner.header.section(), &written.entries.bytes),
            abbreviations: sections.append(SectionId::DebugAbbrev, &written.entries.abbreviations),
            lines: shared.unwrap_or_else(|| sections.append(SectionId::DebugLine, &written.lines)),
            ranges: sections.append(ranges, &written.ranges),
            locations: sections.append(locations, &written.locations),
        });
        sections.append(SectionId::DebugAbbrev, &[0]);
        line_tables.entry(old_lines).or_insert(starts[starts.len() - 1].lines);
    }
    // A reference to an entry that went with its code leads to the last one before it that stays.
    let offsets: Vec<Vec<u32>> = written.iter().map(|written| with_gaps_filled(&written.offsets)).collect();
    let offset = |entry: EntryId| offsets[entry.unit.0 as usize][entry.position as usize] as usize;
    for id in COPIED.into_iter().chain([SectionId::DebugMacro]) {
        sections.append(id, section(dwarf.module, id));
    }
    let has_address_index = !section(dwarf.module, SectionId::DebugAranges).is_empty();
    for ((unit, written), own) in dwarf.units.iter().zip(written).zip(&starts) {
        let bytes = sections.get(unit.inner.header.section());
        for &(at, target) in &written.entries.targets {
            let value = match target {
                Target::NearEntry(entry) => offset(entry),
                Target::FarEntry(entry) => starts[entry.unit.0 as usize].entries + offset(entry),
                Target::Abbreviations => own.abbreviations,
                Target::Lines => own.lines,
                Target::Ranges(list) => own.ranges + list,
                Target::Locations(list) => own.locations + list,
            };
            patch(bytes, own.entries + at, value);
        }
        point_macros_at_lines(unit, sections.get(SectionId::DebugMacro), own.lines)?;
        if has_address_index && !plan.hosted(unit.id).is_empty() {
            sections.append(SectionId::DebugAranges, &address_index(plan, unit, own.entries));
        }
    }
    let filled = sections.0.into_iter().filter(|(_, bytes)| !bytes.is_empty());
    Ok(filled.map(|(id, bytes)| (id.name(), bytes)).collect())
}

fn with_gaps_filled(offsets: &[u32]) -> Vec<u32> {
    let latest = |latest: &mut u32, &offset: &u32| {
        *latest = if offset == 0 { *latest } else { offset };
        Some(*latest)
    };
    offsets.iter().scan(0, latest).collect()
}

fn point_macros_at_lines(unit: &Unit<'_>, macros: &mut [u8], lines: usize) -> Result {
    /// After the version come the flags, and then the offset of the line table if they have this one.
    const HAS_LINES: u8 = 2;
    let mut attributes = Vec::new();
    unit.attributes(0, &mut attributes)?;
    let found =
        [constants::DW_AT_macros, constants::DW_AT_GNU_macros].map(|name| Attribute::find(&attributes, name));
    for value in found.into_iter().flatten() {
        let start = if let AttributeValue::DebugMacroRef(start) = value {
            Some(start.0)
        } else {
            value.offset_value()
        };
        match start.and_then(|start| macros.get_mut(start..)) {
            Some([_, _, flags, rest @ ..]) if *flags & HAS_LINES != 0 && rest.len() >= 4 => {
                patch(rest, 0, lines)
            }
            Some([_, _, flags, ..]) if *flags & HAS_LINES == 0 => {}
            _ => return Err(Error::Damaged("a unit's macros are outside their section")),
        }
    }
    Ok(())
}

/// A unit's part of `.debug_aranges`.
fn address_index(plan: &Plan<'_, '_>, unit: &Unit<'_>, start: usize) -> Vec<u8> {
    let size = unit.inner.header.address_size();
    let mut bytes = vec![0, 0, 0, 0, 2, 0];
    fixed(&mut bytes, start as u64, 4);
    // No segments, and then padding to a multiple of an entry's size.
    bytes.extend([size, 0, 0, 0, 0, 0]);
    let ranges = plan.hosted(unit.id).iter().map(|placed| placed.addresses_of(&placed.steps()));
    for range in ranges.chain(std::iter::once(0..0)) {
        fixed(&mut bytes, range.start.into(), size);
        fixed(&mut bytes, range.len() as u64, size);
    }
    patch_length(&mut bytes);
    bytes
}
