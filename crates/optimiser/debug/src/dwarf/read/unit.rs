//! One unit's tree of entries, and the functions that it describes.

use std::ops::Range;

use gimli::{
    AttributeSpecification, AttributeValue, DwAt, DwTag, UnitHeader, UnitOffset, UnitRef, UnitType, constants,
};
use lockstep_wasm::FuncIdx;
use smallvec::SmallVec;

use super::bodies::Bodies;
use super::lines::{self, Files, Sequence};
use crate::dwarf::{Bytes, Error, Result, expression};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::dwarf) struct UnitId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::dwarf) struct EntryId {
    pub unit: UnitId,
    pub position: u32,
}

#[derive(Clone, Copy)]
pub(in crate::dwarf) struct Entry {
    /// In the unit.
    offset: u32,
    /// The position of the first entry that is not under this one.
    pub end: u32,
    pub tag: DwTag,
    /// Whether it, or an entry under it, is no mere instance of another. Others may refer to such a one.
    pub declares: bool,
}

#[derive(Clone, Copy)]
pub(in crate::dwarf) struct Attribute<'a> {
    pub specification: AttributeSpecification,
    pub parsed: gimli::Attribute<Bytes<'a>>,
    pub bytes: &'a [u8],
}

pub(in crate::dwarf) struct Subprogram {
    pub function: FuncIdx,
    pub entry: EntryId,
    /// Those that its variables live in, in ascending order.
    pub locals: Vec<u32>,
}

pub(in crate::dwarf) struct Unit<'a> {
    pub id: UnitId,
    pub inner: gimli::Unit<Bytes<'a>>,
    /// In the order of the file, so each is followed by those under it.
    pub entries: Vec<Entry>,
    pub files: Files<'a>,
    pub subprograms: Vec<Subprogram>,
    /// How many of the functions that it describes are where it says, of how many.
    pub fit: (usize, usize),
}

pub(super) fn is_type_unit(header: &UnitHeader<Bytes<'_>>) -> bool {
    matches!(header.type_(), UnitType::Type { .. })
}

impl<'a> Unit<'a> {
    pub(super) fn read(
        sections: &gimli::Dwarf<Bytes<'a>>,
        header: UnitHeader<Bytes<'a>>,
        id: UnitId,
        bodies: &Bodies,
    ) -> Result<(Self, Vec<Sequence>)> {
        match (header.version(), header.format(), header.address_size()) {
            (..4, ..) => return Err(Error::Unsupported("a version before 4")),
            (_, gimli::Format::Dwarf64, _) => return Err(Error::Unsupported("the 64-bit format")),
            (.., 4 | 8) => {}
            _ => return Err(Error::Damaged("an address has neither 4 bytes nor 8")),
        }
        let inner = sections.unit(header)?;
        if inner.dwo_id.is_some() || matches!(header.type_(), UnitType::SplitType { .. }) {
            return Err(Error::Unsupported("split, with most of it in other files"));
        }
        let (files, sequences) = lines::read(inner.unit_ref(sections), id, bodies)?;
        let mut unit =
            Self { id, entries: entries(&inner)?, inner, files, subprograms: Vec::new(), fit: (0, 0) };
        unit.find_subprograms(sections, bodies)?;
        if unit.fit.1 == 0 {
            let fits = |range: &Range<u32>| bodies.fits(range.start.into()..range.end.into());
            unit.fit =
                (sequences.iter().filter(|sequence| fits(&sequence.addresses)).count(), sequences.len());
        }
        Ok((unit, sequences))
    }

    fn find_subprograms(&mut self, sections: &gimli::Dwarf<Bytes<'a>>, bodies: &Bodies) -> Result {
        let (unit, mut attributes, mut scanned) = (self.inner.unit_ref(sections), Vec::new(), 0);
        for (position, entry) in
            (0..).zip(&self.entries).filter(|(_, entry)| entry.tag == constants::DW_TAG_subprogram)
        {
            self.attributes(position, &mut attributes)?;
            let ranges = extent(unit, &attributes)?;
            let (Some(start), Some(end)) =
                (ranges.iter().map(|range| range.start).min(), ranges.iter().map(|range| range.end).max())
            else {
                continue;
            };
            self.fit = (self.fit.0 + usize::from(bodies.fits(start..end)), self.fit.1 + 1);
            let Some((function, _)) = bodies.at(start).filter(|(_, body)| end <= body.end) else { continue };
            let mut locals = Vec::new();
            // One within another is rare, and would have its entries read again at each depth.
            for inner in position.max(scanned)..entry.end {
                self.attributes(inner, &mut attributes)?;
                for attribute in attributes.iter().filter(|attribute| attribute.is_location()) {
                    for (_, parts) in attribute.locations(unit)? {
                        locals.extend(expression::locals(&parts));
                    }
                }
            }
            scanned = scanned.max(entry.end);
            locals.sort_unstable();
            locals.dedup();
            self.subprograms.push(Subprogram {
                function,
                entry: EntryId { unit: self.id, position },
                locals,
            });
        }
        Ok(())
    }

    pub fn is_type_unit(&self) -> bool {
        is_type_unit(&self.inner.header)
    }

