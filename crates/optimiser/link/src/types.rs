//! The output's types. Recursion groups stay whole, so every type stays equivalent to itself.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use lockstep_emit::Reference;
use lockstep_wasm::{FuncIdx, Module, TypeIdx};
use rustc_hash::FxHashMap;
use wasm_encoder::reencode::Reencode;
use wasmparser::{CompositeInnerType, FuncType};

use crate::reach::{Collector, Usage};
use crate::tiers::shorten;
use crate::unlinked::{Error, Unlinked};

pub(crate) enum Entry {
    /// These types of the input.
    Group(Range<u32>),
    New(FuncType),
}

pub(crate) struct TypeTable {
    pub entries: Vec<Entry>,
    /// By the input's index.
    indices: PrimaryMap<TypeIdx, Option<u32>>,
    /// For the signatures that were reduced, and for new blocks with several results.
    by_signature: FxHashMap<FuncType, u32>,
}

/// Entries are numbered by their group in the input, and the new ones after those.
struct Chooser<'a> {
    module: &'a Module<'a>,
    /// For each type, the group that stands for its own: the first equivalent one.
    groups: PrimaryMap<TypeIdx, u32>,
    uses: Vec<u32>,
    new: Vec<FuncType>,
    /// The entries that are a function type and nothing more.
    plain: FxHashMap<FuncType, u32>,
}

impl<'a> Chooser<'a> {
    fn new(module: &'a Module<'a>, merges: bool) -> Self {
        let (mut groups, mut first_with_id, mut plain) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for (group, range) in (0..).zip(&module.rec_groups).filter(|(_, range)| !range.is_empty()) {
            let first = *first_with_id.entry(module.type_id(TypeIdx(range.start))).or_insert(group);
            groups.extend(range.clone().map(|_| if merges { first } else { group }));
            let ty = &module.types[TypeIdx(range.start)];
            if let (CompositeInnerType::Func(signature), 1) = (&ty.composite_type.inner, range.len())
                && ty.is_final
                && ty.supertype_idxs.is_empty()
            {
                plain.entry(signature.clone()).or_insert(first);
            }
        }
        Self {
            module,
            groups: groups.into_iter().collect(),
            uses: vec![0; module.rec_groups.len()],
            new: Vec::new(),
            plain,
        }
    }

    fn use_signature(&mut self, signature: &FuncType) {
        if !self.plain.contains_key(signature) {
            self.plain.insert(signature.clone(), self.uses.len() as u32);
            self.new.push(signature.clone());
            self.uses.push(0);
        }
        self.uses[self.plain[signature] as usize] += 1;
    }

    /// Also uses what the used groups name. Returns whether any entry depends on another.
    fn close(&mut self) -> Result<bool, Error> {
        let mut named = Collector::default();
        self.new.iter().try_for_each(|signature| named.func_type(signature.clone()).map(|_| ()))?;
        let mut has_dependencies = !named.0.is_empty();
        // A group names only itself and earlier ones.
        for (group, range) in self.module.rec_groups.iter().enumerate().rev() {
            if self.uses[group] > 0 {
                named.0.clear();
                range.clone().try_for_each(|index| {
                    named.sub_type(self.module.types[TypeIdx(index)].clone()).map(|_| ())
                })?;
                has_dependencies |= !named.0.is_empty() || range.len() > 1;
                for reference in &named.0 {
                    if let Reference::Type(index) = *reference {
                        self.uses[self.groups[index] as usize] += 1;
                    }
                }
            }
        }
        Ok(has_dependencies)
    }
}

impl TypeTable {
    pub fn new(
        unlinked: &Unlinked<'_>,
        usage: &Usage,
        functions: impl Iterator<Item = FuncIdx>,
    ) -> Result<Self, Error> {
        let module = unlinked.module;
        let mut chooser = Chooser::new(module, unlinked.settings.remove_unused);
        usage
            .type_counts
            .values()
            .zip(chooser.groups.values())
            .for_each(|(count, &group)| chooser.uses[group as usize] += count);

        for function in functions {
            if unlinked.declared_type(function).is_none() {
                chooser.use_signature(unlinked.plain_type(function));
            }
            for results in unlinked.compiled[function].iter().flat_map(|compiled| &compiled.code.result_lists)
            {
                chooser.use_signature(&FuncType::new([], results.iter().copied()));
            }
        }
        let has_dependencies = chooser.close()?;
        let mut order: Vec<u32> =
            (0..chooser.uses.len() as u32).filter(|&entry| chooser.uses[entry as usize] > 0).collect();
        if unlinked.settings.compact && !has_dependencies {
            shorten(&mut order, 0, |entry| chooser.uses[entry as usize]);
        }
        let (mut starts, mut next, mut entries) = (vec![None; chooser.uses.len()], 0, Vec::new());
        for entry in order.into_iter().map(|entry| entry as usize) {
            starts[entry] = Some(next);
            next += module.rec_groups.get(entry).map_or(1, |range| range.len() as u32);
            entries.push(match module.rec_groups.get(entry) {
                Some(range) => Entry::Group(range.clone()),
                None => Entry::New(chooser.new[entry - module.rec_groups.len()].clone()),
            });
        }
        let positions = module.rec_groups.iter().flat_map(|range| 0..range.len() as u32);
        let indices = positions
            .zip(chooser.groups.values())
            .map(|(position, &group)| Some(starts[group as usize]? + position))
            .collect();
        let by_signature = (chooser.plain)
            .into_iter()
            .filter_map(|(signature, entry)| Some((signature, starts[entry as usize]?)))
            .collect();
        Ok(Self { entries, indices, by_signature })
    }

    pub fn get(&self, index: TypeIdx) -> Option<u32> {
        *self.indices.get(index)?
    }

    pub fn index(&self, index: TypeIdx) -> u32 {
        self.get(index).expect("whatever is reachable has an index")
    }

    pub fn of_signature(&self, signature: &FuncType) -> u32 {
        self.by_signature[signature]
    }
}
