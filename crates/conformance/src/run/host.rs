//! The host's side of a run: its state, and stand-ins for a module's imports.

use std::collections::HashMap;

use fastrand::Rng;
use wasmtime::{
    AsContextMut, Extern, ExternType, Func, FuncType, Global, ImportType, Module, RefType, Result,
    StoreContextMut, StoreLimits, StoreLimitsBuilder, Table, ValType,
};

use super::trace::Event;
use super::values::{any_number, describe_all, make};

/// Memories are read after every call, so growth past this fails.
const MEMORY_LIMIT: usize = 16 << 20;
const TABLE_LIMIT: usize = 10_000;

pub(super) type Context<'a> = StoreContextMut<'a, Host>;

pub(super) struct Host {
    pub events: Vec<Event>,
    /// Chooses arguments and replies. Two runs draw the same numbers until they part.
    pub rng: Rng,
    /// The functions whose references have reached the host.
    pub functions: Vec<Func>,
    pub limits: StoreLimits,
    numbers: HashMap<usize, usize>,
}

impl Host {
    pub fn new(seed: u64) -> Self {
        let limits = StoreLimitsBuilder::new().memory_size(MEMORY_LIMIT).table_elements(TABLE_LIMIT);
        Self {
            events: Vec::new(),
            rng: Rng::with_seed(seed),
            functions: Vec::new(),
            limits: limits.build(),
            numbers: HashMap::new(),
        }
    }

    /// Numbers functions by address, so that merging two that the host can tell apart shows.
    pub fn number_of(&mut self, address: usize, function: Func) -> usize {
        *self.numbers.entry(address).or_insert_with(|| {
            self.functions.push(function);
            self.functions.len() - 1
        })
    }
}

/// A function that records its arguments and replies with numbers from the run's seed.
pub(super) fn stub(store: &mut Context<'_>, name: &str, ty: FuncType) -> Func {
    let name = name.to_owned();
    Func::new(store, ty.clone(), move |mut caller, arguments, results| {
        let store = &mut caller.as_context_mut();
        let arguments = describe_all(store, arguments);
        store.data_mut().events.push(Event::Import { name: name.clone(), arguments });
        for (result, ty) in results.iter_mut().zip(ty.results()) {
            let number = any_number(&mut store.data_mut().rng);
            *result = make(store, &ty, number)?;
        }
        Ok(())
    })
}

/// An object for each import of a module. Imports of one name and type share an object.
pub(super) struct Imports(Vec<Supplied>);

struct Supplied {
    name: String,
    ty: ExternType,
    object: Extern,
}

impl Imports {
    pub fn for_module(store: &mut Context<'_>, module: &Module) -> Result<Self> {
        let mut imports = Self(Vec::new());
        for import in module.imports() {
            if imports.find(&import).is_none() {
                let (name, ty) = (import_name(&import), import.ty());
                let object = supply(store, &name, &ty)?;
                imports.0.push(Supplied { name, ty, object });
            }
        }
        Ok(imports)
    }

    /// The objects that `module` asks for, or the name of one that is missing.
    pub fn link(&self, module: &Module) -> Result<Vec<Extern>, String> {
        module.imports().map(|import| self.find(&import).ok_or_else(|| import_name(&import))).collect()
    }

    pub fn objects(&self) -> impl Iterator<Item = (String, Extern)> {
        self.0.iter().map(|supplied| (supplied.name.clone(), supplied.object.clone()))
    }

    fn find(&self, import: &ImportType<'_>) -> Option<Extern> {
        let (name, ty) = (import_name(import), import.ty());
        let found = self.0.iter().find(|each| each.name == name && same_type(&each.ty, &ty));
        found.map(|supplied| supplied.object.clone())
    }
}

fn import_name(import: &ImportType<'_>) -> String {
    format!("{}.{}", import.module(), import.name())
}

fn supply(store: &mut Context<'_>, name: &str, ty: &ExternType) -> Result<Extern> {
    // Small, since an imported global is often the offset of a segment.
    let number = store.data_mut().rng.i64(0..4);
    Ok(match ty {
        ExternType::Func(ty) => stub(store, name, ty.clone()).into(),
        ExternType::Global(ty) => {
            let value = make(store, ty.content(), number)?;
            Global::new(store, ty.clone(), value)?.into()
        }
        ExternType::Table(ty) => {
            let value = make(store, &ty.element().clone().into(), number)?;
            Table::new(store, ty.clone(), value.ref_().expect("a table holds references"))?.into()
        }
        ExternType::Memory(_) | ExternType::Tag(_) => ty.default_value(store)?,
    })
}

fn same_type(a: &ExternType, b: &ExternType) -> bool {
    match (a, b) {
        (ExternType::Func(a), ExternType::Func(b)) => FuncType::eq(a, b),
        (ExternType::Tag(a), ExternType::Tag(b)) => FuncType::eq(a.ty(), b.ty()),
        (ExternType::Memory(a), ExternType::Memory(b)) => a == b,
        (ExternType::Global(a), ExternType::Global(b)) => {
            a.mutability() == b.mutability() && ValType::eq(a.content(), b.content())
        }
        (ExternType::Table(a), ExternType::Table(b)) => {
            (a.minimum(), a.maximum(), a.is_64()) == (b.minimum(), b.maximum(), b.is_64())
                && RefType::eq(a.element(), b.element())
        }
        _ => false,
    }
}
