//! Walks one unit's entries, and decides which are written, how often and under what.
//!
//! A subprogram that is inlined or copied becomes an abstract tree, as if the compiler had inlined
//! it. Each place that has its code gets an instance, which refers to that tree.

use std::ops::Range;
use std::rc::Rc;

use gimli::{DwTag, constants};
use lockstep_wasm::lift::Activation;

use super::cover::Cover;
use super::frame::Frames;
use super::lines::{Finder, write_sequence};
use super::location::Base;
use super::unit::Writer;
use crate::dwarf::Result;
use crate::dwarf::read::{Attribute, EntryId, extent};
use crate::layout::Placed;

const EVERYWHERE: Range<u64> = 0..u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// In its place, with all of its attributes.
    Whole,
    /// In its place, without what depends on code.
    Abstract,
    /// Only what depends on code.
    Instance,
}

/// What an entry is within.
#[derive(Clone)]
pub(super) struct Scope {
    pub mode: Mode,
    /// A position in [`Writer::functions`]. `None` outside functions, and in those that are gone.
    pub code: Option<(usize, Activation, Rc<Cover>)>,
    pub base: Base,
}

pub(super) enum Task<'a> {
    /// The entry, and its siblings before this position.
    Entries(EntryId, u32, Scope),
    /// A function of the output, from this subprogram if there is one.
    Function(&'a Placed<'a>, Option<EntryId>, Mode),
    /// Of the inlined calls at these addresses, those that no inner scope has taken.
    Calls(Vec<Range<u64>>, Scope),
    Call(Activation, Scope),
    /// The innermost function is written.
    Leave,
    Close,
}

impl Scope {
    fn without_code(mode: Mode) -> Self {
        Self { mode, code: None, base: Base::Lost }
    }
}

impl<'a, 'd> Writer<'a, 'd> {
    pub(super) fn root(&mut self) -> Result {
        let (plan, root) = (self.plan, EntryId { unit: self.unit, position: 0 });
        plan.dwarf.unit(self.unit).attributes(0, &mut self.attributes)?;
        self.offsets[0] = self.entries.open(self.tag(root));
        self.unit_attributes()?;
        self.tasks.push(Task::Close);
        let hosted = plan.hosted(self.unit).iter().rev();
        let undescribed = hosted.filter(|placed| !plan.dwarf.subprograms.contains_key(&placed.function()));
        self.tasks.extend(undescribed.map(|placed| Task::Function(placed, None, Mode::Instance)));
        self.children(root, Scope::without_code(Mode::Whole));
        Ok(())
    }

    pub(super) fn perform(&mut self, task: Task<'a>) -> Result {
        match task {
            Task::Entries(entry, end, scope) => {
                let next = EntryId { position: self.end(entry), ..entry };
                self.tasks.extend((next.position < end).then(|| Task::Entries(next, end, scope.clone())));
                self.entry(entry, scope)?;
            }
            Task::Function(placed, subprogram, mode) => self.function(placed, subprogram, mode)?,
            Task::Calls(addresses, scope) => {
                let Some((function, activation, _)) = scope.code else { return Ok(()) };
                let calls = self.functions[function].all[activation].take_calls(&addresses);
                self.tasks.extend(calls.into_iter().rev().map(|call| Task::Call(call, scope.clone())));
            }
            Task::Call(activation, scope) => self.call(activation, scope)?,
            Task::Leave => _ = self.functions.pop(),
            Task::Close => self.entries.close(),
        }
        Ok(())
    }

    pub fn tag(&self, entry: EntryId) -> DwTag {
        self.plan.dwarf.unit(entry.unit).entries[entry.position as usize].tag
    }

    fn end(&self, entry: EntryId) -> u32 {
        self.plan.dwarf.unit(entry.unit).entries[entry.position as usize].end
    }

    fn children(&mut self, parent: EntryId, scope: Scope) {
        let (first, end) = (EntryId { position: parent.position + 1, ..parent }, self.end(parent));
        self.tasks.extend((first.position < end).then_some(Task::Entries(first, end, scope)));
    }

