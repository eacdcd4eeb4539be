//! The claims about globals and tables that the summaries bear out.

use std::collections::BTreeSet;

use lockstep_passes::Pass;
use lockstep_wasm::{Entity, FuncIdx, Module, ModuleFact, TableIdx, TableImage, TypeId, TypeIdx};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::goals::Goals;
use crate::summary::{Summary, Target, Use};

pub(crate) struct Findings {
    pub facts: Vec<ModuleFact>,
    images: FxHashMap<TableIdx, TableImage>,
}

impl Findings {
    /// `thinned` are the tables with entries that no call can reach.
    pub fn new<'s>(
        module: &Module<'_>,
        goals: &Goals,
        summaries: impl Iterator<Item = &'s Summary> + Clone,
        thinned: &BTreeSet<TableIdx>,
    ) -> Self {
        let uses: FxHashSet<Use> = summaries.clone().flat_map(|summary| &summary.uses).copied().collect();
        let exported: FxHashSet<Entity> = module.exports.iter().map(Entity::exported).collect();
        let is_own = |entity: Entity| module.import(entity).is_none() && !exported.contains(&entity);
        let mut findings = Self { facts: Vec::new(), images: FxHashMap::default() };
        for (index, global) in module.globals.iter().filter(|_| goals.runs(Pass::Globals)) {
            let [reads, writes, resets] =
                [Use::Reads, Use::Writes, Use::Resets].map(|how| uses.contains(&how(index.into())));
            let is_number = global.init.as_ref().is_some_and(|init| module.constant(init).is_some());
            if global.ty.mutable && is_own(index.into()) {
                findings.facts.extend((!reads && (writes || resets)).then_some(ModuleFact::Unread(index)));
                findings.facts.extend((reads && !writes && is_number).then_some(ModuleFact::Constant(index)));
            }
        }
        if !goals.runs(Pass::Tables) {
            return findings;
        }
        let sites = summaries.flat_map(|summary| &summary.calls).flat_map(|calls| &calls.sites);
        let indexed = sites
            .filter_map(|site| if let Target::Slot(table, ..) = site.target { Some(table) } else { None });
        for table in indexed.collect::<BTreeSet<_>>() {
            if is_own(table.into())
                && !uses.contains(&Use::Writes(table.into()))
                && let Some(image) = module.table_image(table)
            {
                findings.images.insert(table, image);
                findings.facts.push(ModuleFact::Fixed(table));
            }
        }
        let indices: FxHashMap<TypeId, TypeIdx> =
            module.types.keys().map(|ty| (module.type_id(ty), ty)).collect();
        let mut called_as = FxHashMap::<TableIdx, BTreeSet<TypeIdx>>::default();
        for used in &uses {
            if let Use::Calls(table, ty) = used {
                called_as.entry(*table).or_default().insert(indices[ty]);
            }
        }
        let claim = |table: &TableIdx| {
            ModuleFact::CalledOnlyAs(*table, called_as.remove(table).into_iter().flatten().collect())
        };
        findings.facts.extend(thinned.iter().map(claim));
        findings
    }

    /// The function that a call always goes to.
    pub fn callee(&self, module: &Module<'_>, target: Target) -> Option<FuncIdx> {
        match target {
            Target::Function(function) => Some(function),
            Target::Slot(table, ty, slot) => {
                let function = *self.images.get(&table)?.get(&slot.into())?;
                (module.type_id(module.functions[function]) == ty).then_some(function)
            }
        }
    }
}
