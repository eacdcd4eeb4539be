//! Reachability across the module: which entities are used, and how often.

use std::convert::Infallible;

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_emit::{Code, Reference, needs};
use lockstep_wasm::rule::Placement;
use lockstep_wasm::{ByEntity, Entity, FuncIdx, Global, MemIdx, Module, Request, Space, TypeIdx, decode};
use wasm_encoder::ElementSection;
use wasm_encoder::reencode::Reencode;
use wasmparser::{ConstExpr, DataKind, Element, ValType, WasmFeatures};

use crate::unlinked::{Error, Unlinked};

pub(crate) struct Usage {
    /// How many places name the entity. Zero means that it goes.
    pub counts: ByEntity<u32>,
    /// These do not count the types that other types name.
    pub type_counts: PrimaryMap<TypeIdx, u32>,
    /// The functions that are reachable, before merging.
    pub reached_functions: EntitySet<FuncIdx>,
    /// The functions that `ref.func` names in code and that nothing else declares.
    pub undeclared: Vec<FuncIdx>,
    pub code_names_data: bool,
}

/// Lists what it is asked to renumber.
#[derive(Default)]
pub(crate) struct Collector(pub Vec<Reference>, Code);

macro_rules! collect {
    ($($method:ident $space:ident)*) => {
        $(fn $method(&mut self, index: u32) -> Result<u32, Error> {
            self.0.push(Reference::Entity(Space::$space.entity(index)));
            Ok(index)
        })*
    };
}

impl Reencode for Collector {
    type Error = Infallible;

    collect!(function_index Function table_index Table memory_index Memory global_index Global tag_index Tag);

    fn type_index(&mut self, index: u32) -> Result<u32, Error> {
        self.0.push(Reference::Type(TypeIdx(index)));
        Ok(index)
    }
}

impl Collector {
    /// A module can have a hundred thousand of these, and encoding each again would be slow.
    pub fn constant(&mut self, module: &Module<'_>, expr: &ConstExpr<'_>) -> Result<(), Error> {
        let Self(named, code) = self;
        code.instructions(module, expr.get_binary_reader())?;
        code.bytes.clear();
        named.extend(code.holes.drain(..).map(|hole| match hole.reference {
            Reference::FunctionValue(function) => Reference::Entity(function.into()),
            Reference::SignedType(index) => Reference::Type(index),
            reference => reference,
        }));
        Ok(())
    }

    fn element(&mut self, element: &Element<'_>) -> Result<(), Error> {
        self.parse_element(&mut ElementSection::new(), element.clone())
    }

    fn types(&mut self, types: &[ValType]) -> Result<(), Error> {
        types.iter().try_for_each(|&ty| self.val_type(ty).map(|_| ()))
    }

    /// What an entity names outside the code.
    fn entity(&mut self, unlinked: &Unlinked<'_>, entity: Entity) -> Result<(), Error> {
        let module = unlinked.module;
        match entity {
            Entity::Table(index) => {
                self.table_type(module.tables[index].ty)?;
                module.tables[index].init.iter().try_for_each(|init| self.constant(module, init))?;
            }
            Entity::Global(index) => {
                self.global_type(module.globals[index].ty)?;
                module.globals[index].init.iter().try_for_each(|init| self.constant(module, init))?;
            }
            Entity::Tag(index) => self.0.push(Reference::Type(module.tags[index])),
            // To the code it is empty, so it keeps nothing alive.
            Entity::Element(index) if module.only_declares(index) => {
                if let wasmparser::ElementItems::Expressions(ty, _) = module.elements[index].items {
                    self.ref_type(ty)?;
                }
            }
            Entity::Element(index) => {
                let first = self.0.len();
                self.element(&module.elements[index])?;
                for reference in &mut self.0[first..] {
                    if let Reference::Entity(Entity::Function(function)) = reference {
                        *function = unlinked.entry(index, *function);
                    }
                }
            }
            Entity::Data(index) => {
                if let DataKind::Active { memory_index, offset_expr } = &module.data[index].kind {
                    self.0.push(Reference::Entity(MemIdx(*memory_index).into()));
                    self.constant(module, offset_expr)?;
                }
            }
            Entity::Function(_) | Entity::Memory(_) => {}
        }
        Ok(())
    }

