//! Writes the attributes of the entry that was just opened.

use gimli::constants::*;
use gimli::{AttributeValue, DwAt, DwTag};
use lockstep_emit::Role;
use lockstep_wasm::lift::Activation;

use super::entries::Target;
use super::fixed;
use super::location::{Base, Code, Located, Locator};
use super::tree::{Mode, Scope};
use super::unit::Writer;
use crate::code;
use crate::dwarf::read::{Attribute, EntryId, UnitId, join_paths};
use crate::dwarf::{Error, Result};
use crate::layout::Locals;

/// The address of code that is gone, as linkers write it.
const TOMBSTONE: u64 = u64::MAX;

/// Whether an attribute is about the input's encoding, or makes a claim that the output may not meet.
fn is_obsolete(name: DwAt) -> bool {
    [
        DW_AT_sibling,
        DW_AT_addr_base,
        DW_AT_rnglists_base,
        DW_AT_loclists_base,
        DW_AT_GNU_pubnames,
        DW_AT_entry_pc,
        DW_AT_start_scope,
    ]
    .contains(&name)
}

/// A function with an entry for any call must have one of these.
const CALLS_DESCRIBED: [DwAt; 6] = [
    DW_AT_call_all_calls,
    DW_AT_call_all_source_calls,
    DW_AT_call_all_tail_calls,
    DW_AT_GNU_all_call_sites,
    DW_AT_GNU_all_source_call_sites,
    DW_AT_GNU_all_tail_call_sites,
];

impl<'a, 'd> Writer<'a, 'd> {
    pub(super) fn unit_attributes(&mut self) -> Result {
        let unit = self.plan.dwarf.unit(self.unit);
        for position in 0..self.attributes.len() {
            let attribute = self.attributes[position];
            match attribute.name() {
                DW_AT_low_pc | DW_AT_high_pc | DW_AT_ranges => {}
                DW_AT_stmt_list if unit.inner.line_program.is_some() => {
                    self.entries.target(DW_AT_stmt_list, Target::Lines)
                }
                DW_AT_str_offsets_base | DW_AT_macro_info | DW_AT_macros | DW_AT_GNU_macros => {
                    self.entries.copy(&attribute)
                }
                DW_AT_comp_dir if self.files.is_flattened => {}
                DW_AT_name if let Some(name) = unit.inner.name.filter(|_| self.files.is_flattened) => {
                    self.entries.text(DW_AT_name, &join_paths(unit.folder(), name.slice()))
                }
                _ => self.other_attribute(self.unit, &attribute, None)?,
            }
        }
        let hosted = self.plan.hosted(self.unit);
        if !hosted.is_empty() {
            self.address(DW_AT_low_pc, 0);
            let list =
                self.ranges.add(hosted.iter().map(|placed| (placed.addresses_of(&placed.steps()), None)));
            self.entries.target(DW_AT_ranges, Target::Ranges(list));
        }
        Ok(())
    }

