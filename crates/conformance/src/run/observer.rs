//! Drives one module and writes down what happens.

use wasmtime::{AsContextMut, Error, Extern, Func, GcHeapOutOfMemory, Instance, Module, Store, Trap, Val};

use super::digest::{digest, digest_shared};
use super::host::{Context, Host, Imports};
use super::trace::{Event, Resource, Trace};
use super::values::{EDGES, any_number, describe, describe_all, make};
use super::{ENGINE, Unrunnable};

/// In each of the first rounds, all arguments are one edge case. Later ones are drawn at random.
const EDGE_ROUNDS: usize = 3;
const ROUNDS: usize = 6;
/// How many of the functions that reach the host as references are called.
const REFERENCES_CALLED: usize = 12;

/// The trace has ended, with [`Event::Exhausted`].
struct Stopped;

struct Observer<'a> {
    store: Context<'a>,
    /// Imports and exports.
    visible: Vec<(String, Extern)>,
    fuel: u64,
    fuel_used: u64,
}

/// Runs `module` over stand-ins for the imports of `original`, with `fuel` for each call.
pub(super) fn observe(module: &Module, original: &Module, seed: u64, fuel: u64) -> Result<Trace, Unrunnable> {
    let mut store = Store::new(&ENGINE, Host::new(seed));
    store.limiter(|host| &mut host.limits);
    store.set_fuel(fuel).expect("the engine counts fuel");
    let imports = Imports::for_module(&mut store.as_context_mut(), original)
        .map_err(|error| Unrunnable::Import(format!("{error:#}")))?;
    let visible = imports.objects().collect();
    let mut observer = Observer { store: store.as_context_mut(), visible, fuel, fuel_used: 0 };
    match imports.link(module) {
        Ok(objects) => observer.run(module, &objects).unwrap_or(()),
        Err(name) => observer.record(Event::Unlinkable(name)),
    }
    let fuel_used = observer.fuel_used;
    Ok(Trace { events: store.into_data().events, fuel_used })
}

impl Observer<'_> {
    fn run(&mut self, module: &Module, imports: &[Extern]) -> Result<(), Stopped> {
        let mut exports = Vec::new();
        match Instance::new(&mut self.store, module, imports) {
            Ok(instance) => {
                let all = instance.exports(&mut self.store);
                exports.extend(all.map(|export| (export.name().to_owned(), export.into_extern())));
                exports.sort_by(|a, b| a.0.cmp(&b.0));
                self.record(Event::Instantiated(exports.iter().map(|e| e.0.clone()).collect()));
            }
            Err(error) => self.record_failure(&error)?,
        }
        self.visible.extend(exports.iter().cloned());
        self.record_state();
        for round in 0..ROUNDS {
            for (name, export) in &exports {
                if let Extern::Func(function) = export {
                    self.call(name, *function, EDGES[..EDGE_ROUNDS].get(round).copied())?;
                }
            }
        }
        for number in 0..REFERENCES_CALLED {
            let Some(&function) = self.store.data().functions.get(number) else { break };
            self.call(&format!("(reference {number})"), function, None)?;
        }
        Ok(())
    }

    fn call(&mut self, name: &str, function: Func, edge: Option<i64>) -> Result<(), Stopped> {
        let store = &mut self.store;
        store.set_fuel(self.fuel).expect("the engine counts fuel");
        let ty = function.ty(&*store);
        let arguments = ty.params().map(|ty| {
            let number = edge.unwrap_or_else(|| any_number(&mut store.data_mut().rng));
            make(store, &ty, number)
        });
        // Nobody can call a function that takes, say, a `(ref none)`.
        let Ok(arguments) = arguments.collect::<Result<Vec<_>, _>>() else { return Ok(()) };
        let described = describe_all(store, &arguments);
        self.record(Event::Call { function: name.to_owned(), arguments: described });

        let mut results = vec![Val::I32(0); ty.results().len()];
        let outcome = function.call(&mut self.store, &arguments, &mut results);
        self.fuel_used += self.fuel - self.store.get_fuel().expect("the engine counts fuel");
        match outcome {
            Ok(()) => {
                let results = describe_all(&mut self.store, &results);
                self.record(Event::Returned(results));
            }
            Err(error) => self.record_failure(&error)?,
        }
        self.record_state();
        Ok(())
    }

    fn record(&mut self, event: Event) {
        self.store.data_mut().events.push(event);
    }

    fn record_failure(&mut self, error: &Error) -> Result<(), Stopped> {
        if let Some(resource) = exhausted(error) {
            self.record(Event::Exhausted(resource));
            return Err(Stopped);
        }
        let event = match self.store.take_pending_exception() {
            Some(exception) => Event::Threw(describe(&mut self.store, &exception.into())),
            None => Event::Trapped,
        };
        self.record(event);
        Ok(())
    }

    fn record_state(&mut self) {
        let store = &mut self.store;
        for (name, object) in &self.visible {
            let name = name.clone();
            let event = match object {
                Extern::Func(_) | Extern::Tag(_) => continue,
                Extern::Global(global) => {
                    let value = global.get(&mut *store);
                    Event::Global { name, value: describe(store, &value) }
                }
                Extern::Memory(memory) => {
                    let data = memory.data(&*store);
                    Event::Memory { name, bytes: data.len(), digest: digest(data) }
                }
                Extern::SharedMemory(memory) => {
                    Event::Memory { name, bytes: memory.data_size(), digest: digest_shared(memory) }
                }
                Extern::Table(table) => {
                    let length = table.size(&*store);
                    let items = (0..length).filter_map(|at| table.get(&mut *store, at));
                    let items: Vec<Val> = items.map(Val::from).collect();
                    Event::Table { name, length, digest: digest(&describe_all(store, &items)) }
                }
            };
            store.data_mut().events.push(event);
        }
    }
}

fn exhausted(error: &Error) -> Option<Resource> {
    match error.downcast_ref::<Trap>() {
        Some(Trap::OutOfFuel) => Some(Resource::Fuel),
        Some(Trap::StackOverflow) => Some(Resource::Stack),
        Some(Trap::AllocationTooLarge) => Some(Resource::Heap),
        _ => error.is::<GcHeapOutOfMemory<()>>().then_some(Resource::Heap),
    }
}
