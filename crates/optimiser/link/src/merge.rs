//! Finds the functions that can stand in for each other: same type, same code, same callees.
//!
//! It starts from the hope that all functions with the same bytes are equal, so that recursive ones
//! can be, and splits classes until nothing tells two members apart.

use std::hash::BuildHasher;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use lockstep_emit::{Code, Compiled, Reference};
use lockstep_wasm::rule::references_can_leave;
use lockstep_wasm::{Entity, FuncIdx, Module, Signature};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::unlinked::Unlinked;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Class(u32);
entity_impl!(Class);

struct Partition<'a> {
    unlinked: &'a Unlinked<'a>,
    class_of: PrimaryMap<FuncIdx, Class>,
    /// Empty for a function that was alone from the start, as most are.
    members: PrimaryMap<Class, FxHashSet<FuncIdx>>,
    /// Only those that began in a class with others.
    callers: SecondaryMap<FuncIdx, Vec<FuncIdx>>,
    /// The functions whose callees have changed class since they were last compared.
    suspects: Vec<FuncIdx>,
}

/// For each function, the one whose code is written for it.
pub(crate) fn stand_ins(unlinked: &Unlinked<'_>) -> PrimaryMap<FuncIdx, FuncIdx> {
    let mut partition = Partition::new(unlinked);
    partition.refine();
    // A function whose type or identity matters must be the one that is written.
    let (has_identity, module) = (identities(unlinked), unlinked.module);
    let is_shared = |function: FuncIdx| unlinked.signatures[function] == Signature::Shared;
    let leader = |members: &FxHashSet<FuncIdx>| {
        members
            .iter()
            .copied()
            .min_by_key(|&function| (!has_identity[function], !is_shared(function), function))
    };
    let type_id = |function: FuncIdx| module.type_id(module.functions[function]);
    let mut apart = Vec::new();
    for (members, leader) in
        partition.members.values().filter_map(|members| Some((members, leader(members)?)))
    {
        let differs = |&function: &FuncIdx| {
            has_identity[function]
                || unlinked.settings.for_coq && unlinked.signatures[function] != unlinked.signatures[leader]
                || is_shared(function) && type_id(function) != type_id(leader)
        };
        apart.extend(members.iter().copied().filter(|&function| function != leader).filter(differs));
    }
    apart.into_iter().for_each(|function| partition.split_off([function]));
    partition.refine();
    let leaders: PrimaryMap<Class, _> = partition.members.values().map(leader).collect();
    partition.class_of.iter().map(|(function, &class)| leaders[class].unwrap_or(function)).collect()
}

fn callee(reference: Reference) -> Option<FuncIdx> {
    if let Reference::Entity(Entity::Function(function)) = reference { Some(function) } else { None }
}

impl<'a> Partition<'a> {
    fn new(unlinked: &'a Unlinked<'a>) -> Self {
        let (class_of, members, callers, suspects) = Default::default();
        let mut partition = Self { unlinked, class_of, members, callers, suspects };
        let hash =
            |compiled: &Option<Box<Compiled>>| Some(FxBuildHasher.hash_one(&compiled.as_ref()?.code.bytes));
        let hashes: Vec<_> = unlinked.compiled.as_values_slice().par_iter().map(hash).collect();
        let mut is_common = FxHashMap::with_capacity_and_hasher(hashes.len(), FxBuildHasher);
        hashes
            .iter()
            .flatten()
            .for_each(|hash| _ = is_common.entry(hash).and_modify(|is| *is = true).or_insert(false));
        let mut classes = FxHashMap::default();
        for (function, hash) in unlinked.compiled.keys().zip(&hashes) {
            let mut new_class = || partition.members.push(FxHashSet::default());
            if !hash.is_some_and(|hash| is_common[&hash]) {
                partition.class_of.push(new_class());
                continue;
            }
            let key = (&unlinked.code(function).bytes[..], unlinked.plain_type(function));
            let class = *classes.entry(key).or_insert_with(new_class);
            partition.members[class].insert(function);
            partition.class_of.push(class);
        }
        for &function in partition.members.values().filter(|members| members.len() > 1).flatten() {
            partition.suspects.push(function);
            unlinked
                .code(function)
                .references()
                .filter_map(callee)
                .for_each(|callee| partition.callers[callee].push(function));
        }
        partition
    }

    /// All that is left to tell two bodies with the same bytes apart.
    fn key(&self, code: &'a Code) -> impl Eq + std::hash::Hash + use<'a> {
        let named = |reference| callee(reference).map(|function| self.class_of[function]).ok_or(reference);
        (
            code.holes.iter().map(|hole| (hole.at, named(hole.reference))).collect::<Vec<_>>(),
            &code.result_lists,
        )
    }

    /// The largest part of a class stays, so a function changes class at most a logarithmic number of times.
    fn refine(&mut self) {
        while !self.suspects.is_empty() {
            let mut suspects = std::mem::take(&mut self.suspects);
            suspects.sort_unstable();
            suspects.dedup();
            let mut by_class = FxHashMap::<Class, FxHashMap<_, Vec<FuncIdx>>>::default();
            for function in
                suspects.into_iter().filter(|&function| self.members[self.class_of[function]].len() > 1)
            {
                by_class
                    .entry(self.class_of[function])
                    .or_default()
                    .entry(self.key(self.unlinked.code(function)))
                    .or_default()
                    .push(function);
            }
            for (class, parts) in by_class {
                let mut parts: Vec<_> = parts.into_values().collect();
                parts.sort_unstable_by_key(Vec::len);
                let unsuspected = self.members[class].len() - parts.iter().map(Vec::len).sum::<usize>();
                let staying = parts.pop_if(|largest| largest.len() > unsuspected);
                parts.into_iter().for_each(|part| self.split_off(part));
                if let Some(staying) = staying.filter(|_| unsuspected > 0) {
                    let staying: FxHashSet<_> = staying.into_iter().collect();
                    self.split_off(self.members[class].difference(&staying).copied().collect::<Vec<_>>());
                }
            }
        }
    }

    fn split_off(&mut self, part: impl IntoIterator<Item = FuncIdx>) {
        let class = self.members.push(FxHashSet::default());
        for function in part {
            self.members[std::mem::replace(&mut self.class_of[function], class)].remove(&function);
            self.members[class].insert(function);
            self.suspects.extend(&self.callers[function]);
        }
    }
}

/// For each function, whether a host could tell it from an equal one.
fn identities(unlinked: &Unlinked<'_>) -> PrimaryMap<FuncIdx, bool> {
    let can_leave = unlinked.settings.for_coq || references_can_leave(unlinked.module);
    let mut has_identity: PrimaryMap<FuncIdx, bool> =
        unlinked.signatures.values().map(|signature| can_leave && *signature == Signature::Shared).collect();
    for (_, function) in Module::function_exports(&unlinked.module.exports) {
        has_identity[function] |= unlinked.signatures[function] == Signature::Shared;
    }
    has_identity
}
