//! The symbolic state of the world that expressions read and system calls change.

use cranelift_entity::EntityRef;

use super::{Symbol, Symbols};
use crate::{Region, Writes};

/// An unknown for each region. Unknowns are made in order, so the greater one is the later.
#[derive(Clone, Debug)]
pub struct World {
    /// The last change to each region alone, then the last change to all of them.
    changes: [Symbol; Region::COUNT as usize + 1],
}

const ALL: usize = Region::COUNT as usize;

impl World {
    pub fn new(symbols: &mut Symbols) -> Self {
        Self { changes: [symbols.unknown(); ALL + 1] }
    }

    pub fn state_of(&self, region: Region) -> Symbol {
        self.changes[region.index()].max(self.changes[ALL])
    }

    /// Notes that the world has changed as `writes` allows. Returns what [`Self::undo`] needs.
    pub fn change(&mut self, writes: Writes, symbols: &mut Symbols) -> Symbol {
        match Self::slot(writes) {
            Some(slot) => std::mem::replace(&mut self.changes[slot], symbols.unknown()),
            None => self.changes[ALL],
        }
    }

    pub fn undo(&mut self, writes: Writes, before: Symbol) {
        self.changes[Self::slot(writes).unwrap_or(ALL)] = before;
    }

    fn slot(writes: Writes) -> Option<usize> {
        match writes {
            Writes::Nothing => None,
            Writes::Only(region) => Some(region.index()),
            Writes::Everything => Some(ALL),
        }
    }
}
