//! The claims about the left module's globals and tables that the right one may rest on.
//!
//! A false claim only makes a proof fail, so each is made where the right side looks as if it were true.

use lockstep_analysis::mentions;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{Entity, FuncIdx, GlobalIdx, Module, ModuleFact, TableIdx, TableImage, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::matcher::Matcher;
use super::summary::{Access, Target};

#[derive(Default)]
pub(super) struct Claims {
    /// The tables that no code and no host can change.
    fixed: FxHashMap<TableIdx, TableImage>,
    /// The tables in which a stub has replaced functions, with the types that they are called as.
    thinned: FxHashMap<TableIdx, FxHashSet<TypeId>>,
}

impl Claims {
    /// The left function that a call goes to if its index is `slot`.
    pub fn callee(&self, left: &Module<'_>, target: Target, slot: u32) -> Option<FuncIdx> {
        let Target::Table { table, ty, .. } = target else { return None };
        let function = *self.fixed.get(&table)?.get(&slot.into())?;
        (left.type_id(left.functions[function]) == ty).then_some(function)
    }

    /// Whether `function`, as an entry of `table`, needs no partner.
    pub fn excuses(&self, left: &Module<'_>, table: Entity, function: Entity) -> bool {
        let (Entity::Table(table), Entity::Function(function)) = (table, function) else { return false };
        self.thinned.get(&table).is_some_and(|types| left.is_never_called_as(function, types))
    }
}

impl Matcher<'_> {
    /// By function: whether it can be reached from the interface, a segment or an initial value.
    pub(super) fn live_functions(&self, side: Side) -> Vec<FuncIdx> {
        let module = self.modules[side];
        let holders = module.elements.keys().map(Entity::from);
        let holders = holders
            .chain(module.globals.keys().map(Entity::from))
            .chain(module.tables.keys().map(Entity::from));
        let held = holders.flat_map(|holder| mentions::in_initial_value(module, holder)).flatten();
        let exported = module.exports.iter().map(Entity::exported);
        let roots = held.chain(exported).filter_map(Entity::as_function).chain(module.start);
        self.reached_from(side, roots)
    }

    pub(super) fn reached_from(&self, side: Side, roots: impl Iterator<Item = FuncIdx>) -> Vec<FuncIdx> {
        let mut seen = FxHashSet::default();
        let mut reached: Vec<FuncIdx> = roots.filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&function) = reached.get(next) {
            reached.extend(
                self.summaries[side][function].functions.iter().filter(|&&callee| seen.insert(callee)),
            );
            next += 1;
        }
        reached
    }

    fn accesses(&self, side: Side, functions: &[FuncIdx]) -> FxHashSet<(Entity, Access)> {
        functions.iter().flat_map(|&function| &self.summaries[side][function].accesses).copied().collect()
    }

    fn is_private(&self, entity: Entity) -> bool {
        let left = self.modules.left;
        left.import(entity).is_none() && !self.exported.contains(&entity)
    }

    /// Needs no pairs.
    pub(super) fn claim_tables(&mut self) {
        let Both { left, right } = self.modules;
        let accesses = self.accesses(Side::Left, &self.live_functions(Side::Left));
        let types = self.summaries.right.values().flat_map(|summary| &summary.calls);
        let types: FxHashSet<TypeId> = types
            .filter_map(|call| if let Target::Table { ty, .. } = call.target { Some(ty) } else { None })
            .collect();
        let theirs: Vec<_> = right.tables.keys().filter_map(|table| right.table_image(table)).collect();
        for table in left.tables.keys() {
            let Some(image) = left.table_image(table).filter(|_| self.is_private(table.into())) else {
                continue;
            };
            let is_stubbed = |(slot, &function): (&u64, &FuncIdx)| {
                let is_stub = |&other: &FuncIdx| {
                    right.is_never_called_as(other, &types) && self.summaries.right[other].only_traps
                };
                let is_same = |&other: &FuncIdx| {
                    self.summaries.left[function].only_traps
                        && left.type_id(left.functions[function]) == right.type_id(right.functions[other])
                };
                let mut others = theirs.iter().filter_map(|image| image.get(slot));
                left.is_never_called_as(function, &types)
                    && others.any(|other| is_stub(other) && !is_same(other))
            };
            if !accesses.contains(&(table.into(), Access::Reads)) && image.iter().any(is_stubbed) {
                self.claims.thinned.insert(table, types.clone());
            }
            if !accesses.contains(&(table.into(), Access::Writes)) {
                self.claims.fixed.insert(table, image);
            }
        }
    }

    /// All the claims, for the pairs of globals as they are.
    pub(super) fn facts(&self) -> Vec<ModuleFact> {
        let left = self.modules.left;
        let accesses = Both::from_fn(|side| self.accesses(side, &self.live_functions(side)));
        let claim = |global: GlobalIdx| {
            let ours = |access| accesses.left.contains(&(global.into(), access));
            let theirs = |access| {
                self.partners
                    .of(global)
                    .is_some_and(|partner| accesses.right.contains(&(partner.into(), access)))
            };
            let is_number =
                left.globals[global].init.as_ref().is_some_and(|init| left.constant(init).is_some());
            let is_written = ours(Access::Writes) || ours(Access::Resets);
            if theirs(Access::Reads) || theirs(Access::Writes) || theirs(Access::Resets) {
                None
            } else if !ours(Access::Reads) || self.unread.contains(&global) {
                is_written.then_some(ModuleFact::Unread(global))
            } else {
                is_number.then_some(ModuleFact::Constant(global))
            }
        };
        let globals =
            left.globals.iter().filter(|&(index, global)| global.ty.mutable && self.is_private(index.into()));
        let mut facts: Vec<_> = globals.filter_map(|(index, _)| claim(index)).collect();
        for table in left.tables.keys() {
            facts.extend(self.claims.fixed.contains_key(&table).then_some(ModuleFact::Fixed(table)));
            if let Some(types) = self.claims.thinned.get(&table) {
                let indices = left.types.keys().filter(|&ty| types.contains(&left.type_id(ty)));
                facts.push(ModuleFact::CalledOnlyAs(table, indices.collect()));
            }
        }
        facts
    }
}
