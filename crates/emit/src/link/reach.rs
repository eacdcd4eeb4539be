//! Reachability across the module: which entities are used, and how often.

use std::convert::Infallible;

use lockstep_certificate::{BySpace, Space};
use lockstep_wasm::Module;
use lockstep_wasm::rule::Placement;
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{DataSection, ElementSection};
use wasmparser::{Data, Element, ElementKind, ValType, WasmFeatures};

use super::{Error, Unlinked};
use crate::{Reference, needs};

pub(super) struct Usage<'a> {
    pub stand_ins: &'a [u32],
    /// By space and index: how many places name the entity. Zero means that it goes.
    pub counts: BySpace<Vec<u32>>,
    /// By index. These do not count the types that other types name.
    pub type_counts: Vec<u32>,
    /// The functions that are reachable, before merging.
    pub reached_functions: Vec<bool>,
    /// The functions that `ref.func` names in code and that nothing else declares.
    pub undeclared: Vec<u32>,
}

/// Lists what it is asked to renumber.
#[derive(Default)]
pub(super) struct Collector(pub Vec<Reference>);

macro_rules! collect {
    ($($method:ident $space:ident)*) => {
        $(fn $method(&mut self, index: u32) -> Result<u32, Error> {
            self.0.push(Reference::Entity(Space::$space, index));
            Ok(index)
        })*
    };
}

impl Reencode for Collector {
    type Error = Infallible;

    collect!(function_index Function table_index Table memory_index Memory global_index Global tag_index Tag);

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        self.0.push(Reference::Type(index));
        Ok(index)
    }
}

impl Collector {
    fn element(&mut self, element: &Element<'_>) -> Result<(), Error> {
        self.parse_element(&mut ElementSection::new(), element.clone())
    }

    fn types(&mut self, types: &[ValType]) -> Result<(), Error> {
        types.iter().try_for_each(|&ty| self.val_type(ty).map(|_| ()))
    }

    /// What an entity names outside the code.
    fn entity(&mut self, module: &Module<'_>, space: Space, index: usize) -> Result<(), Error> {
        match space {
            Space::Table => {
                self.table_type(module.tables[index].ty)?;
                module.tables[index].init.clone().map(|init| self.const_expr(init)).transpose()?;
            }
            Space::Global => {
                self.global_type(module.globals[index].ty)?;
                module.globals[index].init.clone().map(|init| self.const_expr(init)).transpose()?;
            }
            Space::Tag => self.0.push(Reference::Type(module.tags[index])),
            // To the code it is empty, so it keeps nothing alive.
            Space::Element if matches!(module.elements[index].kind, ElementKind::Declared) => {
                if let wasmparser::ElementItems::Expressions(ty, _) = module.elements[index].items {
                    self.ref_type(ty)?;
                }
            }
            Space::Element => self.element(&module.elements[index])?,
            Space::Data => {
                self.parse_data(&mut DataSection::new(), Data { data: &[], ..module.data[index].clone() })?
            }
            Space::Function | Space::Memory => {}
        }
        Ok(())
    }

    fn functions(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().filter_map(|reference| match reference {
            Reference::Entity(Space::Function, function) => Some(function),
            _ => None,
        })
    }
}

/// The functions that tables, globals and segments refer to, but not those only declared.
pub fn functions_in_constants(module: &Module<'_>) -> Result<impl Iterator<Item = u32>, Error> {
    let mut collector = Collector::default();
    for space in [Space::Table, Space::Global, Space::Element] {
        (0..module.count(space) as usize).try_for_each(|index| collector.entity(module, space, index))?;
    }
    Ok(collector.functions())
}

pub(super) fn usage<'a>(unlinked: &Unlinked<'_>, stand_ins: &'a [u32]) -> Result<Usage<'a>, Error> {
    let (module, mut roots) = (unlinked.module, roots(unlinked));
    let usage = usage_from(roots.clone(), unlinked, stand_ins)?;
    if usage.undeclared.is_empty() || needs(module, WasmFeatures::BULK_MEMORY) {
        return Ok(usage);
    }
    // A segment that only declares would need a new feature, so the input's declarers stay.
    for space in [Space::Table, Space::Global, Space::Element] {
        for index in 0..module.count(space) {
            let mut named = Collector::default();
            named.entity(module, space, index as usize)?;
            roots.extend(named.functions().next().map(|_| Reference::Entity(space, index)));
        }
    }
    usage_from(roots, unlinked, stand_ins)
}

