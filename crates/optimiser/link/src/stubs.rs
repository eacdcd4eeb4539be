//! Table entries that no call can reach. A stub takes their place, since a null would need a new feature.

use lockstep_analysis::mentions;
use lockstep_emit::Code;
use lockstep_wasm::opcode::{END, UNREACHABLE};
use lockstep_wasm::{ElemIdx, Entity, FuncIdx, ModuleFact, Placement};
use rustc_hash::FxHashSet;

use crate::unlinked::{Helper, Unlinked};

pub(crate) fn add_stubs(unlinked: &mut Unlinked<'_>) {
    let module = unlinked.module;
    let thinned = unlinked
        .facts
        .iter()
        .filter_map(|fact| if let ModuleFact::CalledOnlyAs(table, _) = fact { Some(*table) } else { None });
    let mut thinned: FxHashSet<_> = thinned.collect();
    for (segment, element) in &module.elements {
        let Some(Entity::Table(table)) =
            Placement::of(module, segment.into()).map(|placement| placement.target)
        else {
            continue;
        };
        if thinned.contains(&table)
            && let Some(first) = functions(mentions::in_items(element))
                .find(|&function| unlinked.uncallable.contains(function))
        {
            let code = Code { bytes: vec![0, UNREACHABLE as u8, END as u8], ..Code::default() };
            let stub = unlinked.add_helper(Helper::Stub(module.functions[first]), code);
            unlinked.stubs.insert(table, stub);
            thinned.remove(&table);
        }
    }
}

fn functions(items: Vec<Vec<Entity>>) -> impl Iterator<Item = FuncIdx> {
    items.into_iter().flatten().filter_map(Entity::as_function)
}

impl Unlinked<'_> {
    /// What `segment` lists in the place of `function`.
    pub(crate) fn entry(&self, segment: ElemIdx, function: FuncIdx) -> FuncIdx {
        let stub = || match Placement::of(self.module, segment.into())?.target {
            Entity::Table(table) => self.stubs.get(&table).copied(),
            _ => None,
        };
        self.uncallable.contains(function).then(stub).flatten().unwrap_or(function)
    }
}
