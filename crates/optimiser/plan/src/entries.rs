//! The functions in tables and constants, which count as reachable once something can call them.

use lockstep_analysis::mentions;
use lockstep_wasm::{ElemIdx, Entity, FuncIdx, Module, Placement, Space, TableIdx, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ElementItems;

use crate::summary::Use;

/// The entries of the tables that no host can reach, as long as no call for them is known.
#[derive(Default)]
pub(crate) struct Entries(FxHashMap<TableIdx, FxHashMap<TypeId, Vec<FuncIdx>>>);

impl Entries {
    /// Also gives the functions in constants that do not wait. With `may_wait` false, none does.
    pub fn new(module: &Module<'_>, may_wait: bool) -> (Self, Vec<FuncIdx>) {
        let exported: FxHashSet<Entity> = module.exports.iter().map(Entity::exported).collect();
        let (mut entries, mut roots, no_types) = (Self::default(), Vec::new(), FxHashSet::default());
        let is_own = |&table: &TableIdx| {
            may_wait && module.import(table).is_none() && !exported.contains(&table.into())
        };
        let own: FxHashSet<_> = module
            .tables
            .keys()
            .filter(is_own)
            .filter(|&table| module.table_image(table).is_some())
            .collect();
        for holder in
            [Space::Table, Space::Global, Space::Element].into_iter().flat_map(|space| module.entities(space))
        {
            let table = if let Entity::Element(segment) = holder { listed_in(module, segment) } else { None };
            let table = table.filter(|table| own.contains(table));
            for function in mentions::in_initial_value(module, holder)
                .into_iter()
                .flatten()
                .filter_map(Entity::as_function)
            {
                match table.filter(|_| module.is_never_called_as(function, &no_types)) {
                    Some(table) => {
                        let ty = module.type_id(module.functions[function]);
                        entries.0.entry(table).or_default().entry(ty).or_default().push(function);
                    }
                    None => roots.push(function),
                }
            }
        }
        (entries, roots)
    }

    pub fn waiting(&self) -> impl Iterator<Item = (TableIdx, FuncIdx)> + '_ {
        self.0
            .iter()
            .flat_map(|(&table, by_type)| by_type.values().flatten().map(move |&function| (table, function)))
    }

    /// Takes out the entries that `used` can get at.
    pub fn release(&mut self, used: Use) -> Vec<FuncIdx> {
        match used {
            Use::Calls(table, ty) => {
                self.0.get_mut(&table).and_then(|by_type| by_type.remove(&ty)).unwrap_or_default()
            }
            Use::Reads(Entity::Table(table)) => self
                .0
                .remove(&table)
                .into_iter()
                .flat_map(|by_type| by_type.into_values())
                .flatten()
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// The table of an active segment that lists functions by index.
fn listed_in(module: &Module<'_>, segment: ElemIdx) -> Option<TableIdx> {
    match (Placement::of(module, segment.into())?.target, &module.elements[segment].items) {
        (Entity::Table(table), ElementItems::Functions(_)) => Some(table),
        _ => None,
    }
}