    /// `tag` is the one that was written. A function's frame base is noted in `scope`.
    pub(super) fn entry_attributes(&mut self, entry: EntryId, tag: DwTag, scope: &mut Scope) -> Result {
        let (mode, has) =
            (scope.mode, |name| self.attributes.iter().any(|attribute| attribute.name() == name));
        let has_extent = has(DW_AT_high_pc) || has(DW_AT_ranges);
        let (has_origin, says_inline) = (has(DW_AT_abstract_origin), has(DW_AT_inline));
        let is_named = matches!(
            self.tag(entry),
            DW_TAG_subprogram | DW_TAG_variable | DW_TAG_formal_parameter | DW_TAG_label
        );
        if mode == Mode::Instance && !has_origin && is_named {
            self.reference(DW_AT_abstract_origin, entry);
        }
        if mode == Mode::Abstract && tag == DW_TAG_subprogram && has_extent && !says_inline {
            self.entries.number(DW_AT_inline, DW_INL_inlined.0.into());
        } else if mode != Mode::Abstract && has_extent {
            self.extent(scope);
        }
        for position in 0..self.attributes.len() {
            let attribute = self.attributes[position];
            match attribute.name() {
                DW_AT_low_pc if tag == DW_TAG_label => self.label(entry.unit, &attribute, scope)?,
                DW_AT_low_pc if tag == DW_TAG_GNU_call_site => {
                    self.call_address(entry.unit, DW_AT_low_pc, 1, scope)?
                }
                DW_AT_call_return_pc => self.call_address(entry.unit, DW_AT_call_return_pc, 1, scope)?,
                DW_AT_call_pc => self.call_address(entry.unit, DW_AT_call_pc, 0, scope)?,
                DW_AT_low_pc | DW_AT_high_pc | DW_AT_ranges => {}
                DW_AT_frame_base if scope.code.is_none() => {}
                DW_AT_frame_base if tag == DW_TAG_inlined_subroutine => {
                    scope.base = Base::of_inlined(&attribute.locations(self.plan.dwarf.unit_ref(entry.unit))?)
                }
                DW_AT_frame_base => {
                    scope.base = if self.location(entry.unit, &attribute, Some(scope))? {
                        Base::Own
                    } else {
                        Base::Lost
                    }
                }
                DW_AT_location => _ = self.location(entry.unit, &attribute, Some(scope))?,
                name if CALLS_DESCRIBED.contains(&name) => {
                    if tag == DW_TAG_subprogram && scope.code.is_some() {
                        self.entries.copy(&attribute);
                    }
                }
                DW_AT_const_value | DW_AT_call_file | DW_AT_call_line | DW_AT_call_column
                    if self.is_shared(scope) => {}
                DW_AT_call_file => {
                    let file = attribute
                        .parsed
                        .udata_value()
                        .and_then(|file| self.files.index(entry.unit, file.try_into().ok()?));
                    file.into_iter().for_each(|file| self.entries.number(DW_AT_call_file, file));
                }
                // A string is numbered within its unit.
                DW_AT_const_value
                    if entry.unit != self.unit
                        && matches!(attribute.parsed.value(), AttributeValue::DebugStrOffsetsIndex(_)) => {}
                DW_AT_abstract_origin
                | DW_AT_const_value
                | DW_AT_call_line
                | DW_AT_call_column
                | DW_AT_GNU_discriminator
                | DW_AT_call_origin
                | DW_AT_call_tail_call
                | DW_AT_GNU_tail_call => self.other_attribute(entry.unit, &attribute, Some(scope))?,
                _ if mode == Mode::Instance => {}
                _ => self.other_attribute(entry.unit, &attribute, Some(scope))?,
            }
        }
        Ok(())
    }

    /// Whether the code stands for several functions.
    pub(super) fn is_shared(&self, scope: &Scope) -> bool {
        scope.code.as_ref().is_some_and(|code| matches!(self.functions[code.0].placed.locals, Locals::Lost))
    }

    fn other_attribute(&mut self, unit: UnitId, attribute: &Attribute<'d>, scope: Option<&Scope>) -> Result {
        let (dwarf, name) = (self.plan.dwarf, attribute.name());
        let dangling = || Error::Damaged("a reference leads to no entry");
        match attribute.parsed.raw_value() {
            _ if is_obsolete(name) => {}
            AttributeValue::UnitRef(offset) => {
                self.reference(name, dwarf.unit(unit).entry_at(offset.0).ok_or_else(dangling)?)
            }
            AttributeValue::DebugInfoRef(offset) => {
                self.reference(name, dwarf.entry_at(offset.0).ok_or_else(dangling)?)
            }
            AttributeValue::Exprloc(_) => _ = self.location(unit, attribute, scope)?,
            // Nothing says what these stand for, so nothing can say what they are now.
            AttributeValue::Addr(_)
            | AttributeValue::DebugAddrIndex(_)
            | AttributeValue::SecOffset(_)
            | AttributeValue::DebugLocListsIndex(_)
            | AttributeValue::DebugRngListsIndex(_) => {}
            _ => self.entries.copy(attribute),
        }
        Ok(())
    }

    fn reference(&mut self, name: DwAt, entry: EntryId) {
        self.entries.target(
            name,
            if entry.unit == self.unit { Target::NearEntry(entry) } else { Target::FarEntry(entry) },
        );
    }

    fn address(&mut self, name: DwAt, address: u64) {
        fixed(self.entries.attribute(name, DW_FORM_addr), address, self.files.address_size());
    }

    pub(super) fn extent(&mut self, scope: &Scope) {
        let code =
            scope.code.as_ref().map(|(function, _, cover)| (self.functions[*function].placed, cover.runs()));
        let (start, size) = match code {
            Some((placed, [only])) => {
                (placed.addresses_of(only).start.into(), placed.addresses_of(only).len())
            }
            Some((placed, runs @ [_, ..])) => {
                let list = self.ranges.add(runs.iter().map(|steps| (placed.addresses_of(steps), None)));
                return self.entries.target(DW_AT_ranges, Target::Ranges(list));
            }
            _ => (TOMBSTONE, 0),
        };
        self.address(DW_AT_low_pc, start);
        fixed(self.entries.attribute(DW_AT_high_pc, DW_FORM_data4), size as u64, 4);
    }

