//! The symbolic state of the world that expressions read and system calls change.

use cranelift_entity::EntityRef;

use super::{Symbol, Symbols};
use crate::{ActionData, Cell, IntOp, Region, Writes};

/// An unknown for each region. Unknowns are made in order, so the greater one is the later.
#[derive(Clone, Debug)]
pub struct World {
    /// The last change to each region alone, then the last change to all of them.
    changes: [Symbol; Region::COUNT as usize + 1],
    /// The changes that were stores, oldest first.
    stores: Vec<Store>,
    /// How many stores a load looks back through.
    pub reach: usize,
}

const ALL: usize = Region::COUNT as usize;

/// A cell, and the address that it is counted from.
pub type Location = (Cell, Option<Symbol>);

#[derive(Clone, Copy, Debug)]
struct Store {
    location: Location,
    value: Symbol,
    /// The states of its region.
    before: Symbol,
    after: Symbol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// A store has put this there, so an access does not fail.
    Stored(Symbol),
    /// No store has touched it since the region had this state.
    AsIn(Symbol),
}

impl ActionData {
    /// Where a store with these operands goes, and its value.
    pub fn store(&self, operands: &[Symbol]) -> Option<(Region, Location, Symbol)> {
        let (Writes::Only(region), (&value, address)) = (self.writes, operands.split_last()?) else {
            return None;
        };
        Some((region, (self.cell?, address.first().copied()), value))
    }
}

impl World {
    pub fn new(symbols: &mut Symbols) -> Self {
        Self { changes: [symbols.unknown(); ALL + 1], stores: Vec::new(), reach: 1024 }
    }

    pub fn state_of(&self, region: Region) -> Symbol {
        self.changes[region.index()].max(self.changes[ALL])
    }

    pub fn content(&self, region: Region, location: Location, symbols: &Symbols) -> Content {
        let mut state = self.state_of(region);
        for store in self.stores.iter().rev().take(self.reach) {
            if store.after > state {
                continue;
            } else if store.after == state && store.location == location {
                return Content::Stored(store.value);
            } else if store.after < state || !are_apart(store.location, location, symbols) {
                break;
            }
            state = store.before;
        }
        Content::AsIn(state)
    }

    /// Notes that `action` was taken. Returns what [`Self::undo`] needs.
    pub fn change(&mut self, action: &ActionData, operands: &[Symbol], symbols: &mut Symbols) -> Symbol {
        let Some(slot) = Self::slot(action.writes) else { return self.changes[ALL] };
        let after = symbols.unknown();
        if let Some((region, location, value)) = action.store(operands) {
            self.stores.push(Store { location, value, before: self.state_of(region), after });
        }
        std::mem::replace(&mut self.changes[slot], after)
    }

    /// Takes back the last change.
    pub fn undo(&mut self, writes: Writes, before: Symbol) {
        let Some(slot) = Self::slot(writes) else { return };
        let after = std::mem::replace(&mut self.changes[slot], before);
        self.stores.pop_if(|store| store.after == after);
    }

    fn slot(writes: Writes) -> Option<usize> {
        match writes {
            Writes::Nothing => None,
            Writes::Only(region) => Some(region.index()),
            Writes::Everything => Some(ALL),
        }
    }
}

/// An addition wraps and an offset does not, but bytes that differ modulo 2³² differ.
fn are_apart(a: Location, b: Location, symbols: &Symbols) -> bool {
    let bytes = |location| match location {
        (Cell::Bytes { memory, offset, len, .. }, Some(address)) => {
            let (base, added) = base_and_offset(address, symbols);
            Some(((memory, base), added.wrapping_add(offset), u32::from(len)))
        }
        _ => None,
    };
    match (a.0, b.0, bytes(a).zip(bytes(b))) {
        (Cell::Slot(a), Cell::Slot(b), _) => a != b,
        (_, _, Some(((a_base, a, a_len), (b_base, b, b_len)))) => {
            a_base == b_base && b.wrapping_sub(a) >= a_len && a.wrapping_sub(b) >= b_len
        }
        _ => false,
    }
}

/// `address` modulo 2³², as a constant that is added to a base, or to nothing.
fn base_and_offset(mut address: Symbol, symbols: &Symbols) -> (Option<Symbol>, u32) {
    let mut offset = 0u32;
    // The longest form is `extend(base + c) + offset`.
    for _ in 0..3 {
        address = match symbols.as_int_op(address) {
            Some((IntOp::Add, _, base, added)) if let Some(added) = symbols.as_int(added) => {
                offset = offset.wrapping_add(added as u32);
                base
            }
            Some((IntOp::ExtendU, _, narrow, _)) => narrow,
            _ => break,
        };
    }
    symbols.as_int(address).map_or((Some(address), offset), |start| (None, offset.wrapping_add(start as u32)))
}
