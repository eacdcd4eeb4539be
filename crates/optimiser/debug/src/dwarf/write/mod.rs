//! Writes each unit on its own, and then joins them.

mod attributes;
mod cover;
mod entries;
mod files;
mod frame;
mod join;
mod lines;
mod lists;
mod location;
mod tree;
mod unit;

use lockstep_analysis::function_names;
use lockstep_wasm::FuncIdx;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Result;
use super::read::{Dwarf, EntryId, Unit, UnitId};
use crate::code;
use crate::layout::{Layout, Placed};

/// Which unit describes which function of the output.
struct Plan<'a, 'd> {
    dwarf: &'a Dwarf<'d>,
    layout: &'a Layout<'a>,
    /// By unit.
    hosted: Vec<Vec<&'a Placed<'a>>>,
    /// The functions that were compiled from each subprogram.
    copies: FxHashMap<EntryId, Vec<&'a Placed<'a>>>,
    inlined: FxHashSet<EntryId>,
    /// For the functions that have no subprogram.
    names: FxHashMap<FuncIdx, &'a str>,
}

impl Dwarf<'_> {
    /// Each section's name and contents.
    pub fn write(&self, layout: &Layout<'_>) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let plan = Plan::new(self, layout);
        let write =
            |unit: &Unit<'_>| unit::write(&plan, unit.id).map_err(|error| error.in_unit(&unit.inner.header));
        let units: Vec<Result<_>> = self.units.par_iter().with_max_len(1).map(write).collect();
        join::join(&plan, &units.into_iter().collect::<Result<Vec<_>>>()?)
    }

    fn unit_of(&self, function: FuncIdx) -> Option<UnitId> {
        let body = code::body(self.module, function);
        let by_lines =
            || Some(self.lines.within(body.start - self.code_start..body.end - self.code_start)?.unit);
        let unit = self.subprograms.get(&function).map(|entry| entry.unit).or_else(by_lines);
        unit.filter(|&unit| !self.unit(unit).is_type_unit())
    }
}

impl<'a, 'd> Plan<'a, 'd> {
    fn new(dwarf: &'a Dwarf<'d>, layout: &'a Layout<'a>) -> Self {
        let mut plan = Self {
            dwarf,
            layout,
            hosted: vec![Vec::new(); dwarf.units.len()],
            copies: FxHashMap::default(),
            inlined: FxHashSet::default(),
            names: function_names(dwarf.module)
                .filter(|(function, _)| !dwarf.subprograms.contains_key(function))
                .collect(),
        };
        for placed in &layout.functions {
            // A function that no unit describes may have taken in one that some unit does.
            let Some(unit) = placed.calls.values().find_map(|call| dwarf.unit_of(call.function)) else {
                continue;
            };
            plan.hosted[unit.0 as usize].push(placed);
            if let Some(&entry) = dwarf.subprograms.get(&placed.function()) {
                plan.copies.entry(entry).or_default().push(placed);
            }
            plan.inlined.extend(
                placed.calls.values().skip(1).filter_map(|call| dwarf.subprograms.get(&call.function)),
            );
        }
        plan
    }

    fn hosted(&self, unit: UnitId) -> &[&'a Placed<'a>] {
        &self.hosted[unit.0 as usize]
    }
}

/// Appends the low `size` bytes of `value`.
fn fixed(bytes: &mut Vec<u8>, value: u64, size: u8) {
    bytes.extend(&value.to_le_bytes()[..size.into()]);
}

fn patch(bytes: &mut [u8], at: usize, value: usize) {
    bytes[at..at + 4].copy_from_slice(&(value as u32).to_le_bytes());
}

/// Fills in the length that `bytes` start with.
fn patch_length(bytes: &mut [u8]) {
    patch(bytes, 0, bytes.len() - 4);
}

fn text(bytes: &mut Vec<u8>, text: &[u8]) {
    bytes.extend(text.iter().take_while(|&&byte| byte != 0));
    bytes.push(0);
}
