//! Rewrites a module with exceptions, garbage collection or typed references into one that the engine runs.
//!
//! | In the module | Lowered |
//! |---|---|
//! | a reference to a function | `funcref`; `call_ref` goes through a table of one slot |
//! | any other reference | `externref`, to an object that the [`runtime`] keeps |
//! | an instruction on such objects | a call of an imported [`Service`] |
//! | a thrown exception | is pending in the runtime; after each call, the code asks for it and branches to its handler |
//!
//! What cannot be lowered exactly ends the run with no result, and so refutes nothing.

mod code;
mod objects;
pub(super) mod runtime;

use lockstep_wasm::{Entity, FuncIdx, Module, Space, TagIdx, TypeIdx};
use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::reencode::{self, Reencode};
use wasm_encoder::{
    CodeSection, ConstExpr, DataCountSection, DataSection, ElementSection, EntityType, ExportSection,
    Function, FunctionSection, GlobalSection, GlobalType, HeapType, ImportSection, MemorySection, RefType,
    StartSection, TableSection, TableType, TypeSection, ValType,
};
use wasmparser::{AbstractHeapType, CompositeInnerType, Operator, TypeRef};

use self::runtime::Service;

/// The module name of the imports that are services. Each has its position for a name.
pub(super) const RUNTIME: &str = "\0lockstep";

/// With the reason why a module cannot be lowered.
type Error = reencode::Error<&'static str>;
type Result<T = ()> = std::result::Result<T, Error>;
type Signature = (Vec<ValType>, Vec<ValType>);

struct Lowering<'a> {
    module: &'a Module<'a>,
    /// After the module's own.
    types: Vec<Signature>,
    /// Each with its type. They are imported after the module's own functions.
    services: Vec<(Service, u32)>,
    positions: FxHashMap<(Service, u32), u32>,
    /// The functions that a host can call.
    entries: FxHashSet<FuncIdx>,
    /// The types that `call_indirect` can no longer tell from some function's other type.
    blurred: FxHashSet<TypeIdx>,
    drops_data: bool,
}

/// The bytes of the new module, and its services.
pub(super) fn lower(module: &Module<'_>) -> std::result::Result<(Vec<u8>, Vec<Service>), String> {
    let mut lowering = Lowering {
        module,
        types: Vec::new(),
        services: Vec::new(),
        positions: FxHashMap::default(),
        entries: Module::function_exports(&module.exports).map(|(_, function)| function).collect(),
        blurred: FxHashSet::default(),
        drops_data: false,
    };
    match lowering.all() {
        Ok(bytes) => Ok((bytes, lowering.services.into_iter().map(|(service, _)| service).collect())),
        Err(Error::UserError(reason)) => Err(format!("it lacks {reason}")),
        Err(error) => Err(error.to_string()),
    }
}

/// Whether every value that the host makes up for the lowered type is one of this type.
fn is_plain(ty: wasmparser::ValType) -> bool {
    !ty.is_reference_type() || [wasmparser::ValType::FUNCREF, wasmparser::ValType::EXTERNREF].contains(&ty)
}

impl Reencode for Lowering<'_> {
    type Error = &'static str;

    fn function_index(&mut self, function: u32) -> Result<u32> {
        let is_import = function < self.module.import_count(Space::Function);
        Ok(if is_import { function } else { function + self.services.len() as u32 })
    }

    fn heap_type(&mut self, ty: wasmparser::HeapType) -> Result<HeapType> {
        Ok(if self.is_function(ty) { HeapType::FUNC } else { HeapType::EXTERN })
    }

    fn ref_type(&mut self, ty: wasmparser::RefType) -> Result<RefType> {
        Ok(RefType { nullable: true, heap_type: self.heap_type(ty.heap_type())? })
    }

    fn const_expr(&mut self, expr: wasmparser::ConstExpr<'_>) -> Result<ConstExpr> {
        if self.is_computed(&expr) {
            return Err(Error::UserError("objects in element segments"));
        }
        reencode::utils::const_expr(self, expr)
    }
}