fn usage_from<'a>(
    roots: Vec<Reference>,
    unlinked: &Unlinked<'_>,
    stand_ins: &'a [u32],
) -> Result<Usage<'a>, Error> {
    let module = unlinked.module;
    let mut usage = Usage {
        stand_ins,
        counts: Space::ALL.map(|space| vec![0; module.count(space) as usize]),
        type_counts: vec![0; module.types.len()],
        reached_functions: vec![false; stand_ins.len()],
        undeclared: Vec::new(),
    };
    let mut pending = Collector(roots);
    let mut segments = rustc_hash::FxHashMap::<_, Vec<_>>::default();
    for space in [Space::Element, Space::Data] {
        for index in 0..module.count(space) {
            match Placement::of(module, space, index) {
                Some(placement) if !placement.is_private(module) => {
                    pending.0.push(Reference::Entity(space, index))
                }
                Some(placement) if placement.len > 0 => {
                    segments.entry(placement.target).or_default().push(Reference::Entity(space, index))
                }
                _ => {}
            }
        }
    }
    while let Some(reference) = pending.0.pop() {
        let (space, index) = match reference {
            Reference::Entity(space, index) => (space, index),
            Reference::Access { memory, .. } => (Space::Memory, memory),
            Reference::FunctionValue(function) => {
                usage.undeclared.push(stand_ins[function as usize]);
                (Space::Function, function)
            }
            Reference::Type(index) | Reference::SignedType(index) => {
                usage.type_counts[index as usize] += 1;
                continue;
            }
            Reference::Results(_) => continue,
        };
        let written = if space == Space::Function { stand_ins[index as usize] } else { index };
        let count = &mut usage.counts[space][written as usize];
        *count += 1;
        if space != Space::Function && *count == 1 {
            pending.entity(module, space, index as usize)?;
            pending.0.extend(segments.remove(&(space, index)).unwrap_or_default());
        } else if space == Space::Function {
            // A merged function's callees need partners too, and its stand-in's are written.
            for function in [index, written] {
                if !std::mem::replace(&mut usage.reached_functions[function as usize], true) {
                    function_references(unlinked, function, &mut pending)?;
                }
            }
        }
    }
    usage.remove_declared(unlinked)?;
    Ok(usage)
}

fn roots(unlinked: &Unlinked<'_>) -> Vec<Reference> {
    let Unlinked { module, settings, .. } = *unlinked;
    let exports = unlinked
        .exports
        .iter()
        .map(|export| Reference::Entity(Module::export_space(export.kind), export.index));
    let mut roots: Vec<_> =
        exports.chain(module.start.map(|start| Reference::Entity(Space::Function, start))).collect();
    for space in Space::ALL {
        let imports = if settings.keep_imports { module.import_count(space) } else { 0 };
        let kept = if settings.remove_unused { imports } else { module.count(space) };
        roots.extend((0..kept).map(|index| Reference::Entity(space, index)));
    }
    roots.extend((0..module.types.len() as u32).filter(|_| !settings.remove_unused).map(Reference::Type));
    roots
}

fn function_references(unlinked: &Unlinked<'_>, function: u32, into: &mut Collector) -> Result<(), Error> {
    if unlinked.signatures[function as usize].keeps_everything() {
        into.0.push(Reference::Type(unlinked.module.functions[function as usize]));
    } else {
        let ty = unlinked.reduced_type(function);
        into.types(ty.params())?;
        into.types(ty.results())?;
    }
    if let Some(compiled) = &unlinked.compiled[function as usize] {
        into.0.extend(compiled.code.references());
        compiled.code.result_lists.iter().try_for_each(|types| into.types(types))?;
    }
    Ok(())
}

impl Usage<'_> {
    pub fn is_used(&self, space: Space, index: u32) -> bool {
        self.counts[space][index as usize] > 0
    }

    fn remove_declared(&mut self, unlinked: &Unlinked<'_>) -> Result<(), Error> {
        if self.undeclared.is_empty() {
            return Ok(());
        }
        let mut declared = Collector::default();
        for space in [Space::Table, Space::Global, Space::Element] {
            for index in (0..unlinked.module.count(space)).filter(|&index| self.is_used(space, index)) {
                declared.entity(unlinked.module, space, index as usize)?;
            }
        }
        let exported = Module::function_exports(unlinked.exports);
        let declared = declared.functions().chain(exported.map(|export| export.index));
        let declared: rustc_hash::FxHashSet<u32> =
            declared.map(|function| self.stand_ins[function as usize]).collect();
        self.undeclared.retain(|function| !declared.contains(function));
        self.undeclared.sort_unstable();
        self.undeclared.dedup();
        Ok(())
    }
}