    fn functions(self) -> impl Iterator<Item = FuncIdx> {
        self.0.into_iter().filter_map(|reference| match reference {
            Reference::Entity(entity) => entity.as_function(),
            _ => None,
        })
    }
}

pub(crate) fn usage(unlinked: &Unlinked<'_>) -> Result<Usage, Error> {
    let (module, mut roots) = (unlinked.module, roots(unlinked));
    let usage = usage_from(roots.clone(), unlinked)?;
    if usage.undeclared.is_empty() || needs(module, WasmFeatures::BULK_MEMORY) {
        return Ok(usage);
    }
    // A segment that only declares would need a new feature, so the input's declarers stay.
    for space in [Space::Table, Space::Global, Space::Element] {
        for entity in module.entities(space) {
            let mut named = Collector::default();
            named.entity(unlinked, entity)?;
            roots.extend(named.functions().next().map(|_| Reference::Entity(entity)));
        }
    }
    usage_from(roots, unlinked)
}

fn usage_from(roots: Vec<Reference>, unlinked: &Unlinked<'_>) -> Result<Usage, Error> {
    let (module, stand_ins) = (unlinked.module, &unlinked.stand_ins);
    let mut usage = Usage {
        counts: unlinked.by_entity(0),
        type_counts: module.types.keys().map(|_| 0).collect(),
        reached_functions: EntitySet::new(),
        undeclared: Vec::new(),
        code_names_data: false,
    };
    let mut pending = Collector(roots, Code::default());
    let mut segments = rustc_hash::FxHashMap::<_, Vec<_>>::default();
    for space in [Space::Element, Space::Data] {
        for segment in module.entities(space) {
            match Placement::of(module, segment) {
                Some(placement) if !placement.is_private(module) => {
                    pending.0.push(Reference::Entity(segment))
                }
                Some(placement) if placement.len > 0 => {
                    segments.entry(placement.target).or_default().push(Reference::Entity(segment))
                }
                _ => {}
            }
        }
    }
    let mut namesakes = earlier_namesakes(module);
    while let Some(reference) = pending.0.pop() {
        let entity = match reference {
            Reference::Entity(entity) => entity,
            Reference::Access { memory, .. } => memory.into(),
            Reference::FunctionValue(function) => {
                usage.undeclared.push(stand_ins[function]);
                function.into()
            }
            Reference::Type(index) | Reference::SignedType(index) => {
                usage.type_counts[index] += 1;
                continue;
            }
            Reference::Results(_) => continue,
        };
        if !namesakes.is_empty() {
            pending.0.extend(namesakes.remove(&entity).map(Reference::Entity));
        }
        if let Entity::Function(named) = entity {
            usage.counts[stand_ins[named]] += 1;
            // A merged function's callees need partners too, and its stand-in's are written.
            for function in [named, stand_ins[named]] {
                if usage.reached_functions.insert(function) {
                    usage.enter(unlinked, function, &mut pending)?;
                }
            }
            continue;
        }
        usage.counts[entity] += 1;
        if usage.counts[entity] == 1 {
            pending.entity(unlinked, entity)?;
            pending.0.extend(segments.remove(&entity).unwrap_or_default());
        }
    }
    usage.remove_declared(unlinked)?;
    Ok(usage)
}

