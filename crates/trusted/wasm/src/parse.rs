//! Reads and validates a module.

use std::fmt;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wasmparser::types::CoreTypeId;
use wasmparser::{
    Encoding, FuncValidatorAllocations, Parser, Payload, TableInit, TypeRef, ValidPayload, Validator,
    WasmFeatures,
};

use crate::{FuncIdx, Global, Module, Request, Section, Space, Table, TypeId, TypeIdx, rule};

/// Wasm 3.0 with threads, and the further proposals that are supported.
pub const FEATURES: WasmFeatures = WasmFeatures::WASM3
    .union(WasmFeatures::LEGACY_EXCEPTIONS)
    .union(WasmFeatures::WIDE_ARITHMETIC)
    .union(WasmFeatures::COMPACT_IMPORTS)
    .union(WasmFeatures::CUSTOM_PAGE_SIZES);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidModule {
    pub offset: u64,
    pub message: String,
    /// The functions whose bodies are invalid. The offset and message are those of the first.
    pub functions: Vec<FuncIdx>,
}

impl From<wasmparser::Error> for InvalidModule {
    fn from(error: wasmparser::Error) -> Self {
        Self { offset: error.offset(), message: error.message().to_owned(), functions: Vec::new() }
    }
}

impl fmt::Display for InvalidModule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (at offset {:#x}", self.message, self.offset)?;
        if let Some(function) = self.functions.first() {
            write!(f, ", in function {function}")?;
        }
        f.write_str(")")
    }
}

impl std::error::Error for InvalidModule {}

/// Gives equivalent types the same id in all the modules that it parses.
pub struct TypeSpace {
    validator: Validator,
    ids: FxHashMap<CoreTypeId, TypeId>,
}

impl Default for TypeSpace {
    fn default() -> Self {
        Self { validator: Validator::new_with_features(FEATURES), ids: FxHashMap::default() }
    }
}

impl TypeSpace {
    /// Validates all of `bytes`, the functions in parallel.
    pub fn parse<'a>(&mut self, bytes: &'a [u8]) -> Result<Module<'a>, InvalidModule> {
        // A validator that has failed cannot go on. Its successor is another space.
        let module = self.read_sections(bytes).inspect_err(|_| *self = Self::default())?;
        self.validator.reset();
        let failures: Vec<_> = (module.defined_functions().into_par_iter())
            .map_init(FuncValidatorAllocations::default, |allocations, function| {
                validate(&module, function, allocations)
            })
            .filter_map(Result::err)
            .collect();
        match failures.first() {
            None => Ok(module),
            Some(first) => Err(InvalidModule {
                functions: failures.iter().flat_map(|each| each.functions.clone()).collect(),
                ..first.clone()
            }),
        }
    }

    fn read_sections<'a>(&mut self, bytes: &'a [u8]) -> Result<Module<'a>, InvalidModule> {
        let mut module = Module { bytes, type_space: Some(self.validator.id()), ..Module::default() };
        let mut parser = Parser::new(0);
        parser.set_features(FEATURES);
        for payload in parser.parse_all(bytes) {
            let payload = payload?;
            if let Payload::Version { encoding: Encoding::Component, .. } = payload {
                let message = "this is a component, not a core module".to_owned();
                return Err(InvalidModule { offset: 4, message, functions: Vec::new() });
            }
            match self.validator.payload(&payload)? {
                ValidPayload::Func(function, body) => {
                    module.resources.get_or_insert(function.resources);
                    module.bodies.push(body);
                }
                ValidPayload::End(types) => {
                    for index in 0..types.as_ref().core_type_count_in_module() {
                        let (id, next) =
                            (types.as_ref().core_type_at_in_module(index), TypeId(self.ids.len() as u32));
                        module.type_ids.push(*self.ids.entry(id).or_insert(next));
                        module.type_indices.entry(id).or_insert(TypeIdx(index));
                    }
                }
                _ => record(&mut module, payload)?,
            }
        }
        module.exposures = rule::exposures(&module);
        Ok(module)
    }
}

fn validate(
    module: &Module<'_>,
    function: FuncIdx,
    allocations: &mut FuncValidatorAllocations,
) -> Result<(), InvalidModule> {
    let (Some(resources), Some(body)) = (&module.resources, module.body(function)) else { return Ok(()) };
    let ty = module.functions[function].0;
    let task = wasmparser::FuncToValidate { resources, index: function.0, ty, features: FEATURES };
    let mut validator = task.into_validator(std::mem::take(allocations));
    let result = validator.validate(body);
    *allocations = validator.into_allocations();
    result.map_err(|error| InvalidModule { functions: vec![function], ..error.into() })
}

fn record<'a>(module: &mut Module<'a>, payload: Payload<'a>) -> wasmparser::Result<()> {
    if let Some((id, range)) = payload.as_section() {
        let custom = if let Payload::CustomSection(section) = &payload {
            Some((section.name(), section.data()))
        } else {
            None
        };
        module.sections.push(Section { id, range: range.start as usize..range.end as usize, custom });
    }
    match payload {
        Payload::TypeSection(groups) => {
            for group in groups {
                let start = module.types.len() as u32;
                group?.into_types().for_each(|ty| _ = module.types.push(ty));
                module.rec_groups.push(start..module.types.len() as u32);
            }
        }
        Payload::ImportSection(imports) => {
            let mut turns = FxHashMap::default();
            for import in imports.into_imports() {
                let import = import?;
                let turn =
                    *turns.entry((import.module, import.name)).and_modify(|turn| *turn += 1).or_insert(0);
                module.requests.push(Request { module: import.module, name: import.name, turn });
                match import.ty {
                    TypeRef::Func(ty) | TypeRef::FuncExact(ty) => _ = module.functions.push(TypeIdx(ty)),
                    TypeRef::Table(ty) => _ = module.tables.push(Table { ty, init: None }),
                    TypeRef::Memory(ty) => _ = module.memories.push(ty),
                    TypeRef::Global(ty) => _ = module.globals.push(Global { ty, init: None, constant: None }),
                    TypeRef::Tag(ty) => _ = module.tags.push(TypeIdx(ty.func_type_idx)),
                }
                module.imported.0[Space::of_import(import.ty)].push(module.imports.len());
                module.imports.push(import);
            }
        }
        Payload::TableSection(tables) => {
            for table in tables {
                let table = table?;
                let init = if let TableInit::Expr(init) = table.init { Some(init) } else { None };
                module.tables.push(Table { ty: table.ty, init });
            }
        }
        Payload::GlobalSection(globals) => {
            for global in globals {
                let global = global?;
                let constant = module.constant(&global.init_expr).filter(|_| !global.ty.mutable);
                module.globals.push(Global { ty: global.ty, init: Some(global.init_expr), constant });
            }
        }
        Payload::TagSection(tags) => {
            for tag in tags {
                module.tags.push(TypeIdx(tag?.func_type_idx));
            }
        }
        Payload::FunctionSection(types) => {
            for ty in types {
                module.functions.push(TypeIdx(ty?));
            }
        }
        Payload::MemorySection(types) => {
            for ty in types {
                module.memories.push(ty?);
            }
        }
        Payload::ExportSection(exports) => module.exports = exports.into_iter().collect::<Result<_, _>>()?,
        Payload::ElementSection(elements) => {
            module.elements = elements.into_iter().collect::<Result<_, _>>()?
        }
        Payload::DataSection(data) => module.data = data.into_iter().collect::<Result<_, _>>()?,
        Payload::StartSection { func, .. } => module.start = Some(FuncIdx(func)),
        _ => {}
    }
    Ok(())
}
