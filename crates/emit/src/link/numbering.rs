//! The index that each entity has in the output.

use std::cmp::Reverse;
use std::convert::Infallible;

use lockstep_certificate::{BySpace, Space};
use wasm_encoder::reencode::Reencode;

use super::reach::{Collector, Usage};
use super::types::TypeTable;
use super::{Error, Unlinked};
use crate::Reference;
use crate::code::by_encoded_size;

pub(super) struct Numbering {
    /// By space: the input's indices of the entities that stay, in their new order.
    pub orders: BySpace<Vec<u32>>,
    /// By space and the input's index. A merged function has its stand-in's.
    indices: BySpace<Vec<Option<u32>>>,
    pub types: TypeTable,
}

impl Numbering {
    pub fn new(unlinked: &Unlinked<'_>, usage: &Usage<'_>) -> Result<Self, Error> {
        let module = unlinked.module;
        let mut initialisers = Collector::default();
        for init in module.globals.iter().filter_map(|global| global.init.clone()) {
            initialisers.const_expr(init)?;
        }
        let is_defined_global = |reference: &Reference| match *reference {
            Reference::Entity(Space::Global, index) => index >= module.import_count(Space::Global),
            _ => false,
        };
        // A global's initialiser may read only earlier globals.
        let globals_are_free = !initialisers.0.iter().any(is_defined_global);
        let orders = Space::ALL.map(|space| {
            let mut order: Vec<u32> =
                (0..module.count(space)).filter(|&index| usage.is_used(space, index)).collect();
            if unlinked.settings.compact
                && (space == Space::Function || space == Space::Global && globals_are_free)
            {
                let imports = order.partition_point(|&index| index < module.import_count(space));
                shorten(&mut order, imports, |index| usage.counts[space][index as usize]);
            }
            order
        });
        let mut indices = Space::ALL.map(|space| vec![None; module.count(space) as usize]);
        for (order, indices) in orders.iter().zip(&mut indices) {
            (0..).zip(order).for_each(|(new, &old)| indices[old as usize] = Some(new));
        }
        let functions = &mut indices[Space::Function];
        for (function, &stand_in) in usage.stand_ins.iter().enumerate() {
            functions[function] = functions[stand_in as usize].filter(|_| usage.reached_functions[function]);
        }
        let types = TypeTable::new(unlinked, usage, &orders[Space::Function])?;
        Ok(Self { orders, indices, types })
    }

    pub fn get(&self, space: Space, index: u32) -> Option<u32> {
        *self.indices[space].get(index as usize)?
    }

    /// For an entity that something reachable names.
    pub fn index(&self, space: Space, index: u32) -> u32 {
        self.get(space, index).expect("whatever is reachable has an index")
    }

    pub fn into_partners(self) -> BySpace<Vec<Option<u32>>> {
        self.indices
    }
}

/// Moves the most used items after the first `fixed` to the shortest indices. Within indices of
/// one length the order stays, which keeps related code together for the compressor.
pub(super) fn shorten(order: &mut [u32], fixed: usize, uses: impl Fn(u32) -> u32) {
    order[fixed..].sort_by_key(|&item| Reverse(uses(item)));
    for tier in by_encoded_size(fixed..order.len()) {
        order[tier].sort_unstable();
    }
}

macro_rules! renumber {
    ($($method:ident $space:ident)*) => {
        $(fn $method(&mut self, index: u32) -> Result<u32, Error> {
            Ok(self.index(Space::$space, index))
        })*
    };
}

impl Reencode for &Numbering {
    type Error = Infallible;

    renumber!(function_index Function table_index Table memory_index Memory global_index Global tag_index Tag);

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.types.index(index))
    }
}
