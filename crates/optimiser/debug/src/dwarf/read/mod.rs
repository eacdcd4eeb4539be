//! An index of the input's DWARF, by function.

mod bodies;
mod lines;
mod unit;

use gimli::{AbbreviationsCacheStrategy, LittleEndian, SectionId};
use lockstep_analysis::Custom;
use lockstep_emit::Wanted;
use lockstep_wasm::{FuncIdx, Module};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::bodies::Bodies;
pub(super) use self::lines::{File, Lines, Row, Sequence, is_absolute, join_paths};
pub(super) use self::unit::{Attribute, EntryId, Location, Unit, UnitId, extent};
use super::{Bytes, Error, Result};

/// The sections that are copied as they are.
pub(super) const COPIED: [SectionId; 4] =
    [SectionId::DebugStr, SectionId::DebugStrOffsets, SectionId::DebugLineStr, SectionId::DebugMacinfo];
/// The sections that are written anew, or whose contents move to those.
const REWRITTEN: [SectionId; 11] = {
    use SectionId::*;
    [
        DebugInfo,
        DebugTypes,
        DebugAbbrev,
        DebugLine,
        DebugLoc,
        DebugLocLists,
        DebugRanges,
        DebugRngLists,
        DebugAddr,
        DebugAranges,
        DebugMacro,
    ]
};
/// Indices of names, which a debugger makes for itself if they are missing.
const INDICES: [&str; 5] =
    [".debug_names", ".debug_pubnames", ".debug_pubtypes", ".debug_gnu_pubnames", ".debug_gnu_pubtypes"];

pub(crate) struct Dwarf<'a> {
    pub(super) module: &'a Module<'a>,
    pub(super) sections: gimli::Dwarf<Bytes<'a>>,
    /// Those of `.debug_info` first.
    pub(super) units: Vec<Unit<'a>>,
    pub(super) lines: Lines,
    /// The offset in the module of address 0.
    pub(super) code_start: u32,
    pub(super) subprograms: FxHashMap<FuncIdx, EntryId>,
}

pub(super) fn section<'a>(module: &Module<'a>, id: SectionId) -> &'a [u8] {
    let mut customs = module.sections.iter().filter_map(|section| section.custom);
    customs.find(|&(name, _)| name == id.name()).map_or(&[], |(_, data)| data)
}

impl<'a> Dwarf<'a> {
    pub fn read(module: &'a Module<'a>, warnings: &mut Vec<String>) -> Result<Self> {
        let is_known = |name: &str| {
            INDICES.contains(&name) || COPIED.iter().chain(&REWRITTEN).any(|id| id.name() == name)
        };
        for (name, _) in module.sections.iter().filter_map(|section| section.custom) {
            if Custom::of(name) == Custom::Dwarf && !is_known(name) {
                warnings.push(format!("dropped the DWARF section {name}, which is not supported"));
            }
        }
        let mut sections =
            gimli::Dwarf::load(|id| Ok::<_, Error>(Bytes::new(section(module, id), LittleEndian)))?;
        sections.populate_abbreviations_cache(AbbreviationsCacheStrategy::Duplicates);
        let headers = sections.units().chain(sections.type_units()).collect::<gimli::Result<Vec<_>>>()?;
        if headers.is_empty() {
            return Err(Error::Damaged("it has no unit"));
        }
        let bodies = Bodies::new(module);
        let read = |(position, header): (usize, &gimli::UnitHeader<Bytes<'a>>)| {
            Unit::read(&sections, *header, UnitId(position as u32), &bodies)
                .map_err(|error| error.in_unit(header))
        };
        // Collected in two steps, so that the error is the first whatever the number of threads.
        let units: Vec<Result<_>> = headers.par_iter().enumerate().map(read).collect();
        let (units, sequences): (Vec<Unit<'a>>, Vec<_>) = units.into_iter().collect::<Result<_>>()?;
        let (fitting, all) =
            units.iter().fold((0, 0), |(fitting, all), unit| (fitting + unit.fit.0, all + unit.fit.1));
        if fitting * 2 < all {
            return Err(Error::ForOtherCode);
        }
        let mut subprograms = FxHashMap::default();
        for found in units.iter().flat_map(|unit| &unit.subprograms) {
            subprograms.entry(found.function).or_insert(found.entry);
        }
        let lines = Lines::new(sequences.into_iter().flatten().collect());
        Ok(Self { module, sections, units, lines, code_start: bodies.code_start, subprograms })
    }

    /// The locals that some variable lives in.
    pub fn wanted(&self) -> Wanted {
        let found = self.units.iter().flat_map(|unit| &unit.subprograms);
        let found = found
            .filter(|found| !found.locals.is_empty() && self.subprograms[&found.function] == found.entry);
        Wanted { locals: found.map(|found| (found.function, found.locals.clone())).collect() }
    }

    pub(super) fn unit(&self, id: UnitId) -> &Unit<'a> {
        &self.units[id.0 as usize]
    }

    pub(super) fn unit_ref(&self, id: UnitId) -> gimli::UnitRef<'_, Bytes<'a>> {
        self.unit(id).inner.unit_ref(&self.sections)
    }

    /// The entry at an offset in `.debug_info`.
    pub(super) fn entry_at(&self, offset: usize) -> Option<EntryId> {
        let starts_before =
            |unit: &Unit<'_>| unit.inner.header.debug_info_offset().is_some_and(|start| start.0 <= offset);
        let unit = self.units[..self.units.partition_point(starts_before)].last()?;
        unit.entry_at(offset - unit.inner.header.offset().0)
    }
}
