//! One instance of one side, with a host that stubs its imports and writes down their calls.

use std::collections::hash_map::Entry;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};
use wasmi::errors::{ErrorKind, InstantiationError};
use wasmi::{
    AsContext, Caller, Error, Extern, ExternType, Func, FuncType, Global, ImportType, Instance, Memory,
    Module, Ref, Store, StoreLimits, StoreLimitsBuilder, Table, TrapCode, Val,
};

use super::choices::{Buffer, Target, Trial};
use super::lowering::RUNTIME;
use super::lowering::runtime::{Runtime, Service};
use super::runnable::Runnable;
use super::value::Value;

const MAX_MEMORY_BYTES: usize = 1 << 29;
const MAX_TABLE_ELEMENTS: usize = 1 << 20;
const MAX_IMPORT_CALLS: usize = 4096;
/// The state is compared at this many calls of imports, in each call from the host.
const DIGESTED_CALLS: usize = 8;
/// A larger memory is compared only between the calls of exports.
const MAX_DIGESTED_BYTES: usize = 1 << 17;
/// The bytes of memory that take about as long to read or to clear as an instruction takes.
pub(super) const BYTES_PER_WORK: usize = 32;
const WORK_PER_IMPORT: u64 = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ImportCall {
    pub name: Arc<str>,
    pub arguments: Vec<Value>,
    pub replies: Vec<Value>,
    /// Of the visible globals and small memories at the time.
    pub digest: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Returns(Vec<Value>),
    Traps,
    /// With the name of the tag, if the host holds that, and the payload.
    Throws(Option<String>, Vec<Value>),
    /// Out of fuel, stack or memory, or beyond the engine. It shows nothing.
    GaveUp,
}

/// What instantiating, or one call, has done.
pub(super) struct Outcome {
    pub calls: Vec<ImportCall>,
    pub ending: Ending,
}

pub(super) struct Host {
    limits: StoreLimits,
    /// Used round and round.
    replies: Vec<i64>,
    replied: usize,
    calls: Vec<ImportCall>,
    /// The memories, tables and globals that the host can see, in one order on both sides.
    pub visible: Vec<(String, Extern)>,
    pub work: u64,
    pub runtime: Runtime,
}

pub(super) struct Session {
    pub store: Store<Host>,
    instance: Option<Instance>,
    /// What the host has given each imported global.
    pub globals: Vec<(String, Value)>,
}

/// Each import's key. Imports with one key are given one thing.
fn keys(module: &Module, trial: &Trial) -> Vec<(String, String)> {
    let mut turns = FxHashMap::default();
    let with_turn = |(name, ty): (String, String)| {
        let turn = *turns.entry((name.clone(), ty.clone())).and_modify(|turn| *turn += 1).or_insert(1);
        (if trial.answers_anew && turn > 1 { format!("{name}#{turn}") } else { name }, ty)
    };
    hosts_imports(module).map(|import| name_and_type(&import)).map(with_turn).collect()
}

fn hosts_imports(module: &Module) -> impl Iterator<Item = ImportType<'_>> {
    module.imports().filter(|import| import.module() != RUNTIME)
}

fn name_and_type(import: &ImportType<'_>) -> (String, String) {
    let ty = match import.ty() {
        ExternType::Func(ty) => format!("{ty:?}"),
        ExternType::Global(ty) => format!("{ty:?}"),
        ExternType::Table(ty) => format!("{:?} {}", ty.element(), ty.is_64()),
        ExternType::Memory(ty) => ty.is_64().to_string(),
    };
    (format!("{}.{}", import.module().escape_debug(), import.name().escape_debug()), ty)
}

impl Session {
    /// Instantiates `module` in a host that has all that `left` imports.
    pub fn start(left: &Runnable, module: &Runnable, trial: &Trial) -> (Self, Outcome) {
        let limits =
            StoreLimitsBuilder::new().memory_size(MAX_MEMORY_BYTES).table_elements(MAX_TABLE_ELEMENTS);
        let limits = limits.trap_on_grow_failure(true).build();
        let host = Host {
            limits,
            replies: trial.replies.clone(),
            replied: 0,
            calls: Vec::new(),
            visible: Vec::new(),
            work: 0,
            runtime: Runtime::default(),
        };
        let mut session =
            Self { store: Store::new(module.module.engine(), host), instance: None, globals: Vec::new() };
        session.store.limiter(|host| &mut host.limits);
        let outcome = session.with_fuel(trial.fuel, |session| {
            session.instantiate(&left.module, module, trial).map(|()| Vec::new())
        });
        (session, outcome)
    }

