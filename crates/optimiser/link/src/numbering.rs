//! The index that each entity has in the output.

use std::convert::Infallible;

use lockstep_analysis::mentions;
use lockstep_wasm::{ByEntity, BySpace, ElemIdx, Entity, EntityIndex, FuncIdx, Module, Space, TypeIdx};
use wasm_encoder::reencode::Reencode;

use crate::data::{Packed, pack};
use crate::order::by_similarity;
use crate::reach::Usage;
use crate::tiers::shorten;
use crate::types::TypeTable;
use crate::unlinked::{Error, Unlinked};

pub(crate) struct Numbering {
    /// By space: the input's indices of the entities that stay, in their new order.
    pub orders: BySpace<Vec<Entity>>,
    /// By space and the input's index. A merged function has its stand-in's.
    indices: ByEntity<Option<u32>>,
    pub types: TypeTable,
    /// The output's data segments, if they are not the input's.
    pub data: Option<Vec<Packed>>,
}

impl Numbering {
    pub fn new(unlinked: &Unlinked<'_>, usage: &Usage) -> Result<Self, Error> {
        let module = unlinked.module;
        // A global's initialiser may read only earlier globals.
        let globals_are_free = !module.globals.values().flat_map(|global| &global.init).any(|init| {
            let is_defined =
                |entity: &Entity| entity.space() == Space::Global && module.import(*entity).is_none();
            mentions::in_constant(init).iter().any(is_defined)
        });
        let data = pack(unlinked, usage);
        let orders = Space::ALL.map(|space| {
            let all = (0..usage.counts.0[space].len() as u32).map(|number| space.entity(number));
            let mut order: Vec<Entity> = all
                .filter(|&entity| usage.is_used(entity) && (space != Space::Data || data.is_none()))
                .collect();
            if unlinked.settings.order && space == Space::Function {
                let defined =
                    order.split_off(order.partition_point(|&entity| module.import(entity).is_some()));
                let bodies: Vec<_> =
                    defined.iter().map(|entity| unlinked.code(FuncIdx(entity.number()))).collect();
                order.extend(
                    by_similarity(module, &bodies).into_iter().map(|position| defined[position as usize]),
                );
            }
            if unlinked.settings.compact
                && (space == Space::Function || space == Space::Global && globals_are_free)
            {
                let imports = order.partition_point(|&entity| module.import(entity).is_some());
                shorten(&mut order, imports, |entity| usage.counts[entity]);
            }
            order
        });
        let mut indices = unlinked.by_entity(None);
        for order in &orders {
            (0..).zip(order).for_each(|(new, &old)| indices[old] = Some(new));
        }
        for (function, &stand_in) in &unlinked.stand_ins {
            let is_reached =
                usage.reached_functions.contains(function) || unlinked.reached.contains(function);
            indices[function] = indices[stand_in].filter(|_| is_reached);
        }
        let types = TypeTable::new(
            unlinked,
            usage,
            orders[Space::Function].iter().filter_map(|entity| entity.as_function()),
        )?;
        Ok(Self { orders, indices, types, data })
    }

    pub fn get(&self, index: impl EntityIndex) -> Option<u32> {
        *self.indices.get(index)?
    }

    /// For an entity that something reachable names.
    pub fn index(&self, index: impl EntityIndex) -> u32 {
        self.get(index).expect("whatever is reachable has an index")
    }

    /// The functions that are written, in their new order.
    pub fn defined_functions<'a>(
        &'a self,
        module: &'a Module<'_>,
    ) -> impl Iterator<Item = FuncIdx> + Clone + 'a {
        let functions = self.orders[Space::Function].iter().filter_map(|entity| entity.as_function());
        functions.filter(|&function| module.import(function).is_none())
    }

    /// Of the output, which may have one more element segment to declare functions in.
    pub fn counts(&self, usage: &Usage) -> BySpace<u32> {
        let mut counts = self.orders.each_ref().map(|order| order.len() as u32);
        counts[Space::Element] += u32::from(!usage.undeclared.is_empty());
        counts[Space::Data] += self.data.as_ref().map_or(0, |data| data.len() as u32);
        counts
    }

    pub fn into_partners(self) -> ByEntity<Option<u32>> {
        self.indices
    }
}

macro_rules! renumber {
    ($($method:ident $space:ident)*) => {
        $(fn $method(&mut self, index: u32) -> Result<u32, Error> {
            Ok(self.index(Space::$space.entity(index)))
        })*
    };
}

impl Reencode for &Numbering {
    type Error = Infallible;

    renumber!(function_index Function table_index Table memory_index Memory global_index Global tag_index Tag);

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.types.index(TypeIdx(index)))
    }
}

/// Renumbers one element segment, in which stubs may take the place of functions.
pub(crate) struct Entries<'a> {
    pub unlinked: &'a Unlinked<'a>,
    pub numbering: &'a Numbering,
    pub segment: ElemIdx,
}

impl Reencode for Entries<'_> {
    type Error = Infallible;

    fn function_index(&mut self, index: u32) -> Result<u32, Error> {
        Ok(self.numbering.index(self.unlinked.entry(self.segment, FuncIdx(index))))
    }

    fn table_index(&mut self, index: u32) -> Result<u32, Error> {
        self.numbering.table_index(index)
    }

    fn global_index(&mut self, index: u32) -> Result<u32, Error> {
        self.numbering.global_index(index)
    }

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        self.numbering.type_index(index)
    }
}