/// For each import, the last one before it with the same names. That must stay if this does, as a
/// host may answer them differently, each in its turn.
fn earlier_namesakes(module: &Module<'_>) -> rustc_hash::FxHashMap<Entity, Entity> {
    if module.requests.iter().all(|request| request.turn == 0) {
        return Default::default();
    }
    let imports: rustc_hash::FxHashMap<_, _> =
        module.imported_entities().filter_map(|entity| Some((module.request(entity)?, entity))).collect();
    let earlier =
        |request: &Request<'_>| Some(imports[&Request { turn: request.turn.checked_sub(1)?, ..*request }]);
    imports.iter().filter_map(|(request, &entity)| Some((entity, earlier(request)?))).collect()
}

fn roots(unlinked: &Unlinked<'_>) -> Vec<Reference> {
    let Unlinked { module, settings, .. } = *unlinked;
    let exports = unlinked.exports.iter().map(|export| Reference::Entity(Entity::exported(export)));
    let mut roots: Vec<_> =
        exports.chain(module.start.map(|start| Reference::Entity(start.into()))).collect();
    for space in Space::ALL {
        let imports = if settings.keep_imports { module.import_count(space) } else { 0 };
        let kept = if settings.remove_unused { imports } else { module.count(space) };
        roots.extend(module.entities(space).take(kept as usize).map(Reference::Entity));
    }
    if settings.for_coq {
        let tables =
            module.tables.iter().filter(|(_, table)| table.init.is_some()).map(|(index, _)| index.into());
        let is_computed = |global: &Global<'_>| global.init.as_ref().is_some_and(|init| !is_number(init));
        let globals =
            module.globals.iter().filter(|(_, global)| is_computed(global)).map(|(index, _)| index.into());
        roots.extend(module.entities(Space::Element).chain(tables).chain(globals).map(Reference::Entity));
    }
    roots.extend(module.types.keys().filter(|_| !settings.remove_unused).map(Reference::Type));
    roots
}

fn is_number(expr: &ConstExpr<'_>) -> bool {
    let mut reader = expr.get_operators_reader();
    reader.read().is_ok_and(|first| decode::constant(&first).is_some()) && reader.is_end_then_eof()
}

impl Usage {
    /// Counts what `function` names, or else leaves it `pending`.
    fn enter(
        &mut self,
        unlinked: &Unlinked<'_>,
        function: FuncIdx,
        pending: &mut Collector,
    ) -> Result<(), Error> {
        if let Some(ty) = unlinked.declared_type(function) {
            self.type_counts[ty] += 1;
        } else {
            let ty = unlinked.plain_type(function);
            pending.types(ty.params())?;
            pending.types(ty.results())?;
        }
        let Some(compiled) = &unlinked.compiled[function] else { return Ok(()) };
        compiled.code.references().for_each(|reference| match reference {
            Reference::Type(index) | Reference::SignedType(index) => self.type_counts[index] += 1,
            Reference::Entity(Entity::Function(callee)) if self.reached_functions.contains(callee) => {
                self.counts[unlinked.stand_ins[callee]] += 1
            }
            reference => {
                self.code_names_data |= matches!(reference, Reference::Entity(Entity::Data(_)));
                pending.0.push(reference);
            }
        });
        compiled.code.result_lists.iter().try_for_each(|types| pending.types(types))
    }
    pub fn is_used(&self, entity: Entity) -> bool {
        self.counts[entity] > 0
    }

    fn remove_declared(&mut self, unlinked: &Unlinked<'_>) -> Result<(), Error> {
        if self.undeclared.is_empty() {
            return Ok(());
        }
        let mut declared = Collector::default();
        for space in [Space::Table, Space::Global, Space::Element] {
            for entity in unlinked.module.entities(space).filter(|&entity| self.is_used(entity)) {
                declared.entity(unlinked, entity)?;
            }
        }
        let exported = Module::function_exports(unlinked.exports);
        let declared = declared.functions().chain(exported.map(|(_, function)| function));
        let declared: rustc_hash::FxHashSet<FuncIdx> =
            declared.map(|function| unlinked.stand_ins[function]).collect();
        self.undeclared.retain(|function| !declared.contains(function));
        self.undeclared.sort_unstable();
        self.undeclared.dedup();
        Ok(())
    }
}