impl Lowering<'_> {
    /// The index of a concrete type, as the parser or the validator gives it.
    fn concrete(&self, ty: wasmparser::HeapType) -> Option<TypeIdx> {
        let wasmparser::HeapType::Concrete(index) = ty else { return None };
        index.as_module_index().map(TypeIdx).or_else(|| self.module.type_index(index.as_core_type_id()?))
    }

    fn is_function(&self, ty: wasmparser::HeapType) -> bool {
        let is_func =
            |ty: TypeIdx| matches!(self.module.types[ty].composite_type.inner, CompositeInnerType::Func(_));
        matches!(
            ty,
            wasmparser::HeapType::Abstract { ty: AbstractHeapType::Func | AbstractHeapType::NoFunc, .. }
        ) || self.concrete(ty).is_some_and(is_func)
    }

    /// Whether a constant expression needs the runtime, or a global that does.
    fn is_computed(&self, expr: &wasmparser::ConstExpr<'_>) -> bool {
        use Operator::*;
        expr.get_operators_reader().into_iter().map_while(std::result::Result::ok).any(|operator| {
            match operator {
                GlobalGet { global_index } => {
                    let global = &self.module.globals[lockstep_wasm::GlobalIdx(global_index)];
                    global.init.is_some() && global.ty.content_type.is_reference_type()
                }
                StructNew { .. } | StructNewDefault { .. } | ArrayNew { .. } | ArrayNewDefault { .. } => true,
                ArrayNewFixed { .. } | RefI31 | AnyConvertExtern | ExternConvertAny => true,
                _ => false,
            }
        })
    }

    fn lowered(&mut self, types: &[wasmparser::ValType]) -> Result<Vec<ValType>> {
        types.iter().map(|&ty| self.val_type(ty)).collect()
    }

    /// A type that is not a function's keeps its index as an empty one.
    fn signature(&mut self, ty: TypeIdx) -> Result<Signature> {
        match &self.module.types[ty].composite_type.inner {
            CompositeInnerType::Func(ty) => Ok((self.lowered(ty.params())?, self.lowered(ty.results())?)),
            _ => Ok(Signature::default()),
        }
    }

    fn new_type(&mut self, params: &[ValType], results: &[ValType]) -> u32 {
        let known = self.types.iter().position(|ty| ty.0 == params && ty.1 == results);
        let position = known.unwrap_or_else(|| {
            self.types.push((params.to_vec(), results.to_vec()));
            self.types.len() - 1
        });
        (self.module.types.len() + position) as u32
    }

    /// The index of the import.
    fn service(&mut self, service: Service, params: &[ValType], results: &[ValType]) -> u32 {
        let key = (service, self.new_type(params, results));
        let position = *self.positions.entry(key.clone()).or_insert_with(|| {
            self.services.push(key);
            self.services.len() as u32 - 1
        });
        self.module.import_count(Space::Function) + position
    }

    /// What the host knows a tag by.
    fn tag_name(&self, tag: TagIdx) -> Option<String> {
        let exports = self.module.exports.iter().filter(|export| Entity::exported(export) == tag.into());
        let imported = self.module.import(tag).map(|import| format!("{}.{}", import.module, import.name));
        imported
            .or(exports.map(|export| export.name.to_owned()).min())
            .map(|name| name.escape_debug().to_string())
    }

    fn survey(&mut self) -> Result {
        let module = self.module;
        let shows_table = module.import_count(Space::Table) > 0
            || module.exports.iter().any(|export| Entity::exported(export).space() == Space::Table);
        self.entries.extend(module.functions.keys().filter(|_| shows_table));
        let mut ids = FxHashMap::<Signature, FxHashSet<_>>::default();
        for &ty in module.functions.values() {
            ids.entry(self.signature(ty)?).or_default().insert(module.type_id(ty));
        }
        for ty in module.types.keys() {
            let is_blurred = ids
                .get(&self.signature(ty)?)
                .is_some_and(|ids| ids.iter().any(|&id| id != module.type_id(ty)));
            self.blurred.extend(is_blurred.then_some(ty));
        }
        Ok(())
    }

    /// The bodies, and then that of a new start function.
    fn code(&mut self) -> Result<CodeSection> {
        let mut code = CodeSection::new();
        for function in self.module.defined_functions() {
            code.function(&self.body(function)?);
        }
        let mut start = Function::new([]);
        start.raw(self.start()?);
        code.function(&start);
        Ok(code)
    }

    fn imports(&mut self) -> Result<ImportSection> {
        let (module, mut imports) = (self.module, ImportSection::new());
        for import in &module.imports {
            let ty = match import.ty {
                _ if import.module == RUNTIME => return Err(Error::UserError("a name for its own imports")),
                TypeRef::Tag(_) => continue,
                TypeRef::Global(ty) if !is_plain(ty.content_type) => {
                    return Err(Error::UserError("imports of typed references"));
                }
                TypeRef::Table(ty) if !is_plain(ty.element_type.into()) => {
                    return Err(Error::UserError("imports of typed references"));
                }
                ty => self.entity_type(ty)?,
            };
            match import.ty {
                // The host has no such result to give. No service has this name, so a call gives up.
                TypeRef::Func(index)
                    if !module.func_type(TypeIdx(index)).results().iter().copied().all(is_plain) =>
                {
                    imports.import(RUNTIME, "", ty)
                }
                _ => imports.import(import.module, import.name, ty),
            };
        }
        for (position, &(_, ty)) in self.services.iter().enumerate() {
            imports.import(RUNTIME, &position.to_string(), EntityType::Function(ty));
        }
        Ok(imports)
    }

    fn tables(&mut self) -> Result<TableSection> {
        let (module, mut tables) = (self.module, TableSection::new());
        for table in module.tables.values().skip(module.import_count(Space::Table) as usize) {
            if table.init.is_some() {
                return Err(Error::UserError("tables with an initial value"));
            }
            tables.table(self.table_type(table.ty)?);
        }
        tables.table(TableType {
            element_type: RefType::FUNCREF,
            table64: false,
            minimum: 1,
            maximum: None,
            shared: false,
        });
        Ok(tables)
    }

    /// Those that need the runtime get their values in the start function.
    fn globals(&mut self) -> Result<GlobalSection> {
        let (module, mut globals) = (self.module, GlobalSection::new());
        for global in module.globals.values() {
            let (Some(init), ty) = (&global.init, self.global_type(global.ty)?) else { continue };
            match ty.val_type {
                ValType::Ref(reference) if self.is_computed(init) => globals
                    .global(GlobalType { mutable: true, ..ty }, &ConstExpr::ref_null(reference.heap_type)),
                _ => globals.global(ty, &self.const_expr(init.clone())?),
            };
        }
        Ok(globals)
    }

    fn all(&mut self) -> Result<Vec<u8>> {
        let module = self.module;
        self.survey()?;
        // Only after one pass is it known how far the services move the functions, and whether data is dropped.
        self.code()?;
        self.service(Service::GiveUp, &[], &[]);
        let code = self.code()?;
        let (mut functions, mut memories, mut exports) =
            (FunctionSection::new(), MemorySection::new(), ExportSection::new());
        module
            .defined_functions()
            .into_iter()
            .for_each(|function| _ = functions.function(module.functions[function].0));
        functions.function(self.new_type(&[], &[]));
        for &memory in module.memories.values().skip(module.import_count(Space::Memory) as usize) {
            memories.memory(self.memory_type(memory)?);
        }
        for &export in module.exports.iter().filter(|export| Entity::exported(export).space() != Space::Tag) {
            self.parse_export(&mut exports, export)?;
        }
        let (mut types, mut elements, mut data) =
            (TypeSection::new(), ElementSection::new(), DataSection::new());
        module
            .elements
            .values()
            .try_for_each(|element| self.parse_element(&mut elements, element.clone()))?;
        module.data.values().try_for_each(|segment| self.parse_data(&mut data, segment.clone()))?;
        let own: Vec<_> = module.types.keys().map(|ty| self.signature(ty)).collect::<Result<_>>()?;
        own.into_iter()
            .chain(self.types.clone())
            .for_each(|(params, results)| types.ty().function(params, results));
        let start = StartSection { function_index: self.function_index(module.count(Space::Function))? };
        let mut output = wasm_encoder::Module::new();
        output.section(&types).section(&self.imports()?).section(&functions).section(&self.tables()?);
        output
            .section(&memories)
            .section(&self.globals()?)
            .section(&exports)
            .section(&start)
            .section(&elements);
        output.section(&DataCountSection { count: data.len() }).section(&code).section(&data);
        Ok(output.finish())
    }
}
