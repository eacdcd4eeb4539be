//! The head of a unit's line table: its files under their old numbers, and those of inlined code.

use std::borrow::Cow;

use gimli::constants;
use lockstep_emit::unsigned;
use rustc_hash::FxHashMap;

use super::lines::{LINE_BASE, LINE_RANGE, OPERAND_COUNTS};
use super::{Plan, fixed, patch, patch_length, text};
use crate::dwarf::read::{Dwarf, File, Unit, UnitId, is_absolute, join_paths};

pub(super) struct FileTable<'a, 'd> {
    dwarf: &'a Dwarf<'d>,
    unit: &'a Unit<'d>,
    /// Whether the unit gives up its folder, and names each file in full. Readers put the folder
    /// before every relative path, which is wrong for one that counts from another unit's.
    pub is_flattened: bool,
    /// Each with its name.
    files: Vec<(Cow<'a, [u8]>, File<'d>)>,
    foreign: FxHashMap<(UnitId, u32), Option<u32>>,
    by_path: FxHashMap<Vec<u8>, u32>,
}

pub(super) fn full_path(unit: &Unit<'_>, file: u32) -> Option<Vec<u8>> {
    Some(join_paths(unit.folder(), &unit.files.path(file)?))
}

impl<'a, 'd> FileTable<'a, 'd> {
    pub fn new(plan: &Plan<'a, 'd>, id: UnitId) -> Self {
        let (dwarf, unit) = (plan.dwarf, plan.dwarf.unit(id));
        let calls = plan.hosted(id).iter().flat_map(|placed| placed.calls.values().skip(1));
        let mut folders =
            calls.filter_map(|call| dwarf.unit_of(call.function)).map(|other| dwarf.unit(other).folder());
        let is_flattened = folders.any(|folder| folder != unit.folder() && !is_absolute(folder));
        let named = |(index, file): (u32, &File<'d>)| match full_path(unit, index).filter(|_| is_flattened) {
            Some(path) => (path.into(), File { directory: 0, ..file.clone() }),
            None => (file.name.into(), file.clone()),
        };
        let files = (0..).zip(&unit.files.files).map(named).collect();
        Self {
            dwarf,
            unit,
            is_flattened,
            files,
            foreign: FxHashMap::default(),
            by_path: FxHashMap::default(),
        }
    }

    pub fn address_size(&self) -> u8 {
        self.unit.inner.header.address_size()
    }

    /// This table's number for a file of any unit's.
    pub fn index(&mut self, unit: UnitId, file: u32) -> Option<u32> {
        if unit == self.unit.id {
            return Some(file);
        }
        let index =
            self.foreign.get(&(unit, file)).copied().unwrap_or_else(|| self.add(self.dwarf.unit(unit), file));
        *self.foreign.entry((unit, file)).or_insert(index)
    }

    fn add(&mut self, other: &'a Unit<'d>, file: u32) -> Option<u32> {
        if self.foreign.is_empty() {
            let own =
                (0..self.files.len() as u32).filter_map(|index| Some((full_path(self.unit, index)?, index)));
            self.by_path.extend(own);
        }
        let (path, next) =
            (full_path(other, file).filter(|_| !self.files.is_empty())?, self.files.len() as u32);
        let index = *self.by_path.entry(path.clone()).or_insert(next);
        if index == next {
            let shares_folder = !self.is_flattened && other.folder() == self.unit.folder();
            let name = if shares_folder { other.files.path(file)? } else { path };
            self.files.push((name.into(), File { directory: 0, ..other.files.files[file as usize].clone() }));
        }
        Some(index)
    }

    /// The whole line table.
    pub fn with_program(&self, program: &[u8]) -> Vec<u8> {
        let (mut bytes, version) = (vec![0; 4], self.unit.files.version);
        fixed(&mut bytes, version.max(4).into(), 2);
        if version >= 5 {
            bytes.extend([self.address_size(), 0]);
        }
        let head = bytes.len();
        // The size of the head, an instruction's least size, its operations, and `is_stmt`.
        bytes.extend([0, 0, 0, 0, 1, 1, 1]);
        bytes.extend([LINE_BASE as u8, LINE_RANGE, OPERAND_COUNTS.len() as u8 + 1]);
        bytes.extend(OPERAND_COUNTS);
        let directories = if self.is_flattened { &[&[][..]][..] } else { &self.unit.files.directories };
        if version >= 5 {
            self.described_lists(directories, &mut bytes)
        } else {
            self.plain_lists(directories, &mut bytes)
        }
        let size = bytes.len() - head - 4;
        patch(&mut bytes, head, size);
        bytes.extend(program);
        patch_length(&mut bytes);
        bytes
    }

    fn plain_lists(&self, directories: &[&[u8]], bytes: &mut Vec<u8>) {
        directories.iter().skip(1).for_each(|directory| text(bytes, directory));
        bytes.push(0);
        for (name, file) in self.files.iter().skip(1) {
            text(bytes, name);
            unsigned(bytes, file.directory);
            // Neither a time nor a size.
            bytes.extend([0, 0]);
        }
        bytes.push(0);
    }

    fn described_lists(&self, directories: &[&[u8]], bytes: &mut Vec<u8>) {
        let describe =
            |bytes: &mut Vec<u8>, fields: &[Option<(gimli::DwLnct, gimli::DwForm)>], count: usize| {
                bytes.push(fields.iter().flatten().count() as u8);
                let codes = fields.iter().flatten().flat_map(|(content, form)| [content.0, form.0]);
                codes.for_each(|code| unsigned(bytes, code.into()));
                unsigned(bytes, count as u64);
            };
        let path = Some((constants::DW_LNCT_path, constants::DW_FORM_string));
        describe(bytes, &[path], directories.len());
        directories.iter().for_each(|directory| text(bytes, directory));
        let has_md5 = self.files.iter().all(|(_, file)| file.md5.is_some());
        let has_source = self.files.iter().any(|(_, file)| file.source.is_some());
        let fields = [
            path,
            Some((constants::DW_LNCT_directory_index, constants::DW_FORM_udata)),
            has_md5.then_some((constants::DW_LNCT_MD5, constants::DW_FORM_data16)),
            has_source.then_some((constants::DW_LNCT_LLVM_source, constants::DW_FORM_string)),
        ];
        describe(bytes, &fields, self.files.len());
        for (name, file) in &self.files {
            text(bytes, name);
            unsigned(bytes, file.directory);
            bytes.extend(file.md5.filter(|_| has_md5).into_iter().flatten());
            if has_source {
                text(bytes, file.source.unwrap_or_default());
            }
        }
    }
}