    fn entry(&mut self, entry: EntryId, mut scope: Scope) -> Result {
        use constants::*;
        let (plan, tag) = (self.plan, self.tag(entry));
        let is_of_code = matches!(tag, DW_TAG_inlined_subroutine | DW_TAG_call_site | DW_TAG_GNU_call_site);
        let is_local =
            matches!(tag, DW_TAG_lexical_block | DW_TAG_variable | DW_TAG_formal_parameter | DW_TAG_label);
        if scope.mode == Mode::Instance && !is_of_code && !is_local {
            return Ok(());
        }
        plan.dwarf.unit(entry.unit).attributes(entry.position, &mut self.attributes)?;
        let mut addresses = Vec::new();
        if tag == DW_TAG_subprogram {
            let copies = plan.copies.get(&entry).map_or(&[][..], Vec::as_slice);
            let is_instance = Attribute::find(&self.attributes, DW_AT_abstract_origin).is_some();
            let is_split = !is_instance && (copies.len() > 1 || plan.inlined.contains(&entry));
            let mode = |copy: usize| if is_split || copy > 0 { Mode::Instance } else { Mode::Whole };
            let functions = copies.iter().enumerate().rev();
            self.tasks
                .extend(functions.map(|(copy, placed)| Task::Function(placed, Some(entry), mode(copy))));
            if !is_split && !copies.is_empty() {
                return Ok(());
            }
            scope = Scope::without_code(if is_split { Mode::Abstract } else { scope.mode });
        } else if let Some((function, activation, outer)) = &mut scope.code
            && self
                .attributes
                .iter()
                .any(|attribute| matches!(attribute.name(), DW_AT_high_pc | DW_AT_ranges))
        {
            addresses = extent(plan.dwarf.unit_ref(entry.unit), &self.attributes)?.into_vec();
            *outer = Rc::new(self.functions[*function].all[*activation].cover_of(&addresses).within(outer));
        }
        let is_gone = match tag {
            DW_TAG_call_site | DW_TAG_GNU_call_site => self.call_step(entry.unit, &scope)?.is_none(),
            // What a parameter held at a call is told in terms of registers.
            DW_TAG_call_site_parameter | DW_TAG_GNU_call_site_parameter => true,
            _ if scope.mode != Mode::Instance
                && plan.dwarf.unit(entry.unit).entries[entry.position as usize].declares =>
            {
                false
            }
            _ => {
                (is_of_code || scope.mode == Mode::Instance)
                    && scope.code.as_ref().is_none_or(|code| code.2.is_empty())
            }
        };
        if is_gone {
            return Ok(());
        }
        self.open(entry, tag, scope.mode);
        self.entry_attributes(entry, tag, &mut scope)?;
        self.descend(Some(entry), addresses, scope);
        Ok(())
    }

    fn open(&mut self, entry: EntryId, tag: DwTag, mode: Mode) {
        let offset = self.entries.open(tag);
        if mode != Mode::Instance {
            self.offsets[entry.position as usize] = offset;
        }
    }

    /// Goes on under an entry that is open, and that had these `addresses`.
    fn descend(&mut self, entry: Option<EntryId>, addresses: Vec<Range<u64>>, scope: Scope) {
        self.tasks.push(Task::Close);
        if !addresses.is_empty() {
            self.tasks.push(Task::Calls(addresses, scope.clone()));
        }
        entry.into_iter().for_each(|entry| self.children(entry, scope.clone()));
    }

    fn function(&mut self, placed: &'a Placed<'a>, subprogram: Option<EntryId>, mode: Mode) -> Result {
        let frames = Frames::new(self.plan, placed);
        write_sequence(self.plan.dwarf, &frames, &mut self.files, &mut self.program);
        if subprogram.is_none() && placed.calls.len() == 1 {
            return Ok(());
        }
        let cover = Rc::new(frames.all[Activation::ROOT].cover.clone());
        let scope =
            Scope { mode, code: Some((self.functions.len(), Activation::ROOT, cover)), base: Base::Lost };
        self.functions.push(frames);
        self.tasks.push(Task::Leave);
        self.frame(constants::DW_TAG_subprogram, subprogram, scope)
    }

    fn call(&mut self, activation: Activation, outer: Scope) -> Result {
        let Some((function, _, outer)) = outer.code else { return Ok(()) };
        let frames = &self.functions[function];
        let (call, cover) = (frames.placed.calls[activation], frames.all[activation].cover.within(&outer));
        if cover.is_empty() {
            return Ok(());
        }
        let scope = Scope {
            mode: Mode::Instance,
            code: Some((function, activation, Rc::new(cover))),
            base: Base::Lost,
        };
        let subprogram = self.plan.dwarf.subprograms.get(&call.function).copied();
        // Each of several merged functions made the call from a line of its own.
        let site = call.site.filter(|_| !self.is_shared(&scope));
        self.frame(constants::DW_TAG_inlined_subroutine, subprogram, scope)?;
        if let Some(line) = site.and_then(|site| Finder::new(self.plan.dwarf).at(site.offset))
            && let Some(file) = self.files.index(line.unit, line.row.file)
        {
            self.entries.number(constants::DW_AT_call_file, file);
            self.entries.number(constants::DW_AT_call_line, line.row.line);
            self.entries.number(constants::DW_AT_call_column, line.row.column);
        }
        Ok(())
    }

    /// Opens the entry of a function or an inlined call.
    fn frame(&mut self, tag: DwTag, subprogram: Option<EntryId>, mut scope: Scope) -> Result {
        if let Some(entry) = subprogram {
            self.plan.dwarf.unit(entry.unit).attributes(entry.position, &mut self.attributes)?;
            self.open(entry, tag, scope.mode);
            self.entry_attributes(entry, tag, &mut scope)?;
        } else if let Some((function, activation, _)) = scope.code {
            self.entries.open(tag);
            if let Some(name) =
                self.plan.names.get(&self.functions[function].placed.calls[activation].function)
            {
                self.entries.text(constants::DW_AT_name, name.as_bytes());
            }
            self.extent(&scope);
        }
        self.descend(subprogram, vec![EVERYWHERE], scope);
        Ok(())
    }
}