    fn instantiate(
        &mut self,
        left: &Module,
        Runnable { module, services }: &Runnable,
        trial: &Trial,
    ) -> Result<(), Error> {
        let mut supplied = FxHashMap::default();
        for (import, key) in hosts_imports(left).zip(keys(left, trial)) {
            if let Entry::Vacant(entry) = supplied.entry(key) {
                let supply = self.supply(&entry.key().0, import.ty(), trial)?;
                entry.insert(supply);
            }
        }
        self.store.data_mut().work += WORK_PER_IMPORT * supplied.len() as u64;
        let mut keys = keys(module, trial).into_iter();
        let import = |import: ImportType<'_>| match import.ty() {
            ExternType::Func(ty) if import.module() == RUNTIME => {
                let service =
                    import.name().parse().ok().and_then(|position: usize| services.get(position).cloned());
                let service = service.unwrap_or(Service::GiveUp);
                let run = move |mut caller: Caller<'_, Host>, arguments: &[Val], results: &mut [Val]| {
                    service.run(&mut caller, arguments, results)
                };
                Some(Func::new(&mut self.store, ty.clone(), run).into())
            }
            _ => supplied.get(&keys.next()?).copied(),
        };
        let imports: Option<Vec<_>> = module.imports().map(import).collect();
        let instance = Instance::new(
            &mut self.store,
            module,
            &imports.ok_or_else(|| Error::new("an import is missing"))?,
        )?;
        if self.store.data().runtime.is_throwing() {
            return Ok(());
        }
        let exports = instance
            .exports(&self.store)
            .map(|export| (export.name().escape_debug().to_string(), export.into_extern()));
        let mut exports: Vec<_> = exports.filter(|(_, export)| export.into_func().is_none()).collect();
        exports.sort_by(|a, b| a.0.cmp(&b.0));
        self.store.data_mut().visible.extend(exports);
        self.instance = Some(instance);
        Ok(())
    }

    fn supply(&mut self, name: &str, ty: &ExternType, trial: &Trial) -> Result<Extern, Error> {
        let supply: Extern = match ty {
            ExternType::Func(ty) => return Ok(stub(&mut self.store, name.into(), ty.clone()).into()),
            ExternType::Table(ty) => Table::new(&mut self.store, *ty, Ref::null(ty.element()))?.into(),
            ExternType::Memory(ty) => {
                let memory = Memory::new(&mut self.store, *ty)?;
                if trial.fill != 0 {
                    memory.data_mut(&mut self.store).fill(trial.fill);
                }
                memory.into()
            }
            ExternType::Global(ty) => {
                let value = Value::from_number(
                    ty.content(),
                    trial.globals.get(self.globals.len()).copied().unwrap_or(0),
                );
                self.globals.push((name.to_owned(), value));
                let value = value.into_store(&mut self.store, ty.content());
                Global::new(&mut self.store, value, ty.mutability()).into()
            }
        };
        self.store.data_mut().visible.push((name.to_owned(), supply));
        Ok(supply)
    }

    pub fn function(&self, target: &Target) -> Option<Func> {
        match target {
            Target::Export(name) => self.instance?.get_func(&self.store, name),
            Target::Slot(name, slot) => {
                let mut tables = self.store.data().visible.iter().filter(|(visible, _)| visible == name);
                match tables.find_map(|(_, table)| table.into_table())?.get(&self.store, *slot)? {
                    Ref::Func(function) => function.val().copied(),
                    Ref::Extern(_) => None,
                }
            }
        }
    }

    /// Gives the names of the memories that `buffer` fits in.
    pub fn write(&mut self, buffer: &Buffer) -> Vec<String> {
        let visible = self.store.data().visible.iter();
        let mut memories: Vec<_> =
            visible.filter_map(|(name, memory)| Some((name.clone(), memory.into_memory()?))).collect();
        memories.retain(|(_, memory)| {
            memory.write(&mut self.store, buffer.address as usize, &buffer.bytes).is_ok()
        });
        memories.into_iter().map(|(name, _)| name).collect()
    }

    pub fn call(&mut self, function: Func, arguments: &[Value], fuel: u64) -> Outcome {
        self.with_fuel(fuel, |Self { store, .. }| {
            let ty = function.ty(&*store);
            let arguments: Vec<Val> = arguments
                .iter()
                .zip(ty.params())
                .map(|(value, &ty)| value.into_store(&mut *store, ty))
                .collect();
            let mut results: Vec<Val> = ty.results().iter().map(|&ty| Val::default_for_ty(ty)).collect();
            function.call(&mut *store, &arguments, &mut results)?;
            Ok(results.iter().map(|result| Value::observe(store, result)).collect())
        })
    }

    fn with_fuel(&mut self, fuel: u64, run: impl FnOnce(&mut Self) -> Result<Vec<Value>, Error>) -> Outcome {
        let result = self.store.set_fuel(fuel).and_then(|()| run(self));
        let ending = match result {
            Ok(_) if let Some((tag, payload)) = self.store.data_mut().runtime.take_pending() => {
                Ending::Throws(tag, payload.iter().map(|value| Value::observe(&self.store, value)).collect())
            }
            Ok(results) => Ending::Returns(results),
            Err(error) if is_trap(&error) => Ending::Traps,
            Err(_) => Ending::GaveUp,
        };
        self.store.data_mut().work += fuel - self.store.get_fuel().unwrap_or(0);
        Outcome { calls: std::mem::take(&mut self.store.data_mut().calls), ending }
    }

    /// In about the time that an instruction takes.
    pub fn work(&self) -> u64 {
        self.store.data().work
    }
}