    fn label(&mut self, unit: UnitId, attribute: &Attribute<'d>, scope: &Scope) -> Result {
        let address = self
            .plan
            .dwarf
            .unit_ref(unit)
            .attr_address(attribute.parsed.value())?
            .filter(|&address| address > 0);
        if let Some(((function, activation, _), address)) = scope.code.as_ref().zip(address)
            && let frames = &self.functions[*function]
            && let Some(step) = frames.all[*activation].step_from(address)
        {
            self.address(DW_AT_low_pc, frames.placed.addresses[step as usize].into());
        }
        Ok(())
    }

    /// The step of the call that the entry at hand describes, if it is still made. Verifiers allow no
    /// such entry in an inlined frame.
    pub(super) fn call_step(&self, unit: UnitId, scope: &Scope) -> Result<Option<u32>> {
        let (dwarf, Some((function, activation @ Activation::ROOT, _))) = (self.plan.dwarf, &scope.code)
        else {
            return Ok(None);
        };
        let address = |name| {
            Attribute::find(&self.attributes, name)
                .map_or(Ok(None), |value| dwarf.unit_ref(unit).attr_address(value))
        };
        let (start, end) =
            (address(DW_AT_call_pc)?, address(DW_AT_call_return_pc)?.or(address(DW_AT_low_pc)?));
        let frames = &self.functions[*function];
        let found = end
            .or(start.map(|start| start.saturating_add(1)))
            .and_then(|after| frames.all[*activation].last_before(after));
        let Some((at, mut steps)) = found else { return Ok(None) };
        let mut reader = code::reader_at(dwarf.module.bytes, dwarf.code_start + at as u32);
        let ends_at = code::skip_instruction(&mut reader)
            .ok()
            .map(|()| reader.original_position() - u64::from(dwarf.code_start));
        let is_the_call = |&step: &u32| {
            frames.placed.roles[step as usize] == Role::Itself
                && frames.placed.sites[step as usize].is_some_and(|site| site.activation == *activation)
        };
        Ok(steps.find(is_the_call).filter(|_| if end.is_some() { end == ends_at } else { start == Some(at) }))
    }

    /// The address of the call, or of the step that is so many `after` it.
    fn call_address(&mut self, unit: UnitId, name: DwAt, after: u32, scope: &Scope) -> Result {
        if let Some(((function, ..), step)) = scope.code.as_ref().zip(self.call_step(unit, scope)?) {
            self.address(name, self.functions[*function].placed.addresses[(step + after) as usize].into());
        }
        Ok(())
    }

    /// Returns whether any of it could be followed.
    fn location(&mut self, unit: UnitId, attribute: &Attribute<'d>, scope: Option<&Scope>) -> Result<bool> {
        let (dwarf, name) = (self.plan.dwarf, attribute.name());
        let code = scope.and_then(|scope| scope.code.as_ref());
        let code = code.map(|(function, activation, cover)| Code {
            frames: &self.functions[*function],
            activation: *activation,
            cover,
        });
        // Compilers put the base types that expressions name first in their unit.
        let base_type = |offset| {
            let entry = dwarf.unit(unit).entry_at(offset).filter(|_| unit == self.unit)?;
            Some(self.offsets[entry.position as usize]).filter(|&offset| offset > 0)
        };
        let locator = Locator {
            layout: self.plan.layout,
            address_size: self.files.address_size(),
            code,
            base: scope.map_or(Base::Lost, |scope| scope.base),
            base_type: &base_type,
        };
        let locations = attribute.locations(dwarf.unit_ref(unit))?;
        let is_base = name == DW_AT_frame_base;
        match (if is_base { locator.locate_frame_base(&locations) } else { locator.locate(&locations) }, code)
        {
            (Located::Throughout(expression), _) => self.entries.expression(name, &expression),
            (Located::At(found), Some(Code { frames, .. })) if attribute.is_location() => {
                let entries = found
                    .iter()
                    .map(|(steps, expression)| (frames.placed.addresses_of(steps), Some(&expression[..])));
                self.entries.target(name, Target::Locations(self.locations.add(entries)));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