    pub fn folder(&self) -> &'a [u8] {
        self.inner.comp_dir.map_or(&[], |folder| folder.slice())
    }

    /// `offset` is in the unit.
    pub fn entry_at(&self, offset: usize) -> Option<EntryId> {
        let position = self.entries.binary_search_by_key(&offset, |entry| entry.offset as usize).ok()?;
        Some(EntryId { unit: self.id, position: position as u32 })
    }

    /// Replaces `attributes` by those of an entry.
    pub fn attributes(&self, position: u32, attributes: &mut Vec<Attribute<'a>>) -> Result {
        let offset = UnitOffset(self.entries[position as usize].offset as usize);
        let (mut reader, bytes) =
            (self.inner.entries_raw(Some(offset))?, self.inner.header.range_from(offset..)?.slice());
        attributes.clear();
        for &specification in
            reader.read_abbreviation()?.map_or(&[][..], |abbreviation| abbreviation.attributes())
        {
            let start = reader.next_offset().0 - offset.0;
            let parsed = reader.read_attribute_inline(specification)?;
            attributes.push(Attribute {
                specification,
                parsed,
                bytes: &bytes[start..reader.next_offset().0 - offset.0],
            });
        }
        Ok(())
    }
}

fn entries(unit: &gimli::Unit<Bytes<'_>>) -> Result<Vec<Entry>> {
    let (mut reader, mut entries, mut open) =
        (unit.entries_raw(None)?, Vec::<Entry>::new(), Vec::<usize>::new());
    while !reader.is_empty() && (entries.is_empty() || !open.is_empty()) {
        let (offset, count) = (reader.next_offset().0 as u32, entries.len() as u32);
        let Some(abbreviation) = reader.read_abbreviation()? else {
            let closed = open.pop().ok_or(Error::Damaged("a unit has no entry"))?;
            entries[closed].end = count;
            let declares = entries[closed].declares;
            open.last().into_iter().for_each(|&parent| entries[parent].declares |= declares);
            continue;
        };
        reader.skip_attributes(abbreviation.attributes())?;
        let has = |name| abbreviation.attributes().iter().any(|attribute| attribute.name() == name);
        let is_variable =
            matches!(abbreviation.tag(), constants::DW_TAG_variable | constants::DW_TAG_formal_parameter);
        let declares = has(constants::DW_AT_name) || is_variable && !has(constants::DW_AT_abstract_origin);
        open.last().into_iter().for_each(|&parent| entries[parent].declares |= declares);
        open.extend(abbreviation.has_children().then_some(entries.len()));
        entries.push(Entry { offset, end: count + 1, tag: abbreviation.tag(), declares });
    }
    match open.is_empty() && !entries.is_empty() {
        true => Ok(entries),
        false => Err(Error::Damaged("a unit ends within an entry")),
    }
}

/// The addresses of the code that an entry with these `attributes` describes.
pub(in crate::dwarf) fn extent<'a>(
    unit: UnitRef<'_, Bytes<'a>>,
    attributes: &[Attribute<'a>],
) -> Result<SmallVec<[Range<u64>; 2]>> {
    let value = |name| Attribute::find(attributes, name);
    let mut ranges = SmallVec::<[Range<u64>; 2]>::new();
    if let Some(mut list) =
        value(constants::DW_AT_ranges).map(|list| unit.attr_ranges(list)).transpose()?.flatten()
    {
        while let Some(range) = list.next()? {
            ranges.push(range.begin..range.end);
        }
    } else if let Some((low, high)) = value(constants::DW_AT_low_pc).zip(value(constants::DW_AT_high_pc)) {
        let start = unit.attr_address(low)?.unwrap_or(0);
        let end = unit.attr_address(high)?.or(high.udata_value().map(|size| start.saturating_add(size)));
        ranges.push(start..end.unwrap_or(0));
    }
    ranges.retain(|range| {
        !range.is_empty() && range.start > 0 && !unit.header.is_tombstone_address(range.start)
    });
    Ok(ranges)
}

/// An expression, and the addresses at which it holds if it is one of a list.
pub(in crate::dwarf) type Location<'a> = (Option<Range<u64>>, expression::Parts<'a>);

impl<'a> Attribute<'a> {
    pub fn find(attributes: &[Self], name: DwAt) -> Option<AttributeValue<Bytes<'a>>> {
        attributes.iter().find(|attribute| attribute.name() == name).map(|attribute| attribute.parsed.value())
    }

    pub fn name(&self) -> DwAt {
        self.specification.name()
    }

    pub fn is_location(&self) -> bool {
        matches!(self.name(), constants::DW_AT_location | constants::DW_AT_frame_base)
    }

    pub fn locations(&self, unit: UnitRef<'_, Bytes<'a>>) -> Result<SmallVec<[Location<'a>; 1]>> {
        let (value, mut locations) = (self.parsed.value(), SmallVec::new());
        if let AttributeValue::Exprloc(only) = value {
            locations.push((None, expression::parse(unit, only)?));
        } else if let Some(mut list) = unit.attr_locations(value)? {
            while let Some(entry) = list.next()? {
                // Where a default holds is not stated, but left over by the other entries.
                if entry.range.end != u64::MAX {
                    locations.push((
                        Some(entry.range.begin..entry.range.end),
                        expression::parse(unit, entry.data)?,
                    ));
                }
            }
        }
        Ok(locations)
    }
}