/// Whether the language itself demands the error, and not a limit of this engine.
fn is_trap(error: &Error) -> bool {
    use TrapCode::*;
    matches!(error.kind(), ErrorKind::Instantiation(InstantiationError::ElementSegmentDoesNotFit { .. }))
        || matches!(
            error.as_trap_code(),
            Some(
                UnreachableCodeReached
                    | MemoryOutOfBounds
                    | TableOutOfBounds
                    | IndirectCallToNull
                    | IntegerDivisionByZero
                    | IntegerOverflow
                    | BadConversionToInteger
                    | BadSignature
            )
        )
}

fn stub(store: &mut Store<Host>, name: Arc<str>, ty: FuncType) -> Func {
    Func::new(store, ty.clone(), move |mut caller: Caller<'_, Host>, arguments, results| {
        let arguments = arguments.iter().map(|argument| Value::observe(&caller, argument)).collect();
        let (digest, bytes) =
            if caller.data().calls.len() < DIGESTED_CALLS { digest(&caller) } else { (0, 0) };
        let mut replies = Vec::new();
        for (result, &ty) in results.iter_mut().zip(ty.results()) {
            let host = caller.data_mut();
            let number =
                host.replied.checked_rem(host.replies.len()).map_or(0, |position| host.replies[position]);
            host.replied += 1;
            replies.push(Value::from_number(ty, number));
            *result = Value::from_number(ty, number).into_store(&mut caller, ty);
        }
        let host = caller.data_mut();
        host.work += WORK_PER_IMPORT + (bytes / BYTES_PER_WORK) as u64;
        host.calls.push(ImportCall { name: name.clone(), arguments, replies, digest });
        if host.calls.len() < MAX_IMPORT_CALLS { Ok(()) } else { Err(Error::new("too many calls")) }
    })
}

/// Also gives the number of bytes that it has read.
fn digest(caller: &Caller<'_, Host>) -> (u64, usize) {
    let (mut hasher, mut bytes) = (FxHasher::default(), 0);
    for (_, visible) in &caller.data().visible {
        match visible {
            Extern::Global(global) => {
                Value::observe(caller, &global.get(caller)).hash(&mut hasher);
                bytes += BYTES_PER_WORK;
            }
            Extern::Memory(memory) if memory.data_size(caller) <= MAX_DIGESTED_BYTES => {
                hasher.write(memory.data(caller.as_context()));
                bytes += memory.data_size(caller);
            }
            _ => {}
        }
    }
    (hasher.finish(), bytes)
}
