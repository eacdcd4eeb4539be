//! The bytes of one unit's entries, and their abbreviations.

use gimli::{DwAt, DwForm, DwTag, constants};
use lockstep_emit::unsigned;
use rustc_hash::FxHashMap;
use wasm_encoder::Encode;

use super::fixed;
use crate::dwarf::read::{Attribute, EntryId};

/// What four bytes will hold, once all units are written.
#[derive(Clone, Copy)]
pub(super) enum Target {
    /// Counted from the start of this unit.
    NearEntry(EntryId),
    FarEntry(EntryId),
    Abbreviations,
    Lines,
    /// An offset among this unit's lists.
    Ranges(usize),
    Locations(usize),
}

/// An entry stays `pending` until it is known whether any are under it.
#[derive(Default)]
pub(super) struct Entries {
    pub bytes: Vec<u8>,
    pub targets: Vec<(usize, Target)>,
    /// Without the zero that ends them.
    pub abbreviations: Vec<u8>,
    codes: FxHashMap<Vec<u8>, u64>,
    pending: Pending,
}

#[derive(Default)]
struct Pending {
    /// Empty if there is no such entry.
    abbreviation: Vec<u8>,
    /// Where that says whether there are children.
    children_at: usize,
    values: Vec<u8>,
    targets: Vec<(usize, Target)>,
}

impl Entries {
    /// Starts an entry under the innermost one that is open, and gives its offset in the unit.
    pub fn open(&mut self, tag: DwTag) -> u32 {
        self.flush(constants::DW_CHILDREN_yes);
        unsigned(&mut self.pending.abbreviation, tag.0.into());
        self.pending.children_at = self.pending.abbreviation.len();
        self.pending.abbreviation.push(0);
        self.bytes.len() as u32
    }

    pub fn close(&mut self) {
        if self.pending.abbreviation.is_empty() {
            self.bytes.push(0);
        }
        self.flush(constants::DW_CHILDREN_no);
    }

    fn flush(&mut self, children: gimli::DwChildren) {
        let Pending { abbreviation, children_at, values, targets } = &mut self.pending;
        let Some(flag) = abbreviation.get_mut(*children_at) else { return };
        *flag = children.0;
        let code = self.codes.get(abbreviation).copied().unwrap_or_else(|| {
            let code = self.codes.len() as u64 + 1;
            self.codes.insert(abbreviation.clone(), code);
            unsigned(&mut self.abbreviations, code);
            self.abbreviations.extend(abbreviation.iter().chain(&[0, 0]));
            code
        });
        unsigned(&mut self.bytes, code);
        self.targets.extend(targets.drain(..).map(|(at, target)| (self.bytes.len() + at, target)));
        self.bytes.append(values);
        abbreviation.clear();
    }

    /// Adds an attribute to the entry that was just opened, and gives the bytes to append its value to.
    pub fn attribute(&mut self, name: DwAt, form: DwForm) -> &mut Vec<u8> {
        unsigned(&mut self.pending.abbreviation, name.0.into());
        unsigned(&mut self.pending.abbreviation, form.0.into());
        &mut self.pending.values
    }

    pub fn copy(&mut self, attribute: &Attribute<'_>) {
        let specification = attribute.specification;
        self.attribute(specification.name(), specification.form()).extend(attribute.bytes);
        specification
            .implicit_const_value()
            .into_iter()
            .for_each(|value| value.encode(&mut self.pending.abbreviation));
    }

    pub fn number(&mut self, name: DwAt, value: u32) {
        unsigned(self.attribute(name, constants::DW_FORM_udata), value.into());
    }

    pub fn text(&mut self, name: DwAt, text: &[u8]) {
        super::text(self.attribute(name, constants::DW_FORM_string), text);
    }

    pub fn expression(&mut self, name: DwAt, expression: &[u8]) {
        expression.encode(self.attribute(name, constants::DW_FORM_exprloc));
    }

    pub fn target(&mut self, name: DwAt, target: Target) {
        self.pending.targets.push((self.pending.values.len(), target));
        let form = match target {
            Target::NearEntry(_) => constants::DW_FORM_ref4,
            Target::FarEntry(_) => constants::DW_FORM_ref_addr,
            _ => constants::DW_FORM_sec_offset,
        };
        fixed(self.attribute(name, form), 0, 4);
    }

    /// Leaves room in the unit's head.
    pub fn target_in_head(&mut self, target: Target) {
        self.targets.push((self.bytes.len(), target));
        fixed(&mut self.bytes, 0, 4);
    }
}
