//! Register assignment: variables of a sort share a register if they are never live together.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::Span;
use super::timeline::Timeline;
use crate::Sort;

/// A variable tries this many of its sort's first registers, and as many of the last. Beyond
/// those a register is no cheaper to name, and trying all of them would take quadratic time.
const TRIES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(u32);
entity_impl!(Register);

#[derive(Default)]
pub struct Registers {
    busy: PrimaryMap<Register, Timeline>,
    by_sort: FxHashMap<Sort, Vec<Register>>,
}

impl Registers {
    /// A new register, busy during `spans`. Registers are numbered in the order they are added.
    pub fn add(&mut self, sort: Sort, spans: &[Span]) -> Register {
        let register = self.busy.push(Timeline::default());
        self.busy[register].add(spans);
        self.by_sort.entry(sort).or_default().push(register);
        register
    }

    /// Takes the first register of `sort` that is free during `spans`, or else a new one.
    pub fn assign(&mut self, sort: Sort, spans: &[Span]) -> Register {
        self.assign_from(Register(0), sort, spans)
    }

    /// Takes `register`, if it is free during `spans`.
    pub fn take(&mut self, register: Register, spans: &[Span]) -> bool {
        let is_free = !spans.iter().any(|&span| self.busy[register].overlaps(span));
        if is_free {
            self.busy[register].add(spans);
        }
        is_free
    }

    /// As [`Self::assign`], but never one before `least`.
    pub fn assign_from(&mut self, least: Register, sort: Sort, spans: &[Span]) -> Register {
        let registers = self.by_sort.get(&sort).map_or(&[][..], Vec::as_slice);
        let registers = &registers[registers.partition_point(|&register| register < least)..];
        let (first, rest) = registers.split_at(registers.len().min(TRIES));
        let mut candidates = first.iter().chain(&rest[rest.len().saturating_sub(TRIES)..]).copied();
        let free = candidates.find(|&register| !spans.iter().any(|&span| self.busy[register].overlaps(span)));
        free.inspect(|&register| self.busy[register].add(spans)).unwrap_or_else(|| self.add(sort, spans))
    }
}
